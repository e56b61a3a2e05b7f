"""A simulated test of the Vasicek level, and its inversion.

Measured from the true level, the rate regresses on its last value with no intercept. The statistic
is the t ratio of that intercept. Its law depends on the speed and on the start, so it is simulated
from the first observation, with the speed and the volatility that fit best at the level under test.
The estimate of the speed is less biased under that restriction, which keeps the test's size.

Without reversion any level fits. So the interval is the whole line unless the one-sided test of
Dickey and Fuller, simulated too, shows that the rate reverts.
"""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from numeric.inference.intervals.autoregression import BATCH, Autoregression
from numeric.inference.resampling import without_progress
from numeric.parallel import Runner

#: An end is infinite if the first guess of its distance, doubled this often, does not pass it.
_DOUBLINGS = 14


class LevelTest:
    """The test at confidence `level` for data at these `times`, simulated on `grid` if given."""

    def __init__(
        self, times: np.ndarray, level: float, runner: Runner, grid: np.ndarray | None = None
    ) -> None:
        self._steps, self._grid = np.diff(times), np.diff(times if grid is None else grid)
        self._level, self._runner = level, without_progress(runner)
        self._unit_root = self._critical_value(partial(_slope_ratios, self._grid), self._runner)

    def interval(self, values: np.ndarray) -> tuple[float, float]:
        """Return the levels that are not rejected."""
        if not self.shows_reversion(values):
            return -math.inf, math.inf
        found, span = Autoregression.of(values - values.mean(), self._steps), self._steps.sum()
        centre = float(values.mean() + (found.level + found.change / found.slope) / span)
        reach = float(2.5 * values.std() / found.slope_ratio)
        excess = cache(partial(self.excess, values))
        return _end(excess, centre, -reach), _end(excess, centre, reach)

    def shows_reversion(self, values: np.ndarray) -> bool:
        """Return whether a speed of 0 is rejected for a positive one."""
        ratio = Autoregression.of(values - values.mean(), self._steps).slope_ratio
        return bool(ratio > self._unit_root)

    def excess(self, values: np.ndarray, level: float, runner: Runner | None = None) -> float:
        """Return the statistic less its critical value: positive if this `level` is rejected."""
        found = Autoregression.of(values - level, self._steps)
        speed, volatility = found.without_intercept()
        task = partial(_intercept_ratios, self._grid, speed, (values[0] - level) / volatility)
        return float(abs(found.intercept_ratio)) - self._critical_value(
            task, runner or self._runner
        )

    def _critical_value(self, task: Callable[..., np.ndarray], runner: Runner) -> float:
        # Every call has one seed, so that the value moves smoothly with the level under test.
        return float(np.quantile(runner(task, BATCH).values, self._level, method="weibull"))


def _end(excess: Callable[[float], float], centre: float, reach: float) -> float:
    from scipy.optimize import brentq

    inner = centre
    for outer in centre + reach * 2.0 ** np.arange(_DOUBLINGS + 1):
        if excess(outer) > 0:
            return brentq(excess, inner, outer, xtol=2e-3 * abs(outer - centre))
        inner = outer
    return math.copysign(math.inf, reach)


def _slope_ratios(steps: np.ndarray, rng: np.random.Generator, size: int) -> np.ndarray:
    return Autoregression.simulated(steps, 0, np.zeros(size), rng).slope_ratio


def _intercept_ratios(
    steps: np.ndarray, speed: float, start: float, rng: np.random.Generator, size: int
) -> np.ndarray:
    return abs(Autoregression.simulated(steps, speed, np.full(size, start), rng).intercept_ratio)
