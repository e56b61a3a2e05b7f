"""The search over a model's shape parameters, on a cheap stand-in for its likelihood."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from numeric.estimation.objective import Objective
from numeric.estimation.optimiser import OptimiserResult
from numeric.estimation.search import local_search
from numeric.families.diffusion.problem import Problem
from numeric.families.diffusion.regression import Target
from numeric.families.diffusion.reparametrisation import LocalLikelihood
from numeric.families.diffusion.starts.euler import EulerRegressions, link_of, split_free
from numeric.families.diffusion.starts.screening import Screen, Sweep, pooled, screen_of
from numeric.families.diffusion.starts.structure import features_of
from numeric.transitions.linearised import LinearisedTransition

#: Points on which a feature is screened. They resolve 400 cycles, or 1% of the span.
_WAVE_POINTS, _OTHER_POINTS = 1600, 240
#: Candidates that are polished. They are the likeliest of twice as many minima of the screen.
_CANDIDATES = 5
#: Enough for every rate of either sign, on the longest sample that is screened.
_RATES = 48
#: A candidate this far below the best peak gains too little in polishing to rival it.
_HOPELESS = 12.0
#: Peaks this close to the highest go on to the true likelihood. That is a little more than the gap
#: at which a rival is reported, since the two likelihoods differ.
_CLOSE, _MAX_STARTS = 4.0, 3


def shape_parameters(problem: Problem) -> list[int]:
    """The positions of the free parameters that shape a feature."""
    model = problem.model
    formulas = model.coefficients.drift, link_of(model).formula
    parts = zip(formulas, split_free(model, problem.space), strict=True)
    return [
        i for f, free in parts for one in features_of(f, model.symbols, free) for i in one.indices
    ]


@dataclass(frozen=True)
class Part:
    """One feature, of the volatility or else of the drift."""

    screen: Screen
    in_noise: bool


def parts_of(problem: Problem, regressions: EulerRegressions) -> Iterator[Part]:
    """Every feature. Those of the volatility come first, since it weights the drift's moves."""
    drift, noise = split_free(problem.model, problem.space)
    for regression, free in ((regressions.noise, noise), (regressions.drift, drift)):
        for feature in features_of(regression.formula, regression.symbols, free):
            yield Part(screen_of(feature, regression, free), free is noise)


class FeatureSearch:
    """Screens each feature in turn, the others held at their best, and polishes the candidates."""

    def __init__(self, problem: Problem, regressions: EulerRegressions) -> None:
        self._space, self._regressions = problem.space, regressions
        self._likelihood = LocalLikelihood(LinearisedTransition(problem.model), regressions.steps)
        self._parts = list(parts_of(problem, regressions))
        self._peaks: list[OptimiserResult] = []
        self._tried: list[np.ndarray] = []

    def starts(self, blank: np.ndarray, likelihood: Objective) -> list[np.ndarray]:
        """The peaks that may be or rival the highest, the best first. There is at least one."""
        regressions, theta = self._regressions, blank
        for number, part in enumerate(self._parts):
            # Two features of one form start apart, or they could not be told apart.
            theta = part.screen.default(theta, self._target(part, None), 2.0 + number)
        theta = regressions.complete(regressions.fit_noise(self._space.clip(theta)))
        # A screen is exact only for one feature whose other parameters all have a closed form.
        exact = len(self._parts) == 1 and regressions.drift.exact and regressions.noise.exact
        for part in self._parts * (1 if exact else 2):
            theta = self._screen(part, theta, Sweep.MINIMA)
        for part in self._parts:
            if part.in_noise and not part.screen.feature.periodic:
                # Least squares on the sizes of moves favours a spike at the largest move.
                theta = self._screen(part, theta, Sweep.RATES)
            if part.screen.feature.locations:
                theta = self._screen(part, theta, Sweep.ZOOM)
        return self._shortlist(likelihood) or [theta]

    def _shortlist(self, likelihood: Objective) -> list[np.ndarray]:
        """The stand-in overrates spikes, so a peak must be near one that `likelihood` confirms."""
        rough = np.array([peak.value for peak in self._peaks])
        (distinct,) = np.nonzero(abs(np.diff(rough, prepend=np.inf)) > 1e-3)
        points, rough = (
            [self._peaks[i].point for i in distinct[:_CANDIDATES]],
            rough[distinct[:_CANDIDATES]],
        )
        if len(points) < 2:
            return points
        confirmed = np.minimum(
            rough, np.nan_to_num(list(map(likelihood.value, points)), nan=-np.inf)
        )
        order = np.argsort(-(rough + confirmed), kind="stable")
        return [points[i] for i in order if rough[i] > confirmed.max() - _CLOSE][:_MAX_STARTS]

    def _screen(self, part: Part, theta: np.ndarray, sweep: Sweep) -> np.ndarray:
        """The best point so far, once the candidates for `part` are polished."""
        regressions, own = self._regressions, part.screen.feature.indices
        base = regressions.link.linked(theta) if part.in_noise else theta
        target, candidates = self._target(part, theta), []
        count = _RATES if sweep is Sweep.RATES else 2 * _CANDIDATES
        for point in part.screen.best(base, target, self._space, count, sweep):
            start = theta.copy()
            start[own] = point[own]
            if part.in_noise:
                start = regressions.fit_noise(start, near=True)
            start = regressions.fit_drift(start, near=True)
            if not any(np.allclose(start, other, rtol=0.02, atol=0) for other in self._tried):
                self._tried.append(start)
                candidates.append(start)
        heights = np.nan_to_num([self._likelihood.value(c) for c in candidates], nan=-np.inf)
        chosen = list(np.argsort(-heights)[:_CANDIDATES])
        if candidates and regressions.drift.exact and not part.in_noise and 0 not in chosen:
            chosen.append(0)  # An exact screen's best can start low if it is narrower than a step.
        for i in chosen:
            if heights[i] > heights.max() - _HOPELESS:
                self._polish(candidates[i])
        return self._peaks[0].point if self._peaks else theta

    def _polish(self, start: np.ndarray) -> None:
        if peak := local_search(self._likelihood, self._space, start):
            self._peaks = sorted(
                [*self._peaks, peak], key=lambda p: (p.infeasibility is not None, -p.value)
            )

    def _target(self, part: Part, theta: np.ndarray | None) -> Target:
        most = _WAVE_POINTS if part.screen.feature.periodic else _OTHER_POINTS
        if part.in_noise or theta is None:
            return self._regressions.move_sizes(theta, most=most)
        return pooled(self._regressions.moves(theta), most)
