"""Plays a stationary stream at the speed, intensity and length that a request asks for."""

from collections.abc import Callable, Iterator
from itertools import islice

from dyntex_cli.engine.arrays import AnyArray
from dyntex_cli.engine.blending import close_loop
from dyntex_cli.engine.settings import Synthesis


def play(stream: Callable[[bool], Iterator[AnyArray]], request: Synthesis) -> Iterator[AnyArray]:
    """One array for each frame. `stream(backward)` is endless, of zero mean and at unit speed."""
    if request.loop and request.frames:
        return close_loop(stream(False), request.frames)
    return islice(stream(False), request.frames)
