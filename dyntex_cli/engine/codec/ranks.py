"""How many images of the linear model each tile keeps: none, the mean, or components too.

A component pays where it saves more in the residual than it costs. That is estimated from a few
spatial frequencies of each tile.
"""

import numpy as np

from dyntex_cli.engine.codec.contexts import SCAN
from dyntex_cli.engine.codec.rate_model import RateModel
from dyntex_cli.engine.codec.tiles import AREA, SIDE
from dyntex_cli.engine.codec.transforms import run_transform
from dyntex_cli.engine.core.arrays import AnyArray, Doubles, Floats
from dyntex_cli.engine.core.parallel import parallel_map, spans

RANKS = (0, 1, 2, 3, 4, 6, 8, 11, 16, 23, 32, 48, 64)  # the mean counts as one
# The frequencies, in scan order, are cut into runs at these places; one of each run is probed.
_CUTS = np.array([0, 1, 4, 7, 10, 15, 21, 28, 38, 50, 66, 86, 110, 140, 175, 215, AREA])
_PROBE_WEIGHTS = np.diff(_CUTS).astype(np.float32)
_PROBED = SCAN[(_CUTS[:-1] + _CUTS[1:]) // 2]
PROBES = np.kron(run_transform(8), run_transform(8))[_PROBED].T.copy()  # (256, probes)
_IN_TIME = np.concatenate([run_transform(1), run_transform(4, True), run_transform(16)])
BITS_OF_A_LEVEL = 3.5
BITS_OF_A_IMAGE = 4.0
BITS_OF_AN_ERROR = 2.2  # of a squared step
TILES_AT_ONCE = 64


def probe_rate_model(probes: Floats, courses: Floats, is_luma: AnyArray) -> RateModel:
    """The sizes of the coefficients of probes (tiles, frames, probes) along all time courses."""
    coefficients = courses.T @ probes
    parts = (
        RateModel.of(coefficients[..., n], is_luma, weight)
        for n, weight in enumerate(_PROBE_WEIGHTS)
    )
    return sum(parts, RateModel.empty())


def _costs(values: Floats) -> Floats:
    """Bits, with error counted as bits, of each value in steps: dropped or coded, as is cheaper."""
    squares = np.square(values)
    coded = np.log2(squares + 1)
    coded *= 0.5
    coded += BITS_OF_A_LEVEL
    squares *= BITS_OF_AN_ERROR
    costs: Floats = np.minimum(squares, coded, out=coded)
    return costs


def _tile_costs(probes: Floats, known: Floats, courses: Floats, ranks: list[int]) -> Doubles:
    """(tiles, ranks). A tile is given up once more components have twice failed to help it."""
    count, frames, width = probes.shape
    residual = np.pad(probes, [(0, 0), (0, -frames % SIDE), (0, 0)])
    basis = courses.T @ probes
    afresh, changed = (_costs(values) @ _PROBE_WEIGHTS for values in (basis, basis - known))
    images = np.cumsum(np.minimum(afresh, changed) + BITS_OF_A_IMAGE, axis=1)
    weights = np.tile(_PROBE_WEIGHTS, SIDE)
    costs, hopeful, done = np.full((count, len(ranks)), np.inf), np.arange(count), 0
    for number, rank in enumerate(ranks):
        residual[:, :frames] -= courses[:, done:rank] @ basis[hopeful, done:rank]
        runs = residual.reshape(len(hopeful), -1, SIDE, width)
        each = _costs(_IN_TIME @ runs).reshape(
            len(hopeful), -1, len(_IN_TIME) // SIDE, SIDE * width
        )
        costs[hopeful, number] = (each @ weights).min(axis=2).sum(axis=1)
        costs[hopeful, number] += images[hopeful, rank - 1] if rank else 0
        goes_on = costs[hopeful].argmin(axis=1) >= number - 2
        hopeful, residual, done = hopeful[goes_on], residual[goes_on], rank
        if not len(hopeful):
            break
    return costs


def choose_ranks(probes: Floats, known: Floats, courses: Floats, state_bits: Doubles) -> AnyArray:
    """The rank of each tile; (tiles,).

    `probes` (tiles, frames, probes) are in steps, as are `known` (tiles, images, probes), those
    of the images that can be inherited. `courses` (frames, images) are orthonormal, and each
    costs `state_bits` (images,) if any tile uses it.
    """
    ranks = sorted({min(rank, courses.shape[1]) for rank in RANKS})
    parts = spans(len(probes), TILES_AT_ONCE)
    costs = np.concatenate(
        list(parallel_map(lambda p: _tile_costs(probes[p], known[p], courses, ranks), parts))
    )
    totals = np.minimum.accumulate(costs, axis=1).sum(axis=0)
    highest = int(np.argmin(totals + np.append(0, np.cumsum(state_bits))[ranks]))
    chosen: AnyArray = np.array(ranks)[costs[:, : highest + 1].argmin(axis=1)]
    return chosen


def worth_keeping(basis: Floats, known: Floats, most: AnyArray) -> AnyArray:
    """How many of its first `most` (tiles,) images each tile does best to inherit.

    `basis` and `known` (tiles, images, probes) are the images wanted and those on offer.
    """
    basis, known = basis[:, : most.max()], known[:, : most.max()]
    savings = (_costs(basis) - _costs(basis - known)) @ _PROBE_WEIGHTS
    savings[np.arange(savings.shape[1]) >= most[:, None]] = -np.inf
    counts: AnyArray = np.pad(np.cumsum(savings, axis=1), [(0, 0), (1, 0)]).argmax(axis=1)
    return counts
