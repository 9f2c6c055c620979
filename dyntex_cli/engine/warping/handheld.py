"""The dynamics of a hand-held camera.

Its state is how far it moves the picture's corners, and how fast: (c[t], c[t] - c[t-1]), of 8 + 8
numbers. Any such state is a homography, and the speeds make the motion as smooth as the clip's.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from dyntex_cli.engine.core.arrays import TINY, AnyArray, Doubles
from dyntex_cli.engine.editing.controls import Controls
from dyntex_cli.engine.linear.dynamics import Dynamics, fit_dynamics
from dyntex_cli.engine.settings import FitOptions, Synthesis
from dyntex_cli.engine.synthesis.state_stream import state_stream
from dyntex_cli.engine.warping.homography import FrameSize, corners, transform

ORDER = 16
BRAKING_FRAMES = 8  # before the path turns back, so that the turn is no jolt
LONGEST_EASING = 500  # frames over which the camera of a loop returns to its start


def corner_offsets(homographies: Doubles, size: FrameSize, origin: AnyArray) -> Doubles:
    """Where the frame's pixels under the picture's corners lie in the picture, less those corners.

    Each of `homographies` (frames, 3, 3) maps the picture, of `size`, to a frame; on average the
    picture's first pixel is at `origin` there. The result is (frames, 8).
    """
    seen = transform(np.linalg.inv(homographies), corners(size) + origin)
    return (seen - corners(size)).reshape(-1, 8)


def with_speeds(offsets: Doubles) -> Doubles:
    """The states (frames, 16) of a camera that starts at rest."""
    return np.hstack([offsets, np.diff(offsets, axis=0, prepend=offsets[:1])])


def fit_handheld(offsets: Doubles) -> Dynamics:
    """Fit A and Q to the path of the corners (frames, 8), run there and back again.

    On a closed path least squares is stable. Zero padding would be too, but would read the far
    ends of a slow sweep as sudden jumps, and make the camera jitter.
    """
    steps = np.diff(offsets, axis=0)
    braking = np.linspace(1, 0, min(BRAKING_FRAMES, len(steps) // 4), endpoint=False)[:, None]
    for end in (steps[: len(braking)], steps[::-1][: len(braking)]):
        # Only a sweep is braked: steps that cancel are jitter, and turn back unseen.
        sweep = end.sum(axis=0) / max(1, len(end))
        end -= braking * sweep * len(end) * np.sum(sweep**2) / (np.sum(end**2) + TINY)
    path = np.cumsum([np.zeros(8), *steps], axis=0)
    path -= path.mean(axis=0)
    round_trip = with_speeds(np.vstack([path[1:2], path, path[-2::-1]]))[1:]
    fitted = fit_dynamics(round_trip, FitOptions(fit="least-squares"))
    return replace(fitted, states=with_speeds(offsets - offsets.mean(axis=0)).astype(np.float32))


def handheld_offsets(dynamics: Dynamics, request: Synthesis) -> Iterator[Doubles]:
    """The corners' offsets (4, 2) for each frame: new ones, or in a replay the clip's own."""
    own = Synthesis(
        request.frames,
        request.seed + 1,  # so that camera and texture do not share their noise
        novelty=1,
        first_frame=request.first_frame,
        replay=request.replay,
        rate=request.rate,
        controls=Controls(speed=request.controls.speed),
    )
    if not (request.loop and request.frames):
        return (state[:8].reshape(4, 2) for state in state_stream(dynamics, own))
    stream = state_stream(dynamics, replace(own, frames=request.frames + 1))
    return _closed((state[:8].reshape(4, 2) for state in stream), request.frames)


def _closed(offsets: Iterator[Doubles], frames: int) -> Iterator[Doubles]:
    """Ease the gap between items 0 and `frames` away. A short cross-fade would be a lurch."""
    first = next(offsets)
    yield first
    easing = min(frames, LONGEST_EASING)
    yield from islice(offsets, frames - easing)
    rest = np.array(list(offsets))
    share = np.sin(np.pi / 2 * np.arange(1, easing + 1) / easing) ** 2
    yield from (rest + share[:, None, None] * (first - rest[-1]))[:-1]
