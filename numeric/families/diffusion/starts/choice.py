"""The starts of a diffusion's likelihood, in the order in which the search tries them."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from numeric.estimation.objective import Objective, Starts
from numeric.estimation.optimiser import OptimiserResult
from numeric.estimation.search import local_search
from numeric.families.diffusion.reparametrisation import LocalLikelihood
from numeric.families.diffusion.starts.equations import Regressions, Volatility
from numeric.families.diffusion.starts.features import FeatureSearch
from numeric.processes.problem import Problem
from numeric.processes.process import middle
from numeric.transitions.euler import LinearisedTransition

#: A sum of more terms is a spline or a set of regimes, whose terms are not models of their own.
_MAX_TERMS = 4


class DiffusionStarts(Starts):
    """The points from which to search the `likelihood` of a problem."""

    def __init__(self, problem: Problem, likelihood: Objective) -> None:
        self._problem, self._likelihood = problem, likelihood
        self._regressions = regressions = Regressions(problem)
        self._blank = np.where(problem.space.free, 0.5, problem.space.fixed)
        self.one_basin = _has_one_basin(regressions)
        self._only_best = False
        if regressions.shapes:
            found = FeatureSearch(regressions).starts(self._blank, likelihood)
            self.best, *self._others = map(self._with_positive_signs, found)
            # If a series diverges at the highest peak, a lower peak must not pass for the maximum.
            cause = likelihood.infeasibility(self.best)
            self._only_best = cause is not None and cause.meaningless
        else:
            self.best = self._polished(regressions.complete(regressions.fit_noise(self._blank)))

    def alternative_starts(self) -> Iterator[np.ndarray]:
        """Yield other peaks of the shapes, or else the mirror image; then the smaller models."""
        regressions, drift = self._regressions, self._regressions.drift
        if self._only_best:
            return
        if regressions.shapes:
            yield from self._others
        else:
            mirrored = self.best.copy()
            mirrored[drift.regression.nonlinear] *= -1
            found = drift.regression.project(mirrored, drift.target(self.best))[0]
            yield self._polished(self._problem.space.clip(found))
            if any(noise.regression.nonlinear for noise in regressions.noises):
                yield self._polished(
                    regressions.complete(regressions.fit_noise(self._blank, (0.1, 0)))
                )
        for volatility in regressions.volatilities:
            yield from self._smaller_models(volatility)

    def restarts_for_inactive_parameters(self, peak: OptimiserResult) -> Iterator[np.ndarray]:
        """Yield values at which a parameter that does nothing at `peak`, such as a floor, helps."""
        process, space, steps = self._problem.process, self._problem.space, self._regressions.steps
        for i in np.flatnonzero(space.free & (peak.information.diagonal() == 0)):
            noise = process.evaluate(process.volatility, peak.point, steps.x0, middle(steps))
            sizes = np.outer(
                [noise.mean(axis=0), steps.x.mean(axis=0)], 2 ** np.arange(-8, 3, 0.25)
            )
            tried = space.clip(
                np.where(np.arange(len(peak.point)) == i, sizes.reshape(-1, 1), peak.point)
            )
            logliks = np.nan_to_num(list(map(self._likelihood.value, tried)), nan=-np.inf)
            if logliks.max() > peak.value + 1e-3:
                yield tried[logliks.argmax()]

    def fallback_starts(self) -> Iterator[np.ndarray]:
        """Yield starts that fit worse, but that nearly every model allows."""
        if self._only_best:
            return
        regressions = Regressions(self._problem, holds_shapes=False)
        yield regressions.drift.gentle(self.best)
        even = regressions.fit_noise(self._blank, shares=(0,))
        for volatility in regressions.volatilities:
            # The regression leaves at zero the volatility of a piece that is shorter than a step.
            if len(linear := volatility.regression.linear) > 1 and not volatility.is_sum_in_state:
                even[linear] = np.where(even[linear] == 0, even[linear].max(), even[linear])
        yield (gentle := regressions.drift.gentle(even))
        # At a poor start some step lies hundreds of deviations out, beyond any numerical mesh.
        peaks = [
            local_search(regressions.likelihood, self._problem.space, s)
            for s in (self.best, gentle)
        ]
        yield from (peak.point for peak in peaks if peak and peak.converged)

    def _polished(self, theta: np.ndarray) -> np.ndarray:
        """Climb the Euler likelihood first if there are several states, where any other is slow."""
        if self._problem.process.dimension == 1:
            return theta
        peak = local_search(self._regressions.likelihood, self._problem.space, theta)
        return self._with_positive_signs(peak.point if peak and peak.converged else theta)

    def _with_positive_signs(self, theta: np.ndarray) -> np.ndarray:
        space = self._problem.space
        is_free_in_sign = (
            self._problem.process.is_even & space.free & (space.clip(-theta) == -theta)
        )
        return np.where(is_free_in_sign, abs(theta), theta)

    def _smaller_models(self, volatility: Volatility) -> Iterator[np.ndarray]:
        """Yield the best fit with only one term of a volatility that is a sum in the state.

        A regression can make such a sum vanish near the data, where the search then sticks.
        """
        problem, regressions = self._problem, self._regressions
        lower, upper = problem.space.lower, problem.space.upper
        terms = [i for i in volatility.regression.linear if lower[i] <= 0 <= upper[i]]
        if not (volatility.is_sum_in_state and 1 < len(terms) <= _MAX_TERMS):
            return
        peaks = []
        for dropped in combinations(terms, len(terms) - 1):
            smaller = problem.holding(list(dropped), 0.0)
            start = DiffusionStarts(smaller, self._likelihood).best
            peaks.append(local_search(regressions.likelihood, smaller.space, start))
        if (best := max(filter(None, peaks), key=lambda peak: peak.value, default=None)) is None:
            return
        # The true likelihood may be slow, so a cheap one tells whether this leads anywhere new.
        cheap = LocalLikelihood(LinearisedTransition(problem.process), regressions.steps)
        ours, theirs = (local_search(cheap, problem.space, s) for s in (self.best, best.point))
        if not (ours and ours.converged and theirs and theirs.value < ours.value + 0.01):
            yield best.point


def has_one_basin(problem: Problem) -> bool:
    """Return whether the regressions lead to the highest maximum, if they lead to a clean one."""
    return _has_one_basin(Regressions(problem.holding(problem.free_dates, 0)))


def _has_one_basin(regressions: Regressions) -> bool:
    line = regressions.problem.process.linear_drift
    is_constant_line = line is not None and not regressions.problem.model.varies_in_time
    return (
        not regressions.shapes
        and (regressions.drift.regression.exact or is_constant_line)
        and not any(volatility.is_sum_in_state for volatility in regressions.volatilities)
        and all(len(noise.regression.nonlinear) <= 1 for noise in regressions.noises)
    )
