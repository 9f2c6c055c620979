"""Gives a model the roughness of its clip: the mean square step between neighbours, over the
variance. Cutting a texton short, and matching colours, would each leave it a little too rough.
"""

from collections.abc import Callable, Sequence

import numpy as np

from dyntex_cli.engine.arrays import TINY, AnyArray, Doubles, Floats

ROUNDS, PACE = 10, 0.4
STEEPEST = 0.4  # more would blur the finest detail to make up for faults at other scales


def step_powers(shape: Sequence[int]) -> list[AnyArray]:
    """|1 - exp(i w)|^2 for each axis of a real FFT over `shape`, ready to broadcast."""
    frequencies = [*map(np.fft.fftfreq, shape[:-1]), np.fft.rfftfreq(shape[-1])]
    return [4 * np.sin(np.pi * axis) ** 2 for axis in np.ix_(*frequencies)]


def tilt(shape: Sequence[int], wanted: Doubles, roughness: Callable[[Floats], Doubles]) -> Floats:
    """The gain in power g(w) = prod (1 + |1 - exp(i w[a])|^2 / wanted[a])^-p[a], over a real FFT,
    whose exponents p bring `roughness(g)` nearest to `wanted`, along each axis a.
    """
    wanted = np.maximum(wanted, 1e-6)
    slopes = [1 + power / step for power, step in zip(step_powers(shape), wanted, strict=True)]
    exponents = np.zeros(len(shape))

    def gain() -> Floats:
        product: Floats = np.ones((), np.float32)
        for slope, exponent in zip(slopes, exponents, strict=True):
            product = product * (slope**-exponent).astype(np.float32)
        return product

    for _ in range(ROUNDS):
        excess = np.log(np.maximum(roughness(gain()), 1e-6) / wanted)
        if abs(excess).max() < 0.02:
            break
        exponents = np.clip(exponents + PACE * excess, -STEEPEST, STEEPEST)
    return gain()


def texton_roughness(texton: AnyArray) -> Doubles:
    """Along each axis, of the noise that a texton of one channel makes."""
    steps = [np.diff(texton, axis=axis, prepend=0, append=0) for axis in range(texton.ndim)]
    return np.array([np.vdot(step, step) for step in steps]) / (np.vdot(texton, texton) + TINY)


def covariance_roughness(covariance: AnyArray) -> Doubles:
    """In time, down and across, for periodic C[0] and C[1] (2, rows, columns) of one channel."""
    neighbours = np.array([np.roll(covariance, -1, axis)[0, 0, 0] for axis in range(3)])
    roughness: Doubles = 2 * (covariance[0, 0, 0] - neighbours) / (covariance[0, 0, 0] + TINY)
    return roughness
