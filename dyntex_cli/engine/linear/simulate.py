"""The papers' synthesis: the linear system, driven by noise."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from dyntex_cli.engine.core.arrays import TINY, Doubles
from dyntex_cli.engine.linear.dynamics import (
    Dynamics,
    covariance_factor,
    stabilise,
    state_covariance,
    stationary_covariance,
)
from dyntex_cli.engine.settings import Noise

# (generator, count) -> noise (count, noise order) of zero mean and unit covariance
NoiseSource = Callable[[np.random.Generator, int], Doubles]

CHUNK = 64  # steps of noise drawn at once
# An exact fit leaves no noise at all; so much of the state's own covariance then drives it.
NOISE_FLOOR = 1e-9


@dataclass(frozen=True)
class Process:
    """x[t+1] = A x[t] + B u[t] with white u, stable, and with the stationary covariance S."""

    transition: Doubles  # A (order, order)
    noise_factor: Doubles  # B (order, noise order)
    covariance: Doubles  # S (order, order)


def bounded_process(dynamics: Dynamics) -> Process:
    """The fitted system, made safe to run for ever.

    An unstable A is damped, and B is scaled so that trace S is the clip's own variance. Neither
    changes a stable fit with its full noise order.
    """
    wanted = state_covariance(dynamics.states)
    transition, factor = dynamics.transition, dynamics.noise_factor
    if np.sum(factor**2) < NOISE_FLOOR * np.trace(wanted):
        factor = covariance_factor(wanted)
    covariance = stationary_covariance(transition, factor @ factor.T)
    if covariance is None:
        transition = stabilise(transition)
    while covariance is None:
        covariance = stationary_covariance(transition, factor @ factor.T)
        if covariance is None:
            transition = transition / 2
    gain = float(np.trace(wanted) / (np.trace(covariance) + TINY))
    return Process(transition, factor * np.sqrt(gain), covariance * gain)


def noise_source(process: Process, states: Doubles, noise: Noise) -> NoiseSource:
    """White noise u to drive `process`: Gaussian, or drawn from the residuals of `states`.

    The residuals e[t] = x[t+1] - A x[t] have less variance than Q, so u is B^+ e, whitened:
    B u has the covariance Q and the residuals' own shape. Gaussian noise fills the directions
    in which the residuals do not vary.
    """
    size = process.noise_factor.shape[1]
    if noise == "gaussian":
        return lambda generator, count: generator.standard_normal((count, size))
    residuals = states[1:] - states[:-1] @ process.transition.T
    inputs = residuals @ np.linalg.pinv(process.noise_factor).T
    inputs -= inputs.mean(axis=0)
    variances, axes = np.linalg.eigh(state_covariance(inputs))
    varied = variances > max(variances[-1] * 1e-8, TINY)
    pool = (inputs @ axes[:, varied] / np.sqrt(variances[varied])) @ axes[:, varied].T
    missing = axes[:, ~varied]

    def draw(generator: np.random.Generator, count: int) -> Doubles:
        filler = generator.standard_normal((count, missing.shape[1])) @ missing.T
        drawn: Doubles = pool[generator.integers(len(pool), size=count)] + filler
        return drawn

    return draw


def stationary_state(process: Process, generator: np.random.Generator) -> Doubles:
    """A draw from N(0, S), scaled to |x|^2 = trace S so that it has full contrast; (order,)."""
    factor = covariance_factor(process.covariance)
    state = factor @ generator.standard_normal(factor.shape[1])
    scaled: Doubles = state * np.sqrt(np.sum(factor**2) / (state @ state + TINY))
    return scaled


def innovations(
    process: Process, source: NoiseSource, generator: np.random.Generator
) -> Iterator[Doubles]:
    """Yield B u[0], B u[1], ... without end; each (order,)."""
    while True:
        yield from source(generator, CHUNK) @ process.noise_factor.T


def simulate(
    process: Process, start: Doubles, source: NoiseSource, generator: np.random.Generator
) -> Iterator[Doubles]:
    """Yield x[0] = start, x[1], ... without end; each (order,)."""
    state = start
    for innovation in innovations(process, source, generator):
        yield state
        state = process.transition @ state + innovation
