"""The stream of states behind a synthesis: x = sqrt(1 - v^2) path + v noise, for the novelty v.

`path` walks the clip's own states and keeps the picture real; `noise` is the linear system run
as in the papers and keeps it new. Both have the clip's covariance, and so has x.
"""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from dyntex_cli.engine.arrays import AnyArray, Doubles
from dyntex_cli.engine.blending import BLEND_FRAMES, close_loop
from dyntex_cli.engine.dynamics import Dynamics
from dyntex_cli.engine.moves import find_moves, states_at
from dyntex_cli.engine.process import bounded_process, noise_source, simulate, stationary_state
from dyntex_cli.engine.settings import Synthesis
from dyntex_cli.engine.walk import walk, walk_loop


def state_stream(dynamics: Dynamics, request: Synthesis) -> Iterator[AnyArray]:
    """One state (order,) for each frame that `request` asks for."""
    if request.replay:
        return islice(dynamics.states, request.first_frame, None)
    path_generator, noise_generator = np.random.default_rng(request.seed).spawn(2)
    novelty, likeness = request.novelty, float(np.sqrt(1 - request.novelty**2))
    states: Iterator[AnyArray]
    if novelty == 0:
        states = _path(dynamics, request, path_generator)
    elif novelty == 1:
        states = _noise(dynamics, request, noise_generator, 1)
    else:
        path = _path(dynamics, request, path_generator)
        noise = _noise(dynamics, request, noise_generator, (1 - likeness) / novelty)
        states = (likeness * old + novelty * new for old, new in zip(path, noise, strict=True))
    return islice(states, request.frames)


def _path(
    dynamics: Dynamics, request: Synthesis, generator: np.random.Generator
) -> Iterator[AnyArray]:
    moves = find_moves(dynamics.states)
    if request.loop and request.frames:
        return walk_loop(moves, generator, request.first_frame, request.frames)
    return walk(moves, generator, request.first_frame)


def _noise(
    dynamics: Dynamics, request: Synthesis, generator: np.random.Generator, share: float
) -> Iterator[Doubles]:
    """`share` of the first frame's state is what the mix needs to give that very state."""
    process = bounded_process(dynamics)
    path = dynamics.states.astype(np.float64)
    source = noise_source(process, path, request.noise)
    if request.first_frame is None:
        stream = simulate(process, stationary_state(process, generator), source, generator)
    else:
        stream = simulate(process, share * path[request.first_frame], source, generator)
    if not (request.loop and request.frames):
        return stream
    if request.first_frame is not None:
        lead_in = states_at(path, request.first_frame + np.arange(-BLEND_FRAMES, 0))
        stream = chain(share * lead_in, stream)
    return close_loop(stream, request.frames)
