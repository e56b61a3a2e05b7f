"""Estimating Θ, σ and H from the sample moments, through the Riccati equation."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from numeric.errors import EstimationError
from numeric.families.fractional.arguments import Array
from numeric.families.fractional.moments import Span, noise_covariance, roughness

HURST_RANGE = (0.01, 0.99)
_MOST_ROUNDS = 500
#: The iteration is given up beyond this ΘΔ. Above 2, a step already overshoots the level.
_RUNAWAY = 100


class NoSolutionError(EstimationError):
    """The Riccati equation has no positive definite solution."""


@dataclass(frozen=True)
class RiccatiEstimate:
    """The estimates of Θ, of the diagonal of σ, and of H if it was not given."""

    speed: Array
    sigma: Array
    hurst: Array | None

    def vector(self) -> Array:
        """Return the upper triangle of Θ row by row, then σ, then H."""
        upper = self.speed[np.triu_indices(len(self.speed))]
        return np.concatenate([upper, self.sigma, [] if self.hurst is None else self.hurst])


@dataclass(frozen=True)
class Estimator:
    """The settings that turn moments into an estimate.

    `variances` holds V at one step and at the horizon of `lag` steps, or is None to estimate H.
    """

    dt: float
    lag: int
    variances: Array | None
    correlated: bool = False

    def solve(
        self, moments: Array, start: RiccatiEstimate | None = None, tolerance: float = 1e-9
    ) -> RiccatiEstimate:
        """Alternate between the noise, given Θ, and Θ, given the noise, until they agree.

        The published moments hold no drift within a step, so for them one round settles it.
        """
        dimension = moments.shape[-1] // 2
        pull = np.zeros((dimension, dimension)) if start is None else start.speed * self.dt
        for _ in range(_MOST_ROUNDS):
            allowed, sigma, hurst = self.noise_over_horizon(moments, pull)
            previous, pull = pull, solve_riccati(moments[Span.HORIZON], allowed)
            if np.linalg.norm(pull - previous) <= tolerance * np.linalg.norm(pull):
                return RiccatiEstimate(pull / self.dt, sigma, hurst)
            if pull.max() > _RUNAWAY:
                break
        raise NoSolutionError("The estimates of Θ and σ do not settle on a common value.")

    def noise_over_horizon(self, moments: Array, pull: Array) -> tuple[Array, Array, Array | None]:
        """Return σV(t)σᵀ at the horizon, with σ and the estimated H, when ΘΔ is `pull`."""
        hurst, variances = None, self.variances
        if variances is None:
            hurst = np.clip(roughness(moments, pull), *HURST_RANGE)
            variances = np.power.outer([self.dt, self.dt * self.lag], 2 * hurst)
        step = noise_covariance(moments[Span.STEP], pull)
        growth = np.sqrt(variances[1] / variances[0])
        allowed = (step if self.correlated else np.diag(np.diag(step))) * np.outer(growth, growth)
        return allowed, np.sqrt(np.diag(step) / variances[0]), hurst


def solve_riccati(moment: Array, allowed: Array) -> Array:
    """Solve BᵀΘ + ΘB − ΘCΘ + D = 0 for a positive definite Θ, with D = `allowed` − Cov(Δr).

    The stable subspace of the Hamiltonian matrix gives the largest solution: if that is not
    positive definite, none is. SciPy's own solver takes too long for a bootstrap.
    """
    d = len(allowed)
    # In these units C and σV(t)σᵀ have trace 1, whatever the units of the rates and of time.
    size, area = np.trace(allowed), np.trace(moment[d:, d:])
    with np.errstate(all="ignore"), suppress(ValueError):  # LinAlgError is a ValueError.
        b, c = -moment[d:, :d] / np.sqrt(size) / np.sqrt(area), moment[d:, d:] / area
        gap = (allowed - moment[:d, :d]) / size
        hamiltonian = np.vstack([np.hstack([b, -c]), np.hstack([-gap, -b.T])])
        _, basis, _ = linalg.schur(hamiltonian, sort="lhp")
        speed = np.linalg.solve(basis[:d, :d].T, basis[d:, :d].T)
        speed = (speed + speed.T) / 2
        np.linalg.cholesky(speed)
        # SciPy may return a matrix where there is no solution, so check the equation.
        residual = b.T @ speed + speed @ b - speed @ c @ speed + gap
        scale = np.sqrt(np.diag(allowed) / size)
        if (abs(residual) < 1e-6 * np.outer(scale, scale)).all():
            return speed * np.sqrt(size / area)
    raise NoSolutionError("The Riccati equation has no positive definite solution.")
