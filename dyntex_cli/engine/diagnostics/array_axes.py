"""Whether an array that is read as (frames, height, width) has time as its last axis instead."""

import numpy as np

from dyntex_cli.engine.core.arrays import AnyArray

SAMPLES_AN_AXIS = 64
WIDEST_PICTURE = 2.5


def _backdrop_and_drift(cube: AnyArray) -> tuple[float, float]:
    """With the first axis as time: the share of a frame's variance that stands still, whatever
    the lighting does, and the variance of the frames' own means and contrasts. A dynamic texture
    has much of the one, and next to none of the other.
    """
    means, contrasts = cube.mean(axis=(1, 2), keepdims=True), cube.std(axis=(1, 2), keepdims=True)
    backdrop = (cube - means).mean(axis=0).var() / contrasts.mean() ** 2
    return float(backdrop), float(means.var() + contrasts.var())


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
        other_drift = _backdrop_and_drift(np.moveaxis(cube, 2, 0))[1]
        # A fade runs along the first axis, and must not pass for a backdrop across it.
        steady = cube - cube.mean(axis=(1, 2), keepdims=True)
        other_backdrop = _backdrop_and_drift(np.moveaxis(steady, 2, 0))[0]
    if not 1 / WIDEST_PICTURE <= last / middle <= WIDEST_PICTURE:
        return other_backdrop > backdrop / 2 and other_drift < drift
    if last < middle:
        return other_backdrop > max(backdrop, 0.05) and 4 * other_drift < drift
    return other_backdrop > max(1.25 * backdrop, 2 / 3) and 2 * other_drift < drift
