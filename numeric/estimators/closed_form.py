"""The Vasicek maximum-likelihood estimator in closed form: a regression on the last value."""

import numpy as np

from numeric.errors import DataError, EstimationError
from numeric.estimators.problem import Estimate, Problem
from numeric.estimators.vasicek import require_vasicek, vasicek_estimate


def closed_form(problem: Problem) -> Estimate:
    """The exact maximum, on equal steps."""
    require_vasicek(problem, "closed-form")
    step = problem.equal_step()
    if step is None:
        raise DataError("The closed form needs equal steps. Use the exact method, or force dt.")
    start, end = problem.steps.x0, problem.steps.x
    with np.errstate(all="ignore"):
        slope = np.mean((start - start.mean()) * (end - end.mean())) / start.var()
    noise = np.var(end - slope * start)
    if not (slope > 0 and slope != 1 and noise > 1e-24 * end.var()):
        raise EstimationError(
            f"The likelihood has no maximum: each value regresses on the last with slope "
            f"{slope:.3g} and residual variance {noise:.3g}. Try shorter steps, or more data."
        )
    alpha = -np.log(slope) / step
    beta = (end.mean() - slope * start.mean()) / (1 - slope)
    sigma = np.sqrt(2 * alpha * noise / (1 - slope**2))
    return vasicek_estimate(problem, np.array([alpha, beta, sigma]), step, [])
