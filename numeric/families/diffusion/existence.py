"""Recognising data on which the likelihood has no maximum, wherever a search may have stopped."""

from dataclasses import replace

import numpy as np

from numeric.estimation.curvature import with_infinite_variances
from numeric.estimation.estimate import convergence_warning
from numeric.estimation.status import Infeasibility, Status
from numeric.families.diffusion.estimate import DiffusionEstimate
from numeric.families.diffusion.starts.equations import Regressions
from numeric.processes.problem import Problem
from numeric.processes.process import middle
from numeric.transitions.registry import ACCURATE

_NEGATIVE_SLOPE = Infeasibility(
    "each value regresses on the last with a slope that is not positive, which no speed gives",
    "Use shorter steps, or treat the values as independent.",
)
#: Below this speed × step, the fitted slope is too far above zero for the data's to be below it.
_PERSISTENT = 0.5
#: Below this, a true likelihood that has reached a maximum is believed: its slope exceeds 0.7%.
_RESOLVED = 5.0


def without_false_maximum(problem: Problem, estimate: DiffusionEstimate) -> DiffusionEstimate:
    """Return `estimate`, or else the outcome that no maximum exists."""
    cause = _infinite_speed(problem, estimate)
    if cause is None:
        return estimate
    return replace(
        estimate,
        status=Status.NO_MAXIMUM,
        infeasibility=cause,
        covariance=with_infinite_variances(estimate.covariance, problem.space.free),
        warnings=[convergence_warning(Status.NO_MAXIMUM, cause)],
        rivals=[],
    )


def _infinite_speed(problem: Problem, estimate: DiffusionEstimate) -> Infeasibility | None:
    """Detect a negative slope on the last value, which exp(-speed × step) cannot give.

    Data with a negative slope sends the speed to infinity, yet an approximate likelihood stops.
    """
    process, space = problem.process, problem.space
    if process.reversion is None:
        return None
    in_speed = process.appear_in(process.reversion.speed)
    is_bounded = np.isfinite(space.upper) | (space.lower > 0)
    if not (in_speed & space.free).any() or is_bounded[in_speed].any():
        return None
    limit = _RESOLVED if estimate.method in ACCURATE else _PERSISTENT
    if estimate.converged and _speed_by_step(problem, estimate.theta) < limit:
        return None
    regressed = Regressions(problem).drift.fit(estimate.theta)
    return _NEGATIVE_SLOPE if _speed_by_step(problem, regressed) >= 1 else None


def _speed_by_step(problem: Problem, theta: np.ndarray) -> float:
    """Return the fastest real speed times the mean step; a complex one can change a sign."""
    steps = problem.steps.thinned(1024)
    speeds = problem.process.mean_speeds(theta, steps.x0, middle(steps))
    return speeds.real[speeds.imag == 0].max(initial=0) * np.mean(steps.t - steps.t0)
