"""Recognising data on which a mean-reverting model's likelihood has no maximum."""

from dataclasses import replace

import numpy as np

from expansions.codegen import compiled
from expansions.symbols import t, x
from numeric.estimation.curvature import with_infinite_variances
from numeric.estimation.estimate import convergence_warning
from numeric.estimation.status import Infeasibility, Status
from numeric.families.diffusion.diagnosis import reversion
from numeric.families.diffusion.problem import DiffusionEstimate, Problem
from numeric.families.diffusion.starts.euler import EulerRegressions, middle
from numeric.families.diffusion.starts.features import shape_parameters

_NEGATIVE_SLOPE = Infeasibility(
    "each value regresses on the last with a slope that is not positive, which no speed gives",
    "Use shorter steps, or treat the values as independent.",
)
#: Below this speed × step, the fitted slope is too far above zero for the data's to be below it.
_PERSISTENT = 0.5
#: Below this, a true likelihood that has reached a maximum is believed: its slope exceeds 0.7%.
_RESOLVED = 5.0


def without_false_maximum(
    problem: Problem, estimate: DiffusionEstimate, trusted: bool
) -> DiffusionEstimate:
    """`estimate`, or the outcome that no maximum exists. `trusted` marks a true likelihood.

    A diffusion's slope on its last value is exp(-speed × step), so a negative one sends the speed
    to infinity. An approximate likelihood stops somewhere all the same.
    """
    model, space, line = problem.model, problem.space, reversion(problem.model)
    if line is None:
        return estimate
    in_speed = np.array([line[1].has(symbol) for symbol in model.symbols], bool)
    if (
        not (in_speed & space.free).any()
        or (np.isfinite(space.upper) | (space.lower > 0))[in_speed].any()
    ):
        return estimate
    fitted = _speed_by_step(problem, estimate.theta)
    if estimate.converged and fitted < (_RESOLVED if trusted else _PERSISTENT):
        return estimate
    regressions = EulerRegressions(problem, shape_parameters(problem))
    if not _speed_by_step(problem, regressions.fit_drift(estimate.theta)) >= 1:
        return estimate
    return replace(
        estimate,
        status=Status.NO_MAXIMUM,
        infeasibility=_NEGATIVE_SLOPE,
        covariance=with_infinite_variances(estimate.covariance, space.free),
        warnings=[convergence_warning(Status.NO_MAXIMUM, _NEGATIVE_SLOPE)],
        rivals=[],
    )


def _speed_by_step(problem: Problem, theta: np.ndarray) -> float:
    model, steps = problem.model, problem.steps.thinned(1024)
    slope = compiled((model.coefficients.drift.diff(x),), (x, t), model.symbols)
    return -float(np.mean(slope(theta, steps.x0, middle(steps))[0] * (steps.t - steps.t0)))
