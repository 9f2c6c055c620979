"""Finds the period of a state path."""

import numpy as np

from dyntex_cli.engine.core.arrays import TINY, Doubles, Floats

REPEAT_MISMATCH = 0.5  # at most, at a lag that is a period; also as a share of the peak before it
AS_GOOD = 0.1  # more mismatch than the best lag has, for a shorter lag still to be preferred
SHORTEST_PERIOD = 2
SMOOTH_JOIN = 1.5  # times the path's usual squared acceleration


def lag_mismatch(states: Floats) -> Doubles:
    """d[k] = sum |x[t+k] - x[t]|^2 / sum (|x[t+k]|^2 + |x[t]|^2), for X (frames, order).

    It is 0 at a period and 1 for unrelated states. Lags with too few pairs are left out.
    """
    path, frames = states.astype(np.float64), len(states)
    power = np.sum(abs(np.fft.rfft(path, 2 * frames, axis=0)) ** 2, axis=1)
    energy = np.sum(path**2, axis=1)
    both = (np.cumsum(energy) + np.cumsum(energy[::-1]))[::-1]
    mismatch: Doubles = 1 - (2 * np.fft.irfft(power)[:frames] + TINY) / (both + TINY)
    return mismatch[: frames - max(1, frames // 20)].clip(0)


def _vertex(mismatch: Doubles, lag: int) -> tuple[float, float]:
    """The place and depth of the parabola through a local minimum and its neighbours."""
    before, at, after = mismatch[lag - 1 : lag + 2].tolist()
    shift = (before - after) / (2 * (before - 2 * at + after) + TINY)
    return lag + shift, at - (before - after) * shift / 4


def _single_period(states: Floats) -> float | None:
    """The length at which the path leads smoothly into its own start, as a looping GIF does."""

    def jolt(path: Floats) -> float:
        return float(np.mean(np.diff(path.astype(np.float64), 2, axis=0) ** 2))

    lengths = range(max(4, len(states) - 2), len(states) + 1)
    joins = {n: jolt(states[[n - 2, n - 1, 0, 1]]) for n in lengths}
    usual = max(jolt(states), jolt(states[:4]), jolt(states[-4:]))
    smooth = [n for n in joins if joins[n] < SMOOTH_JOIN * usual]
    return float(min(smooth, key=joins.__getitem__)) if smooth else None


def find_dips(mismatch: Doubles) -> list[tuple[float, float]]:
    """The place and depth of each minimum of a `lag_mismatch` that may be a period."""
    inner, peak = mismatch[1:-1], np.maximum.accumulate(mismatch)[1:-1]
    is_dip = (inner < mismatch[:-2]) & (inner <= mismatch[2:])
    is_dip &= inner < REPEAT_MISMATCH * np.minimum(peak, 1)
    return [_vertex(mismatch, lag + 1) for lag in np.flatnonzero(is_dip).tolist()]


def find_period(states: Floats) -> float | None:
    """The shortest lag, in frames, after which X (frames, order) repeats; None if it never does."""
    mismatch = lag_mismatch(states)
    dips = find_dips(mismatch)
    if not dips:
        return _single_period(states) if mismatch[1] < REPEAT_MISMATCH else None
    places, depths = np.array(dips).T
    period = float(places[np.argmax(depths <= max(0, depths.min()) + AS_GOOD)])
    # The dip after n periods places the period n times as exactly.
    for place in places.tolist():
        turns = round(place / period)
        if turns > 1 and abs(place - turns * period) < period / 8:
            period = place / turns
    return max(SHORTEST_PERIOD, period)
