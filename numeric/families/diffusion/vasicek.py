"""The closed form of the constant Vasicek model's maximum, and what its other estimators share."""

import numpy as np

from expansions.codegen import compiled
from expansions.codegen.steps import Steps
from expansions.errors import ModelError
from expansions.models.scalar import Diffusion
from expansions.symbols import t, x
from numeric.errors import DataError, EstimationError, InputError
from numeric.families.diffusion.estimate import DiffusionEstimate
from numeric.families.diffusion.starts.regression import Target, regression_of
from numeric.processes.problem import Problem
from numeric.transitions.likelihood import Likelihood
from numeric.transitions.registry import transition_of


def closed_form(problem: Problem) -> DiffusionEstimate:
    """Return the exact maximum on equal steps, from the regression of each value on the last."""
    require_vasicek(problem, "closed-form")
    if (step := problem.equal_step()) is None:
        raise DataError("The closed form needs equal steps. Use the exact method, or force dt.")
    if (values := autoregression(problem.steps, step)) is None:
        raise EstimationError(
            "The likelihood has no maximum: each value regresses on the last with a slope that is "
            "not positive, or with no residual at all. Try shorter steps, or more data."
        )
    return vasicek_estimate(problem, "closed-form", values, step)


def require_vasicek(problem: Problem, method: str) -> Diffusion:
    """Return the model if it is Vasicek's, under whatever names, and has no constraint."""
    model = problem.process.scalar
    if (
        model is None
        or model.varies_in_time
        or None in (model.beta, model.sigma)
        or len(model.parameters) != 3
    ):
        raise ModelError(
            f"The {method} method is for the Vasicek model with three constant parameters."
        )
    if not problem.space.free.all() or problem.space.bounded.any():
        raise InputError(f"The {method} method takes no fixed values and no bounds.")
    return model


def autoregression(steps: Steps, step: float) -> np.ndarray | None:
    """Return the speed, level and volatility of the AR(1) regression, if it gives any."""
    start, end = steps.x0[:, 0], steps.x[:, 0]
    with np.errstate(all="ignore"):
        slope = np.mean((start - start.mean()) * (end - end.mean())) / start.var()
        noise = np.var(end - slope * start)
    if not (slope > 0 and slope != 1 and noise > 1e-24 * end.var()):
        return None
    alpha = -np.log(slope) / step
    beta = (end.mean() - slope * start.mean()) / (1 - slope)
    return np.array([alpha, beta, np.sqrt(2 * alpha * noise / (1 - slope**2))])


def vasicek_estimate(
    problem: Problem, method: str, values: np.ndarray, step: float
) -> DiffusionEstimate:
    """Return the estimate with speed, level and volatility `values`, in the model's parameters.

    Its covariance is the large-sample one of a first-order autoregression, plus the square of
    the gap to that regression: the moments carry errors from the sample's two ends as well.
    """
    model, count = require_vasicek(problem, method), problem.steps.size
    alpha, beta, sigma = values
    wanted = compiled((model.alpha, model.beta, model.sigma), (), model.symbols)
    theta = _parameters(model, np.ptp(problem.states), values)
    reached, jacobian = wanted.with_gradient(theta)
    is_reached = np.allclose(reached, values, rtol=1e-6, atol=1e-9 * sigma)
    if not (is_reached and np.linalg.det(jacobian)):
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
    loglik = Likelihood(transition_of(model, "exact"), problem.steps).value(theta)
    return DiffusionEstimate(theta, covariance, loglik, method=method)


def _parameters(model: Diffusion, spread: float, values: np.ndarray) -> np.ndarray:
    """Solve for the parameters that give the drift and volatility of `values`, near the data."""
    alpha, beta, sigma = values
    at = beta + np.array([-1, 0, 1]) * spread
    theta = np.ones(3)
    done: tuple[int, ...] = ()
    for formula, wanted in (
        (model.coefficients.diffusion, sigma + 0 * at),
        (model.coefficients.drift, alpha * (beta - at)),
    ):
        own = tuple(i for i, s in enumerate(model.symbols) if formula.has(s) and i not in done)
        target = Target(np.array([at, np.arange(3.0)]), wanted)
        sizes = [*values, 1 / alpha, sigma**2, np.log(sigma), np.log(abs(alpha))]
        theta = regression_of(formula, (x, t), model.symbols, own).solve(theta, target, sizes)
        done = own
    return theta
