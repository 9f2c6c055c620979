"""How many frames are made at once: many for speed, or few so that a live control shows soon."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_largest: ContextVar[int | None] = ContextVar("largest_batch", default=None)


def batch_size(wanted: int) -> int:
    """`wanted`, or fewer inside `short_batches`."""
    return min(wanted, _largest.get() or wanted)


@contextmanager
def short_batches(frames: int) -> Iterator[None]:
    """Let no batch that this thread starts hold more than `frames`."""
    token = _largest.set(frames)
    try:
        yield
    finally:
        _largest.reset(token)
