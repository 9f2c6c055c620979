"""The order in which coefficients are coded, and what those before say about the next.

A cube has 16 planes of 256 frequencies (u, v). A pass takes one diagonal u + v of every even, or
every odd, plane that reaches so far. A context sums magnitudes of earlier passes, in integers.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dyntex_cli.engine.codec.tiles import SIDE
from dyntex_cli.engine.core.arrays import AnyArray, Indices

DIAGONALS = 2 * SIDE - 1
BAND = 4  # diagonals; a plane's extent counts the bands that it codes
BANDS = -(-DIAGONALS // BAND)
_DIAGONAL_OF = np.add.outer(np.arange(SIDE), np.arange(SIDE)).reshape(-1)
SCAN = np.argsort(_DIAGONAL_OF, kind="stable")
BAND_OF = _DIAGONAL_OF // BAND
_FIRST_ROW = np.searchsorted(_DIAGONAL_OF[SCAN], np.arange(DIAGONALS + 1))

LARGEST_MAGNITUDE = 15  # so that the sum over a plane's neighbours fits in a byte
WORTH_DROPPING = 0.85  # ended cubes are dropped once the others are less than this share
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

    frequencies: slice  # of SCAN
    planes: Indices  # into the flattened (cubes, 16)
    contexts: AnyArray  # (frequencies, planes)
    _columns: Indices  # the same planes, in the flattened (16, cubes)
    _magnitudes: AnyArray

    def record(self, indices: AnyArray) -> None:
        """Make the pass's quantiser indices known to later contexts."""
        count, whole = len(self._magnitudes), indices.dtype.type
        capped = (
            indices.clip(whole(0), whole(LARGEST_MAGNITUDE)).astype(np.uint8).reshape(count, -1)
        )
        for row, values in zip(self._magnitudes.reshape(count, -1), capped, strict=True):
            row[self._columns] = values


def _looked_up(table: AnyArray, sums: AnyArray, columns: Indices) -> AnyArray:
    return table.take(sums.reshape(len(sums), -1).take(columns, axis=1, mode="clip"), mode="clip")


def coefficient_count(extents: AnyArray) -> int:
    """How many coefficients the planes of these extents code."""
    within = np.searchsorted(BAND_OF[SCAN], np.arange(BANDS + 1))
    return int(np.bincount(extents.reshape(-1), minlength=BANDS + 1) @ within)


def passes(extents: AnyArray) -> Iterator[Pass]:
    """The passes over planes of extents (cubes, 16)."""
    extents = np.ascontiguousarray(extents)
    reaches, cubes = extents.max(axis=1, initial=0), np.arange(len(extents))
    earlier = deque(  # by diagonals back
        np.zeros((_REACH + SIDE + 1, SIDE, len(cubes)), np.uint8) for _ in range(_REACH + 1)
    )
    is_odd = np.arange(SIDE)[:, None] % 2 == 1
    for diagonal in range(min(DIAGONALS, BAND * int(reaches.max(initial=0)))):
        if diagonal % BAND == 0:
            # A context looks back one band at most, so a cube that ended before that adds nothing.
            alive = np.flatnonzero(reaches[cubes] >= diagonal // BAND)
            if len(alive) < WORTH_DROPPING * len(cubes):
                cubes = cubes[alive]
                earlier = deque(known.take(alive, axis=2, mode="clip") for known in earlier)
            adjoin = (np.diff(cubes) == 1).astype(np.uint8)
            numbers = cubes * SIDE + np.arange(SIDE)[:, None]
            left = extents.take(numbers).astype(np.int16) - (diagonal // BAND + 1)
            halves = [np.flatnonzero((left >= 0) & (is_odd == odd)) for odd in (False, True)]
            stages = [np.minimum(left.take(h), _BANDS_LEFT - 1).astype(np.uint16) for h in halves]
            planes = [numbers.take(half) for half in halves]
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
        around = _around(own, adjoin)
        place = int(np.digitize(diagonal, _PLACE_EDGES))
        for odd, (columns, stage) in enumerate(zip(halves, stages, strict=True)):
            if odd:
                beside = current[:, 0::2] + current[:, [*range(2, SIDE, 2), SIDE - 2]]
                around[:, 1::2] += beside * np.uint16(_SAME_FREQUENCY)
            if len(columns):
                contexts = _looked_up(_OWN, own, columns)
                contexts += _looked_up(_AROUND, around, columns)
                contexts += (place * _BANDS_LEFT + stage) * (SHAPE[2] * SHAPE[3])
                yield Pass(frequencies, planes[odd], contexts, columns, current)


def _around(own: AnyArray, adjoin: AnyArray) -> AnyArray:
    """Sums of `own` over two planes on either side, mirrored at the ends, and the next cubes.

    `adjoin` (cubes - 1,) is 1 where a cube directly follows the one before.
    """
    wide = np.empty((len(own), SIDE + 4, own.shape[2]), np.uint16)
    wide[:, :2], wide[:, 2:-2], wide[:, -2:] = own[:, 2:0:-1], own, own[:, -2:-4:-1]
    around: AnyArray = wide[:, 1:-3] + wide[:, 3:-1]
    around += around
    around += wide[:, :-4]
    around += wide[:, 4:]
    around[..., 1:] += own[..., :-1] * adjoin
    around[..., :-1] += own[..., 1:] * adjoin
    return around
