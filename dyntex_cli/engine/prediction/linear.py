"""The linear system's own predictor: y[t + h] = mean + C' A^h E[x[t] | y[0..t]]."""

from collections.abc import Iterable, Iterator
from itertools import accumulate, chain, repeat

import numpy as np

from dyntex_cli.engine import paging
from dyntex_cli.engine.arrays import AnyArray, Doubles, Frames, to_levels
from dyntex_cli.engine.colour import from_rgb, to_rgb
from dyntex_cli.engine.dynamics import Dynamics, spectral_radius, stabilise
from dyntex_cli.engine.host import Host
from dyntex_cli.engine.kalman import filter_states
from dyntex_cli.engine.layout import Layout
from dyntex_cli.engine.models.lds import Lds
from dyntex_cli.engine.models.protocol import Warping
from dyntex_cli.engine.parallel import spans
from dyntex_cli.engine.prediction.settings import Split
from dyntex_cli.engine.subspace import project, render_stream
from dyntex_cli.engine.texture import Texture, linear_system
from dyntex_cli.errors import DyntexError

System = Lds | Warping

BATCH_BYTES = 2**27
GROWING = 1 + 1e-6


def system_of(texture: Texture, layout: Layout) -> System:
    """What in a saved model predicts frames of `layout`; raises if nothing does."""
    model = texture.model
    own = model.source if isinstance(model, Warping) else model.layout
    system = model if isinstance(model, Warping) else linear_system(texture)
    if system is None:
        raise DyntexError(
            f"--using has a model of kind {model.kind}, which keeps no state of a whole frame to "
            "predict from; use an lds, periodic, camera or shape model"
        )
    if (own.width, own.height) != (layout.width, layout.height):
        raise DyntexError(
            f"it is {layout.width}x{layout.height}, and the model is {own.width}x{own.height}; "
            f"match them with --resize {own.width}x{own.height} or --crop"
        )
    return system


def linear_predictions(
    system: System, frames: Frames, layout: Layout, split: Split, host: Host
) -> Iterator[Frames]:
    """The predictions (samples,) of frames[split.first :]."""
    if split.first >= len(frames):
        return iter(())
    seen = frames[: len(frames) - split.horizon]
    if isinstance(system, Warping):
        return iter(system.forecast(seen, layout, split.horizon, host)[split.known - 1 :])
    states = _filtered(system, seen, layout, host)[split.known - 1 :]
    return _rendered(system, advance(system.dynamics, states, split.horizon), layout)


def linear_future(
    system: System, frames: Frames, layout: Layout, count: int, host: Host
) -> Iterator[Frames]:
    """The `count` frames (samples,) that are expected to follow `frames`."""
    if isinstance(system, Warping):
        return system.future(frames, layout, count, host)
    start, transition = _filtered(system, frames, layout, host)[-1], _bounded(system.dynamics)
    states = accumulate(
        repeat(transition, count - 1), lambda state, step: step @ state, initial=transition @ start
    )
    return _rendered(system, states, layout)


def advance(dynamics: Dynamics, states: Doubles, steps: int) -> Doubles:
    """A^steps x for states (..., order)."""
    transition = dynamics.transition if steps == 1 else _bounded(dynamics)
    later: Doubles = states @ np.linalg.matrix_power(transition, steps).T
    return later


def _bounded(dynamics: Dynamics) -> Doubles:
    """A, damped if its powers would grow without end."""
    transition = dynamics.transition
    return stabilise(transition) if spectral_radius(transition) > GROWING else transition


def _filtered(system: Lds, frames: Frames, layout: Layout, host: Host) -> Doubles:
    observed = []
    for span in spans(len(frames), max(1, BATCH_BYTES // layout.samples)):
        observed.append(project(system.subspace, recoded(frames[span], layout, system.layout)))
        paging.release(frames)
        host.progress("filtering", span.stop, len(frames))
    return filter_states(system.dynamics, np.concatenate(observed), system.subspace.noise_variance)


def _rendered(system: Lds, states: Iterable[AnyArray], layout: Layout) -> Iterator[Frames]:
    batches = render_stream(system.subspace, states)
    return chain.from_iterable(recoded(batch, system.layout, layout) for batch in batches)


def recoded(frames: Frames, layout: Layout, wanted: Layout) -> Frames:
    """The same pictures in another colour encoding; (frames, samples of `wanted`)."""
    if layout == wanted:
        return frames
    return np.array([to_levels(from_rgb(to_rgb(frame, layout), wanted)) for frame in frames])
