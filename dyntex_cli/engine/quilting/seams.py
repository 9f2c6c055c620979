"""A seam that moves from frame to frame, where a blend would show: a cut in space and time."""

from collections.abc import Sequence

import numpy as np

from dyntex_cli.engine.core.arrays import AnyArray, Floats
from dyntex_cli.engine.quilting.maps import blur, dilate, energy, rise
from dyntex_cli.engine.quilting.min_cut import GridCut
from dyntex_cli.engine.quilting.pieces import BAND, Piece
from dyntex_cli.engine.quilting.places import Places

# Between these shares of the place's worst mismatch, blending gives way to cutting.
AGREEING, LEAST_DISAGREEING = (0.15, 0.45), 30.0
USUAL_BAND = 1.6  # feathers on either side, within which a cut is sought first
BITING = 0.6  # of the worst mismatch: a cut through more is sought again in the whole band
EDGE = 60.0  # levels a pixel; a seam along an edge of both pictures hides in it
LEAST_BORDER, HOMING, HOLDING = 1.0, 0.1, 0.15  # levels
JOLTING = 3.0  # more weight for the part of a change that passes the place's largest step
FORESIGHT, FORESEEN, LASTING = (1, 3), 0.5, 0.55  # frames ahead; their weight; below this pace
MOVING = 0.5  # the weight of a change of side against that of a border


class MovingSeam:
    """Between a piece and those below it. It remembers the frame before."""

    def __init__(self, piece: Piece, places: Places) -> None:
        rows, columns = np.nonzero(dilate(abs(piece.depth) < BAND))
        self._box = box = slice(rows.min(), rows.max() + 1), slice(columns.min(), columns.max() + 1)
        self._depth, self._soft, hardness = piece.depth[box], piece.opacity, places.hardness[box]
        self._narrow, self._wide = self._grid_cut(USUAL_BAND), self._grid_cut(BAND - 0.5)
        self._hardness = hardness * (abs(self._depth) < BAND)
        self._home = np.sign(self._depth) * (HOMING + 4 * (1 - hardness))
        along = places.worst_mismatch[box] * hardness * (abs(self._depth) < 1)
        self._worst = max(LEAST_DISAGREEING, float(along.max()))
        self._peak = places.peak_step[box]
        self.looks_ahead = bool(np.average(places.pace[box], weights=along**2 + 1e-6) < LASTING)
        self._before: tuple[Floats, Floats, AnyArray] | None = None

    def _grid_cut(self, band: float) -> GridCut:
        return GridCut(abs(self._depth) < band, self._depth >= band, self._depth <= -band)

    def opacity(self, below: Floats, above: Floats, coming: Sequence[Floats] = ()) -> Floats:
        """That of the piece (height, width), for the two pictures (channels, height, width).

        A border between p and q costs (c(p) + c(q)) / (1 + their gradient / EDGE), as in equation 5
        of Kwatra et al. (2003), where c grows faster than the mismatch. A pixel that changes
        sides costs what the mismatch exceeds its own step by. `coming` has above - below at the
        times `FORESIGHT`, so that the seam can leave a place while that is still free.
        """
        below, above = below[:, *self._box], above[:, *self._box]
        mismatch = np.sqrt(energy(above - below))
        cost = mismatch * (0.3 + mismatch / self._worst)
        for gap in coming:
            later = np.sqrt(energy(gap[:, *self._box]))
            cost += FORESEEN * later * (0.3 + later / self._worst)
        borders = []
        for axis, both in enumerate([cost[1:] + cost[:-1], cost[:, 1:] + cost[:, :-1]]):
            gradient = np.minimum(
                abs(np.diff(below[0], axis=axis)), abs(np.diff(above[0], axis=axis))
            )
            borders.append(both / (1 + gradient / EDGE) + LEAST_BORDER)
        pull, has_strayed = self._home, False
        if self._before:
            old_below, old_above, labels = self._before
            steps = np.sqrt(
                blur(np.maximum(energy(below - old_below), energy(above - old_above)), 1.0)
            )
            jumps = (mismatch - steps).clip(0) + JOLTING * (blur(mismatch, 1.5) - self._peak).clip(
                0
            )
            pull = pull + np.where(labels, 1, -1) * (
                MOVING * jumps + HOLDING * np.minimum(mismatch, 5)
            )
            strays = (labels != (self._depth > 0)) & (abs(self._depth) >= USUAL_BAND)
            has_strayed = bool(np.any(jumps[strays] > BITING * self._worst))
        labels = (self._wide if has_strayed else self._narrow).solve(borders, pull)
        on_cut = dilate(labels) & dilate(~labels)
        if not has_strayed and np.any(blur(mismatch * on_cut, 1.0) > 0.6 * BITING * self._worst):
            labels = self._wide.solve(borders, pull)
        self._before = below.copy(), above.copy(), labels
        cutting = self._hardness * rise(blur(dilate(mismatch), 1.0) / self._worst, *AGREEING)
        # Where the two agree the seam is soft, and it lies where the cut does.
        sides = labels.astype(np.float32)
        soft = self._soft[self._box]
        soft = soft + self._hardness * (rise(blur(sides, 3.0), 0.05, 0.95) - soft)
        opacity = self._soft.copy()
        opacity[self._box] = soft + cutting * (blur(sides, 0.55) - soft)
        return np.round(opacity, 2)
