"""Whether a clip's motion repeats so closely that it should be played as a cycle."""

from dataclasses import dataclass

import numpy as np

from dyntex_cli.engine.core.arrays import Floats
from dyntex_cli.engine.synthesis.period_detection import find_dips, lag_mismatch

SKETCH = 256  # sums of pixels with random signs, which keep the distances between frames
LEAST_TURNS = 4 / 3  # a shorter overlap can match by chance
IN_STEP = 0.4  # mismatch: 0 for a copy, and 1 for unrelated frames
EXACT = 0.1


@dataclass(frozen=True)
class Cycle:
    period: float  # frames
    mismatch: float  # as in `lag_mismatch`


def find_cycle(thumbs: Floats) -> Cycle | None:
    """The cycle of thumbnails (frames, rows, columns), if they stay in step with it throughout.

    Lamps that blink at rates of their own come back to a like picture now and then, but not after
    each multiple of the first such lag.
    """
    mismatch = lag_mismatch(_sketch(thumbs))
    dips = [Cycle(*dip) for dip in find_dips(mismatch) if dip[0] * LEAST_TURNS <= len(thumbs)]
    if not dips:
        return None
    period, depths = dips[0].period, [dips[0].mismatch]
    while (turn := len(depths) + 1) * period * LEAST_TURNS <= len(thumbs):
        near = [dip for dip in dips if abs(dip.period - turn * period) < max(1, period / 8)]
        if near:
            period = near[0].period / turn
        depths.append(near[0].mismatch if near else float(mismatch[round(turn * period)]))
    if (mean := float(np.mean(depths))) < IN_STEP:
        return Cycle(period, max(0, mean))
    return next((dip for dip in dips if dip.mismatch < EXACT), None)


def _sketch(thumbs: Floats) -> Floats:
    rows = (thumbs - thumbs.mean(axis=0)).reshape(len(thumbs), -1)
    rows *= np.random.default_rng(0).choice(np.array([-1, 1], np.float32), rows.shape[1])
    rows = np.pad(rows, [(0, 0), (0, -rows.shape[1] % SKETCH)])
    sums: Floats = rows.reshape(len(rows), -1, SKETCH).sum(axis=1)
    return sums
