"""The stages of a fit by a filter: search, try each vanishing noise at zero, refine, and judge."""

import numpy as np

from numeric.errors import BoundWarning
from numeric.estimation.curvature import with_infinite_variances
from numeric.estimation.estimate import Estimate, judge, listed, without_explained
from numeric.estimation.optimiser import OptimiserResult
from numeric.estimation.search import global_search, local_search
from numeric.estimation.space import ParameterSpace
from numeric.families.state_space.diagnosis import filter_warnings
from numeric.families.state_space.objective import FilterObjective
from numeric.families.state_space.problem import FilterProblem


def estimate(problem: FilterProblem) -> tuple[Estimate, FilterObjective]:
    """Return the estimate with its warnings, and the objective whose maximum it is."""
    objective = FilterObjective(problem)
    peaks = global_search(objective, problem.space)
    space, peaks[0] = _without_noise(objective, problem.space, peaks[0])
    if peaks[0].converged and problem.method == "quadrature":
        objective, peaks[0] = _refined(problem, space, peaks[0]) or (objective, peaks[0])
    found = judge(objective, space, peaks)
    if (zero := problem.space.free & ~space.free).any() and found.converged:
        found.covariance = with_infinite_variances(found.covariance, zero)
        message = (
            f"The best noise is none: {listed(problem.space.named(zero))} = 0, a valid estimate on "
            "its bound. It has no standard error; `intervals` gives its upper limit."
        )
        found.warnings.append(BoundWarning(message, "zero-noise"))
    filtered = objective.required(found.theta)
    found.loglik = filtered.loglik
    found.warnings = without_explained(
        [*found.warnings, *filter_warnings(problem, found, filtered)]
    )
    return found, objective


def _without_noise(
    objective: FilterObjective, space: ParameterSpace, peak: OptimiserResult
) -> tuple[ParameterSpace, OptimiserResult]:
    """Hold at zero each noise that the search took as low as it goes, if the fit is then better."""
    is_least = peak.on_bound & objective.problem.observed.is_error_factor & (space.lower == 0)
    is_least &= peak.point < space.upper
    if is_least.any():
        held = space.holding(is_least, 0.0)
        found = local_search(objective, held, np.where(is_least, 0, peak.point))
        if found and found.value > peak.value - 0.01:
            return held, found
    return space, peak


def _refined(
    problem: FilterProblem, space: ParameterSpace, peak: OptimiserResult
) -> tuple[FilterObjective, OptimiserResult] | None:
    """Climb again with a better filter, if the error of the usual one calls for that.

    The filter starts anew, as that of a loaded fit does, so that its grid depends on the estimates
    alone. The result is None if only the path of the search gave it a grid.
    """
    usual = FilterObjective(problem)
    if not usual.filtered(peak.point):
        return None
    if (closer := usual.accurate(peak.point)) is usual:
        return usual, peak
    found = local_search(closer, space, peak.point)
    return (closer, found) if found and found.converged else (usual, peak)
