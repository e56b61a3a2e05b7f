"""Finding the highest maximum with no starting values.

Regressions across the maturities give a guess for each choice of speeds on a grid. A local search
starts from the best guess of each kind, and from the maxima of the next smaller model.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from numeric.estimation.objective import Starts
from numeric.estimation.optimiser import OptimiserResult
from numeric.estimation.search import local_search, ranked
from numeric.estimation.space import ParameterSpace
from numeric.families.yields.guesses import Guesses, mirrored
from numeric.families.yields.likelihood import PanelLikelihood
from numeric.families.yields.model import FactorModel, Parameters
from numeric.families.yields.panel import YieldPanel

#: How many of the best guesses, anchors, or maxima of a smaller model are followed up.
_CLIMBS = 3
#: A maximum this far below the highest log-likelihood is dropped, since the data rejects it.
_FAR_BELOW = 10


class YieldObjective(PanelLikelihood):
    """The likelihood, with its own starts."""

    @np.errstate(all="ignore")
    def starts(self, space: ParameterSpace) -> Starts:
        """Return the maxima of the likelihood with the level and the lambdas concentrated out."""
        peaks = _Exploration(self.panel, self.model, space).run()
        close = [peak.point for peak in peaks if peak.value > peaks[0].value - _FAR_BELOW]
        return Starts(*close or [space.fixed])


class _KnownPeak(Exception):
    """A climb has come to a maximum that an earlier one has found."""


class _StoppingAtKnownPeaks(PanelLikelihood):
    """A likelihood that ends a search within a standard error of a `known` peak, and as high."""

    known: tuple[OptimiserResult, ...] = ()

    def value_and_gradient(self, theta: np.ndarray) -> np.ndarray:
        found = super().value_and_gradient(theta)
        for peak in self.known:
            gap = theta - peak.point
            if 0 <= peak.value - found[0] < 0.5 and abs(gap @ peak.information @ gap) < 1:
                raise _KnownPeak
        return found


class _Exploration:
    """The search of one model. Its peaks are distinct, and the highest is first."""

    def __init__(self, panel: YieldPanel, model: FactorModel, space: ParameterSpace) -> None:
        self._panel, self._model, self._space = panel, model, space
        # If no restriction names a factor, the speeds may cross and be sorted afterwards.
        ordered = ((~space.free | space.bounded) & ~model.marks("level", "h")).any()
        linear = model.marks("level", "lambda") & space.free & ~space.bounded
        self._likelihood = _StoppingAtKnownPeaks(panel, model, linear, ordered)
        self._searched = space.holding(linear, 0)
        self._peaks: list[OptimiserResult] = []
        self._tried: set[bytes] = set()
        self._guesses = Guesses(panel)

    def run(self) -> list[OptimiserResult]:
        model = self._model
        guesses = [self._guesses.guess(speeds) for speeds in self._guesses.grid(model, self._space)]
        if model.deviations > 1:
            smaller = self._maxima_of(replace(model, deviations=1))[:_CLIMBS]
            self._climb(smaller or guesses, _CLIMBS)
            for p in smaller:
                self._climb(self._guesses.anchored([p]), _CLIMBS)
            self._climb(self._guesses.anchored(guesses), 2 * _CLIMBS)
            self._move_anchors()
            return self._peaks
        self._climb(_closest(guesses))
        bent = list(filter(None, map(self._guesses.with_convexity, guesses)))
        self._climb(bent, max(model.factors - 1, 1))
        self._climb(_closest(bent))
        if model.correlated:
            self._climb(self._maxima_of(replace(model, correlated=False)), _CLIMBS)
            for peak in self._peaks[:1]:
                self._climb(mirrored(model.unpack(peak.point)))
        elif model.factors > 1:
            for p in self._maxima_of(replace(model, factors=model.factors - 1))[:2]:
                self._climb(self._guesses.with_another_factor(p))
        return self._peaks

    def _maxima_of(self, model: FactorModel) -> list[Parameters]:
        """Return the peaks of a smaller model, under the restrictions that apply to it too."""
        space = self._space
        shared = [
            n for n in model.names if n in space.names and model.factors == self._model.factors
        ]
        fixed = {n: v for n, v in zip(space.names, space.fixed, strict=True) if np.isfinite(v)}
        restricted = ParameterSpace.of(
            model.names,
            fixed={name: fixed[name] for name in shared if name in fixed},
            bounds={name: space.bounds[name] for name in shared if name in space.bounds},
        )
        peaks = _Exploration(self._panel, model, restricted).run()
        return [model.unpack(peak.point) for peak in peaks]

    def _climb(self, guesses: Iterable[Parameters], count: int = 1) -> None:
        """Climb from the `count` highest of the `guesses`."""
        likelihood, model, space = self._likelihood, self._model, self._space
        starts = [np.where(space.free, space.clip(model.pack(p)), space.fixed) for p in guesses]
        starts = [start for start in starts if (np.diff(model.unpack(start).speeds) >= 0).all()]
        logliks = np.array([likelihood.value(start) for start in starts])
        for i in np.argsort(-logliks)[:count]:
            if (key := starts[i].tobytes()) in self._tried:
                continue
            self._tried.add(key)
            try:
                peak = local_search(likelihood, self._searched, starts[i])
            except _KnownPeak:
                continue
            if peak is not None and all(abs(peak.value - p.value) > 1e-3 for p in self._peaks):
                likelihood.known += (peak,) * peak.converged
                found = model.unpack(likelihood.completed(peak.point))
                point = model.pack(found.by_speed())
                self._peaks = ranked(likelihood, [*self._peaks, replace(peak, point=point)])

    def _move_anchors(self) -> None:
        """Choose the anchors again from the highest peak, while that finds a higher one."""
        loglik = -np.inf
        while self._peaks and self._peaks[0].value > loglik + 0.1:
            loglik, p = self._peaks[0].value, self._model.unpack(self._peaks[0].point)
            self._climb(self._guesses.anchored([p]), _CLIMBS)
            self._climb(self._guesses.with_an_anchor_moved(p), 4 * len(p.speeds))


def _closest(guesses: list[Parameters]) -> list[Parameters]:
    """Return the guesses that leave the smallest errors."""
    return sorted(guesses, key=lambda p: p.h[0])[:_CLIMBS]
