"""Screening a feature: a grid of its shape parameters, with all the others profiled out.

At each point of the grid the target is regressed on the formula's derivatives in the other
parameters. That is the exact profile where they enter as products, as in a*(b0 + b1*f(t) - x),
and one Gauss-Newton step where they do not.
"""

from enum import Enum, auto
from functools import lru_cache

import numpy as np
import sympy as sp

from expansions.codegen import Functions, compiled
from expansions.symbols import t
from numeric.estimation.space import ParameterSpace
from numeric.families.diffusion.starts.regression import Regression, Target
from numeric.families.diffusion.starts.structure import Feature, Location, Rate

#: Neighbouring frequencies differ by so many radians across the sample, so that a wave midway
#: between two of them keeps 90% of its gain.
_FREQUENCY_STEP = 2 * np.pi / 3
#: Other rates run in this ratio, from a nearly straight line to a change within one step.
_RATIO, _STRAIGHT = 2.0, 0.3
#: Locations are tried at these shares of the sample. Two lie outside, for a change half seen.
_SHARES = np.r_[-0.05, (np.arange(40) + 0.5) / 40, 1.05]
#: The root of a logarithm or of a power must lie outside.
_OUTSIDE = np.r_[-np.geomspace(10, 0.01, 10), 1 + np.geomspace(0.01, 10, 10)]
_ANGLES = np.arange(12) * np.pi / 6
#: Axes other than a wave's first two are thinned until the grid has no more points than this.
_MAX_GRID = 2500
#: A wave's second rate, as v in sin(w*t + v*t^2), only bends it, so coarse steps about zero serve.
_BENDS = 4 * _FREQUENCY_STEP * (np.arange(8) + 0.5)
_BLOCK = 2**16


class Sweep(Enum):
    """Which points of a screen are kept.

    The misfit tells a wide feature from a narrow one less well than the likelihood does, so two
    of these leave the choice of the rate open.
    """

    #: The sweep keeps the local minima of the misfit.
    MINIMA = auto()
    #: The sweep keeps each rate, at its best location.
    RATES = auto()
    #: The sweep keeps each rate, at its best location among those near the present one.
    ZOOM = auto()


