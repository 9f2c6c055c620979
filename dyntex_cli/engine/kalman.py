"""The Kalman filter of a linear model, run in state space.

With orthonormal C and R = r I, z = C (y - mean) holds all that a frame says about its state:
z = x + w, w ~ N(0, r I). No matrix of the frame's size is ever formed.
"""

import numpy as np

from dyntex_cli.engine.arrays import TINY, AnyArray, Doubles
from dyntex_cli.engine.dynamics import Dynamics, state_covariance

ROUNDING_VARIANCE = 1 / 12  # the least noise that an 8-bit frame has
SETTLED = 1e-6


def filter_states(dynamics: Dynamics, observed: AnyArray, noise_variance: float) -> Doubles:
    """E[x[t] | z[0..t]] for the observations z (frames, order); (frames, order).

    K = S (S + r I)^-1, x <- x + K (z - x), then x <- A x and S <- A (r K) A' + Q.
    """
    transition, variance = dynamics.transition, max(noise_variance, ROUNDING_VARIANCE)
    noise = variance * np.eye(dynamics.order)
    state, spread = np.zeros(dynamics.order), state_covariance(dynamics.states)
    filtered, settled = np.empty(observed.shape), False
    for time, observation in enumerate(observed):
        if not settled:
            gain = np.linalg.solve(spread + noise, spread).T
            following = transition @ (variance * gain) @ transition.T + dynamics.noise_covariance
            settled = bool(abs(following - spread).max() <= SETTLED * variance + TINY)
            spread = (following + following.T) / 2
        filtered[time] = state + gain @ (observation - state)
        state = transition @ filtered[time]
    return filtered
