"""The residuals and the exact forecast of a vector model's fit."""

import numpy as np
from scipy import special

from expansions.choi.vector.recursion import max_order
from expansions.codegen.steps import Steps
from numeric.families.diffusion.result import FitResult, problem_of
from numeric.inference.residuals import Residuals, completed
from numeric.transitions.registry import methods_for, transition_of
from numeric.transitions.vector.exact import VectorExactTransition


def vector_residuals(fit: FitResult) -> Residuals:
    """A column for each state: by the exact law, else the expansion, and last the Euler step."""
    problem, methods = problem_of(fit, "A residual check"), methods_for(fit.model)
    model, theta, steps = fit.model, fit.params.to_numpy(), problem.steps
    values, source = np.full(steps.x.shape, np.nan), "the Euler step"
    if "exact" in methods:
        values, source = transition_of(model, "exact").normal_scores(steps, theta), "the exact law"
    elif "expansion" in methods:
        order = min(max(fit.order or 0, 2), max_order(model.dimension))
        values = transition_of(model, "expansion", order).normal_scores(steps, theta)
        source = f"the expansion, order {order}"
    return completed(problem, theta, values, f"{source}, each given the states before it")


def gaussian_forecast(
    fit: FitResult, times: np.ndarray, shares: list[float]
) -> tuple[np.ndarray, np.ndarray]:
    """The mean of each state at the `times`, and its quantiles with a first axis for `shares`."""
    start = np.tile(fit.sample.last_value, (len(times), 1))
    steps = Steps(start, times, start, np.full(len(times), fit.sample.last_time))
    mean, covariance = VectorExactTransition(fit.model).law(steps, fit.params.to_numpy())
    deviation = np.sqrt(covariance.diagonal(0, 1, 2))
    return mean, mean + special.ndtri(shares)[:, None, None] * deviation
