"""Fitting many paths at once, for a model whose maximum likelihood is a linear regression."""

from dataclasses import dataclass

import numpy as np
import sympy as sp

from expansions.symbols import side, t, x
from numeric.estimation.result import LikelihoodResult
from numeric.processes.fitted import fitted_process_of
from numeric.transitions.affine import AffineTransition

#: Uneven steps are allowed while speed × their range is below this. The mean of a step is then
#: linear in the speed to within 5% of the speed's effect.
_UNEVEN = 0.1


@dataclass(frozen=True, eq=False)
class LinearGaussian:
    """A step has the mean ``decay * x + shift``, plus the effects of changing the parameters.

    Each array has a row for each step.
    """

    decay: np.ndarray
    shift: np.ndarray
    deviation: np.ndarray
    #: An orthonormal basis of the effects of the level's parameters, over `deviation`.
    basis: np.ndarray
    #: The derivatives of `decay` and of `shift` in the speed, if it is free.
    by_speed: np.ndarray | None

    def loglik(self, paths: np.ndarray) -> np.ndarray:
        """Return the highest log-likelihood of each column."""
        errors = self._unexplained(paths[1:] - self.decay * paths[:-1] - self.shift)
        if self.by_speed is not None:
            effect = self._unexplained(self.by_speed[0] * paths[:-1] + self.by_speed[1])
            errors -= effect * (np.sum(effect * errors, axis=0) / np.sum(effect**2, axis=0))
        variance = np.mean(errors**2, axis=0)
        return -len(errors) / 2 * (np.log(2 * np.pi * variance) + 1) - np.log(self.deviation).sum()

    def _unexplained(self, values: np.ndarray) -> np.ndarray:
        scaled = values / self.deviation
        return scaled - self.basis @ (self.basis.T @ scaled)


def linear_gaussian(fit: LikelihoodResult) -> LinearGaussian | None:
    """Return the regression that `fit` amounts to, or None.

    The speed and the volatility must be constant, and the level linear in its parameters. The
    mean of a step is taken as linear in the speed's effect, which is exact for a polynomial trend
    or whole waves on equal steps, and otherwise close.
    """
    from scipy.linalg import orth

    if not ((fitted := fitted_process_of(fit)) and AffineTransition.applies_to(fitted.process)):
        return None
    process, problem, exact = fitted.process, fitted.problem, AffineTransition(fitted.process)
    if (law := exact.law).dimension is not None or law.state != x or problem.space.bounded.any():
        return None
    free = {s: i for i, s in enumerate(process.symbols) if problem.space.free[i]}
    noise = law.volatility.free_symbols & set(free)
    levels = [s for s in free if s != law.speed and s not in noise]
    if (
        not noise
        or sp.Tuple(law.speed, law.volatility).has(t, side)
        or process.drift[0].has(*noise)
        or problem.free_dates.any()
        or any(law.speed.has(s) or law.intercept.diff(s).has(*levels) for s in levels)
        or (law.speed in free and law.intercept.diff(law.speed).has(law.speed))
    ):
        return None
    times = problem.series.times
    decay, shift, variance = (
        part[..., None] for part in exact.moments(fitted.theta, times[:-1], times[1:], True)
    )
    if decay[0].max() > np.exp(_UNEVEN) * decay[0].min():
        return None
    deviation, by_speed = np.sqrt(variance[0]), None
    if law.speed in free:
        by_speed = np.array([decay[1 + free[law.speed]], shift[1 + free[law.speed]]])
    effects = shift[[1 + free[s] for s in levels], :, 0].T / deviation
    sizes = np.linalg.norm(effects, axis=0)
    basis = orth(effects[:, sizes > 0] / sizes[sizes > 0]) if sizes.any() else effects
    return LinearGaussian(decay[0], shift[0], deviation, basis, by_speed)
