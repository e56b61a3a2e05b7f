"""The estimate of a model whose break dates are free, by any method."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from expansions.models.vector import VectorDiffusion
from numeric.errors import BoundWarning, IdentificationWarning, RatefitWarning
from numeric.families.diffusion.breaks.dates import changed_by
from numeric.families.diffusion.breaks.profile import DateProfile
from numeric.families.diffusion.breaks.search import GAIN, DateSearch, Dating
from numeric.families.diffusion.problem import DiffusionEstimate, Estimator, Problem
from numeric.families.diffusion.vector.objective import objective_of
from numeric.transitions.linearised import LinearisedTransition
from numeric.transitions.registry import TRANSITIONS, transition_of

#: The stand-in nearly always finds the dates of the true likelihood, so few moves are left to it.
_MAX_MOVES = 5
#: A date whose interval covers this share of the sample is not pinned down at all.
_VAGUE = 0.5
#: A slowly reverting path mimics a break in its drift, so the statistic at the true date is larger
#: than its limit law says: by about this factor for a weak break at speed × years = 4.
_DRIFT_INFLATION = 1.75


def with_estimated_dates(problem: Problem, estimator: Estimator) -> tuple[str, DiffusionEstimate]:
    """Search on a cheap likelihood, then let `estimator`'s own likelihood have the last word."""
    model, times = problem.model, problem.series.times
    vector = isinstance(model, VectorDiffusion)
    cheap = transition_of(model, "euler") if vector else LinearisedTransition(model)
    search = DateSearch(problem, objective_of(problem, cheap))
    positions = search.best().positions
    name, estimate = estimator(replace(problem, space=search.space_at(positions)))
    for move in range(_MAX_MOVES + 1):
        if not estimate.converged:
            return name, estimate
        method = name if name in TRANSITIONS else "euler"
        objective = objective_of(problem, transition_of(model, method, estimate.order))
        at = Dating(positions, estimate.theta, estimate.loglik)
        profiles = {
            d: search.profile(s, d, at, objective) for s in search.sequences for d in s.dates
        }
        date = max(profiles, key=lambda d: profiles[d][2].max())
        places, _, gains = profiles[date]
        if move == _MAX_MOVES or not gains.max() > GAIN:
            break
        moved = positions | {date: int(places[gains.argmax()])}
        other = estimator(replace(problem, space=search.space_at(moved)))
        if not (other[1].converged and other[1].loglik > estimate.loglik):
            break
        positions, (name, estimate) = moved, other
    for date, (places, values, gains) in sorted(profiles.items()):
        if "volatility" not in changed_by(model, [model.symbols[date]]):
            gains = gains / _DRIFT_INFLATION
        statistics = np.where(places == positions[date], 0, np.maximum(-2 * gains, GAIN))
        profile = DateProfile.of(problem.space.names[date], values, times[places], statistics)
        # The spread of the likelihood stands in for a standard error, which a date does not have.
        weights = np.exp(-statistics / 2)
        variance = weights @ (values - estimate.theta[date]) ** 2 / weights.sum()
        spacing = np.ptp(values) / max(len(values) - 1, 1)
        estimate.covariance[date, date] = variance + spacing**2 / 12
        if estimate.std_errors is not None:
            estimate.std_errors[date] = np.sqrt(estimate.covariance[date, date])
        estimate.dates.append(profile)
        estimate.warnings += _warnings(problem, profile, times[places[[0, -1]]])
    return name, estimate


def _warnings(
    problem: Problem, profile: DateProfile, limits: np.ndarray
) -> Iterator[RatefitWarning]:
    if np.ptp(profile.times[profile.ends(0.95)]) > _VAGUE * np.ptp(problem.series.times):
        yield IdentificationWarning(
            f"The date {profile.name} is barely identified: its interval covers most of the "
            "sample. The best of many dates fits noise too, so test against no break.",
            "date-unidentified",
        )
    elif profile.time in limits:
        yield BoundWarning(
            f"The date {profile.name} lies as far out as a bound or the shortest regime, "
            f"{problem.shortest_regime} steps, allows. The regime may be one outlier. Look at the "
            "data there, or change `shortest_regime`.",
            "date-on-bound",
        )
