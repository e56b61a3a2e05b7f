"""Each step's cumulative probability under a fit, as a standard normal value."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from expansions.codegen.steps import Steps
from numeric.errors import RatefitWarning, TruncationWarning
from numeric.families.diffusion.result import FitResult
from numeric.filters.ahead import last_state_of
from numeric.processes.process import Process
from numeric.transitions.expansion import series_of
from numeric.transitions.registry import applies, transition_of

_SOURCES = {
    "exact": "the exact law",
    "expansion": "the expansion, order {}",
    "numerical": "the numerical density",
}


@dataclass(frozen=True)
class Residuals:
    """Normal scores by column, independent if the model holds, and the law that gave them."""

    values: np.ndarray
    source: str
    #: The name of each column, or none for one rate.
    names: tuple[str, ...] = ()
    warnings: list[RatefitWarning] = field(default_factory=list)


def residuals_of(fit: Any) -> Residuals:
    """Return the residuals of a fit's filter, or else those of its steps."""
    if not (last := last_state_of(fit)):
        return _of_steps(fit)
    source, columns = f"the {fit.label}'s predictions", last.observed.model.columns
    return Residuals(
        last.filtered.normal_scores, source, tuple(fit.series.names) * (len(columns) > 1)
    )


def _of_steps(fit: FitResult) -> Residuals:
    """Take each step's residuals from the first of the methods, by accuracy, that gives them."""
    problem, theta = fit.fitted_process.problem, fit.params.to_numpy()
    process, steps, sources = problem.process, problem.steps, list[str]()
    values, rest = np.full(steps.x.shape, np.nan), np.arange(steps.size)
    for method, source in _SOURCES.items():
        if len(rest) and applies(process, method):
            order = (
                min(max(fit.order or 0, 2), series_of(process).max_order)
                if method == "expansion"
                else None
            )
            transition = transition_of(process, method, order)
            values[rest] = transition.normal_scores(steps.take(rest), theta)
            if order and (fit.truncation is None or fit.truncation.diverging):
                values[np.intersect1d(rest, _beyond_the_series(process, steps, theta))] = np.nan
            count, rest = len(rest), np.flatnonzero(~np.isfinite(values).all(axis=1))
            if len(rest) < count:
                sources.append(source.format(order) + f" on {count} steps" * bool(sources))
    source = ", and ".join(sources) or "the Euler step"
    if process.dimension > 1:
        source += ", each state alone" if process.jumps else ", each given the states before it"
    names = () if process.scalar else process.names
    if not len(rough := rest):
        return Residuals(values, source, names)
    values[rough] = transition_of(process, "euler").normal_scores(steps.take(rough), theta)
    warning = TruncationWarning(
        f"No accurate law was found on {len(rough)} of {steps.size} steps, the first to "
        f"{problem.series.label(int(rough[0]) + 1)}. Their residuals come from the Euler step, "
        "and are normal only if the step is short.",
        "euler-residuals",
    )
    return Residuals(values, source, names, [warning])


def _beyond_the_series(process: Process, steps: Steps, theta: np.ndarray) -> np.ndarray:
    """Return the positions of the steps that need the numerical density, if the process has one."""
    if not applies(process, "hybrid"):
        return np.empty(0, int)
    return transition_of(process, "hybrid").numerical_steps(steps, theta)
