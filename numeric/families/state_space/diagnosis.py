"""What is doubtful about a fit by a filter: its unseen states, its dynamics and its residuals."""

from dataclasses import replace

import numpy as np
import sympy as sp

from numeric.errors import IdentificationWarning, RatefitWarning
from numeric.estimation.estimate import Estimate, listed
from numeric.estimation.misfit import Cause, find_misfit
from numeric.families.diffusion.diagnosis import model_warnings
from numeric.families.diffusion.jumps import jump_warnings
from numeric.families.diffusion.misfit import ADVICE
from numeric.families.state_space.problem import FilterProblem
from numeric.filters.base import Filtered

#: An unseen state is not identified if the data explains less than this share of its variance.
_LEAST_EXPLAINED = 0.1
#: Nor is it if a factor of its noise or of its effect lies within so many standard errors of zero.
_CLEAR_OF_ZERO = 2
_NARROW = "The plain standard errors are too small, so use the robust ones."


def filter_warnings(
    problem: FilterProblem, found: Estimate, filtered: Filtered
) -> list[RatefitWarning]:
    """Return the warnings that the filter's outcome adds to those of the search."""
    if found.infeasibility:  # The search has given its reason already.
        return []
    means, deviations = filtered.states(smoothed=True)
    count, given = len(problem.observed.process.symbols), problem.given(means)
    own = replace(found, theta=found.theta[:count], covariance=found.covariance[:count, :count])
    warnings = list(jump_warnings(given, own, is_seen=False))
    if found.converged or not warnings:  # Jumps that fade away explain a failed search enough.
        warnings[:0] = _unseen_warnings(problem, found, means, deviations)
    if not found.converged:
        return warnings
    own.warnings = [*found.warnings, *warnings]
    warnings += [*model_warnings(given, own), *filtered.warnings()]
    if misfit := find_misfit(filtered.normal_scores):
        columns = problem.model.columns
        of = f" of {columns[misfit.column]}" * (len(columns) > 1)
        warnings.append(
            misfit.warning(_advice(problem, found.theta), problem.series.label(misfit.row + 1), of)
        )
    return warnings


def _unseen_warnings(
    problem: FilterProblem, found: Estimate, means: np.ndarray, deviations: np.ndarray
) -> list[RatefitWarning]:
    """Warn of each unseen state that the data cannot tell from a constant or from noise."""
    observed, process = problem.observed, problem.observed.process
    errors, warnings = np.sqrt(found.covariance.diagonal()), list[RatefitWarning]()
    for i in observed.unseen:
        seen, unseen = means[:, i].var(), np.mean(deviations[:, i] ** 2)
        # The state fades away as any factor of its noise, or of its pull on another, goes to zero.
        links = [process.volatility[i], *(s for j, s in enumerate(process.slope[:, i]) if j != i)]
        factors = [f for link in links for f in sp.Mul.make_args(link) if f.is_Symbol]
        own = observed.appear_in(*factors) & problem.space.free
        vague = problem.space.named(own & ~(abs(found.theta) > _CLEAR_OF_ZERO * errors))
        if (share := seen / (seen + unseen)) < _LEAST_EXPLAINED:
            reason = f"it explains only {share:.0%} of that state's variance"
        elif not found.converged:
            reason = "the search ran along a ridge in the parameters without finding a top"
        elif vague:
            reason = f"it cannot tell {listed(vague)} from zero, or from the other parameters"
        else:
            continue
        message = (
            f"The data does not identify the unseen state {process.names[i]}: {reason}. The "
            "estimates of that state and of its parameters mean little. Fit the model without it, "
            "fix some of its parameters, or add a column that depends on it."
        )
        warnings.append(IdentificationWarning(message, "unseen-unidentified"))
    return warnings


def _advice(problem: FilterProblem, theta: np.ndarray) -> dict[Cause, str]:
    """Return what to try for each cause of misfit, leaving out what the model has already."""
    observed, process, advice = problem.observed, problem.observed.process, dict(ADVICE)
    if not all(observed.exact_at(theta)) or (problem.space.free & observed.is_error_factor).any():
        other = "longer steps" if observed.unseen else "an unseen level, as in central-tendency"
        advice[Cause.NOISE] = f"The model's noise does not explain all of that. Try {other}."
    if observed.unseen and not observed.has_unseen_volatility:
        advice[Cause.AVERAGING] = "Averaging makes the volatility too low. Try end-of-period rates."
    if observed.has_unseen_volatility:
        advice[Cause.CLUSTERS] = f"{_NARROW} Try jumps, or a volatility that depends on the rate."
        advice[Cause.HEAVY_TAILS] = f"{_NARROW} Try jumps too, as log-volatility-jumps has."
        advice[Cause.NOISE] = "No filter takes noise beside an unseen volatility. Try longer steps."
    if process.jumps:
        advice[Cause.OUTLIER] = "Check that value, or try another `jump_size`."
        advice[Cause.HEAVY_TAILS] = f"{_NARROW} Try jumps that are double exponential."
        if observed.has_unseen_volatility:
            advice[Cause.CLUSTERS] = f"{_NARROW} Try a volatility that also depends on the rate."
    return advice
