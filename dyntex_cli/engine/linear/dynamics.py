"""The temporal half of a linear model: x[t+1] = A x[t] + v[t], with v of covariance Q = B B'."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dyntex_cli import limits
from dyntex_cli.engine.core.arrays import TINY, AnyArray, Doubles, Floats, expect_shape
from dyntex_cli.engine.core.eigen import fix_signs, leading_eigenpairs
from dyntex_cli.engine.core.host import SILENT, Host
from dyntex_cli.engine.settings import FitOptions
from dyntex_cli.errors import InvalidModelError
from dyntex_cli.messages import learning as messages

LARGEST_POLE = 0.999  # where poles on or outside the unit circle are moved for synthesis
ON_THE_CIRCLE = 1 - 1e-6
NEGLIGIBLE = 1e-10  # relative size of an eigenvalue that is only rounding


@dataclass(frozen=True)
class Dynamics:
    """The clip's own path through state space, and the linear system fitted to it."""

    states: Floats  # X (frames, order)
    transition: Doubles  # A (order, order)
    noise_covariance: Doubles  # Q (order, order)
    noise_factor: Doubles  # B (order, noise order), strongest column first

    @property
    def order(self) -> int:
        return int(self.states.shape[1])

    def check(self) -> None:
        expect_shape("states", self.states, None, None)
        expect_shape("transition", self.transition, self.order, self.order)
        expect_shape("noise_covariance", self.noise_covariance, self.order, self.order)
        expect_shape("noise_factor", self.noise_factor, self.order, None)
        if len(self.states) < limits.MIN_CLIP_FRAMES or self.order > limits.MAX_ORDER:
            raise InvalidModelError(f"states has the unusable shape {self.states.shape}")
        if self.noise_factor.shape[1] > self.order:
            raise InvalidModelError("noise_factor has more columns than rows")


def state_covariance(states: AnyArray) -> Doubles:
    """P = X' X / frames; (order, order)."""
    path = np.asarray(states, np.float64)
    return path.T @ path / len(path)


def fit_dynamics(states: AnyArray, options: FitOptions, host: Host = SILENT) -> Dynamics:
    """Fit A and Q to the zero-mean states X (frames, order).

    stable: A = (sum x[t+1] x[t]') (sum over all t of x[t] x[t]')^-1 and Q = P - A P A'. This is
    the Yule-Walker estimate: always stable, and its stationary covariance is the sample's own P.
    least-squares: A minimises sum |x[t+1] - A x[t]|^2, and Q is the mean square of the residuals.
    """
    path = np.asarray(states, np.float64)
    spread = np.sqrt(np.mean(path**2, axis=0)) + TINY
    balanced = path / spread  # so that a weak component is not mistaken for rounding
    regressors = balanced if options.fit == "stable" else balanced[:-1]
    inverse = np.linalg.pinv(regressors.T @ regressors, NEGLIGIBLE, hermitian=True)
    transition = spread[:, None] * (balanced[1:].T @ balanced[:-1] @ inverse) / spread
    if options.fit == "stable":
        covariance = state_covariance(path)
        noise = covariance - transition @ covariance @ transition.T
    else:
        noise = state_covariance(path[1:] - path[:-1] @ transition.T)
        radius = spectral_radius(transition)
        if radius >= ON_THE_CIRCLE:
            host.warn(messages.unstable_fit(radius))
    noise = (noise + noise.T) / 2
    factor = covariance_factor(noise)[:, : options.noise_order]
    return Dynamics(path.astype(np.float32), transition, noise, factor)


def fit_procrustes(states: Floats) -> Dynamics:
    """A = U V' and Q = 0, where sum x[t+1] x[t]' = U S V', for X (frames, order).

    This is the orthogonal Procrustes solution: equation 1.16 of Doretto and Soatto (2007).
    """
    path, order = states.astype(np.float64), states.shape[1]
    left, _, right = np.linalg.svd(path[1:].T @ path[:-1])
    return Dynamics(states, left @ right, np.zeros((order, order)), np.zeros((order, 1)))


# Every way to fit A and Q. Archives store a place in this list, so it may only grow at its end.
ESTIMATORS: tuple[Callable[[Floats], Dynamics], ...] = (
    lambda states: fit_dynamics(states, FitOptions()),
    lambda states: fit_dynamics(states, FitOptions(fit="least-squares")),
    fit_procrustes,
)


def covariance_factor(covariance: Doubles) -> Doubles:
    """B = U sqrt(L) from covariance = U L U', strongest first; (order, rank), rank at least 1.

    Negative eigenvalues count as zero, so B B' is the nearest valid covariance.
    """
    values, vectors = leading_eigenpairs(covariance, NEGLIGIBLE)
    return fix_signs(vectors * np.sqrt(values))


def spectral_radius(transition: Doubles) -> float:
    """The largest |eigenvalue| of A; below 1 the system is stable."""
    return float(abs(np.linalg.eigvals(transition)).max())


def stationary_covariance(transition: Doubles, noise: Doubles) -> Doubles | None:
    """S = A S A' + Q, by doubling the sum of A^k Q A'^k; None if A is not stable.

    scipy has a Lyapunov solver, but importing it takes 0.3 s, which every run would pay.
    """
    power, total = transition, noise
    for _ in range(22):  # 2^22 steps: enough for any pole that is not `ON_THE_CIRCLE`
        size = float(abs(power).max())
        if size < 1e-6:
            return (total + total.T) / 2
        if size > 1e30:
            break
        total = total + power @ total @ power.T
        power = power @ power
    return None


def stabilise(transition: Doubles) -> Doubles:
    """A with each pole moved, at its angle, to within `LARGEST_POLE` of the origin."""
    poles, modes = np.linalg.eig(transition)
    sizes = abs(poles)
    moved = poles * np.minimum(1, LARGEST_POLE / (sizes + TINY))
    damped: Doubles = np.real((modes * moved) @ np.linalg.pinv(modes))
    # Rounding in nearly dependent modes can leave a pole outside.
    return damped * min(1, LARGEST_POLE / (spectral_radius(damped) + TINY))
