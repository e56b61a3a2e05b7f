"""How far a better likelihood would move an Euler fit."""

from dataclasses import replace

import numpy as np
import pandas as pd

from expansions.errors import ModelError
from numeric.families.diffusion.discretisation import euler_warnings
from numeric.families.diffusion.problem import Problem
from numeric.families.diffusion.result import FitResult
from numeric.transitions.likelihood import Likelihood
from numeric.transitions.registry import accurate_method, transition_of

#: The numerical density takes a second on so many steps. A longer series is thinned to them.
_MOST_NUMERICAL_STEPS = 2000


def with_euler_shifts(problem: Problem, fit: FitResult) -> FitResult:
    """`fit` with the move of one Newton step on a better likelihood, in standard errors."""
    errors = fit.std_errors.to_numpy()
    moving = np.isfinite(errors) & (errors > 0)
    if not moving.any():
        return fit
    theta = fit.params.to_numpy()
    try:
        slope = _added_slope(problem, accurate_method(problem.model), theta)
    except ModelError:  # A step spans more breaks than the series composes.
        slope = _added_slope(problem, "numerical", theta)
    moves = np.zeros(len(theta))
    moves[moving] = fit.covariance.to_numpy()[np.ix_(moving, moving)] @ slope[moving]
    moves[moving] /= errors[moving]
    shifts = pd.Series(np.where(np.isfinite(moves), moves, np.inf), fit.params.index)
    return replace(fit, euler_shifts=shifts, warnings=[*fit.warnings, *euler_warnings(shifts)])


def _added_slope(problem: Problem, method: str, theta: np.ndarray) -> np.ndarray:
    """The gradient by `method` less Euler's, which is not zero on a bound or on thinned steps."""
    steps = problem.steps.thinned(_MOST_NUMERICAL_STEPS) if method == "numerical" else problem.steps
    with np.errstate(all="ignore"):
        better, euler = (
            Likelihood(transition_of(problem.model, name), steps).value_and_gradient(theta)[1:]
            for name in (method, "euler")
        )
    return (better - euler) * problem.steps.size / steps.size
