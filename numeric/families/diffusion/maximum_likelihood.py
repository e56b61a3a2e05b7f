"""Maximum likelihood on any likelihood, with the choice of an expansion's order."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from expansions.choi.derivation import derivation
from numeric.errors import DataError, EstimationError
from numeric.families.diffusion import diagnosis
from numeric.families.diffusion.newton import STILL_RISING, Peak
from numeric.families.diffusion.problem import Estimate, Problem
from numeric.families.diffusion.search import curvature, search
from numeric.families.diffusion.starts import Starts
from numeric.families.diffusion.truncation import SETTLED, Truncation
from numeric.likelihoods import likelihood_of
from numeric.likelihoods.base import Likelihood
from numeric.likelihoods.expansion import DIVERGES, ExpansionLikelihood, NextTerm

_HIGHEST_AUTOMATIC_ORDER = 10


def maximum_likelihood(problem: Problem, method: str, order: int | None = None) -> Estimate:
    """Maximise a likelihood. For the expansion, no `order` means the lowest that is enough."""
    if method != "expansion":
        return _estimate(problem, likelihood_of(problem.model, problem.steps, method))
    if order is None:
        estimate = _lowest_order(problem)
    else:
        estimate = _estimate(problem, likelihood_of(problem.model, problem.steps, method, order))
    if estimate.converged and estimate.truncation and estimate.order is not None:
        remedy = diagnosis.divergence_remedy(problem.model)
        estimate.warnings += estimate.truncation._doubts(estimate.order, order is None, remedy)
    return estimate


def _lowest_order(problem: Problem) -> Estimate:
    """Raise the order until the next one moves nothing, or two in a row do no better."""
    best = _estimate(problem, ExpansionLikelihood(problem.model, problem.steps, 1))
    if not best.converged and DIVERGES not in str(best.warnings[0]):
        return best  # No order can mend a likelihood that has no maximum.
    for order in range(2, min(derivation(problem.model).max_order, _HIGHEST_AUTOMATIC_ORDER) + 1):
        if _unsettled(best) <= SETTLED or order > (best.order or 0) + 2:
            break
        near = best.theta if best.converged else Starts(problem, problem.fixed).best
        estimate = _estimate(
            problem, ExpansionLikelihood(problem.model, problem.steps, order), near
        )
        best = min(best, estimate, key=_unsettled)
    return best


def _unsettled(estimate: Estimate) -> float:
    """How far the next order moves the estimates or, if there are none, the log-likelihood."""
    if estimate.truncation is None or not estimate.converged:
        return np.inf
    return estimate.truncation.largest_shift or abs(estimate.truncation.loglik_error)


def _estimate(problem: Problem, likelihood: Likelihood, near: np.ndarray | None = None) -> Estimate:
    peak = None if near is None else search(problem, likelihood, near)
    peak = peak or _highest_peak(problem, likelihood)
    if not isinstance(likelihood, ExpansionLikelihood):
        return diagnosis.judge(problem, peak)
    term = likelihood.next_term(peak.point)
    if term.ruinous and not peak.failure:
        peak = replace(peak, failure=f"{DIVERGES} at the highest point found")
    truncation = _truncation(problem, likelihood.order, peak, term)
    return replace(diagnosis.judge(problem, peak), order=likelihood.order, truncation=truncation)


def _highest_peak(problem: Problem, likelihood: Likelihood) -> Peak:
    """Search from the user's start and from our own, since either may miss the maximum."""
    peaks: list[Peak] = []
    tried: list[np.ndarray] = []

    def climb(starts: Iterable[np.ndarray]) -> None:
        for start in starts:
            if not any((abs(start - other) <= 1e-3 * abs(other)).all() for other in tried):
                tried.append(start)
                peaks.extend(filter(None, [search(problem, likelihood, start)]))

    starts = Starts(problem, problem.fixed)
    climb([starts.best])
    if not (starts.one_basin and peaks and _is_clean(problem, peaks[0])):
        climb(starts.rivals())
    if np.isfinite(problem.initial[problem.free]).any():
        climb([Starts(problem, np.where(problem.free, problem.initial, problem.fixed)).best])
    if all(peak.failure not in (None, STILL_RISING) for peak in peaks):
        climb(starts.last_resorts())
    if not peaks:
        raise _no_start(problem, tried)
    peaks[:] = [_best(likelihood, peaks)]
    climb(starts.awakenings(peaks[0], likelihood))
    return _best(likelihood, peaks)


def _is_clean(problem: Problem, peak: Peak) -> bool:
    return not (
        peak.failure or peak.on_bound.any() or curvature(peak.information, problem.free).lost.any()
    )


def _best(likelihood: Likelihood, peaks: list[Peak]) -> Peak:
    """Height counts only where the series holds, and a maximum wins a near tie."""

    def merit(peak: Peak) -> tuple[bool, float]:
        value = peak.value - (1e-3 if peak.failure else 0)
        if isinstance(likelihood, ExpansionLikelihood):
            value -= likelihood.next_term(peak.point).excess
        return DIVERGES not in (peak.failure or ""), value

    return max(peaks, key=merit) if len(peaks) > 1 else peaks[0]


def _truncation(problem: Problem, order: int, peak: Peak, term: NextTerm) -> Truncation:
    """One Newton step on the next order's likelihood tells how far its maximum lies."""
    # Where the drift rivals the noise, an even order can add next to nothing and the odd one much.
    skip = term.drift > 0.1 and order % 2 == 1 and order < derivation(problem.model).max_order
    following, moving = order + 1 + int(skip), problem.free & ~peak.on_bound
    total = ExpansionLikelihood(problem.model, problem.steps, following).total(peak.point)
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


def _no_start(problem: Problem, tried: list[np.ndarray]) -> ValueError:
    """Blame the data if the same observation is out of bounds at every start."""
    model, series = problem.model, problem.series
    formulas = model.coefficients
    outside = np.ones(len(series), bool)
    for theta in tried:
        drift, sigma = formulas(theta, series.values, series.times)
        outside &= ~(np.isfinite(drift + sigma) & (sigma > 0))
    if outside.any():
        i = int(outside.argmax())
        return DataError(
            f"The rate {series.values[i]:g} lies outside the model's domain: there is no drift "
            f"or no positive volatility at {series.label(i)} (t = {series.times[i]:g}). Check the "
            "formulas, the units, and any fixed values or bounds, or choose other dates."
        )
    return EstimationError(
        "The likelihood has no value at any starting point. Give initial values, or check any "
        "fixed values and bounds."
    )
