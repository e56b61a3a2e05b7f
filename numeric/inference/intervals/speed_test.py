"""An exact test of the Vasicek speed, and its inversion (Andrews' idea, on any steps).

The statistic is the slope in a regression of each change on the rate before it. Its law depends
on the speed and on the times alone, if the rate starts in its stationary law where the speed is
positive and at its level where it is not. So it can be simulated at any speed.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from numeric.errors import EstimationError
from numeric.inference.intervals.autoregression import BATCH, Autoregression, speed_of
from numeric.inference.resampling import without_progress
from numeric.parallel import Runner

#: Node k lies at speed × span = _UNIT sinh(k / _DENSITY), so nodes are dense where the law changes.
_UNIT, _DENSITY = 4.0, 16
#: Beyond this many e-foldings, an explosive path loses its noise in rounding, and a reverting step
#: is independent of its start.
_FOLDINGS = 25
#: On a path that grows by more e-foldings, the law is too narrow to interpolate between nodes.
_EXPLOSIVE = 6


class SpeedTest:
    """The law of the statistic on these `times`, simulated at each speed when first needed.

    It is simulated on `grid`, if that is given: a part of the times, with the same span.
    """

    def __init__(self, times: np.ndarray, runner: Runner, grid: np.ndarray | None = None) -> None:
        self._data_steps, self._span = np.diff(times), times[-1] - times[0]
        self._steps = np.diff(times if grid is None else grid)
        self._runner, self._progress = without_progress(runner), runner.progress
        self._draws: dict[float, np.ndarray] = {}

    def interval(self, values: np.ndarray, level: float) -> list[float]:
        """Return the lower end, the median-unbiased speed and the upper end, for these rates."""
        statistic = float(Autoregression.of(values - values.mean(), self._data_steps).slope)
        if len(self._steps) < len(self._data_steps):  # Convert the slope to the grid's steps.
            speed, step = speed_of(statistic, self._data_steps.mean()), self._steps.mean()
            statistic = -math.expm1(-speed * step) / step
        speeds = []
        for share in ((1 + level) / 2, 0.5, (1 - level) / 2):
            speeds.append(self._invert(statistic, share))
            if self._progress:
                self._progress(len(speeds), 3)
        return speeds

    def _invert(self, statistic: float, share: float) -> float:
        """Return the speed at which a `share` of the samples give a statistic below this one."""
        lowest = self._node(-_FOLDINGS / self._span)
        highest = self._node(_FOLDINGS / np.median(self._steps))

        def excess(speed: float) -> float:
            draws = self._draws_at(speed)
            return np.interp(share * (len(draws) + 1) - 1, np.arange(len(draws)), draws) - statistic

        guess = min(max(self._node(statistic), lowest), highest)
        node = _first(lambda k: excess(self._speed(k)) >= 0, guess, lowest, highest)
        if node > highest:
            return math.inf
        if node == lowest:
            raise EstimationError(
                f"The series grows more than e^{_FOLDINGS}-fold, too fast to simulate the test."
            )
        step, before, after = self._steps.mean(), self._speed(node - 1), self._speed(node)
        if after * self._span < -_EXPLOSIVE:
            from scipy.optimize import brentq

            return brentq(
                excess, before, after, xtol=1e-3 * math.exp(before * self._span) / self._span
            )
        # The statistic is nearly linear in the decay over a step, but not in the speed.
        weight = excess(before) / (excess(before) - excess(after))
        return before - math.log1p(weight * math.expm1((before - after) * step)) / step

    def _speed(self, node: int) -> float:
        return _UNIT * math.sinh(node / _DENSITY) / self._span

    def _node(self, speed: float) -> int:
        return round(_DENSITY * math.asinh(speed * self._span / _UNIT))

    def _draws_at(self, speed: float) -> np.ndarray:
        if speed not in self._draws:  # One seed serves all speeds, so quantiles rise smoothly.
            task = partial(_simulate, self._steps, speed)
            self._draws[speed] = np.sort(self._runner(task, BATCH).values)
        return self._draws[speed]


def _first(holds: Callable[[int], bool], guess: int, lowest: int, highest: int) -> int:
    """Find the first node that `holds`, or one past the highest, with few calls near `guess`."""
    below, above, stride = lowest - 1, highest + 1, 2
    while above - below > 1:
        if not below < guess < above:
            guess = (below + above) // 2
        if holds(guess):
            above, guess = guess, guess - stride
        else:
            below, guess = guess, guess + stride
        stride *= 2
    return above


def _simulate(steps: np.ndarray, speed: float, rng: np.random.Generator, size: int) -> np.ndarray:
    start = rng.standard_normal(size) * (1 / math.sqrt(2 * speed) if speed > 0 else 0)
    return Autoregression.simulated(steps, speed, start, rng).slope
