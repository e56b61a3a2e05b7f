"""What the estimators for the constant Vasicek model share."""

import numpy as np

from expansions.codegen import compiled
from expansions.codegen.steps import Steps
from expansions.errors import ModelError
from numeric.errors import EstimationError, InputError
from numeric.families.diffusion.problem import DiffusionEstimate, Problem
from numeric.families.diffusion.regression import Target, regression_of
from numeric.transitions.exact import ExactTransition
from numeric.transitions.likelihood import Likelihood


def require_vasicek(problem: Problem, method: str) -> None:
    """Refuse any model but Vasicek's, under whatever names, and any constraint."""
    model = problem.model
    constant = not model.varies_in_time
    if not (
        constant
        and model.beta is not None
        and model.sigma is not None
        and len(model.parameters) == 3
    ):
        raise ModelError(
            f"The {method} method is for the Vasicek model with three constant parameters."
        )
    if not problem.space.free.all() or problem.space.bounded.any():
        raise InputError(f"The {method} method takes no fixed values and no bounds.")


def autoregression(steps: Steps, step: float) -> np.ndarray | None:
    """The speed, level and volatility of the regression on the last value, if it gives any."""
    start, end = steps.x0, steps.x
    with np.errstate(all="ignore"):
        slope = np.mean((start - start.mean()) * (end - end.mean())) / start.var()
        noise = np.var(end - slope * start)
    if not (slope > 0 and slope != 1 and noise > 1e-24 * end.var()):
        return None
    alpha = -np.log(slope) / step
    beta = (end.mean() - slope * start.mean()) / (1 - slope)
    return np.array([alpha, beta, np.sqrt(2 * alpha * noise / (1 - slope**2))])


def vasicek_estimate(
    problem: Problem, values: np.ndarray, step: float, notes: list[str]
) -> DiffusionEstimate:
    """The estimate with speed, level and volatility `values`, in the model's own parameters.

    Its covariance is the large-sample one of a first-order autoregression, plus the square of
    the gap to that regression: the moments carry errors from the sample's two ends as well.
    """
    model, count = problem.model, problem.steps.size
    alpha, beta, sigma = values
    wanted = compiled((model.alpha, model.beta, model.sigma), (), model.symbols)
    theta = _parameters(problem, values)
    reached, jacobian = wanted.with_gradient(theta)
    if not np.allclose(reached, values, rtol=1e-6, atol=1e-9 * sigma) or not np.linalg.det(
        jacobian
    ):
        raise EstimationError(
            f"No parameters of this model give α, β, σ = {alpha:g}, {beta:g}, {sigma:g}."
        )
    # The slope, the intercept at the mean and the residual variance are independent.
    slope, start = np.exp(-alpha * step), problem.steps.x0
    noise = sigma**2 * -np.expm1(-2 * alpha * step) / (2 * alpha)
    by_slope = -1 / (slope * step)
    effects = np.array(
        [
            [by_slope, 0, 0],
            [(beta - start.mean()) / (1 - slope), 1 / (1 - slope), 0],
            [sigma * (by_slope / (2 * alpha) + slope / (1 - slope**2)), 0, sigma / (2 * noise)],
        ]
    )
    effects = np.linalg.solve(jacobian, effects)
    covariance = effects * [noise / start.var(), noise, 2 * noise**2] @ effects.T / count
    if (efficient := autoregression(problem.steps, step)) is not None:
        gap = np.linalg.solve(jacobian, values - efficient)
        covariance += gap * gap[:, None]
    loglik = Likelihood(ExactTransition(model), problem.steps).value(theta)
    return DiffusionEstimate(theta, covariance, loglik, notes=notes)


def _parameters(problem: Problem, values: np.ndarray) -> np.ndarray:
    """The model's parameters at which its drift and its volatility are those of `values`."""
    model, (alpha, beta, sigma) = problem.model, values
    at = beta + np.array([-1, 0, 1]) * np.ptp(problem.series.values)
    theta = np.ones(3)
    done: tuple[int, ...] = ()
    for formula, wanted in (
        (model.coefficients.diffusion, sigma + 0 * at),
        (model.coefficients.drift, alpha * (beta - at)),
    ):
        own = tuple(i for i, s in enumerate(model.symbols) if formula.has(s) and i not in done)
        target = Target(at, np.arange(3.0), wanted)
        sizes = [*values, 1 / alpha, sigma**2, np.log(sigma), np.log(abs(alpha))]
        theta, done = regression_of(formula, model.symbols, own).solve(theta, target, sizes), own
    return theta
