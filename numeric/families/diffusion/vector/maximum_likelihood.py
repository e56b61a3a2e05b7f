"""Maximum likelihood by any transition method, with the choice of an expansion's order."""

from dataclasses import replace

import numpy as np
import pandas as pd

from numeric.estimation.curvature import curvature
from numeric.estimation.estimate import judge, maximise_likelihood
from numeric.estimation.optimiser import OptimiserResult
from numeric.estimation.search import global_search, local_search, ranked
from numeric.estimation.status import Status
from numeric.families.diffusion.problem import DiffusionEstimate, Problem
from numeric.families.diffusion.truncation import SETTLED, Truncation
from numeric.families.diffusion.vector.objective import objective_of
from numeric.transitions.expansion import ExpansionTransition, NextTerm
from numeric.transitions.likelihood import Likelihood
from numeric.transitions.registry import transition_of
from numeric.transitions.vector.expansion import VectorExpansionTransition

#: A series that has not settled by this order converges too slowly to be worth the wait.
_HIGHEST_AUTOMATIC_ORDER = 10
#: The drift rivals the noise where the first-order term has this mean size.
_STRONG_DRIFT = 0.1


def maximum_likelihood(
    problem: Problem, method: str, order: int | None = None
) -> DiffusionEstimate:
    """Maximise a likelihood. For the expansion, no `order` means the lowest that is enough."""
    if method != "expansion":
        objective = objective_of(problem, transition_of(problem.model, method))
        return DiffusionEstimate(**vars(maximise_likelihood(objective, problem.space)))
    estimate = _lowest_order(problem) if order is None else _at_order(problem, order)
    if estimate.converged and estimate.truncation and estimate.order is not None:
        remedy = VectorExpansionTransition(problem.model, estimate.order).divergence.remedy
        estimate.warnings += estimate.truncation.warnings(estimate.order, order is None, remedy)
    return estimate


def _lowest_order(problem: Problem) -> DiffusionEstimate:
    """Raise the order until the next one moves nothing, or two in a row do no better."""
    best = _at_order(problem, 1)
    if not best.converged and not (best.infeasibility and best.infeasibility.meaningless):
        return best  # No order can mend a likelihood that has no maximum.
    for order in range(
        2, min(VectorExpansionTransition(problem.model, 1).max_order, _HIGHEST_AUTOMATIC_ORDER) + 1
    ):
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
    series, space = transition_of(problem.model, "expansion", order), problem.space
    assert isinstance(series, ExpansionTransition)
    objective, peaks = objective_of(problem, series), []
    if lower is not None:
        first = lower.theta if lower.converged else objective.starts(space).best
        starts = [first, *(rival.theta for rival in lower.rivals)]
        found = (local_search(objective, space, start) for start in starts)
        peaks = ranked(objective, [peak for peak in found if peak])
    peak, *others = peaks or global_search(objective, space)
    term = series.next_term(problem.steps, peak.point)
    if term.ruinous and peak.converged:
        peak = replace(peak, status=Status.INFEASIBLE_PEAK, infeasibility=series.divergence)
    return DiffusionEstimate(
        **vars(judge(objective, space, [peak, *others])),
        order=series.order,
        truncation=_truncation(problem, series.order, peak, term),
    )


def _truncation(problem: Problem, order: int, peak: OptimiserResult, term: NextTerm) -> Truncation:
    """One Newton step on the next order's likelihood tells how far its maximum lies."""
    # Where the drift rivals the noise, an even order can add next to nothing and the odd one much.
    highest = VectorExpansionTransition(problem.model, 1).max_order
    skip = term.drift > _STRONG_DRIFT and order % 2 == 1 and order < highest
    following, moving = order + 1 + int(skip), problem.space.free & ~peak.on_bound
    likelihood = Likelihood(VectorExpansionTransition(problem.model, following), problem.steps)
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
