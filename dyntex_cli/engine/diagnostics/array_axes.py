"""Whether an array that is read as (frames, height, width) has time as its last axis instead.

A small patch of waves looks much the same along any axis, so several signs must agree.
"""

import numpy as np

from dyntex_cli.engine.core.arrays import AnyArray, Doubles

SAMPLES_AN_AXIS = 64
WIDEST_PICTURE = 2.5
# Evidence is in natural logarithms of ratios. The weights are those of a logistic regression on
# crops of real clips, rounded.
GRAIN_WEIGHT, SHAPE_WEIGHT, ENOUGH_EVIDENCE = 3, 3, 4.8
SQUARE_EVIDENCE = 2  # two equal sizes are seldom chance
LIGHTING = 0.9  # a frame's mean and contrast that correlate so well follow the light


def _grey(part: AnyArray) -> Doubles:
    cube = np.asarray(part, np.float64)
    return cube[..., :3].mean(axis=3) if cube.ndim == 4 else cube


def _backdrop_and_drift(cube: Doubles) -> tuple[float, float]:
    """With the first axis as time: the share of a frame's variance that stands still, whatever
    the lighting does, and the variance of the frames' own means and contrasts. A dynamic texture
    has much of the one, and next to none of the other.
    """
    means, contrasts = cube.mean(axis=(1, 2), keepdims=True), cube.std(axis=(1, 2), keepdims=True)
    backdrop = (cube - means).mean(axis=0).var() / contrasts.mean() ** 2
    return float(backdrop), float(means.var() + contrasts.var())


def _without_fade(cube: Doubles) -> Doubles:
    """A fade along the first axis scales each frame's mean and contrast alike; this undoes it."""
    means, contrasts = cube.mean(axis=(1, 2)), cube.std(axis=(1, 2))
    if not (np.corrcoef(means, contrasts)[0, 1] > LIGHTING and means.min() >= 0):
        return cube
    levelled: Doubles = cube[means > 0] * (means.mean() / means[means > 0])[:, None, None]
    return levelled


def _grain(cube: Doubles, axis: int) -> float:
    """log(energy of the second differences / that of the first). A picture's two axes agree."""
    steps = np.diff(cube, axis=axis)
    return float(np.log(np.mean(np.diff(steps, axis=axis) ** 2) / np.mean(steps**2)))


def time_seems_last(array: AnyArray) -> bool:
    """Judge (a, b, c[, channels]) by its proportions, by the axis along which it is steadiest,
    and by which two axes have the same grain.
    """
    sizes = first, middle, last = array.shape[:3]
    could_be_picture = 1 / WIDEST_PICTURE <= middle / first <= WIDEST_PICTURE
    if middle == last or min(sizes) < 3 or not could_be_picture:
        return False
    spread = tuple(slice(None, None, -(-size // SAMPLES_AN_AXIS)) for size in sizes)
    centre = tuple(slice(max(0, size - SAMPLES_AN_AXIS) // 2, None) for size in sizes)
    with np.errstate(all="ignore"):
        cube = _without_fade(_grey(array[spread]))
        backdrop, drift = _backdrop_and_drift(cube)
        other_drift = _backdrop_and_drift(np.moveaxis(cube, 2, 0))[1]
        # A flicker runs along the first axis, and must not pass for a backdrop across it.
        steady = cube - cube.mean(axis=(1, 2), keepdims=True)
        other_backdrop = _backdrop_and_drift(np.moveaxis(steady, 2, 0))[0]
        if not (other_backdrop > backdrop / 2 and other_drift < drift):
            return False
        close = _grey(array[centre][:SAMPLES_AN_AXIS, :SAMPLES_AN_AXIS, :SAMPLES_AN_AXIS])
        grains = [_grain(close, axis) for axis in range(3)]
        evidence = np.log(drift) - np.log(other_drift)
        evidence += GRAIN_WEIGHT * (abs(grains[2] - grains[1]) - abs(grains[0] - grains[1]))
        evidence += SHAPE_WEIGHT * (abs(np.log(last / middle)) - abs(np.log(first / middle)))
    return bool(evidence + SQUARE_EVIDENCE * (first == middle) > ENOUGH_EVIDENCE)
