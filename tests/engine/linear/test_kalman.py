"""The Kalman filter against the conditional mean of a dense joint Gaussian."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dyntex_cli.engine.linear.dynamics import fit_dynamics, state_covariance
from dyntex_cli.engine.linear.kalman import filter_states
from dyntex_cli.engine.settings import FitOptions


def joint_covariance(transition, covariance, length):
    """Of x[0], ..., x[length - 1] of a stationary system, as one vector."""

    def block(row, column):
        lagged = np.linalg.matrix_power(transition, abs(row - column)) @ covariance
        return lagged if row >= column else lagged.T

    return np.block([[block(row, column) for column in range(length)] for row in range(length)])


@given(st.integers(0, 999), st.integers(1, 4), st.sampled_from([0.1, 3.0, 200.0]))
def test_the_filter_gives_the_conditional_mean(seed, order, variance):
    generator = np.random.default_rng(seed)
    states = generator.normal(size=(30, order)).cumsum(axis=0).astype(np.float32)
    dynamics = fit_dynamics(states - states.mean(axis=0), FitOptions())
    observed = generator.normal(0, 3, (25, order))
    filtered = filter_states(dynamics, observed, variance)
    for length in (1, 2, 25):
        joint = joint_covariance(dynamics.transition, state_covariance(dynamics.states), length)
        seen = observed[:length].ravel()
        expected = joint[-order:] @ np.linalg.solve(joint + variance * np.eye(len(seen)), seen)
        np.testing.assert_allclose(filtered[length - 1], expected, atol=1e-4)
