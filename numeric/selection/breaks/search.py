"""The search over break dates, around a fit by any method."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from numeric.errors import BoundWarning, IdentificationWarning, RatefitWarning
from numeric.estimation.estimate import Estimate
from numeric.processes.problem import Problem
from numeric.selection.base import E, Fitter, Search, Selection
from numeric.selection.breaks.dates import changed_by
from numeric.selection.breaks.profile import DateProfile
from numeric.selection.breaks.scan import GAIN, DateScan, Dating

#: The cheap likelihood nearly always finds the best dates, so the true one needs few moves.
_MAX_MOVES = 5
#: A date whose interval covers this share of the sample gets a warning that it is not identified.
_VAGUE = 0.5
#: A slowly reverting path mimics a break in its drift, so the statistic at the true date is larger
#: than its limit law says: by about this factor for a weak break at speed × years = 4.
_DRIFT_INFLATION = 1.75


class DateSearch(Search):
    """A search that scans dates on a cheap likelihood, then moves them while the true one gains."""

    def applies_to(self, problem: Problem) -> bool:
        return bool(problem.free_dates.any())

    def run(self, problem: Problem, fitter: Fitter[E]) -> Selection[E]:
        scan = DateScan(problem, fitter.rough_likelihood(problem))
        positions = scan.best().positions
        estimate = fitter.estimate(replace(problem, space=scan.space_at(positions)))
        for move in range(_MAX_MOVES + 1):
            if not estimate.converged:
                return Selection(problem, estimate)
            at = Dating(positions, estimate.theta, estimate.loglik)
            objective = fitter.likelihood(problem, estimate)
            profiles = {
                d: scan.profile(s, d, at, objective) for s in scan.sequences for d in s.dates
            }
            date = max(profiles, key=lambda d: profiles[d][2].max())
            places, _, gains = profiles[date]
            if move == _MAX_MOVES or not gains.max() > GAIN:
                break
            moved = positions | {date: int(places[gains.argmax()])}
            other = fitter.estimate(replace(problem, space=scan.space_at(moved)))
            if not (other.converged and other.loglik > estimate.loglik):
                break
            positions, estimate = moved, other
        dates = [
            _described(problem, estimate, d, positions[d], *profiles[d]) for d in sorted(profiles)
        ]
        return Selection(problem, estimate, dates)


def _described(
    problem: Problem,
    estimate: Estimate,
    date: int,
    position: int,
    places: np.ndarray,
    values: np.ndarray,
    gains: np.ndarray,
) -> DateProfile:
    """Return the profile of one date, and add its variance and its warnings to `estimate`."""
    in_noise = "volatility" in changed_by(problem.process, [date])
    gains = gains / (estimate.inflation if in_noise else _DRIFT_INFLATION)
    statistics = np.where(places == position, 0, np.maximum(-2 * gains, GAIN))
    times = problem.series.times[places]
    profile = DateProfile.of(problem.space.names[date], values, times, statistics)
    # A date has no standard error, so report the spread of its normalised likelihood instead.
    weights = np.exp(-statistics / 2)
    variance = weights @ (values - estimate.theta[date]) ** 2 / weights.sum()
    spacing = np.ptp(values) / max(len(values) - 1, 1)
    estimate.covariance[date, date] = variance + spacing**2 / 12
    if estimate.std_errors is not None:
        estimate.std_errors[date] = np.sqrt(estimate.covariance[date, date])
    estimate.warnings += _warnings(problem, profile, times[[0, -1]])
    return profile


def _warnings(
    problem: Problem, profile: DateProfile, limits: np.ndarray
) -> Iterator[RatefitWarning]:
    if np.ptp(profile.times[profile.ends(0.95)]) > _VAGUE * np.ptp(problem.series.times):
        yield IdentificationWarning(
            f"The date {profile.name} is barely identified: its interval covers most of the "
            "sample. A date that is chosen to fit best gains even in noise, so test against no "
            "break.",
            "date-unidentified",
        )
    elif profile.time in limits:
        yield BoundWarning(
            f"The date {profile.name} lies as far out as a bound or the shortest regime, "
            f"{problem.shortest_regime} steps, allows. The regime may be one outlier. Look at the "
            "data there, or change `shortest_regime`.",
            "date-on-bound",
        )
