"""Gives a model the roughness of its clip: the mean square step between neighbours, over the
variance. Cutting a texton short, and matching colours, would each leave it a little too rough.
"""

from collections.abc import Callable, Sequence

import numpy as np

from dyntex_cli.engine.core.arrays import TINY, AnyArray, Doubles, Floats

ROUNDS, CLOSE_ENOUGH = 10, 0.02
STEEPEST = 0.7  # more would blur the finest detail to make up for faults at other scales


def step_powers(shape: Sequence[int]) -> list[AnyArray]:
    """|1 - exp(i w)|^2 for each axis of a real FFT over `shape`, ready to broadcast."""
    frequencies = [*map(np.fft.fftfreq, shape[:-1]), np.fft.rfftfreq(shape[-1])]
    return [4 * np.sin(np.pi * axis) ** 2 for axis in np.ix_(*frequencies)]


def tilt(shape: Sequence[int], wanted: Doubles, roughness: Callable[[Floats], Doubles]) -> Floats:
    """The gain in power g(w), over a real FFT, that brings `roughness(g)` nearest to `wanted`.

    g = (1 + r)^-(sum p[a] r[a] / r), where r[a] = |1 - exp(i w[a])|^2 / wanted[a] for each axis a,
    and r is their sum. Equal exponents p favour no direction, and so leave no grain along the axes.
    """
    wanted = np.maximum(wanted, 1e-6)
    pairs = zip(step_powers(shape), wanted, strict=True)
    parts = np.array(np.broadcast_arrays(*(power / step for power, step in pairs)), np.float32)
    total = parts.sum(axis=0)
    parts *= np.log1p(total) / (total + TINY)

    def gain(exponents: Doubles) -> Floats:
        powers: Floats = np.exp(-np.tensordot(exponents.astype(np.float32), parts, 1))
        return powers

    def excess(exponents: Doubles) -> Doubles:
        return np.log(np.maximum(roughness(gain(exponents)), 1e-6) / wanted)

    best, pace = np.zeros(len(shape)), 0.8
    left = excess(best)
    for _ in range(ROUNDS):
        if abs(left).max() < CLOSE_ENOUGH:
            break
        trial = np.clip(best + pace * left, -STEEPEST, STEEPEST)
        after = excess(trial)
        if after @ after < left @ left:
            best, left, pace = trial, after, 1.3 * pace
        else:  # a steep spectrum answers so strongly that the step overshot
            pace /= 3
    return gain(best)


def texton_roughness(texton: AnyArray) -> Doubles:
    """Along each axis, of the noise that a texton of one channel makes."""
    steps = [np.diff(texton, axis=axis, prepend=0, append=0) for axis in range(texton.ndim)]
    return np.array([np.vdot(step, step) for step in steps]) / (np.vdot(texton, texton) + TINY)


def covariance_roughness(covariance: AnyArray) -> Doubles:
    """In time, down and across, for periodic C[0] and C[1] (2, rows, columns) of one channel."""
    neighbours = np.array([np.roll(covariance, -1, axis)[0, 0, 0] for axis in range(3)])
    roughness: Doubles = 2 * (covariance[0, 0, 0] - neighbours) / (covariance[0, 0, 0] + TINY)
    return roughness
