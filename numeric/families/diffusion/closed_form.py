"""The Vasicek maximum-likelihood estimator in closed form: a regression on the last value."""

from numeric.errors import DataError, EstimationError
from numeric.families.diffusion.problem import DiffusionEstimate, Problem
from numeric.families.diffusion.vasicek import autoregression, require_vasicek, vasicek_estimate


def closed_form(problem: Problem) -> DiffusionEstimate:
    """The exact maximum, on equal steps."""
    require_vasicek(problem, "closed-form")
    step = problem.equal_step()
    if step is None:
        raise DataError("The closed form needs equal steps. Use the exact method, or force dt.")
    values = autoregression(problem.steps, step)
    if values is None:
        raise EstimationError(
            "The likelihood has no maximum: each value regresses on the last with a slope that is "
            "not positive, or with no residual at all. Try shorter steps, or more data."
        )
    return vasicek_estimate(problem, values, step, [])
