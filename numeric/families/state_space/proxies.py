"""Rough paths of all the states, made by smoothing the data, on which regressions find starts.

An unseen state is read off the formula in which it stands. In a column it carries a part of that
column. In a volatility it follows the size of recent moves, and in a drift their recent level.
"""

import numpy as np
import pandas as pd
import sympy as sp

from expansions.errors import ModelError
from expansions.symbols import t
from numeric.families.diffusion.starts.regression import Target, regression_of
from numeric.families.state_space.problem import FilterProblem
from numeric.filters.coordinates import coordinates_of
from numeric.filters.roots import crossing

#: Each further unseen state has a memory that is so many times as long.
_SLOWER = 6
#: A first guess gives the noise between these shares of the variance of the moves.
_LEAST_NOISE, _MOST_NOISE = 0.01, 0.48
#: A nonlinear parameter is tried at these values, and at those of the formula's target.
_SIZES = (0.1, 0.5, 1.0, 2.0, -1.0)


class Proxies:
    """The paths of the `states`, and a `theta` that has the parameters of the columns.

    An unseen state forgets its past by the share `weight` at each step. If it stands in a column,
    it carries that column's fast part, or with `is_slow` its slow part.
    """

    def __init__(self, problem: FilterProblem, weight: float, is_slow: bool = False) -> None:
        self._problem, self._observed, self._times = problem, problem.observed, problem.series.times
        self._process, observed = problem.observed.process, problem.observed
        self.theta = _blank(problem)
        signals, self._noises = _signals(problem, weight)
        floors = self._process.floors
        inside = np.where(np.isfinite(floors), floors + abs(signals).mean(), 0)
        self.states = np.tile(inside, (len(signals), 1))
        weights = (weight / _SLOWER**k for k in range(self._process.dimension))
        waiting = list(observed.unseen)
        for column in observed.claims:
            for i in [i for i in waiting if observed.observe[column].has(self._process.states[i])]:
                self._from_column(i, column, signals[:, column], next(weights), is_slow)
                waiting.remove(i)
        self._reveal(signals)
        done = [i for i in range(self._process.dimension) if i not in waiting]
        while waiting:
            done.append(self._from_dynamics(waiting, done, next(weights)))
            waiting.remove(done[-1])
        self._fit_columns()

    def _from_column(
        self, i: int, column: int, signal: np.ndarray, weight: float, is_slow: bool
    ) -> None:
        slope = self._at(self._observed.censoring[column].formula.diff(self._process.states[i]))
        smooth, floor = smoothed(signal, weight), self._process.floors[i]
        part = smooth - signal.mean() if is_slow else signal - smooth
        if np.isfinite(floor):  # The state takes about half of the column, and leaves room.
            values = floor + abs(signal / slope) / 2 * np.exp(np.tanh(part / abs(signal))) / 1.4
        else:
            values = np.nan_to_num(self._fixed_level(i)) + part / slope
        self._set(i, values)

    def _reveal(self, signals: np.ndarray) -> None:
        """Set each state that a column reveals to the value that gives that column's signal."""
        observed, claims = self._observed, self._observed.claims
        try:
            found = coordinates_of(observed, tuple(c in claims for c in range(signals.shape[1])))
        except ModelError:
            for column, i in claims.items():
                self._match(i, observed.censoring[column].formula, signals[:, column])
            return
        known = found.known(signals)
        points = np.where(np.isnan(known), self.states, known)
        states = observed.evaluate(found.inverse, self.theta, points, self._times)
        for i, values in enumerate(states.T):
            self._set(i, values)

    def _from_dynamics(self, waiting: list[int], done: list[int], weight: float) -> int:
        """Set one of the `waiting` states from a state that is `done`, and return its position."""
        process, step = self._process, np.diff(self._times).mean()
        pairs = [(i, j) for j in done for i in waiting]
        for i, j in pairs:
            if process.volatility[j].has(process.states[i]):
                sizes = self._recent_sizes(j, weight)
                if self._hold_at_level(i):
                    self._regress(process.volatility[j], sizes)
                self._match(i, process.covariance[j, j], sizes**2)
                return i
        for i, j in pairs:
            if process.drift[j].has(process.states[i]):
                own = self.states[:, j]
                gaps = _lagged(smoothed(own, weight)) - own
                pull = np.clip(np.diff(own) @ gaps[:-1] / (gaps @ gaps), 2 * weight, 1.5) / step
                self._regress(process.slope[j, j], np.full(len(own), -pull))
                if self._hold_at_level(i):
                    kept = self._observed.appear_in(process.slope[j, j])
                    self._regress(process.drift[j], pull * (own.mean() - own), kept)
                self._match(i, process.drift[j], pull * gaps)
                return i
        # The state moves only the jumps or the correlations, so it follows the large moves.
        i, logs = waiting[0], np.log(self._recent_sizes(done[0], weight))
        self._hold_at_level(i)
        level, floor, change = self.states[:, i], process.floors[i], logs - logs.mean()
        self._set(
            i, level + change if np.isinf(floor) else floor + (level - floor) * np.exp(change)
        )
        return i

    def _recent_sizes(self, j: int, weight: float) -> np.ndarray:
        """Return the volatility of state `j` that its moves before each date suggest."""
        squares = np.diff(self.states[:, j]) ** 2 / np.diff(self._times)
        # Means of roots are steadier than those of squares, and the offset allows for still days.
        sizes = np.sqrt(np.pi / 2 * (squares + 0.01 * squares.mean()))
        return smoothed(np.append(sizes[:20].mean(), sizes), weight)

    def _fixed_level(self, i: int) -> float:
        """Return the level to which state `i` reverts, or NaN if a free parameter moves it."""
        first = self.states[:2].copy()

        def level(theta: np.ndarray) -> float:
            def drift(values: np.ndarray) -> np.ndarray:
                first[:, i] = values
                drifts = self._observed.evaluate(self._process.drift, theta, first, self._times[0])
                return drifts[:1, i]

            return crossing(drift, 1, self._process.floors[i])[0]

        here, there = level(self.theta), level(self.theta + 0.3 * self._problem.space.free)
        return here if np.isclose(here, there, atol=1e-12) else np.nan

    def _hold_at_level(self, i: int) -> bool:
        """Put state `i` at its level if no parameter moves that, and return whether it is so."""
        if is_fixed := bool(np.isfinite(level := self._fixed_level(i))):
            self.states[:, i] = level
        return is_fixed

    def _fit_columns(self) -> None:
        observed, problem = self._observed, self._problem
        taken = observed.appear_in(
            *self._process.symbols, *(observed.observe[c] for c in observed.claims)
        )
        for column in np.flatnonzero(~np.array(observed.is_exact)):
            deviation = self._noises[column]
            if column not in observed.claims:
                self._regress(observed.observe[column], problem.filled[:, column], taken)
                taken = taken | observed.appear_in(observed.observe[column])
                gaps = problem.filled[:, column] - self._at(observed.observe[column])
                deviation = np.fmax(np.sqrt(np.mean(gaps**2)), deviation)
            self._regress(observed.noise[column], np.full(len(self._times), deviation), taken)

    def _regress(
        self, formula: sp.Expr, values: np.ndarray, held: np.ndarray | bool = False
    ) -> None:
        """Match `formula` to `values` by its free parameters, except those that are `held`."""
        space, observed = self._problem.space, self._observed
        if isinstance(formula, sp.exp):
            formula, values = formula.args[0], np.log(values)
        is_free = space.free & observed.appear_in(formula) & ~np.array(held)
        if free := tuple(np.flatnonzero(is_free).tolist()):
            regression = regression_of(formula, (*self._process.states, t), observed.symbols, free)
            target = Target(np.vstack([self.states.T, self._times]), values)
            self.theta = space.clip(regression.solve(self.theta, target, [*_SIZES, values.mean()]))

    def _match(self, i: int, formula: sp.Expr, targets: np.ndarray) -> None:
        """Set state `i` to where `formula` has these values."""

        def gap(values: np.ndarray) -> np.ndarray:
            self.states[:, i] = values
            return self._at(formula) - targets

        self._set(i, crossing(gap, len(targets), self._process.floors[i]))

    def _set(self, i: int, values: np.ndarray) -> None:
        """Set state `i`, with the nearest value that it can take in place of any that it cannot."""
        floor = self._process.floors[i]
        if (is_sound := np.isfinite(values) & (values > floor)).sum() < 3:
            raise ModelError(
                f"No value of {self._process.names[i]} gives data like this. Check the formulas "
                "and the units, or give `initial` values."
            )
        self.states[:, i] = np.interp(self._times, self._times[is_sound], values[is_sound])

    def _at(self, formula: sp.Expr) -> np.ndarray:
        return self._observed.evaluate([formula], self.theta, self.states, self._times)[:, 0]


