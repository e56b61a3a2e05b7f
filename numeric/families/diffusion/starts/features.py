"""The search over a model's shape parameters, on the linearised (Shoji-Ozaki) likelihood."""

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from numeric.estimation.objective import Objective
from numeric.estimation.optimiser import OptimiserResult
from numeric.estimation.search import LARGEST, local_search
from numeric.families.diffusion.reparametrisation import LocalLikelihood
from numeric.families.diffusion.starts.equations import Equation, Regressions
from numeric.families.diffusion.starts.regression import Target
from numeric.families.diffusion.starts.screening import Screen, Sweep, screen_of
from numeric.transitions.euler import LinearisedTransition

#: A feature is screened on so many points, which resolve 400 cycles, or 1% of the span.
_WAVE_POINTS, _OTHER_POINTS = 1600, 240
#: So many candidates are polished. They are the likeliest of twice as many minima of the screen.
_CANDIDATES = 5
#: So many candidates cover every rate of either sign, on the longest sample that is screened.
_RATES = 48
#: A candidate this far below the best peak gains too little in polishing to rival it.
_HOPELESS = 12.0
#: Peaks this close to the highest go on to the true likelihood. That is a little more than the gap
#: at which a rival is reported, since the two likelihoods differ.
_CLOSE, _MAX_STARTS = 4.0, 3


@dataclass(frozen=True)
class Part:
    """The screen of one feature, and the equation that holds it."""

    screen: Screen
    equation: Equation

    def target(self, theta: np.ndarray) -> Target:
        """Return the points on which the feature is screened."""
        return self.equation.target(
            theta, _WAVE_POINTS if self.screen.feature.periodic else _OTHER_POINTS
        )


def parts_of(regressions: Regressions) -> list[Part]:
    """Return every feature, in the order of the equations."""
    return [
        Part(screen_of(feature, equation.regression, equation.free), equation)
        for equation in regressions.equations
        for feature in equation.features
    ]


class FeatureSearch:
    """Screens each feature in turn, the others held at their best, and polishes the candidates."""

    def __init__(self, regressions: Regressions) -> None:
        self._space, self._regressions = regressions.problem.space, regressions
        transition = LinearisedTransition(regressions.problem.process)
        self._likelihood = LocalLikelihood(transition, regressions.steps)
        self._parts = parts_of(regressions)
        self._peaks: list[OptimiserResult] = []
        self._tried: list[np.ndarray] = []
        self._origins: dict[OptimiserResult, np.ndarray] = {}

    def starts(self, blank: np.ndarray, likelihood: Objective) -> list[np.ndarray]:
        """Return the peaks that may be or rival the highest, the best first, and at least one."""
        regressions, theta = self._regressions, blank
        for number, part in enumerate(self._parts):
            # Two features of one form start apart, or they could not be told apart.
            theta = part.screen.default(theta, part.target(theta), 2.0 + number)
        theta = regressions.complete(regressions.fit_noise(self._space.clip(theta)))
        # A screen is exact only for one feature whose other parameters all have a closed form.
        exact = len(self._parts) == 1 and all(one.regression.exact for one in regressions.equations)
        for part in self._parts * (1 if exact else 2):
            theta = self._screen(part, theta, Sweep.MINIMA)
        for part in self._parts:
            if part.equation is not regressions.drift and not part.screen.feature.periodic:
                # Least squares on the sizes of moves favours a spike at the largest move.
                theta = self._screen(part, theta, Sweep.RATES)
            if part.screen.feature.locations:
                theta = self._screen(part, theta, Sweep.ZOOM)
        return self._shortlist(likelihood) or [theta]

    def _shortlist(self, likelihood: Objective) -> list[np.ndarray]:
        """Return the peaks that come near the best one that `likelihood` confirms.

        The linearised likelihood overrates shapes that are narrower than a step.
        """
        distinct: list[OptimiserResult] = []
        for peak in self._peaks:
            if not any(_is_repeat(peak, other) for other in distinct):
                distinct.append(peak)
        if len(distinct) < 2:
            return [peak.point for peak in distinct]
        usable = list(
            islice(filter(None, (self._usable(p, likelihood) for p in distinct)), _CANDIDATES)
        )
        if not usable:
            return [peak.point for peak in distinct[:_MAX_STARTS]]
        points = [peak.point for peak, _ in usable]
        rough = np.array([peak.value for peak, _ in usable])
        # A likelihood that is itself an approximation counts against a peak only beyond its error.
        confirmed = np.minimum(
            rough, [total[0] + likelihood.unreliable_part(p.point) for p, total in usable]
        )
        order = np.argsort(-(rough + confirmed), kind="stable")
        return [points[i] for i in order if rough[i] > confirmed.max() - _CLOSE][:_MAX_STARTS]

    def _usable(
        self, peak: OptimiserResult, likelihood: Objective
    ) -> tuple[OptimiserResult, np.ndarray] | None:
        """Return `peak`, or else its start, with the value and gradient of `likelihood` there.

        A shape that sharpens into a break nearly overflows, and no search can start there. It may
        still be the highest peak, so the search climbs to it again.
        """
        for point in (peak.point, self._origins[peak]):
            total = likelihood.value_and_gradient(point)
            if (abs(np.r_[point, total]) < LARGEST).all():
                return replace(peak, point=point), total
        return None

    def _screen(self, part: Part, theta: np.ndarray, sweep: Sweep) -> np.ndarray:
        """Polish the candidates for `part`, and return the best point so far."""
        regressions, own = self._regressions, part.screen.feature.indices
        base, target, candidates = part.equation.linked(theta), part.target(theta), []
        in_drift = part.equation is regressions.drift
        count = _RATES if sweep is Sweep.RATES else 2 * _CANDIDATES
        for point in part.screen.best(base, target, self._space, count, sweep):
            start = theta.copy()
            start[own] = point[own]
            if not in_drift:
                start = part.equation.fit(start, near=True)
            start = regressions.drift.fit(start, near=True)
            if not any(np.allclose(start, other, rtol=0.02, atol=0) for other in self._tried):
                self._tried.append(start)
                candidates.append(start)
        heights = np.nan_to_num([self._likelihood.value(c) for c in candidates], nan=-np.inf)
        chosen = list(np.argsort(-heights)[:_CANDIDATES])
        if candidates and in_drift and part.equation.regression.exact and 0 not in chosen:
            chosen.append(0)  # An exact screen's best can start low if it is narrower than a step.
        for i in chosen:
            if heights[i] > heights.max() - _HOPELESS:
                self._polish(candidates[i])
        return self._peaks[0].point if self._peaks else theta

    def _polish(self, start: np.ndarray) -> None:
        if peak := local_search(self._likelihood, self._space, start):
            self._origins[peak] = start
            self._peaks = sorted(
                [*self._peaks, peak], key=lambda p: (p.infeasibility is not None, -p.value)
            )


def _is_repeat(peak: OptimiserResult, other: OptimiserResult) -> bool:
    """Return whether two searches ended on one peak, on mirror images, or close on a ridge."""
    return abs(peak.value - other.value) < 1e-3 or np.allclose(peak.point, other.point, 0.02, 0)
