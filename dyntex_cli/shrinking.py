"""From a model to an archive that meets a goal. Its error is that of the frames that it makes."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path

from dyntex_cli import archive
from dyntex_cli.compressing import Compressed, too_small
from dyntex_cli.engine.codec import rate
from dyntex_cli.engine.codec.goal import Goal
from dyntex_cli.engine.codec.measuring import Loss, measure_loss
from dyntex_cli.engine.host import SILENT, Host
from dyntex_cli.engine.layout import Footage
from dyntex_cli.engine.models.lds import Lds
from dyntex_cli.engine.settings import Synthesis
from dyntex_cli.engine.texture import Texture
from dyntex_cli.engine.truncating import truncated
from dyntex_cli.errors import UsageError
from dyntex_cli.npz import write_npz
from dyntex_cli.packing import Packer, unpack

FIRST_STEP = 10.0
LOOK_LOST = 0.08  # of the energy of the motion and of the detail, so 4% of their size
MOST_RAISED = 10.0  # times less error than the default PSNR allows
MEASURED_FRAMES = 32  # of a kind that cannot replay its clip


def _footage(texture: Texture, host: Host) -> Footage:
    """The learned clip, or a sample made from the default seed; without the edits."""
    length = texture.model.path_length
    request = Synthesis(length or MEASURED_FRAMES, replay=length is not None)
    return texture.model.synthesize(request, host)


def compress_model(texture: Texture, output: Path, goal: Goal | None, host: Host) -> Compressed:
    """Write the archive of a model.

    The default PSNR is raised until the motion and the detail are kept too, as a model that has
    lost them plays as a blur.
    """
    keeps_look = goal is None or goal.order is not None
    goal = goal or Goal()
    kept = _at_order(texture, goal.order, host) if goal.order else texture
    header, arrays = archive.flatten(kept)
    quiet = replace(host, warn=SILENT.warn, progress=SILENT.progress)
    packer, layout = Packer(kept, arrays, exact=False), kept.model.layout

    @cache
    def loss(data: bytes, *, of_original: bool = False) -> Loss:
        decoded = archive.rebuild(header, unpack(packer.contents(data), quiet))
        reference = texture if of_original else kept
        return measure_loss(_footage(reference, quiet), _footage(decoded, quiet))

    def strain(data: bytes) -> float:
        """The mean square error, or more if the look suffers more, up to a limit."""
        lost = loss(data)
        in_look = target.most * lost.share / LOOK_LOST if keeps_look else 0
        return max(lost.mean_square, min(in_look, MOST_RAISED * lost.mean_square))

    def room() -> int:
        empty = archive.flatten_model(header, packer.contents(b""))
        return archive.room_for_stream(goal.max_bytes or 0, *empty)

    if goal.max_bytes:
        target = rate.Target.of_size(max(1, room()))
    else:
        target = rate.Target.of_psnr(goal.psnr, kept.frames * layout.width * layout.height)
    host.progress("compressing", 0, None)
    data = _search(packer, target, strain) if packer.is_lossy else b""
    if not data or (not target.is_size and loss(data).mean_square > target.most):
        packer = Packer(kept, arrays, exact=True)
        data = packer.encode(FIRST_STEP)
    if goal.max_bytes and len(data) > room():
        least = goal.max_bytes + len(data) - room()
        raise too_small(goal.max_bytes, least, ", or learn a smaller model")
    lost = loss(data) if kept is texture else loss(data, of_original=True)
    write_npz(output, *archive.flatten_model(header, packer.contents(data)))
    decibels = rate.psnr(lost.mean_square)
    return Compressed(layout, kept.display, kept.frames, kept.model.order, decibels)


def _search(packer: Packer, target: rate.Target, error: Callable[[bytes], float]) -> bytes:
    spectrum = packer.survey(FIRST_STEP)
    if not 1 / 2 < (step := target.step_for(spectrum)) / FIRST_STEP < 2:
        spectrum = packer.survey(step)
    return rate.search(target, spectrum, packer.encode, error)


def _at_order(texture: Texture, order: int, host: Host) -> Texture:
    model = texture.model
    if not isinstance(model, Lds):
        raise UsageError(
            f"--order can lower only an lds model, and this one is {model.kind}; "
            "use --psnr or --max-size, or learn it again"
        )
    if order > model.order:
        host.warn(f"--order {order} is more than the model has; using order {model.order}")
    if order >= model.order:
        return texture
    fit = replace(texture.fit, order=order, energy=None, cutoff=None)
    return replace(texture, model=truncated(model, fit, host), fit=fit)
