"""From a model to an archive that meets a goal. Its error is that of the frames that it makes."""

from dataclasses import replace
from functools import cache
from pathlib import Path

from dyntex_cli import archive
from dyntex_cli.compressing import Compressed, too_small
from dyntex_cli.engine.codec import rate
from dyntex_cli.engine.codec.goal import Goal
from dyntex_cli.engine.codec.measuring import luma_error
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
MEASURED_FRAMES = 32  # of a kind that cannot replay its clip


def _footage(texture: Texture, host: Host) -> Footage:
    """The learned clip, or a sample made from the default seed; without the edits."""
    length = texture.model.path_length
    request = Synthesis(length or MEASURED_FRAMES, replay=length is not None)
    return texture.model.synthesize(request, host)


def compress_model(texture: Texture, output: Path, goal: Goal, host: Host) -> Compressed:
    """Write the archive of a model."""
    kept = _at_order(texture, goal.order, host) if goal.order else texture
    header, arrays = archive.flatten(kept)
    quiet = replace(host, warn=SILENT.warn, progress=SILENT.progress)
    packer = Packer(kept, arrays, exact=False)

    @cache
    def error(data: bytes, original: bool = False) -> float:
        decoded = archive.rebuild(header, unpack(packer.contents(data), quiet))
        return luma_error(_footage(texture if original else kept, quiet), _footage(decoded, quiet))

    def room() -> int:
        empty = archive.flatten_model(header, packer.contents(b""))
        return archive.room_for_stream(goal.max_bytes or 0, *empty)

    host.progress("compressing", 0, None)
    if packer.is_lossy:
        if goal.max_bytes:
            target = rate.Target.of_size(max(1, room()))
        else:
            layout = kept.model.layout
            target = rate.Target.of_psnr(goal.psnr, kept.frames * layout.width * layout.height)
        spectrum = packer.survey(FIRST_STEP)
        if not 1 / 2 < (step := target.step_for(spectrum)) / FIRST_STEP < 2:
            spectrum = packer.survey(step)
        data = rate.search(target, spectrum, packer.encode, error)
    if not packer.is_lossy or (not goal.max_bytes and rate.psnr(error(data)) < goal.psnr):
        packer = Packer(kept, arrays, exact=True)
        data = packer.encode(FIRST_STEP)
    if goal.max_bytes and len(data) > room():
        least = goal.max_bytes + len(data) - room()
        raise too_small(goal.max_bytes, least, ", or learn a smaller model")
    decibels = rate.psnr(error(data) if kept is texture else error(data, original=True))
    write_npz(output, *archive.flatten_model(header, packer.contents(data)))
    return Compressed(kept.model.layout, kept.display, kept.frames, kept.model.order, decibels)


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
