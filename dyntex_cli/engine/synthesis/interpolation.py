"""Reads a zero-mean stream between its items, and in either direction."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice

import numpy as np

from dyntex_cli.engine.core.arrays import TINY, AnyArray
from dyntex_cli.engine.synthesis.crossfade import BLEND_FRAMES, cross_fade, inner

# Items on each side that go into an in-between one. More keep the fastest changes steadier, but
# whole frames are too large to hold and to add up in such numbers.
STATE_REACH, FRAME_REACH = 8, 4
KAISER_SHAPE = 4.0
ON_AN_ITEM = 1e-6
LARGEST_GAIN = 1.5
# A turn retraces what was shown, as far as these limits let it be kept, and then fades to new.
HISTORY_ITEMS, HISTORY_BYTES = 3000, 64 * 2**20

# (backward, an item to start near) -> an endless stream
Resume = Callable[[bool, AnyArray], Iterator[AnyArray]]
Interpolator = Callable[[Sequence[AnyArray], float], AnyArray]  # as `between`


def between(window: Sequence[AnyArray], fraction: float) -> AnyArray:
    """x(fraction), from the items x(k) at k = 1 - reach, ..., reach, for a fraction from 0 to 1.

    x(f) = g sum w(k - f) x(k) with w a sinc in a Kaiser window. A plain mix of two frames has less
    contrast than either, so slow motion would pulse; this kernel loses only the very fastest
    changes, and g gives |x|^2 the value that the same kernel finds for it.
    """
    reach = len(window) // 2
    if min(fraction, 1 - fraction) < ON_AN_ITEM:
        return window[reach - 1 + round(fraction)].copy()
    gaps = np.arange(1 - reach, reach + 1) - fraction
    kernel = np.sinc(gaps) * np.i0(KAISER_SHAPE * np.sqrt(1 - (gaps / reach) ** 2))
    weights: list[float] = (kernel / kernel.sum()).tolist()
    mixed, energy = np.zeros_like(window[0]), 0.0
    for weight, item in zip(weights, window, strict=True):
        mixed += weight * item
        energy += weight * inner(item, item)
    mixed *= min(LARGEST_GAIN, max(1, energy / (inner(mixed, mixed) + TINY)) ** 0.5)
    return mixed


def neighbours(window: Sequence[AnyArray], fraction: float) -> AnyArray:
    """Rows x(0), x(1) and the fraction, for a reader that interpolates the pictures instead."""
    reach = len(window) // 2
    return np.stack([window[reach - 1], window[reach], np.full_like(window[0], fraction)])


def read_at(items: Callable[[AnyArray], AnyArray], position: float) -> AnyArray:
    """x(position), where items(k) gives x at whole positions k."""
    index, fraction = divmod(position, 1)
    return between(list(items(int(index) + np.arange(1 - STATE_REACH, STATE_REACH + 1))), fraction)


class Tape:
    """The part of a stream around a reading head, which starts after `room` items.

    Reading needs a room of `reach`, and turning `BLEND_FRAMES` more.
    """

    def __init__(
        self,
        stream: Iterator[AnyArray],
        reach: int,
        room: int,
        backward: bool,
        interpolate: Interpolator = between,
    ) -> None:
        self.interpolate = interpolate
        self.stream, self.reach, self.backward = stream, reach, backward
        self.items = deque([next(stream)])
        self.head = float(room)
        affordable = min(HISTORY_ITEMS, HISTORY_BYTES // self.items[0].nbytes)
        self.kept = max(room, affordable) if room > reach else room

    def _load(self, ahead: int) -> None:
        while len(self.items) <= self.head + ahead:
            self.items.append(next(self.stream))
            while self.items and self.head >= self.kept + 1:
                self.items.popleft()
                self.head -= 1

    def read(self) -> AnyArray:
        self._load(self.reach)
        index, fraction = divmod(self.head, 1)
        around = range(int(index) + 1 - self.reach, int(index) + 1 + self.reach)
        return self.interpolate([self.items[place] for place in around], fraction)

    def turn(self, resume: Resume) -> None:
        """Face the other way. The oldest items, now the last ahead, fade into a new stream."""
        self._load(self.reach + BLEND_FRAMES + 1)
        self.items.reverse()
        self.head, self.backward = len(self.items) - 1 - self.head, not self.backward
        leaving = np.array([self.items.pop() for _ in range(BLEND_FRAMES)][::-1])
        self.stream = resume(self.backward, leaving[0])
        self.items.extend(cross_fade(leaving, np.array(list(islice(self.stream, BLEND_FRAMES)))))


def resample(tape: Tape, steps: Iterable[float], resume: Resume) -> Iterator[AnyArray]:
    """The item under the head, and then the item after each signed step."""
    yield tape.read()
    for step in steps:
        if step and (step < 0) != tape.backward:
            tape.turn(resume)
        tape.head += abs(step)
        yield tape.read()
