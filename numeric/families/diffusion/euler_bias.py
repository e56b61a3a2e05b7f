"""How far a better likelihood would move an Euler fit."""

from dataclasses import replace

import numpy as np
import pandas as pd

from expansions.errors import ModelError
from expansions.symbols import t
from numeric.estimation.search import local_search
from numeric.families.diffusion.discretisation import euler_warnings
from numeric.families.diffusion.reparametrisation import LocalLikelihood
from numeric.families.diffusion.result import FitResult
from numeric.processes.problem import Problem
from numeric.transitions.expansion import series_of
from numeric.transitions.registry import applies, best_method, transition_of

#: The numerical density takes a second on this many steps, so a longer series is thinned to them.
_MOST_NUMERICAL_STEPS = 2000
#: A Newton step of more standard errors than this can overshoot, so the search goes on from there.
_SHORT = 0.5


def with_euler_shifts(fit: FitResult) -> FitResult:
    """Return `fit` with the move to the maximum of a better likelihood, in standard errors."""
    problem, errors = fit.fitted_process.problem, fit.std_errors.to_numpy()
    moving = np.isfinite(errors) & (errors > 0) & ~problem.free_dates
    problem = problem.holding(problem.free_dates, fit.params.to_numpy()[problem.free_dates])
    if not moving.any():
        return fit
    try:
        moves = _moves(problem, fit, moving, best_method(problem.process))
    except ModelError:  # The model has no series, or a step spans more breaks than it composes.
        if not applies(problem.process, "numerical"):
            return fit
        moves = _moves(problem, fit, moving, "numerical")
    shifts = pd.Series(0.0, fit.params.index)
    shifts[moving] = np.where(np.isfinite(moves), moves, np.inf)
    return replace(fit, euler_shifts=shifts, warnings=[*fit.warnings, *euler_warnings(shifts)])


def _moves(problem: Problem, fit: FitResult, moving: np.ndarray, method: str) -> np.ndarray:
    """Take one Newton step, or search in full if that step is long and the likelihood is cheap."""
    theta, errors = fit.params.to_numpy(), fit.std_errors.to_numpy()[moving]
    steps = problem.steps.thinned(_MOST_NUMERICAL_STEPS) if method == "numerical" else problem.steps
    order = min(2, series_of(problem.process).max_order) if method == "expansion" else None
    better, euler = (
        LocalLikelihood(transition_of(problem.process, name, order), steps)
        for name in (method, "euler")
    )
    with np.errstate(all="ignore"):
        # Euler's own gradient is not zero on a bound, or on thinned steps.
        added = (better.value_and_gradient(theta) - euler.value_and_gradient(theta))[1:]
        slope = added[moving] * problem.steps.size / steps.size
        moves = fit.covariance.to_numpy()[np.ix_(moving, moving)] @ slope / errors
    # Where the volatility varies smoothly, most steps of the hybrid are numerical, with substeps.
    slow = method == "hybrid" and (problem.process.covariance.has(t) or problem.process.jumps)
    if method != "numerical" and not slow and abs(moves).max() > _SHORT:
        peak = local_search(better, problem.space, theta)
        if peak and peak.converged:
            return (peak.point - theta)[moving] / errors
    return moves
