"""Which stored values mean black and white, where the number type does not settle it."""

from collections.abc import Iterable

import numpy as np

from dyntex_cli.engine.core.arrays import AnyArray

SENSOR_WHITES = (255, 1023, 4095, 16383, 65535)  # 8, 10, 12, 14 and 16 bits
OVERSHOOT = 0.1  # of the range: filtering rings past black and white
DIMMEST = 1 / 32  # of a range: values that fill less of it were not meant for it
# Hot pixels and glints: this share of a frame, or this many values, may lie anywhere.
OUTLIER_SHARE, FEWEST_OUTLIERS = 0.0005, 4
VALUES_A_FRAME = 2**16


def _spread_values(frame: AnyArray) -> AnyArray:
    step = max(1, int((frame.size / VALUES_A_FRAME) ** 0.5))
    values: AnyArray = np.asarray(frame[::step, ::step], np.float64).ravel()
    return np.sort(values[np.isfinite(values)])


def _extent(ordered: AnyArray) -> tuple[float, float]:
    outliers = min(max(FEWEST_OUTLIERS, int(OUTLIER_SHARE * len(ordered))), len(ordered) // 50)
    return float(ordered[outliers]), float(ordered[-1 - outliers])


def sensor_white(frames: Iterable[AnyArray]) -> int:
    """The white of the fewest bits that hold 16-bit `frames`, each (height, width[, channels]).

    It stops at the first frame that needs all 16.
    """
    highest = 0.0
    for frame in frames:
        highest = max(highest, _extent(_spread_values(frame))[1])
        if highest > SENSOR_WHITES[-2]:
            break
    if highest == 0:
        return SENSOR_WHITES[-1]
    return next(white for white in SENSOR_WHITES if highest <= white)


def black_and_white(frames: Iterable[AnyArray], *, whole: bool) -> tuple[float, float] | None:
    """The customary range that `frames` fill, or else their own; None if they have none.

    Each frame is (height, width[, channels]), of `whole` numbers or of floats. The extent is the
    widest of any frame, without that frame's outliers.
    """
    extents, typical = [], []
    for frame in frames:
        if len(values := _spread_values(frame)):
            extents.append(_extent(values))
            lit = values[values > 0]
            typical += [float(lit[len(lit) // 2])] if len(lit) else []
    if not extents:
        return None
    low, high = min(low for low, _ in extents), max(high for _, high in extents)
    if low == high == 0:
        return 0, SENSOR_WHITES[0] if whole else 1
    # Fire and glints pass 1 by far, in a picture that is mostly below it.
    has_highlights = not whole and high < 64 and bool(typical) and np.median(typical) <= 1
    if has_highlights and low >= -OVERSHOOT and high > 1:
        return 0, 1
    customary = [(0, 1), *([] if whole else [(-1, 1)]), *((0, white) for white in SENSOR_WHITES)]
    if whole:
        customary += [(-128, 127), (-32768, 32767)]
    for black, white in customary:
        slack = OVERSHOOT * (white - black)
        # Whole numbers come from a sensor, which has no value above its white.
        if low >= black - min(slack, max(OVERSHOOT * high, -black * OVERSHOOT)) and (
            high <= white + (0 if whole else slack)
        ):
            is_dim = max(high, -low) < DIMMEST * white and not (whole and black == 0)
            return (low, high) if is_dim and high > low else (black, white)
    return (low, high) if high > low else None