class Screen:
    """The profile of one `feature` of the formula that `regression` fits."""

    def __init__(self, feature: Feature, regression: Regression, free: tuple[int, ...]) -> None:
        self.feature = feature
        self._symbols = regression.symbols
        self._variables = regression.variables
        formula, symbols = regression.formula, regression.symbols
        own = [symbols[i] for i in feature.indices]
        # An amplitude fitted to another shape could dwarf every other column, so it is left out.
        amplitudes = [i for i, column in regression.columns.items() if column.has(*own)]
        base = formula.xreplace({symbols[i]: sp.S.Zero for i in amplitudes})
        others = [i for i in free if i not in feature.indices]
        columns = [(formula if i in amplitudes else base).diff(symbols[i]) for i in others]
        waves = [formula.diff(symbols[phase.index]) for phase in feature.phases]
        self._rest = [i for i in range(len(symbols)) if i not in feature.indices]
        self._parts = Functions(
            [base, *columns, *waves], [*self._variables, *own], [symbols[i] for i in self._rest]
        )
        self._count, self._exact = 1 + len(columns), regression.exact
        self._featureless = [0, *(1 + j for j, i in enumerate(others) if i not in amplitudes)]

    def default(self, theta: np.ndarray, target: Target, size: float) -> np.ndarray:
        """Return `theta` with the feature in mid-sample, and its arguments of this `size`."""
        theta = self._placed(theta[None], target)[0]
        for rate in self.feature.rates:
            found = self._rate_values(rate, theta, target, np.array([size]))
            theta[rate.index] = found[-1] if len(found) else 1
        return self._placed(theta[None], target)[0]

    def best(
        self, theta: np.ndarray, target: Target, space: ParameterSpace, count: int, sweep: Sweep
    ) -> list[np.ndarray]:
        """Return the `count` points of least misfit among those that the `sweep` keeps."""
        grid = space.clip(self._grid(theta, target, sweep is Sweep.ZOOM))
        points = grid.reshape(-1, len(theta))
        misfits = self._misfits(points, target, self.feature.phases != [])
        # Mirror images, such as a logistic curve run backwards, fit alike. Keep the positive.
        is_negative = points[:, [rate.index for rate in self.feature.rates]] < 0
        misfits *= 1 + 1e-8 * is_negative.sum(axis=1)
        if sweep is not Sweep.MINIMA:
            by_rate = misfits.reshape(np.prod(grid.shape[: len(self.feature.rates)], dtype=int), -1)
            chosen = np.isfinite(by_rate) & (by_rate == by_rate.min(axis=1, keepdims=True))
        else:
            chosen = _is_local_minimum(misfits.reshape(grid.shape[:-1]))
        (minima,) = np.nonzero(chosen.ravel())
        minima = minima[np.argsort(misfits[minima], kind="stable")]
        distinct = np.diff(misfits[minima], prepend=-np.inf) > 1e-7 * misfits[minima]
        found = [self._best_phase(p, target, space) for p in points[minima[distinct][:count]]]
        if self._exact:
            return found
        # An amplitude with no closed form may not change its sign, so the opposite phase is tried.
        return found + [self._opposite(p, target) for p in found[:2] if self.feature.phases]

    def distance_to(self, limits: np.ndarray, fitted: Target) -> np.ndarray:
        """Return the misfit of the formula to its own `fitted` values at each row of `limits`."""
        return self._misfits(limits, fitted, self.feature.phases != [])

    def distance_without(self, theta: np.ndarray, fitted: Target) -> float:
        """Return the misfit to `fitted` with the feature's amplitudes at zero, or inf if none."""
        if len(self._featureless) == self._count:
            return np.inf
        parts = self._parts(theta[self._rest], *fitted.points, *theta[self.feature.indices])
        with np.errstate(all="ignore"):
            parts[0] = fitted.values - parts[0]
            return float(
                _residual_squares((parts[self._featureless] * fitted.weights)[None], fitted)[0]
            )

    def relocated(self, theta: np.ndarray, target: Target, shares: np.ndarray) -> np.ndarray:
        """Return `theta` with the feature's locations at each of these shares of the sample."""
        return self._placed(np.tile(theta, (len(shares), 1)), target, shares)

    def share_of(self, theta: np.ndarray, target: Target) -> float:
        """Return the share of the sample at which the feature's first location lies."""
        shares, index = np.linspace(-1, 2, 1201), self.feature.locations[0].index
        gaps = abs(self.relocated(theta, target, shares)[:, index] - theta[index])
        return float(shares[np.nan_to_num(gaps, nan=np.inf).argmin()])

    def _grid(self, theta: np.ndarray, target: Target, zoom: bool) -> np.ndarray:
        """Return a grid of parameter vectors, with one axis for each rate and each location."""
        feature, centred = self.feature, self._placed(theta[None], target)[0]
        shares = _SHARES
        if zoom:
            shares = self.share_of(theta, target) + np.linspace(-0.06, 0.06, 41)
        axes = [
            self._rate_values(r, centred, target, self._sizes(r, target)) for r in feature.rates
        ]
        axes = [a if len(a) else theta[[r.index]] for a, r in zip(axes, feature.rates, strict=True)]
        axes += [_OUTSIDE if one.is_root and not zoom else shares for one in feature.locations]
        signed = [one.index for one in feature.locations if one.either_sign]
        signs = np.sign(theta[signed] / centred[signed])[:1] if zoom else np.array([1, -1])
        waves = [i for i, rate in enumerate(feature.rates) if rate.periodic]
        thinnable = [i for i in range(len(axes)) if i not in waves[:2]]
        while np.prod([len(axis) for axis in axes]) > _MAX_GRID:
            longest = max(thinnable, key=lambda i: len(axes[i]), default=None)
            if longest is None or len(axes[longest]) == 1:
                break
            axes[longest] = axes[longest][1::2]
        mesh = [values.ravel() for values in np.meshgrid(*axes, indexing="ij")]
        points = np.tile(theta, (len(mesh[0]) if mesh else 1, 1))
        for rate, values in zip(feature.rates, mesh, strict=False):
            points[:, rate.index] = values
        points = self._placed(points, target, *mesh[len(feature.rates) :])
        points = points.reshape(*map(len, axes), len(theta))
        if not signed:
            return points
        return points[..., None, :] * np.where(
            np.isin(np.arange(len(theta)), signed), signs[:, None], 1
        )

    def _sizes(self, rate: Rate, target: Target) -> np.ndarray:
        """Return the widths over which the rate's argument is to range within the sample."""
        steps = len(np.unique(target.points[-1]))
        if rate is self.feature.frequency:
            # With no phase to take up an error in the frequency, the steps must be finer.
            step = _FREQUENCY_STEP / (1 if self.feature.phases else 2)
            # Beyond half a cycle a step, a wave looks like a slower one.
            return np.arange(step / 2, np.pi * steps, step)
        if rate.periodic:
            return _BENDS
        sharpest = 40 if rate.term.has(*set(self._variables) - {t}) else steps**rate.power
        ratio = _RATIO ** (0.5 if not self.feature.locations else rate.power)
        return _STRAIGHT * ratio ** np.arange(np.log(sharpest / _STRAIGHT) / np.log(ratio) + 1)

    def _rate_values(
        self, rate: Rate, theta: np.ndarray, target: Target, sizes: np.ndarray
    ) -> np.ndarray:
        """Return the values of either sign at which the rate's term ranges over each of `sizes`."""
        logs, found = np.linspace(-30, 30, 241), []
        points = _along(target, np.linspace(0, 1, 9)[:, None])
        for sign in (1,) if rate is self.feature.frequency else (-1, 1):
            values = np.tile(theta, (len(logs), 1))
            values[:, rate.index] = sign * np.exp(logs)
            with np.errstate(all="ignore"):
                ranges = np.log(np.ptp(self._at(rate.term, values, *points), axis=0))
            (usable,) = np.nonzero(np.isfinite(ranges))
            usable = usable[np.argsort(ranges[usable])]
            if len(usable):
                wanted = np.interp(np.log(sizes), ranges[usable], logs[usable], np.nan, np.nan)
                found.append(sign * np.exp(wanted[np.isfinite(wanted)])[::sign])
        return np.concatenate([np.empty(0), *found])

    def _placed(
        self, points: np.ndarray, target: Target, *shares: np.ndarray | float
    ) -> np.ndarray:
        """Return `points` with each location at its share of the sample; the last share repeats.

        With no shares, a root lies just below the sample, and any other location in its middle.
        """
        points = points.copy()
        for i, location in enumerate(self.feature.locations):
            usual = -0.3 if location.is_root else 0.5
            where = _along(target, shares[min(i, len(shares) - 1)] if shares else usual)
            points[:, location.index] = self._at(location.value, points, *where)
        return self._turned(points, target, self.feature.phases, 0.0)

    def _turned(
        self, points: np.ndarray, target: Target, phases: list[Location], angles: np.ndarray | float
    ) -> np.ndarray:
        """Return `points` with these waves at `angles` in the middle of the sample."""
        points, middle = points.copy(), _along(target, 0.5)
        for phase in phases:
            zero, slope = (self._at(e, points, *middle) for e in (phase.value, phase.per_radian))
            with np.errstate(all="ignore"):
                points[:, phase.index] = slope * (
                    (zero / slope + angles + np.pi) % (2 * np.pi) - np.pi
                )
        return points

    def _opposite(self, theta: np.ndarray, target: Target) -> np.ndarray:
        theta, phase = theta.copy(), self.feature.phases[0]
        radian = self._at(phase.per_radian, theta[None], *_along(target, 0.5))
        theta[phase.index] += np.pi * radian.item()
        return theta

    def _best_phase(self, theta: np.ndarray, target: Target, space: ParameterSpace) -> np.ndarray:
        for phase in self.feature.phases:
            points = self._turned(np.tile(theta, (len(_ANGLES), 1)), target, [phase], _ANGLES)
            points = space.clip(points)
            misfits = self._misfits(points, target, False)
            # Of two opposite phases that fit alike, the first is taken.
            theta = points[np.argmax(misfits <= misfits.min() * (1 + 1e-9))]
        return theta

    def _at(self, expression: sp.Expr, points: np.ndarray, *where: np.ndarray) -> np.ndarray:
        function = compiled((expression,), (*self._variables, *self._symbols), ())
        return function((), *where, *points.T)[0]

    def _misfits(self, points: np.ndarray, target: Target, any_phase: bool) -> np.ndarray:
        """Return the residual sum of squares at `points`, which differ only in the feature."""
        size, found = max(1, _BLOCK // len(target.values)), []
        for start in range(0, len(points), size):
            own = points[start : start + size, self.feature.indices].T[..., None]
            parts = self._parts(points[0, self._rest], *target.points, *own)
            with np.errstate(all="ignore"):
                parts[0] = target.values - parts[0]
                parts = parts[: None if any_phase else self._count] * target.weights
                found.append(_residual_squares(parts.transpose(1, 0, 2), target))
        return np.concatenate(found)


screen_of = lru_cache(maxsize=256)(Screen)


def _along(target: Target, share: np.ndarray | float) -> list[np.ndarray]:
    """Return the value of each variable that lies this `share` of the way through its range."""
    return [row.min() + share * np.ptp(row) for row in target.points]


def _residual_squares(rows: np.ndarray, target: Target) -> np.ndarray:
    """Regress the first of each stack of `rows` on the rest; a failure gives infinite squares."""
    gram = rows @ rows.transpose(0, 2, 1)
    # Beyond this size the offset swamps the target in rounding.
    usable = gram[:, 0, 0] < 1e10 * np.sum((target.values * target.weights) ** 2)
    usable &= np.isfinite(gram).all(axis=(1, 2))
    gram[~usable] = 0
    norms = np.sqrt(gram.diagonal(axis1=1, axis2=2)[:, 1:, None]) + 1e-150
    moments = gram[:, 1:, :1] / norms
    design = gram[:, 1:, 1:] / norms / norms.transpose(0, 2, 1) + 1e-12 * np.eye(norms.shape[1])
    explained = np.sum(moments * np.linalg.solve(design, moments), axis=(1, 2))
    return np.where(usable, gram[:, 0, 0] - explained, np.inf)


def _is_local_minimum(values: np.ndarray) -> np.ndarray:
    lowest = values
    for axis in range(values.ndim):
        moved = np.moveaxis(lowest, axis, 0)
        padded = np.concatenate([moved[:1], moved, moved[-1:]])
        lowest = np.moveaxis(np.minimum(np.minimum(padded[:-2], padded[2:]), moved), 0, axis)
    return np.isfinite(values) & (values <= lowest)
