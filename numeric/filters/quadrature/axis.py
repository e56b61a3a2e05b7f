"""The one coordinate that the grid spans: which it is, its limits, and where its weight may lie."""

from functools import cached_property

import numpy as np
import sympy as sp

from expansions.errors import ModelError
from numeric.filters.coordinates import Coordinates
from numeric.filters.prior import mean_drift, no_stationary_law
from numeric.filters.quadrature.grid import Grid
from numeric.filters.quadrature.scales import scales_of
from numeric.filters.roots import crossing

#: The first grid reaches so many deviations to each side, but no more than so many of a step's.
_REACH, _MOST_STEPS = 5, 25


def open_coordinates(coordinates: Coordinates, values: np.ndarray) -> np.ndarray:
    """Return, by date, which coordinates the data leaves unknown: missing, censored or unseen."""
    known = coordinates.known(values)
    unknown = np.isnan(known)
    for i, column in coordinates.columns.items():
        _, side, limit = coordinates.observed.censoring[column]
        unknown[:, i] |= side * (known[:, i] - limit) <= 0
    return unknown


class Axis:
    """The coordinate at `position`, on a scale w on which its steps are of similar size.

    That scale is the root or the log of a state's height above its floor, or else the coordinate.
    """

    def __init__(
        self, coordinates: Coordinates, position: int, values: np.ndarray, times: np.ndarray
    ) -> None:
        self.coordinates, self.position = coordinates, position
        self._observed, self.values, self.times = coordinates.observed, values, times
        self._known = coordinates.known(values)
        self.is_open = open_coordinates(coordinates, values)[:, position]
        process = self._observed.process
        self._state, power = process.states[position], scales_of(process)[position].power
        is_state = coordinates.forward[position] == self._state
        self._floor = process.floors[position] if is_state else -np.inf
        self._is_root = bool(np.isfinite(self._floor) and power.is_number and power < 0.75)
        self._is_log = bool(np.isfinite(self._floor) and not self._is_root)

    def states(self, theta: np.ndarray, w: np.ndarray, dates: np.ndarray) -> np.ndarray:
        """Return the states at these points of the grid."""
        return self.in_states(theta, self.points(w, dates), dates)

    def in_states(self, theta: np.ndarray, points: np.ndarray, dates: np.ndarray) -> np.ndarray:
        """Return the states that have the coordinates `points`."""
        if self.coordinates.are_states:
            return points
        return self._observed.evaluate(self.coordinates.inverse, theta, points, self.times[dates])

    def points(self, w: np.ndarray, dates: np.ndarray) -> np.ndarray:
        """Return all the coordinates at these points of the grid."""
        points, own = self._known[dates], self._from_scale(w)
        points[:, self.position] = np.where(self.is_open[dates], own, points[:, self.position])
        return points

    def stretch(self, w: np.ndarray, dates: np.ndarray) -> np.ndarray:
        """Return the derivative of the coordinate in w, or 1 where the coordinate is known."""
        return np.where(self.is_open[dates], self._slope(w), 1.0)

    @cached_property
    def has_stationary_prior(self) -> bool:
        """Whether the state is unseen, or the first date shows only that it is past a limit."""
        columns = [c for c, state in self._observed.claims.items() if state == self.position]
        if not columns:
            return True
        (_, side, limit), values = self._observed.censoring[columns[0]], self.values[:, columns[0]]
        # With noise, a value this near the limit may be the limit itself.
        near = 0 if self.position in self.coordinates.columns else np.nanstd(values) * 0.3
        return bool(side * (values[0] - limit) <= near)

    def limits(self, theta: np.ndarray) -> np.ndarray:
        """Return the range of w on each date, given the floors and any censored or known value."""
        dates, process = np.arange(len(self.times)), self._observed.process
        known = self._known[:, self.position]
        low, high = np.full(len(dates), self._floor), np.full(len(dates), np.inf)
        for formula, floor in zip(self.coordinates.inverse, process.floors, strict=True):
            slope = formula.diff(self._state) if np.isfinite(floor) else sp.S.Zero
            if slope != 0 and not slope.has(self._state):
                value, rise = (self._along(f, theta, 0 * self.times) for f in (formula, slope))
                low = np.where(rise > 0, np.maximum(low, (floor - value) / rise), low)
                high = np.where(rise < 0, np.minimum(high, (floor - value) / rise), high)
        if self.position in self.coordinates.columns:
            _, side, limit = self._observed.censoring[self.coordinates.columns[self.position]]
            is_censored = self.is_open & np.isfinite(known)
            low = np.where(is_censored & (side < 0), np.maximum(low, limit), low)
            high = np.where(is_censored & (side > 0), np.minimum(high, limit), high)
        return self._on_scale(np.where(self.is_open, [low, high], known))

    def deviations(self, theta: np.ndarray, w: np.ndarray) -> np.ndarray:
        """Return, on the grid's scale at `w`, the deviation of the step to each date."""
        i, process, dates = self.position, self._observed.process, np.arange(len(w))
        slopes = sp.Matrix([self.coordinates.forward[i]]).jacobian(process.states)
        variance = (slopes * process.covariance * slopes.T)[0]
        formulas, steps = [variance, process.slope[i, i]], np.diff(self.times)
        steps = np.append(steps[0], steps)
        middle = np.append(self.times[0] + steps[0] / 2, self.times[1:] - steps[1:] / 2)
        rates, growth = self._observed.evaluate(
            formulas, theta, self.states(theta, w, dates), middle
        ).T
        growth = np.minimum(2 * growth * steps, -1e-9)
        return np.sqrt(rates * steps * np.expm1(growth) / growth) / self._slope(w)

    def sharpness(self, theta: np.ndarray, w: np.ndarray) -> np.ndarray:
        """Return the precision that each date's noisy columns give to w, at `w`."""
        observed, noisy, dates = self._observed, self.coordinates.noisy, np.arange(len(w))
        if not noisy:
            return np.zeros(len(w))
        rewritten = self.coordinates.rewritten
        ratios = [
            rewritten(observed.observe[c]).diff(self._state) / rewritten(observed.noise[c])
            for c in noisy
        ]
        slopes = observed.evaluate(ratios, theta, self.points(w, dates), self.times)
        squares = (slopes * self.stretch(w, dates)[:, None]) ** 2 + 0 * self.values[:, noisy]
        return np.nansum(squares, axis=1)

    def first_grid(self, theta: np.ndarray) -> Grid:
        """Return a grid around where the data, or else the drift, puts the coordinate."""
        limits = self.limits(theta)
        level, speed = self._level(theta, len(self.times))
        centre = np.where(self.is_open, self._on_scale(self._seen(theta)), limits[0])
        if is_seen := (known := np.isfinite(centre)).any():
            centre = np.interp(self.times, self.times[known], centre[known])
        else:
            centre = np.nan_to_num(self._on_scale(level), nan=np.nanmedian(self._on_scale(level)))
        room = np.minimum(np.ptp(limits, axis=0) / 2, 1e-3 * abs(centre))
        centre = centre.clip(limits[0] + room, limits[1] - room)
        step = self.deviations(theta, centre)
        spread = step / np.sqrt(-np.expm1(-2 * abs(speed) * np.gradient(self.times)))
        if is_seen:
            spread = np.minimum(self.sharpness(theta, centre) ** -0.5, _MOST_STEPS * step)
            centre = _steadied(centre, np.where(self.is_open, spread / step, 0))
            # A filter is surer than one noisy value is, by the root of their ratio to a step.
            spread = np.minimum(spread, np.sqrt(spread * step))
        reach = np.array([[-1], [1]]) * np.minimum(_REACH * spread, _MOST_STEPS * step)
        bands = np.diff(centre, prepend=centre[0]) + np.array([[-1], [1]]) * _REACH * step
        if self._observed.process.jumps and self._observed.process.jumps.sizes[self.position].name:
            bands += reach
        spacing = 1.3 * np.minimum(step, self.sharpness(theta, centre) ** -0.5)
        return Grid(centre + reach, bands, spacing, limits).within(limits)

    def require_prior(self, theta: np.ndarray) -> None:
        """Raise a ModelError if the first date needs a stationary law and there is none."""
        if self.has_stationary_prior and not self._level(theta, 1)[1][0] > 0:
            raise no_stationary_law(self._observed.process, [self.position])

    def _level(self, theta: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return where the drift vanishes on the first `count` dates, and its speed there."""
        drift = self.coordinates.rewritten(mean_drift(self._observed.process, self.position))
        slope = drift.diff(self._state) / self.coordinates.inverse[self.position].diff(self._state)
        level = crossing(lambda values: self._along(drift, theta, values), count, self._floor)
        return level, -self._along(slope, theta, level)

    def _along(self, formula: sp.Expr, theta: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Return a `formula` in the coordinates on each date, where this one has these `values`."""
        points = self._known[: len(values)].copy()
        points[:, self.position] = values
        return self._observed.evaluate([formula], theta, points, self.times[: len(values)])[:, 0]

    def _seen(self, theta: np.ndarray) -> np.ndarray:
        """Return the coordinate that each date's value of its column shows, or NaN."""
        observed, i = self._observed, self.position
        if i in self.coordinates.columns:
            return self._known[:, i]
        columns = [c for c, state in observed.claims.items() if state == i]
        if not columns:
            return np.full(len(self.times), np.nan)
        formula, side, limit = observed.censoring[columns[0]]
        shown, formula = self.values[:, columns[0]], self.coordinates.rewritten(formula)
        shown = np.where(side * (shown - limit) < 0, limit, shown)
        found = crossing(lambda u: self._along(formula, theta, u) - shown, len(shown), self._floor)
        if np.isnan(found).all():
            raise ModelError(f"No state gives the values of {observed.model.columns[columns[0]]}.")
        return found

    def _on_scale(self, values: np.ndarray) -> np.ndarray:
        if self._is_root:
            return np.sqrt(values - self._floor)
        return np.log(values - self._floor) if self._is_log else values

    def _slope(self, w: np.ndarray) -> np.ndarray | float:
        return 2 * w if self._is_root else np.exp(w) if self._is_log else 1.0

    def _from_scale(self, w: np.ndarray) -> np.ndarray:
        if self._is_root:
            return self._floor + w**2
        return self._floor + np.exp(w) if self._is_log else w


def _steadied(values: np.ndarray, ratios: np.ndarray) -> np.ndarray:
    """Smooth a noisy random walk, whose errors are so many times as large as its steps."""
    from scipy.linalg import solveh_banded

    weights = 1 / np.maximum(ratios, 1e-4) ** 2
    links = np.r_[1, np.full(len(values) - 2, 2), 1]
    return solveh_banded([-np.ones(len(values)), weights + links], weights * values)