def smoothed(values: np.ndarray, weight: float) -> np.ndarray:
    """Return the exponentially weighted mean up to each date, in which the last has `weight`."""
    return pd.Series(values).ewm(alpha=weight, adjust=False).mean().to_numpy()


def _lagged(values: np.ndarray) -> np.ndarray:
    return np.append(values[0], values[:-1])


def _blank(problem: FilterProblem) -> np.ndarray:
    """Return any fixed values, 0 for what a column only adds, and else distinct values near 1."""
    observed, space = problem.observed, problem.space
    slopes = sp.Matrix(observed.observe).jacobian(observed.process.states)
    is_added = observed.appear_in(*observed.observe) & ~observed.appear_in(
        slopes, *observed.process.symbols
    )
    in_columns = observed.appear_in(slopes)
    theta = np.where(in_columns, 0.7 ** in_columns.cumsum(), ~is_added)
    return np.where(space.free, space.clip(theta), space.fixed)


def _signals(problem: FilterProblem, weight: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each column less its noise, and the deviation of that noise.

    Noise gives the moves a negative autocovariance. The filter of a noisy random walk is then an
    exponentially weighted mean, whose moves are as large as those of the walk.
    """
    signals, moves = problem.filled.copy(), np.diff(problem.filled, axis=0)
    variances = np.mean(moves**2, axis=0)
    shares = (-np.mean(moves[1:] * moves[:-1], axis=0) / variances).clip(_LEAST_NOISE, _MOST_NOISE)
    if problem.observed.unseen:  # A fast state explains a part of that autocovariance.
        shares = np.maximum(shares * (1 - weight) / 2, _LEAST_NOISE)
    for column in np.flatnonzero(~np.array(problem.observed.is_exact)):
        ratio = 1 / shares[column] - 2
        signals[:, column] = smoothed(
            signals[:, column], (np.sqrt(ratio**2 + 4 * ratio) - ratio) / 2
        )
    return signals, np.sqrt(shares * variances)
