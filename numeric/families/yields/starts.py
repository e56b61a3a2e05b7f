"""Finding the highest maximum with no starting values.

Regressions across the maturities give a guess for each choice of speeds on a grid. The best guess
of each kind is climbed, and so are the maxima of the next smaller model, widened to this one.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import combinations, product

import numpy as np
from scipy.optimize import nnls

from numeric.estimation.objective import Starts
from numeric.estimation.optimiser import OptimiserResult
from numeric.estimation.search import local_search, ranked
from numeric.estimation.space import ParameterSpace
from numeric.families.yields.likelihood import LEAST_DEVIATION, PanelLikelihood
from numeric.families.yields.model import FactorModel, Parameters, YieldSystem
from numeric.families.yields.panel import YieldPanel

_GRID = 8
#: How many of the best guesses, anchors, or maxima of a smaller model are followed up.
_CLIMBS = 3
#: A maximum this far below the highest is no rival.
_FAR_BELOW = 10
#: At most so many maturities are tried as those that the factors fit exactly.
_ANCHORS = 13


class YieldObjective(PanelLikelihood):
    """The likelihood, with its own starts."""

    @np.errstate(all="ignore")
    def starts(self, space: ParameterSpace) -> Starts:
        """The maxima of the likelihood with the level and the lambdas concentrated out."""
        peaks = _Exploration(self.panel, self.model, space).run()
        close = [peak.point for peak in peaks if peak.value > peaks[0].value - _FAR_BELOW]
        return Starts(*close or [space.fixed])


class _KnownPeak(Exception):
    """A climb has come to a maximum that an earlier one has found."""


class _Remembering(PanelLikelihood):
    """Ends a climb once it is within a standard error of a `known` peak, and as high."""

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
        # Where nothing singles out a factor, they may pass each other and be sorted afterwards.
        ordered = ((~space.free | space.bounded) & ~model.marks("level", "h")).any()
        linear = model.marks("level", "lambda") & space.free & ~space.bounded
        self._likelihood = _Remembering(panel, model, linear, ordered)
        self._searched = space.holding(linear, 0)
        self._peaks: list[OptimiserResult] = []
        self._tried: set[bytes] = set()
        self._mean_curve = (filled := _filled(panel)).mean(axis=0)
        self._filled = filled - self._mean_curve

    def run(self) -> list[OptimiserResult]:
        model = self._model
        guesses = [self._guess(speeds) for speeds in self._grid()]
        if model.deviations > 1:
            smaller = self._maxima_of(replace(model, deviations=1))[:_CLIMBS]
            self._climb(smaller or guesses, _CLIMBS)
            for p in smaller:
                self._climb(self._anchored(p), _CLIMBS if p is smaller[0] else 1)
            self._move_anchors()
            return self._peaks
        self._climb(_closest(guesses))
        bent = list(filter(None, map(self._with_convexity, guesses)))
        self._climb(bent, max(model.factors - 1, 1))
        self._climb(_closest(bent))
        if model.correlated:
            self._climb(self._maxima_of(replace(model, correlated=False)), _CLIMBS)
            for peak in self._peaks[:1]:
                self._climb(_mirrored(model.unpack(peak.point)))
        elif model.factors > 1:
            for p in self._maxima_of(replace(model, factors=model.factors - 1))[:2]:
                self._climb(self._with_another_factor(p))
        return self._peaks

    def _maxima_of(self, model: FactorModel) -> list[Parameters]:
        """The peaks of a smaller model, under the restrictions that apply to it too."""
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
        heights = np.array([likelihood.value(start) for start in starts])
        for i in np.argsort(-heights)[:count]:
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
                point = model.pack(found if peak.infeasibility else found.by_speed())
                self._peaks = ranked(likelihood, [*self._peaks, replace(peak, point=point)])

    def _speeds(self) -> np.ndarray:
        """From a factor that moves all yields alike to one that moves only the shortest."""
        years = self._panel.maturities.years
        return np.geomspace(0.1 / years[-1], 1 / years[0], _GRID)

    def _grid(self) -> list[np.ndarray]:
        """The ascending choices of speeds that the restrictions allow."""
        space, which = self._space, self._model.marks("speed")
        given = np.r_[space.fixed[which], space.lower[which], space.upper[which]]
        given = given[(given > 0) & np.isfinite(given)]
        speeds = np.r_[self._speeds(), np.outer(given, [1 / 9, 1 / 3, 3, 9]).ravel()]
        axes = [
            np.unique(speeds.clip(space.lower[i], space.upper[i]))
            if space.free[i]
            else space.fixed[[i]]
            for i in np.flatnonzero(which)
        ]
        return [np.array(choice) for choice in product(*axes) if (np.diff(choice) > 0).all()]

    def _guess(self, speeds: np.ndarray) -> Parameters:
        """Each date's factors by least squares, and the parameters that they suggest."""
        k, years = len(speeds), self._panel.maturities.years[:, None]
        loadings = -np.expm1(-speeds * years) / (speeds * years)
        factors = self._filled @ np.linalg.pinv(loadings).T
        errors = self._filled - factors @ loadings.T
        errors += _unexplained(loadings) @ self._mean_curve
        h = np.sqrt(np.mean(errors**2) * len(years) / (len(years) - k)) + 10 * LEAST_DEVIATION
        moves = np.diff(factors, axis=0) / np.sqrt(np.diff(self._panel.times))[:, None]
        covariance = moves.T @ moves / len(moves) + 1e-8 * np.eye(k)
        sigmas = np.sqrt(covariance.diagonal())
        correlation = 0.9 * covariance / sigmas / sigmas[:, None] + 0.1 * np.eye(k)
        level = np.nanmean(self._panel.values)
        return Parameters(level, speeds, sigmas, np.zeros(k), np.array([h]), correlation)

    def _with_convexity(self, p: Parameters) -> Parameters | None:
        """The guess with the volatilities that the mean curve asks for, if they are far higher.

        Long yields fall with the variance of the rate. So there may be another maximum, at which
        volatilities bend the curve and no longer match its moves.
        """
        system, unit = YieldSystem(p, self._panel.maturities), np.eye(len(p.speeds))
        rest = _unexplained(system.loadings)
        bends, curve = rest @ system.convexity_of(unit * unit[:, None]), rest @ self._mean_curve
        variances, misfit = nnls(bends, curve)
        if (variances < (2 * p.sigmas) ** 2).all():
            return None
        gain = (curve @ curve - misfit**2) / (len(curve) - len(unit))
        sigmas = np.maximum(p.sigmas, np.sqrt(variances))
        return p._replace(sigmas=sigmas, h=np.sqrt(p.h**2 - gain), correlation=unit)

    def _with_another_factor(self, p: Parameters) -> Iterator[Parameters]:
        for speed in self._speeds():
            yield Parameters(
                p.level,
                np.append(p.speeds, speed),
                np.append(p.sigmas, p.sigmas.min() / 2),
                np.append(p.lambdas, 0),
                self._guess(np.append(p.speeds, speed)).h,
                np.eye(len(p.speeds) + 1),
            ).by_speed()

    def _anchored(self, p: Parameters) -> Iterator[Parameters]:
        """A guess for each choice of the maturities that the factors fit almost exactly.

        With a deviation for each maturity, every such choice may have a maximum of its own.
        """
        system = YieldSystem(p, self._panel.maturities)
        count = len(system.intercept)
        candidates = np.linspace(0, count - 1, min(count, _ANCHORS)).round().astype(int)
        for anchors in map(list, combinations(candidates, len(p.speeds))):
            weights = system.loadings @ np.linalg.pinv(system.loadings[anchors])
            h = np.std(self._filled - self._filled[:, anchors] @ weights.T, axis=0)
            h[anchors] = np.delete(h, anchors).min() / 3
            yield p._replace(h=h + 10 * LEAST_DEVIATION)

    def _move_anchors(self) -> None:
        """Choose the anchors again at the speeds of the highest peak, while that finds a higher."""
        height = -np.inf
        while self._peaks and self._peaks[0].value > height + 1:
            height = self._peaks[0].value
            self._climb(self._anchored(self._model.unpack(self._peaks[0].point)), _CLIMBS)


def _mirrored(p: Parameters) -> Iterator[Parameters]:
    """With one factor's correlations reversed, which may fit as well if its sigma is too high."""
    for signs in 1 - 2 * np.eye(len(p.speeds)):
        yield p._replace(correlation=p.correlation * signs * signs[:, None])


def _closest(guesses: list[Parameters]) -> list[Parameters]:
    """Those that leave the smallest errors."""
    return sorted(guesses, key=lambda p: p.h[0])[:_CLIMBS]


def _unexplained(loadings: np.ndarray) -> np.ndarray:
    """The projection on the part of a curve that neither the factors nor the level can give."""
    linear = np.column_stack([np.ones(len(loadings)), loadings])
    return np.eye(len(linear)) - linear @ np.linalg.pinv(linear)


def _filled(panel: YieldPanel) -> np.ndarray:
    """The yields, with the missing ones interpolated along each curve."""
    values = panel.values.copy()
    for row in np.flatnonzero(np.isnan(values).any(axis=1)):
        seen = np.isfinite(values[row])
        values[row] = np.interp(panel.years, panel.years[seen], values[row, seen])
    return values
