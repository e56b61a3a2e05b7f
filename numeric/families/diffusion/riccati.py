"""The Riccati estimator of the multivariate Vasicek model, for Brownian noise.

It estimates a symmetric speed, the levels and the noise. They are then written in the parameters
of the model at hand, so that they can stand beside its maximum likelihood estimates.
"""

from dataclasses import replace

import numpy as np

from expansions.codegen import compiled
from expansions.errors import ModelError
from numeric.data import RatePanel
from numeric.errors import EstimationError
from numeric.families.diffusion.estimate import DiffusionEstimate
from numeric.families.diffusion.starts.equations import Regressions
from numeric.families.fractional import sample
from numeric.families.fractional.estimator import NoSolutionError
from numeric.families.fractional.noise import FractionalNoise
from numeric.families.fractional.problem import SHORTEST_LAG, RiccatiProblem
from numeric.families.fractional.result import MultivariateResult, multivariate_result
from numeric.processes.problem import Problem
from numeric.transitions.likelihood import Likelihood
from numeric.transitions.registry import transition_of

#: The parameters reproduce the estimates if they miss them by less than this share.
_MATCHED = 1e-6
_NOT_VASICEK = (
    "The Riccati estimator is for the Vasicek model in several dimensions, such as vasicek-2: a "
    "constant linear drift and constant noise, whose speeds, levels and volatilities are all free."
)


def riccati(problem: Problem) -> DiffusionEstimate:
    """Return the estimate, with its exact log-likelihood and no standard errors."""
    process, panel = problem.process, problem.series
    if not (isinstance(panel, RatePanel) and process.is_gaussian) or process.model.varies_in_time:
        raise ModelError(_NOT_VASICEK)
    sample.check_rates(panel)
    step, uneven = sample.equal_step(panel)
    noise = FractionalNoise(np.full(process.dimension, 0.5))
    correlated = not process.covariance.is_diagonal()
    moments = RiccatiProblem(
        panel.values, panel.columns, step, SHORTEST_LAG, noise, "corrected", correlated
    )
    moments = replace(moments, lag=moments.natural_lag())
    try:
        found = multivariate_result(panel, moments, moments.solve(), None, uneven)
    except NoSolutionError as failure:
        raise EstimationError(f"{failure} `fit_multivariate` tells why.") from None
    theta = _as_parameters(problem, found)
    return DiffusionEstimate(
        theta,
        np.where(np.outer(problem.space.free, problem.space.free), np.nan, 0),
        Likelihood(transition_of(process, "exact"), problem.steps).value(theta),
        # The fit's own checks of the dynamics take the place of the estimator's.
        warnings=[warning for warning in found.warnings if warning.code != "slow-reversion"],
        method="riccati",
        step_note="The Riccati estimator takes the speed to be symmetric. `fit_multivariate` gives "
        "its standard errors, and allows noise with memory.",
    )


def _as_parameters(problem: Problem, found: MultivariateResult) -> np.ndarray:
    from scipy.optimize import least_squares

    process, space = problem.process, problem.space
    assert process.linear_drift is not None
    (intercept, pull, _), covariance = process.linear_drift, process.covariance
    formulas = compiled((*pull, *intercept, *covariance), (), process.symbols)
    sigma, speed = found.sigma.diagonal(), abs(found.speed).max()
    links = np.array([entry != 0 for entry in covariance]).reshape(covariance.shape)
    variance = np.outer(sigma, sigma)
    wanted = [found.speed, found.speed @ found.level, links * found.correlation * variance]
    sizes = [np.full(pull.shape, speed), speed * abs(found.level) + sigma * speed**0.5, variance]
    target, size = (np.concatenate([part.ravel() for part in parts]) for parts in (wanted, sizes))
    regressions = Regressions(problem)
    start = regressions.complete(regressions.fit_noise(np.where(space.free, 0.5, space.fixed)))

    def whole(free: np.ndarray) -> np.ndarray:
        theta = start.copy()
        theta[space.free] = free
        return theta

    def misfit(free: np.ndarray) -> np.ndarray:
        return np.nan_to_num((formulas(whole(free)) - target) / size, nan=1e3)

    best = least_squares(misfit, start[space.free], x_scale="jac", gtol=1e-14, xtol=1e-14)
    theta = whole(best.x)
    if abs(best.fun).max() > _MATCHED or (space.clip(theta) != theta).any():
        raise ModelError(_NOT_VASICEK)
    return theta
