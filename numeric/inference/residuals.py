"""Each step's cumulative probability under a fit, as a standard normal value."""

from dataclasses import dataclass, field

import numpy as np

from numeric.errors import RatefitWarning, TruncationWarning
from numeric.families.diffusion.result import FitResult, problem_of
from numeric.transitions.registry import methods_for, transition_of


@dataclass(frozen=True)
class Residuals:
    """Values that are independent and standard normal if the model holds, and their source."""

    values: np.ndarray
    source: str
    warnings: list[RatefitWarning] = field(default_factory=list)


def residuals_of(fit: FitResult) -> Residuals:
    """By the exact law, else by the expansion, and where that fails too by the Euler step."""
    problem = problem_of(fit, "A residual check")
    model, theta, steps = fit.model, fit.params.to_numpy(), problem.steps
    methods = methods_for(model)
    if "exact" in methods:
        values = transition_of(model, "exact").normal_scores(steps, theta)
        if np.isfinite(values).all():
            return Residuals(values, "the exact law")
    values, source = np.full(steps.size, np.nan), "the Euler step"
    if "expansion" in methods:
        series = transition_of(model, "expansion", max(fit.order or 0, 2))
        values, source = series.normal_scores(steps, theta), f"the expansion, order {series.order}"
    (rough,) = np.nonzero(~np.isfinite(values))
    if not len(rough):
        return Residuals(values, source)
    values[rough] = transition_of(model, "euler").normal_scores(steps.take(rough), theta)
    warning = TruncationWarning(
        f"The expansion gives no density on {len(rough)} of {steps.size} steps, the first to "
        f"{problem.series.label(int(rough[0]) + 1)}. Their residuals come from the Euler step, "
        "and are normal only if the step is short.",
        "euler-residuals",
    )
    return Residuals(values, source, [warning])
