"""Whether an array that is read as (frames, height, width) has time as its last axis instead."""

import numpy as np

from dyntex_cli.engine.core.arrays import AnyArray

SAMPLES_AN_AXIS = 64
WIDEST_PICTURE = 2.5


def _backdrop_and_drift(cube: AnyArray) -> tuple[float, float]:
    """With the first axis as time: the variance of the mean frame, and that of the frames' own
    means and contrasts. A dynamic texture has much of the one, and next to none of the other.
    """
    drift = cube.mean(axis=(1, 2)).var() + cube.std(axis=(1, 2)).var()
    return float(cube.mean(axis=0).var()), float(drift)


def time_seems_last(array: AnyArray) -> bool:
    """Judge (a, b, c[, channels]) by its proportions, and by the axis along which it is steadiest.

    The less a frame of c by b looks like a picture, the less evidence is asked of the values.
    """
    first, middle, last = array.shape[:3]
    if not 1 / WIDEST_PICTURE <= middle / first <= WIDEST_PICTURE:
        return False
    steps = tuple(slice(None, None, -(-size // SAMPLES_AN_AXIS)) for size in array.shape[:3])
    with np.errstate(all="ignore"):
        cube = np.asarray(array[steps], np.float64)
        cube = cube[..., :3].mean(axis=3) if cube.ndim == 4 else cube
        backdrop, drift = _backdrop_and_drift(cube)
        other_backdrop, other_drift = _backdrop_and_drift(np.moveaxis(cube, 2, 0))
        variance = float(cube.var())
    if not 1 / WIDEST_PICTURE <= last / middle <= WIDEST_PICTURE:
        return other_drift < drift
    if last < middle:
        return other_backdrop > max(backdrop, variance / 20) and 4 * other_drift < drift
    return other_backdrop > max(1.5 * backdrop, variance / 2) and 2 * other_drift < drift
