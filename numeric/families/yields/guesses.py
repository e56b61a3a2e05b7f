"""Rough values of the parameters, from regressions across the maturities."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product

import numpy as np
from scipy.optimize import nnls

from numeric.estimation.space import ParameterSpace
from numeric.families.yields.likelihood import LEAST_DEVIATION
from numeric.families.yields.model import FactorModel, Parameters, YieldSystem
from numeric.families.yields.panel import YieldPanel

#: A grid of this many speeds spaces them a factor of about three apart on a usual panel.
_GRID = 8
#: At most this many maturities are tried as anchors (maturities that are fitted almost exactly),
#: which keeps the choices of three below 300.
_ANCHORS = 13
#: This many choices of anchors are passed on, to be ranked by the exact likelihood.
_LIKELIEST = 20


class Guesses:
    """Starting values of several kinds, each of which finds its own maximum on some panels."""

    def __init__(self, panel: YieldPanel) -> None:
        self._panel, filled = panel, _filled(panel)
        self._mean_curve = filled.mean(axis=0)
        self._filled = filled - self._mean_curve
        self._covariance = np.cov(filled, rowvar=False)

    def _speeds(self) -> np.ndarray:
        """Return speeds that range from moving all yields alike to moving only the shortest."""
        years = self._panel.maturities.years
        return np.geomspace(0.1 / years[-1], 1 / years[0], _GRID)

    def grid(self, model: FactorModel, space: ParameterSpace) -> list[np.ndarray]:
        """Return the ascending choices of speeds that the restrictions allow."""
        which = model.marks("speed")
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

    def guess(self, speeds: np.ndarray) -> Parameters:
        """Estimate each date's factors by least squares, and the other parameters from them."""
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

    def with_convexity(self, p: Parameters) -> Parameters | None:
        """Return `p` with the volatilities that the mean curve implies, if they are far higher.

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

    def with_another_factor(self, p: Parameters) -> Iterator[Parameters]:
        for speed in self._speeds():
            yield Parameters(
                p.level,
                np.append(p.speeds, speed),
                np.append(p.sigmas, p.sigmas.min() / 2),
                np.append(p.lambdas, 0),
                self.guess(np.append(p.speeds, speed)).h,
                np.eye(len(p.speeds) + 1),
            ).by_speed()

    def anchored(self, guesses: Sequence[Parameters]) -> list[Parameters]:
        """Return the likeliest choices of anchors, each with the best of `guesses` for it.

        Anchors are the maturities that the factors fit almost exactly. With a deviation for each
        maturity, every choice of them may have a maximum of its own.
        """
        count = len(self._mean_curve)
        candidates = np.linspace(0, count - 1, min(count, _ANCHORS)).round().astype(int)
        choices = np.array(list(combinations(candidates, len(guesses[0].speeds))))
        errors = np.array([self._errors_beside(p, choices) for p in guesses])
        # The cost is minus a date's log-likelihood, if the anchors are exact random walks.
        moves = np.diff(self._filled, axis=0)
        steps = (moves.T @ moves)[choices[:, :, None], choices[:, None]]
        costs = np.nansum(np.log(errors), axis=2) + np.linalg.slogdet(steps)[1] / 2
        best = costs.argmin(axis=0)
        likeliest = np.argsort(costs.min(axis=0))[:_LIKELIEST]
        return [_with_errors(guesses[best[i]], errors[best[i], i]) for i in likeliest]

    def with_an_anchor_moved(self, p: Parameters) -> list[Parameters]:
        """Return the guesses in which one of the anchors of `p` is one or two maturities away."""
        anchors = set(np.argsort(p.h)[: len(p.speeds)].tolist())
        choices = [
            sorted(anchors ^ {old, old + move})
            for old, move in product(anchors, (-2, -1, 1, 2))
            if 0 <= old + move < len(p.h) and old + move not in anchors
        ]
        return [_with_errors(p, h) for h in self._errors_beside(p, np.array(choices))]

    def _errors_beside(self, p: Parameters, choices: np.ndarray) -> np.ndarray:
        """Return the error deviations that each row of anchors leaves, with NaN at the anchors."""
        system = YieldSystem(p, self._panel.maturities)
        unit = np.eye(len(system.loadings))
        rest = unit - system.loadings @ np.linalg.pinv(system.loadings[choices]) @ unit[choices]
        misfit, level = rest @ (self._mean_curve - system.convexity), rest.sum(axis=2)
        misfit -= level * (np.vecdot(level, misfit) / np.vecdot(level, level))[:, None]
        variances = np.vecdot(rest @ self._covariance, rest) + misfit**2
        sizes = np.sqrt(abs(variances)) + 10 * LEAST_DEVIATION
        return np.where(unit[choices].any(axis=1), np.nan, sizes)


def _with_errors(p: Parameters, h: np.ndarray) -> Parameters:
    """Return `p` with the deviations `h`, and those of the anchors well below the others."""
    return p._replace(h=np.where(np.isnan(h), np.nanmin(h) / 10 + LEAST_DEVIATION, h))


def mirrored(p: Parameters) -> Iterator[Parameters]:
    """Yield `p` with each factor's correlations negated, which may fit if its sigma is too high."""
    for signs in 1 - 2 * np.eye(len(p.speeds)):
        yield p._replace(correlation=p.correlation * signs * signs[:, None])


def _unexplained(loadings: np.ndarray) -> np.ndarray:
    """Return the projection on the part of a curve that the factors and the level cannot fit."""
    linear = np.column_stack([np.ones(len(loadings)), loadings])
    return np.eye(len(linear)) - linear @ np.linalg.pinv(linear)


def _filled(panel: YieldPanel) -> np.ndarray:
    """Return the yields, with the missing ones interpolated along each curve."""
    values = panel.values.copy()
    for row in np.flatnonzero(np.isnan(values).any(axis=1)):
        seen = np.isfinite(values[row])
        values[row] = np.interp(panel.years, panel.years[seen], values[row, seen])
    return values
