"""The order in which coefficients are coded, and what those before say about the next.

Coefficients are held as (256 frequencies, 16 planes, cubes), with the frequencies (u, v) sorted
by diagonal u + v. A pass takes one diagonal of every even, or every odd, plane that reaches so
far. A context sums magnitudes of earlier passes, in integers.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dyntex_cli.engine.arrays import AnyArray, Indices
from dyntex_cli.engine.codec.tiles import SIDE

DIAGONALS = 2 * SIDE - 1
BAND = 4  # diagonals; a plane's extent counts the bands that it codes
BANDS = -(-DIAGONALS // BAND)
_DIAGONAL_OF = np.add.outer(np.arange(SIDE), np.arange(SIDE)).reshape(-1)
SCAN = np.argsort(_DIAGONAL_OF, kind="stable")
BAND_OF = _DIAGONAL_OF // BAND
_FIRST_ROW = np.searchsorted(_DIAGONAL_OF[SCAN], np.arange(DIAGONALS + 1))

LARGEST_MAGNITUDE = 15  # so that the sum over a plane's neighbours fits in a byte
_REACH = 4
_NEAREST = ((1, 0), (0, 1), (2, 0), (0, 2))  # (u, v) back; these count twice
_FARTHER = ((1, 1), (2, 2), (2, -1), (-1, 2), (2, 1), (1, 2), (4, 0), (0, 4))
_SAME_FREQUENCY = 12  # the weight of the planes before and after, which odd planes know
_OWN_EDGES = (1, 2, 3, 5, 7, 10, 14, 19, 26, 36, 50, 70, 100, 140, 190)
_AROUND_EDGES = (2, 5, 9, 14, 21, 30, 42, 58, 80, 110, 150, 210, 300, 430, 620, 900, 1300, 1800)
_PLACE_EDGES = (1, 2, 3, 5, 8, 14)
_BANDS_LEFT = 3
SHAPE = (len(_PLACE_EDGES) + 1, _BANDS_LEFT, len(_OWN_EDGES) + 1, len(_AROUND_EDGES) + 1)
CONTEXTS = int(np.prod(SHAPE))
_OWN = (np.digitize(np.arange(256), _OWN_EDGES) * SHAPE[3]).astype(np.uint16)
_AROUND = np.digitize(np.arange(4096), _AROUND_EDGES).astype(np.uint16)


@dataclass(frozen=True)
class Pass:
    """Some frequencies of some planes. Call `record` before asking for the next pass."""

    frequencies: slice
    planes: Indices  # into the flattened (16, cubes)
    contexts: AnyArray  # (frequencies, planes)
    _magnitudes: AnyArray

    def gather(self, coefficients: AnyArray) -> AnyArray:
        """(256, 16, cubes) -> (frequencies, planes)."""
        return _columns(coefficients[self.frequencies], self.planes)

    def record(self, indices: AnyArray) -> None:
        """Make the pass's quantiser indices known to later contexts."""
        count = len(self._magnitudes)
        capped = np.minimum(indices, LARGEST_MAGNITUDE).astype(np.uint8).reshape(count, -1)
        for row, values in zip(self._magnitudes.reshape(count, -1), capped, strict=True):
            row[self.planes] = values


def _columns(rows: AnyArray, planes: Indices) -> AnyArray:
    return rows.reshape(len(rows), -1).take(planes, axis=1)


def coefficient_count(extents: AnyArray) -> int:
    """How many coefficients the planes of these extents code."""
    within = np.searchsorted(BAND_OF[SCAN], np.arange(BANDS + 1))
    return int(np.bincount(extents.reshape(-1), minlength=BANDS + 1) @ within)


def passes(extents: AnyArray) -> Iterator[Pass]:
    """The passes over planes of extents (16, cubes)."""
    shape = (_REACH + SIDE + 1, *extents.shape)
    earlier = deque(np.zeros(shape, np.uint8) for _ in range(_REACH + 1))  # by diagonals back
    is_odd = np.arange(SIDE)[:, None] % 2 == 1
    for diagonal in range(min(DIAGONALS, BAND * int(extents.max(initial=0)))):
        if diagonal % BAND == 0:
            left = extents.astype(np.int16) - (diagonal // BAND + 1)
            halves = [np.flatnonzero((left >= 0) & (is_odd == odd)) for odd in (False, True)]
            stages = [np.minimum(left.take(h), _BANDS_LEFT - 1).astype(np.uint16) for h in halves]
        frequencies = slice(int(_FIRST_ROW[diagonal]), int(_FIRST_ROW[diagonal + 1]))
        first = _REACH + max(0, diagonal - SIDE + 1)
        last = first + frequencies.stop - frequencies.start
        earlier.rotate()
        earlier[0].fill(0)
        current = earlier[0][first:last]
        own = np.zeros_like(current)
        for neighbours in (_NEAREST, _FARTHER):
            own += own
            for u, v in neighbours:
                own += earlier[u + v][first - u : last - u]
        around = _around(own)
        place = int(np.digitize(diagonal, _PLACE_EDGES))
        for odd, (planes, stage) in enumerate(zip(halves, stages, strict=True)):
            if odd:
                beside = current[:, 0::2] + current[:, [*range(2, SIDE, 2), SIDE - 2]]
                around[:, 1::2] += beside * np.uint16(_SAME_FREQUENCY)
            if len(planes):
                contexts = _OWN.take(_columns(own, planes))
                contexts += _AROUND.take(_columns(around, planes))
                contexts += (place * _BANDS_LEFT + stage) * (SHAPE[2] * SHAPE[3])
                yield Pass(frequencies, planes, contexts, current)


def _around(own: AnyArray) -> AnyArray:
    """Sums of `own` over two planes on either side, mirrored at the ends, and the next cubes."""
    wide = own[:, [2, 1, *range(SIDE), SIDE - 2, SIDE - 3]].astype(np.uint16, order="C")
    around: AnyArray = wide[:, 1:-3] + wide[:, 3:-1]
    around += around
    around += wide[:, :-4]
    around += wide[:, 4:]
    around[..., 1:] += wide[:, 2:-2, :-1]
    around[..., :-1] += wide[:, 2:-2, 1:]
    return around
