"""The starts of a diffusion's likelihood, in the order in which the search tries them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

from expansions.symbols import x
from numeric.estimation.objective import Objective, Starts
from numeric.estimation.optimiser import OptimiserResult
from numeric.estimation.search import local_search
from numeric.families.diffusion.breaks.dates import is_date
from numeric.families.diffusion.problem import Problem
from numeric.families.diffusion.reparametrisation import LocalLikelihood
from numeric.families.diffusion.starts.euler import EulerRegressions, middle
from numeric.families.diffusion.starts.features import FeatureSearch, shape_parameters
from numeric.transitions.linearised import LinearisedTransition

#: A sum of more terms is a spline or a set of regimes, whose terms are not models of their own.
_MAX_TERMS = 4


class DiffusionStarts(Starts):
    """Points from which to search `likelihood`."""

    def __init__(self, problem: Problem, likelihood: Objective) -> None:
        self._problem, self._likelihood = problem, likelihood
        self._shapes = shape_parameters(problem)
        self._regressions = EulerRegressions(problem, self._shapes)
        self._blank = np.where(problem.space.free, 0.5, problem.space.fixed)
        self.one_basin = _has_one_basin(self._regressions, self._shapes)
        if self._shapes:
            self.best, *self._others = FeatureSearch(problem, self._regressions).starts(
                self._blank, likelihood
            )
        else:
            self.best = self._regressions.complete(self._regressions.fit_noise(self._blank))

    def alternative_starts(self) -> Iterator[np.ndarray]:
        """Other peaks of the shapes, or else the mirror image; then the smaller models."""
        regressions = self._regressions
        if self._shapes:
            yield from self._others
        else:
            mirrored = self.best.copy()
            mirrored[regressions.drift.nonlinear] *= -1
            found = regressions.drift.project(mirrored, regressions.moves(self.best))[0]
            yield self._problem.space.clip(found)
            if regressions.noise.nonlinear:
                yield regressions.complete(regressions.fit_noise(self._blank, shares=(0.1, 0)))
        yield from self._smaller_models()

    def restarts_for_inactive_parameters(self, peak: OptimiserResult) -> Iterator[np.ndarray]:
        """Values at which a parameter that does nothing at `peak`, such as a floor, would help."""
        space, steps = self._problem.space, self._regressions.steps
        for i in np.flatnonzero(space.free & (peak.information.diagonal() == 0)):
            noise = self._regressions.sigma(peak.point, steps.x0, middle(steps)).mean()
            sizes = np.outer([noise, steps.x.mean()], 2 ** np.arange(-8, 3, 0.25)).ravel()
            tried = space.clip(
                np.where(np.arange(len(peak.point)) == i, sizes[:, None], peak.point)
            )
            heights = np.nan_to_num(list(map(self._likelihood.value, tried)), nan=-np.inf)
            if heights.max() > peak.value + 1e-3:
                yield tried[heights.argmax()]

    def fallback_starts(self) -> Iterator[np.ndarray]:
        """Starts that fit worse, but that nearly every model allows."""
        regressions = EulerRegressions(self._problem, [])
        yield regressions.gentle(self.best)
        even = regressions.fit_noise(self._blank, shares=(0,))
        # The regression leaves at zero the volatility of a piece that is shorter than a step.
        if len(linear := regressions.noise.linear) > 1 and self._problem.model.sigma is not None:
            even[linear] = np.where(even[linear] == 0, even[linear].max(), even[linear])
        yield regressions.gentle(even)

    def _smaller_models(self) -> Iterator[np.ndarray]:
        """The best fit with all but one of the terms of a volatility that is a sum in the rate.

        A regression can make such a sum vanish near the data, where the search then sticks.
        """
        problem, noise = self._problem, self._regressions.noise
        terms = [i for i in noise.linear if problem.space.lower[i] <= 0 <= problem.space.upper[i]]
        if problem.model.sigma is not None or not 1 < len(terms) <= _MAX_TERMS:
            return
        if self._regressions.link.power == 0:
            return
        peaks = []
        for dropped in combinations(terms, len(terms) - 1):
            space = problem.space.holding(list(dropped), 0.0)
            smaller = DiffusionStarts(
                Problem(problem.model, problem.series, space), self._likelihood
            )
            peaks.append(local_search(self._regressions.likelihood, space, smaller.best))
        if (best := max(filter(None, peaks), key=lambda peak: peak.value, default=None)) is None:
            return
        # The true likelihood may be slow, so a cheap one tells whether this leads anywhere new.
        cheap = LocalLikelihood(LinearisedTransition(problem.model), self._regressions.steps)
        ours, theirs = (local_search(cheap, problem.space, s) for s in (self.best, best.point))
        if not (ours and ours.converged and theirs and theirs.value < ours.value + 0.01):
            yield best.point


def has_one_basin(problem: Problem) -> bool:
    """Whether the regressions lead to the highest maximum, if they lead to a clean one."""
    problem = replace(
        problem, space=problem.space.holding(is_date(problem.model, problem.space), 0)
    )
    shapes = shape_parameters(problem)
    return _has_one_basin(EulerRegressions(problem, shapes), shapes)


def _has_one_basin(regressions: EulerRegressions, shapes: list[int]) -> bool:
    noise, link = regressions.noise, regressions.link
    sum_in_rate = link.power > 0 and len(noise.linear) > 1 and noise.formula.has(x)
    return not (shapes or sum_in_rate) and regressions.drift.exact and len(noise.nonlinear) <= 1
