"""From states to 8-bit frames, in batches."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice

import numpy as np

from dyntex_cli.engine.core.arrays import AnyArray, Floats, Frames
from dyntex_cli.engine.core.host import SILENT
from dyntex_cli.engine.linear.pca import BLOCK, map_blocks
from dyntex_cli.engine.linear.subspace import Subspace, dense_basis

# A batch is large, to spread the cost of unpacking the basis, but never most of memory.
LARGEST_BATCH, BATCH_BYTES = 160, 176 * 2**20
EFFICIENT_BATCH, LARGEST_BATCH_BYTES = 48, 640 * 2**20

_batch_limit: ContextVar[int] = ContextVar("batch_limit", default=LARGEST_BATCH)


@contextmanager
def short_batches(frames: int) -> Iterator[None]:
    """Let no batch that this thread starts hold more than `frames`, so that a slider acts soon."""
    token = _batch_limit.set(frames)
    try:
        yield
    finally:
        _batch_limit.reset(token)


def render(subspace: Subspace, states: AnyArray, block: int = BLOCK) -> Frames:
    """`expand`, rounded to 8-bit levels one block at a time; (frames, samples)."""
    single = np.asarray(states, np.float32)
    frames = np.empty((len(states), len(subspace.mean)), np.uint8)

    def fill(columns: slice) -> None:
        values = single @ dense_basis(subspace, columns=columns)
        values += subspace.mean[columns] + np.float32(0.5)
        frames[:, columns] = np.clip(values, 0, 255, out=values)

    for _ in map_blocks(fill, subspace.basis, SILENT, "rendering", block):
        pass
    return frames


def rendering_bytes(samples: int) -> int:
    """The memory of `render_stream`: one batch being made, and one being written."""
    return 2 * samples * _largest_batch(samples)


def _largest_batch(samples: int) -> int:
    efficient = min(EFFICIENT_BATCH, LARGEST_BATCH_BYTES // samples)
    return min(LARGEST_BATCH, max(1, efficient, BATCH_BYTES // samples))


def batch_length(samples: int) -> int:
    """How many frames of so many samples to render at once."""
    return min(_batch_limit.get(), _largest_batch(samples))


def is_interactive() -> bool:
    """Whether this thread is within `short_batches`."""
    return _batch_limit.get() < LARGEST_BATCH


def batch_states(states: Iterable[AnyArray], samples: int) -> Iterator[Floats]:
    """Group states (order,) into batches (frames, order) of a size that renders quickly."""
    stream = iter(states)
    while batch := list(islice(stream, batch_length(samples))):
        yield np.array(batch, np.float32)


def render_stream(subspace: Subspace, states: Iterable[AnyArray]) -> Iterator[Frames]:
    """Render a stream of states (order,) as batches of frames."""
    return (render(subspace, batch) for batch in batch_states(states, len(subspace.mean)))
