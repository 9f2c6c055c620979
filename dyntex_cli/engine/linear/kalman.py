"""The Kalman filter of a linear model, run in state space.

With orthonormal C and R = r I, z = C (y - mean) holds all that a frame says about its state:
z = x + w, w ~ N(0, r I). No matrix of the frame's size is ever formed.
"""

from collections.abc import Iterator

import numpy as np

from dyntex_cli.engine.core.arrays import AnyArray, Doubles
from dyntex_cli.engine.linear.dynamics import Dynamics, state_covariance

ROUNDING_VARIANCE = 1 / 12  # the least noise that an 8-bit frame has
SETTLED = 1e-9


def kalman_gains(
    transition: Doubles, noise: Doubles, spread: Doubles, variance: float
) -> Iterator[Doubles]:
    """K[0], K[1], ... (order, order) until they settle, from the first state's covariance S.

    K = S (S + r I)^-1, then S <- A (r K) A' + Q.
    """
    identity = np.eye(len(transition))
    previous = None
    while True:
        gain = identity - variance * np.linalg.inv(spread + variance * identity)
        if previous is not None and abs(gain - previous).max() <= SETTLED:
            return
        yield gain
        spread, previous = transition @ (variance * gain) @ transition.T + noise, gain
        spread = (spread + spread.T) / 2


def filter_states(dynamics: Dynamics, observed: AnyArray, noise_variance: float) -> Doubles:
    """E[x[t] | z[0..t]] for the observations z (frames, order); (frames, order).

    x <- x + K (z - x), then x <- A x.
    """
    transition, variance = dynamics.transition, max(noise_variance, ROUNDING_VARIANCE)
    spread = state_covariance(dynamics.states)
    gains = kalman_gains(transition, dynamics.noise_covariance, spread, variance)
    state, gain = np.zeros(dynamics.order), spread
    filtered = np.empty(observed.shape)
    for time, observation in enumerate(observed):
        gain = next(gains, gain)
        filtered[time] = state + gain @ (observation - state)
        state = transition @ filtered[time]
    return filtered
