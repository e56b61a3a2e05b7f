"""Maximum likelihood by any transition method, with the choice of the method and the order."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from expansions.errors import ModelError
from numeric.errors import EstimationError, TruncationWarning
from numeric.estimation.curvature import curvature
from numeric.estimation.estimate import judge
from numeric.estimation.objective import Objective
from numeric.estimation.optimiser import OptimiserResult
from numeric.estimation.search import global_search, local_search, ranked
from numeric.estimation.status import Status
from numeric.families.diffusion.discretisation import NumericalSteps
from numeric.families.diffusion.estimate import DiffusionEstimate
from numeric.families.diffusion.objective import DiffusionObjective
from numeric.families.diffusion.starts.equations import Regressions
from numeric.families.diffusion.truncation import SETTLED, Truncation, series_remedy
from numeric.processes.problem import Problem
from numeric.transitions.expansion import DIVERGES, feels_floor, series_of
from numeric.transitions.likelihood import Likelihood
from numeric.transitions.registry import (
    applies,
    best_method,
    expansion_of,
    has_exact_law,
    transition_of,
)

#: The drift rivals the noise where the first-order term has this mean size.
_STRONG_DRIFT = 0.1
#: On more steps than this, finding the peaks by the hybrid first repays the derivation of a series.
_LONG = 300


def maximum_likelihood(
    problem: Problem, method: str | None = None, order: Any = None
) -> DiffusionEstimate:
    """Maximise a likelihood, whose name the estimate has as `method`.

    For the expansion, no `order` means the lowest that is enough. With no `method`, an `order`
    means the expansion. With neither, the result is that of the first likelihood that holds.
    """
    method = method or ("expansion" if order is not None else None)
    *earlier, last = _likelihoods(problem, method)
    guide = None
    for name in earlier:
        try:
            guide = _maximised(problem, name, None, guide, is_last=False)
        except ModelError:  # A step spans more breaks than the series composes.
            continue
        except EstimationError:  # The series has no value at any start.
            if name == "hybrid" and not method:
                raise
            continue
        if _is_barred(guide) or (not method and name != "euler" and _holds(problem, guide)):
            return guide
    return _maximised(problem, last, order, guide, is_last=True)


def _likelihoods(problem: Problem, method: str | None) -> list[str]:
    """List the likelihoods to maximise in turn, each from the peaks of the one before."""
    process = problem.process
    if process.jumps:  # Its series alone is not right on every step, and its frozen step is quick.
        return list(dict.fromkeys(["euler", method or best_method(process)]))
    if method is None and has_exact_law(process):
        return ["exact"]
    if method is None:
        return [m for m in ("expansion", "hybrid", "numerical") if applies(process, m)] or [
            "expansion"
        ]
    if method == "expansion" and has_exact_law(process) and Regressions(problem).shapes:
        return ["exact", method]  # The error of a series can hide the highest of many peaks.
    if method == "numerical" and problem.steps.size > _LONG and applies(process, "hybrid"):
        return ["hybrid", method]
    return [method]


def _holds(problem: Problem, estimate: DiffusionEstimate) -> bool:
    """Return whether nothing casts doubt on the likelihood where the search ended."""
    return estimate.truncation is None or not (
        estimate.truncation.diverging
        or _diverges(estimate)
        or _is_rough(estimate)
        or any(isinstance(warning, TruncationWarning) for warning in estimate.warnings)
        or feels_floor(problem.process, problem.steps, estimate.theta).any()
    )


def _is_barred(estimate: DiffusionEstimate) -> bool:
    """Return whether the frozen likelihood ran to a spike or a limit of jumps, as all would."""
    return estimate.method == "euler" and estimate.infeasibility is not None


def _is_rough(estimate: DiffusionEstimate) -> bool:
    """Return whether the next order changes the log-likelihood by enough to matter for a test."""
    return estimate.truncation is not None and not abs(estimate.truncation.loglik_error) < 1


def _diverges(estimate: DiffusionEstimate) -> bool:
    return estimate.infeasibility is not None and estimate.infeasibility.reason == DIVERGES.reason


def _maximised(
    problem: Problem, method: str, order: Any, guide: DiffusionEstimate | None, is_last: bool
) -> DiffusionEstimate:
    """Maximise one likelihood, starting from the peaks of the `guide` if there is one."""
    if method == "expansion":
        return _by_series(problem, order, guide, is_last)
    transition = transition_of(problem.process, method)
    objective = DiffusionObjective(problem, transition)
    peaks = _peaks_near(objective, problem, guide) if guide and guide.converged else []
    if not (peaks and peaks[0].converged):
        peaks = global_search(objective, problem.space)
    found = DiffusionEstimate(**vars(judge(objective, problem.space, peaks)), method=method)
    if transition.is_numerical:
        return _on_fresh_meshes(problem, found)
    if found.converged:
        found.warnings += transition.warnings(problem.steps, list(found.theta))
    return found


def _peaks_near(
    objective: Objective, problem: Problem, guide: DiffusionEstimate
) -> list[OptimiserResult]:
    """Climb from the peaks of another likelihood, which saves a global search."""
    starts = [guide.theta, *(rival.theta for rival in guide.rivals)]
    found = (local_search(objective, problem.space, start) for start in starts)
    return ranked(objective, [peak for peak in found if peak])


def _on_fresh_meshes(problem: Problem, estimate: DiffusionEstimate) -> DiffusionEstimate:
    """Solve on meshes made for the estimate, whose values any later use of the fit gets too."""
    fresh = transition_of(problem.process, estimate.method)
    loglik = Likelihood(fresh, problem.steps).value(estimate.theta)
    positions, errors = fresh.errors(problem.steps, list(estimate.theta))
    numerical = NumericalSteps.of(positions, errors, problem.series.label)
    return replace(
        estimate,
        loglik=loglik if np.isfinite(loglik) else estimate.loglik,
        warnings=[*estimate.warnings, *numerical.warnings() * estimate.converged],
        order=fresh.order,
        numerical=numerical,
    )


def _by_series(
    problem: Problem, order: Any, guide: DiffusionEstimate | None, is_last: bool
) -> DiffusionEstimate:
    """Maximise the expansion at an `order`, or else at the lowest order that is enough."""
    series = series_of(problem.process)
    best = _at_order(problem, series.checked(1 if order is None else order), guide)
    # Where the first order diverges, higher ones are slow to compile and seldom better, so they are
    # tried only if no other likelihood follows. No order mends an accurate one that has no maximum.
    if order is None and (
        is_last if _diverges(best) else best.converged or guide or _is_rough(best)
    ):
        for higher in range(2, series.automatic_order + 1):
            if _unsettled(best) <= (False, SETTLED) or higher > (best.order or 0) + 2:
                break
            found = _at_order(problem, higher, guide or best)
            best = min(best, found, key=_unsettled)
    if best.converged and best.truncation and best.order is not None:
        best.warnings += best.truncation.warnings(
            best.order, order is None, series_remedy(problem.process)
        )
    return best


def _unsettled(estimate: DiffusionEstimate) -> tuple[bool, float]:
    """Rank an order by whether its search failed, and then by how much the next order changes.

    The change is that in the estimates or, where there are none, that in the log-likelihood.
    """
    assert estimate.truncation is not None
    shift, error = estimate.truncation.largest_shift, abs(estimate.truncation.loglik_error)
    change = shift if shift and estimate.converged else error
    return not estimate.converged, np.nan_to_num(change, nan=np.inf, posinf=np.inf)


def _at_order(problem: Problem, order: int, guide: DiffusionEstimate | None) -> DiffusionEstimate:
    series, space = expansion_of(problem.process, order), problem.space
    objective = DiffusionObjective(problem, series)
    peaks = _peaks_near(objective, problem, guide) if guide and not _diverges(guide) else []
    peak, *others = peaks or global_search(objective, space)
    term = series.next_term(problem.steps, peak.point)
    if (term.ruinous and peak.converged) or peak.infeasibility is DIVERGES:
        cause = replace(DIVERGES, remedy=series_remedy(problem.process))
        status = Status.INFEASIBLE_PEAK if peak.converged else peak.status
        peak = replace(peak, status=status, infeasibility=cause)
    # Where the drift rivals the noise, an even order can add next to nothing and the odd one much.
    skip = term.drift > _STRONG_DRIFT and order % 2 == 1 and order < series.series.automatic_order
    dates = tuple(problem.series.label(int(step) + 1) for step in term.diverging)
    return DiffusionEstimate(
        **vars(judge(objective, space, [peak, *others])),
        method="expansion",
        order=order,
        truncation=_truncation(problem, order + 1 + int(skip), peak, dates),
    )


def _truncation(
    problem: Problem, next_order: int, peak: OptimiserResult, diverging: tuple[str, ...]
) -> Truncation:
    """Take one Newton step on the next order's likelihood, to see how far its maximum lies."""
    moving = problem.space.free & ~peak.on_bound
    likelihood = Likelihood(expansion_of(problem.process, next_order), problem.steps)
    total = likelihood.value_and_gradient(peak.point)
    slope, inverse = np.where(moving, total[1:], 0), curvature(peak.information, moving).inverse
    with np.errstate(all="ignore"):
        shifts = np.where(inverse.diagonal() > 0, inverse @ slope / np.sqrt(inverse.diagonal()), 0)
    shifts = np.nan_to_num(shifts, nan=np.inf, posinf=np.inf, neginf=-np.inf)
    named = pd.Series(shifts, problem.model.parameters)
    return Truncation(next_order, float(total[0] - peak.value), named, diverging)
