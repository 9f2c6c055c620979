"""The distance between multiscale signatures, at the scale and the pace that match them best.

d^2 = min over shifts of the mean of ((a - b) / spread)^2, over the groups of values and over the
levels and lags that both have, plus a cost for each octave of a shift that nothing explains.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from dyntex_cli.engine.core.arrays import AnyArray, Doubles, Floats
from dyntex_cli.engine.core.host import SILENT, Host
from dyntex_cli.engine.core.parallel import spans
from dyntex_cli.engine.recognition.multiscale import COLOUR, MOTION, TONE, Signature

LEAST_OVERLAP = 3  # levels, and lags; or all that the smaller signature has
FARTHEST = 4  # half octaves, of scale and pace together, from a shift that is explained
SHIFT_COST = 0.25  # squared spreads, for each half octave
ROWS_AT_ONCE = 256


@dataclass(frozen=True)
class _Stack:
    """Signatures on one grid, in spreads, and with 0 where they have no value."""

    values: Doubles  # (items, levels, lags, values)
    starts: AnyArray  # (items, 2): the first level, which is 0, and the first lag
    stops: AnyArray  # (items, 2)
    own: Doubles  # (items, 2): the level of a pixel, and the lag of a frame

    def __getitem__(self, items: slice) -> "_Stack":
        return _Stack(*(array[items] for array in vars(self).values()))

    def held(self) -> Doubles:
        """1 for each cell with values; (items, levels, lags)."""
        cells = np.moveaxis(np.indices(self.values.shape[1:3]), 0, -1)
        inside = (cells >= self.starts[:, None, None]) & (cells < self.stops[:, None, None])
        return np.asarray(inside.all(axis=-1), np.float64)


def multiscale_distances(
    rows: Sequence[Signature], columns: Sequence[Signature], host: Host = SILENT
) -> Doubles:
    """The distance of each pair, in spreads; (rows, columns)."""
    both = _stack([*rows, *columns])
    left, right = both[: len(rows)], both[len(rows) :]
    squares = np.empty((len(rows), len(columns)))
    for part in spans(len(rows), ROWS_AT_ONCE):
        squares[part] = _best_motion_squares(left[part], right)
        host.progress("matching", part.stop, len(rows))
    squares += _squares(
        *(np.array([s.tone for s in side]) * _gains(TONE) for side in (rows, columns))
    )
    gains = _gains(COLOUR)
    colours = (
        np.array([0 * gains if s.colour is None else s.colour * gains for s in side])
        for side in (rows, columns)
    )
    in_colour = np.outer(
        [s.colour is not None for s in rows], [s.colour is not None for s in columns]
    )
    squares += in_colour * _squares(*colours)
    distances: Doubles = np.sqrt(squares.clip(0) / (len(MOTION | TONE) + in_colour * len(COLOUR)))
    return distances


def _gains(groups: Mapping[str, tuple[int, float]]) -> Doubles:
    """What makes the sum of a group's squared differences 1, for two parts of one texture."""
    return np.concatenate([np.full(n, 1 / (spread * n**0.5)) for n, spread in groups.values()])


def _stack(items: Sequence[Signature]) -> _Stack:
    earliest = min(item.first_lag for item in items)
    starts = np.array([(0, item.first_lag - earliest) for item in items])
    stops = starts + [item.motion.shape[:2] for item in items]
    gains = _gains(MOTION)
    values = np.zeros((len(items), *stops.max(axis=0), len(gains)))
    for cells, item, (_, first), (levels, last) in zip(values, items, starts, stops, strict=True):
        cells[:levels, first:last] = item.motion * gains
    own = np.array([(item.finest_level, item.first_lag) for item in items])
    return _Stack(values, starts, stops, own)


def _squares(left: Floats | Doubles, right: Floats | Doubles) -> Doubles:
    squares: Doubles = np.sum(left**2, axis=1)[:, None] + np.sum(right**2, axis=1)
    return squares - 2 * left @ right.T


def _shift_costs(left: _Stack, right: _Stack, axis: int) -> dict[int, Floats]:
    """For each shift of cell i to i + shift, how many half octaves it is from one that is
    explained (rows, columns): no shift, or that of pixel to pixel or of frame to frame.
    """
    (a, b), (c, d) = ((s.starts[:, axis], s.stops[:, axis]) for s in (left, right))
    needed = np.minimum(LEAST_OVERLAP, np.minimum.outer(b - a, d - c))
    natural = (right.own[:, axis] - left.own[:, axis, None]).round()
    costs, size = {}, left.values.shape[1 + axis]
    for shift in range(1 - size, size):
        overlap = np.minimum.outer(b + shift, d) - np.maximum.outer(a + shift, c)
        cost = np.where(overlap < needed, np.inf, np.minimum(abs(shift), abs(shift - natural)))
        if cost.min() <= FARTHEST:
            costs[shift] = cost.astype(np.float32)
    return costs


def _best_motion_squares(left: _Stack, right: _Stack) -> Doubles:
    """The least sum over MOTION's groups, with the cost of its shift; (rows, columns)."""
    # With h for `held`, (a, a.a, h) times (-2 b, h, b.b) sums |a - b|^2 over the cells of both.
    held = left.held(), right.held()
    powers = [np.sum(side.values**2, axis=-1) for side in (left, right)]
    ours = np.concatenate([left.values, np.stack([powers[0], held[0]], axis=-1)], axis=-1)
    theirs = np.concatenate([-2 * right.values, np.stack([held[1], powers[1]], axis=-1)], axis=-1)
    best = np.full((len(ours), len(theirs)), np.inf)
    by_scale, by_pace = (_shift_costs(left, right, axis) for axis in (0, 1))
    for shifts in product(by_scale, by_pace):
        cost = by_scale[shifts[0]] + by_pace[shifts[1]]
        if cost.min() > FARTHEST:
            continue
        sums = _shifted_products(ours, theirs, shifts)
        cells = _shifted_products(held[0], held[1], shifts)
        squares = sums / cells.clip(1) + len(MOTION) * SHIFT_COST * cost
        np.minimum(best, squares, out=best, where=cost <= FARTHEST)
    return best


def _shifted_products(left: Doubles, right: Doubles, shifts: tuple[int, ...]) -> Doubles:
    """The sum of left[m, i, j] right[n, i + shifts[0], j + shifts[1]]; (rows, columns)."""

    def overlap(cells: Doubles, sign: int) -> Doubles:
        levels, lags = (slice(max(0, sign * s), min(0, sign * s) or None) for s in shifts)
        return cells[:, levels, lags].reshape(len(cells), -1)

    return overlap(left, -1) @ overlap(right, 1).T
