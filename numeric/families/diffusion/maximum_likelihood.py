"""Maximum likelihood by any transition method, with the choice of the method and the order."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from expansions.errors import ModelError
from numeric.errors import EstimationError, TruncationWarning
from numeric.estimation.curvature import curvature
from numeric.estimation.estimate import judge, maximise_likelihood
from numeric.estimation.objective import Objective
from numeric.estimation.optimiser import OptimiserResult
from numeric.estimation.search import global_search, local_search, ranked
from numeric.estimation.status import Status
from numeric.families.diffusion.discretisation import NumericalSteps
from numeric.families.diffusion.problem import DiffusionEstimate, Problem
from numeric.families.diffusion.truncation import SETTLED, Truncation
from numeric.families.diffusion.vector.objective import objective_of
from numeric.transitions.expansion import ExpansionTransition, NextTerm
from numeric.transitions.likelihood import Likelihood
from numeric.transitions.numerical.transition import NumericalTransition
from numeric.transitions.registry import accurate_method, methods_for, transition_of

#: A series that has not settled by this order converges too slowly to be worth the wait.
_HIGHEST_AUTOMATIC_ORDER = 10
#: The drift rivals the noise where the first-order term has this mean size.
_STRONG_DRIFT = 0.1
#: On more steps than this, finding the peaks by the hybrid first repays the derivation of a series.
_LONG = 300


def maximum_likelihood(
    problem: Problem, method: str | None = None, order: int | None = None
) -> DiffusionEstimate:
    """Maximise a likelihood, whose name the estimate has as `method`.

    For the expansion, no `order` means the lowest that is enough. With no `method`, an `order`
    means the expansion. With neither, it is the exact law, or else the expansion if that holds on
    every step, or else the numerical density on the steps that need it.
    """
    if method is None and order is None:
        return _by_default(problem)
    if method is None or method == "expansion":
        return replace(_by_series(problem, order), method="expansion")
    transition = transition_of(problem.model, method)
    if isinstance(transition, NumericalTransition):
        return _numerically(problem, method)
    objective = objective_of(problem, transition)
    return DiffusionEstimate(**vars(maximise_likelihood(objective, problem.space)), method=method)


def _by_default(problem: Problem) -> DiffusionEstimate:
    if (method := accurate_method(problem.model)) == "hybrid":
        try:
            first = _at_order(problem, 1)
            # Where the first order diverges, higher ones are slow to compile and seldom better.
            estimate = first if _diverges(first) else _by_series(problem, None, first)
        except ModelError:  # A step spans more breaks than the series composes.
            return maximum_likelihood(problem, "numerical")
        except EstimationError:  # The series has no value at any start.
            return maximum_likelihood(problem, method)
        if _series_holds(problem, estimate):
            return replace(estimate, method="expansion")
        return _numerically(problem, method, estimate)
    return maximum_likelihood(problem, method)


def _diverges(estimate: DiffusionEstimate) -> bool:
    return estimate.infeasibility is not None and estimate.infeasibility.meaningless


def _series_holds(problem: Problem, estimate: DiffusionEstimate) -> bool:
    """Whether nothing casts doubt on the series where the search ended, at a maximum or not."""
    assert estimate.truncation is not None
    return not (
        estimate.truncation.diverging
        or _diverges(estimate)
        or any(isinstance(warning, TruncationWarning) for warning in estimate.warnings)
        or _series(problem, 1).feels_floor(problem.steps, estimate.theta).any()
    )


def _numerically(
    problem: Problem, method: str, rough: DiffusionEstimate | None = None
) -> DiffusionEstimate:
    """Climb from the peaks of a `rough` fit, or else search globally, and check the resolution."""
    model, space = problem.model, problem.space
    objective, peaks = objective_of(problem, transition_of(model, method)), []
    if method == "numerical" and problem.steps.size > _LONG and "hybrid" in methods_for(model):
        with suppress(ModelError):
            rough = _numerically(problem, "hybrid")
    if rough is not None and rough.converged:
        peaks = _peaks_near(objective, problem, rough)
    try:
        peaks = peaks if peaks and peaks[0].converged else global_search(objective, space)
    except EstimationError:
        # At a poor start some step lies hundreds of deviations out, beyond any mesh.
        if not (peaks := _peaks_near(objective, problem, maximum_likelihood(problem, "euler"))):
            raise
    estimate = judge(objective, space, peaks)
    # Meshes made for the estimate itself give the value that any later use of the fit gets.
    fresh = transition_of(model, method)
    assert isinstance(fresh, NumericalTransition)
    loglik = Likelihood(fresh, problem.steps).value(estimate.theta)
    positions, errors = fresh.errors(problem.steps, list(estimate.theta))
    numerical = NumericalSteps.of(positions, errors, problem.series.label)
    estimate.loglik = loglik if np.isfinite(loglik) else estimate.loglik
    estimate.warnings += numerical.warnings() if estimate.converged else []
    return DiffusionEstimate(
        **vars(estimate), order=fresh.order, numerical=numerical, method=method
    )


def _by_series(
    problem: Problem, order: int | None, first: DiffusionEstimate | None = None
) -> DiffusionEstimate:
    """At an `order`, or else at the lowest that is enough, going on from the `first` if given."""
    estimate = first or _at_order(problem, 1 if order is None else order)
    estimate = _lowest_order(problem, estimate) if order is None else estimate
    if estimate.converged and estimate.truncation and estimate.order is not None:
        remedy = _series(problem, estimate.order).divergence.remedy
        estimate.warnings += estimate.truncation.warnings(estimate.order, order is None, remedy)
    return estimate


def _series(problem: Problem, order: int) -> ExpansionTransition:
    series = transition_of(problem.model, "expansion", order)
    assert isinstance(series, ExpansionTransition)
    return series


def _peaks_near(
    objective: Objective, problem: Problem, rough: DiffusionEstimate
) -> list[OptimiserResult]:
    """The peaks reached from those of a rougher likelihood, which saves a global search."""
    first = rough.theta if rough.converged else objective.starts(problem.space).best
    starts = [first, *(rival.theta for rival in rough.rivals)]
    found = (local_search(objective, problem.space, start) for start in starts)
    return ranked(objective, [peak for peak in found if peak])


def _lowest_order(problem: Problem, best: DiffusionEstimate) -> DiffusionEstimate:
    """Raise the order until the next one moves nothing, or two in a row do no better."""
    if not best.converged and not _diverges(best):
        return best  # No order can mend a likelihood that has no maximum.
    for order in range(2, min(_series(problem, 1).max_order, _HIGHEST_AUTOMATIC_ORDER) + 1):
        if _unsettled(best) <= SETTLED or order > (best.order or 0) + 2:
            break
        best = min(best, _at_order(problem, order, best), key=_unsettled)
    return best


def _unsettled(estimate: DiffusionEstimate) -> float:
    """How far the next order moves the estimates or, if there are none, the log-likelihood."""
    if estimate.truncation is None or not estimate.converged:
        return np.inf
    return estimate.truncation.largest_shift or abs(estimate.truncation.loglik_error)


def _at_order(
    problem: Problem, order: int, lower: DiffusionEstimate | None = None
) -> DiffusionEstimate:
    """The estimate at one order. The peaks of a `lower` order save a global search."""
    series, space = _series(problem, order), problem.space
    objective = objective_of(problem, series)
    peaks = [] if lower is None else _peaks_near(objective, problem, lower)
    peak, *others = peaks or global_search(objective, space)
    term = series.next_term(problem.steps, peak.point)
    if term.ruinous and peak.converged:
        peak = replace(peak, status=Status.INFEASIBLE_PEAK, infeasibility=series.divergence)
    return DiffusionEstimate(
        **vars(judge(objective, space, [peak, *others])),
        order=series.order,
        truncation=_truncation(problem, series, peak, term),
    )


def _truncation(
    problem: Problem, series: ExpansionTransition, peak: OptimiserResult, term: NextTerm
) -> Truncation:
    """One Newton step on the next order's likelihood tells how far its maximum lies."""
    # Where the drift rivals the noise, an even order can add next to nothing and the odd one much.
    order, highest = series.order, series.max_order
    skip = term.drift > _STRONG_DRIFT and order % 2 == 1 and order < highest
    following, moving = order + 1 + int(skip), problem.space.free & ~peak.on_bound
    likelihood = Likelihood(type(series)(problem.model, following), problem.steps)
    total = likelihood.value_and_gradient(peak.point)
    slope = np.where(moving, total[1:], 0)
    inverse = curvature(peak.information, moving).inverse
    with np.errstate(all="ignore"):
        shifts = np.where(inverse.diagonal() > 0, inverse @ slope / np.sqrt(inverse.diagonal()), 0)
    shifts = np.nan_to_num(shifts, nan=np.inf, posinf=np.inf, neginf=-np.inf)
    dates = tuple(problem.series.label(int(step) + 1) for step in term.diverging)
    return Truncation(
        following,
        float(total[0] - peak.value),
        pd.Series(shifts, problem.model.parameters),
        dates,
    )
