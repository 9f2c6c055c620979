"""Divides the picture into regions that can run at different times unseen.

The region with the most motion is split along a minimum cut, again and again, until the regions
are small enough for the variety, or every further cut would show.
"""

from dataclasses import dataclass

import numpy as np

from dyntex_cli.engine.core.arrays import TINY, AnyArray, Floats, Indices
from dyntex_cli.engine.quilting.maps import blocks, blur, rise, weighted_quantile
from dyntex_cli.engine.quilting.min_cut import GridCut
from dyntex_cli.engine.quilting.places import Places

CELL = 2  # pixels of the proxy
FAINT = 4.0  # levels of mismatch that a soft seam hides anywhere
LEAST_SHARE = 0.04  # of the motion, for a region of its own
SLIVER, FREE = 0.2, 0.1  # so small a share of a region parts from it only along so faint a seam
MOST_REGIONS = 8
PARTING = 1.3  # the largest region keeps exp(-PARTING variety) of the motion, if it can be split
# The visibility up to which a seam is laid, at the middle variety: the first, and later ones.
FIRST_SEAM, LATER_SEAMS = 0.55, 0.15
MOSTLY_WHOLE = 0.8  # of the motion in one region
PLAIN_COST = 0.08  # of any seam, as a share of the mismatch
TRANSPORT = 0.7
LINGERING, SLOW = 0.4, (0.04, 0.12)  # the cost in a slow place, and the paces at which it ends
WANDERING = 0.25  # the spread of the random factor on the costs, in its logarithm
# A cut is sought between the parts of a region that lie before and after these shares of its
# motion, along each direction (down, across).
POLES = [((1, 0), 0.04, 0.5), ((1, 0), 0.5, 0.96), ((0, 1), 0.04, 0.5), ((0, 1), 0.5, 0.96)]
POLES += [(direction, 0.22, 0.78) for direction in ((1, 0), (0, 1), (1, 1), (1, -1))]


@dataclass(frozen=True)
class _Split:
    part: AnyArray  # the cells that leave the region
    share: float  # of the region's motion, in the smaller half
    visibility: float


def seam_costs(places: Places) -> Floats:
    """How much a seam between rows, and one between columns, would show; (2, height, width).

    A seam parts what belongs together, and stops what travels. It must be blended, or be cut
    through shapes that last from frame to frame; and in a slow place the eye has time to find it.
    """
    persistence = 1 - places.pace**2
    joining = np.minimum(places.ghosting, 2 * persistence**3) + LINGERING * (
        1 - rise(places.pace, *SLOW)
    )
    parting = np.maximum(places.dependence, TRANSPORT * places.transport)
    costs: Floats = (places.worst_mismatch - FAINT).clip(0) * (PLAIN_COST + parting + joining)
    return costs


def find_regions(places: Places, variety: float, generator: np.random.Generator) -> Indices:
    """The region of each pixel of the proxy, counted from 0; (height, width)."""
    motion, costs = (
        blocks(m, CELL).mean(axis=(-3, -1)) for m in (places.mismatch**2, seam_costs(places))
    )
    labels = np.zeros(motion.shape, np.int64)
    usual = weighted_quantile(places.worst_mismatch, places.mismatch**2, 0.5) + FAINT
    noise = blur(generator.standard_normal(motion.shape, np.float32), 2.5)
    wandering = np.exp(WANDERING * (noise / (noise.std() + 1e-6)).clip(-3, 3))
    whole: set[int] = set()
    while (count := int(labels.max()) + 1) < MOST_REGIONS:
        shares = np.bincount(labels.ravel(), motion.ravel()) / (motion.sum() + TINY)
        large = [
            r for r in range(count) if shares[r] > np.exp(-PARTING * variety) and r not in whole
        ]
        if not (large and variety):
            break
        region = max(large, key=lambda r: shares[r])
        limit = (FIRST_SEAM if shares[region] > MOSTLY_WHOLE and count == 1 else LATER_SEAMS) * (
            0.5 + variety
        )
        splits = _splits(labels == region, motion, costs / usual, wandering)
        unseen = [
            s
            for s in splits
            if s.visibility < (limit if s.share > SLIVER else FREE)
            and s.share * shares[region] > LEAST_SHARE
        ]
        if unseen:
            labels[min(unseen, key=lambda s: (s.visibility + PLAIN_COST) / s.share**0.5).part] = (
                count
            )
        else:
            whole.add(region)
    height, width = places.mismatch.shape
    return labels.repeat(CELL, axis=0).repeat(CELL, axis=1)[:height, :width]


def _splits(region: AnyArray, motion: Floats, costs: Floats, wandering: Floats) -> list[_Split]:
    """The cheapest cut of `region` between each pair of poles.

    A seam's visibility is that of its worst stretch, as one bitten outline spoils all of it.
    """
    rows, columns = np.indices(region.shape)
    steered = (costs + 0.01) * wandering
    down, across = steered[0, 1:] + steered[0, :-1], steered[1, :, 1:] + steered[1, :, :-1]
    splits = []
    for (sine, cosine), low, high in POLES:
        along = np.asarray(sine * rows + cosine * columns)
        first, last = (weighted_quantile(along, motion * region, share) for share in (low, high))
        # Still surroundings belong to neither pole, so that a cut can go round what moves.
        moves = region & (motion > 0.05 * motion[region].max())
        inside, outside = moves & (along <= first), moves & (along >= last)
        if last - first < 3 or not (inside.any() and outside.any()):
            continue
        part = GridCut(region & ~inside & ~outside, inside, outside).solve(down, across)
        rest, seen = region & ~part, np.zeros((2, *region.shape), np.float32)
        seen[0, 1:] = part[1:] & rest[:-1] | rest[1:] & part[:-1]
        seen[1, :, 1:] = part[:, 1:] & rest[:, :-1] | rest[:, 1:] & part[:, :-1]
        length, cost = blur(seen.sum(axis=0), 3.0), blur((seen * costs).sum(axis=0), 3.0)
        on_seam = seen.any(axis=0)
        visibility = float((cost[on_seam] / length[on_seam]).max(initial=0))
        share = float(motion[part].sum() / (motion[region].sum() + TINY))
        splits.append(_Split(part if share < 0.5 else rest, min(share, 1 - share), visibility))
    return splits
