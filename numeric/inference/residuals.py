"""Each step's cumulative probability under a fit, as a standard normal value."""

from dataclasses import dataclass, field

import numpy as np

from numeric.errors import RatefitWarning, TruncationWarning
from numeric.families.diffusion.problem import Problem
from numeric.families.diffusion.result import FitResult, problem_of
from numeric.transitions.hybrid import HybridTransition
from numeric.transitions.registry import methods_for, transition_of


@dataclass(frozen=True)
class Residuals:
    """Values that are independent and standard normal if the model holds, and their source."""

    values: np.ndarray
    source: str
    warnings: list[RatefitWarning] = field(default_factory=list)


def residuals_of(fit: FitResult) -> Residuals:
    """By the exact law, else the expansion or the numerical density, and last the Euler step."""
    problem = problem_of(fit, "A residual check")
    model, theta, steps = fit.model, fit.params.to_numpy(), problem.steps
    methods = methods_for(model)
    if "exact" in methods:
        values = transition_of(model, "exact").normal_scores(steps, theta)
        if np.isfinite(values).all():
            return Residuals(values, "the exact law")
    values, sources = np.full(steps.size, np.nan), []
    if "expansion" in methods:
        series = transition_of(model, "expansion", max(fit.order or 0, 2))
        values = series.normal_scores(steps, theta)
        if "hybrid" in methods and (fit.truncation is None or fit.truncation.diverging):
            values[HybridTransition(model).numerical_steps(steps, theta)] = np.nan
        sources += [f"the expansion, order {series.order}"] * bool(np.isfinite(values).any())
    if "numerical" in methods and len(rest := np.flatnonzero(~np.isfinite(values))):
        values[rest] = transition_of(model, "numerical").normal_scores(steps.take(rest), theta)
        sources.append("the numerical density" + f" on {len(rest)} steps" * bool(sources))
    return completed(problem, theta, values, ", and ".join(sources) or "the Euler step")


def completed(problem: Problem, theta: np.ndarray, values: np.ndarray, source: str) -> Residuals:
    """`values`, with those of the Euler step and a warning where they are missing."""
    model, steps = problem.model, problem.steps
    (rough,) = np.nonzero(~np.isfinite(values).reshape(steps.size, -1).all(axis=1))
    if not len(rough):
        return Residuals(values, source)
    values[rough] = transition_of(model, "euler").normal_scores(steps.take(rough), theta)
    warning = TruncationWarning(
        f"No accurate law was found on {len(rough)} of {steps.size} steps, the first to "
        f"{problem.series.label(int(rough[0]) + 1)}. Their residuals come from the Euler step, "
        "and are normal only if the step is short.",
        "euler-residuals",
    )
    return Residuals(values, source, [warning])
