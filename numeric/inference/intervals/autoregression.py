"""The regression of each change on the rate before it, for data and for simulated Vasicek paths.

Each step has the weight one over its length, so uneven steps are allowed.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

#: The number of paths drawn at once, and of steps held in memory at once.
BATCH, _BLOCK = 2000, 32
#: A thinned grid keeps at least this many steps, and this many per unit of speed × span. The
#: deviation of the estimated speed is then at most about 1% above its value on the finest grid.
_FEWEST_STEPS, _STEPS_PER_FOLDING = 400, 40
#: A path that grows by more e-foldings than this is not thinned, since its law is too narrow.
_EXPLOSIVE = 3


@dataclass(frozen=True)
class Autoregression:
    """The sums of the regression, for one path or with an entry for each of many."""

    level: np.ndarray  # ∫x dt
    square: np.ndarray  # ∫x² dt
    change: np.ndarray  # ∫dx
    product: np.ndarray  # ∫x dx
    variation: np.ndarray  # Σ dx²/dt
    steps: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, steps: np.ndarray) -> Self:
        """Return the regression on one path."""
        level, square, change, product, variation = _sums(values[:, None], steps)[:, 0]
        return cls(level, square, change, product, variation, steps)

    @classmethod
    def simulated(
        cls, steps: np.ndarray, speed: float, start: np.ndarray, rng: np.random.Generator
    ) -> Self:
        """Return the regressions on paths of level 0 and volatility 1, one from each `start`."""
        decay, spread = np.exp(-speed * steps), np.sqrt(steps * special.exprel(-2 * speed * steps))
        sums, last = np.zeros((5, len(start))), start
        for first in range(0, len(steps), _BLOCK):
            part = slice(first, first + _BLOCK)
            noise = spread[part, None] * rng.standard_normal((len(steps[part]), len(start)))
            paths = np.vstack([last, noise])
            for i, factor in enumerate(decay[part]):
                paths[i + 1] += factor * paths[i]
            sums, last = sums + _sums(paths, steps[part]), paths[-1]
        level, square, change, product, variation = sums
        return cls(level, square, change, product, variation, steps)

    @property
    def slope(self) -> np.ndarray:
        """The speed by Euler's approximation."""
        return (self.level * self.change / self.steps.sum() - self.product) / self._spread

    @property
    def slope_ratio(self) -> np.ndarray:
        """The slope over its standard error: minus Dickey and Fuller's statistic."""
        return self.slope * np.sqrt(self._spread / self._noise)

    @property
    def intercept_ratio(self) -> np.ndarray:
        """The intercept over its standard error. It is small if the level is 0."""
        span = self.steps.sum()
        intercept = (self.change + self.slope * self.level) / span
        return intercept * np.sqrt(span * self._spread / (self.square * self._noise))

    def without_intercept(self) -> tuple[float, float]:
        """Return the speed and the volatility of one path, if its level is 0."""
        step, slope = self.steps.mean(), float(-self.product / self.square)
        speed = speed_of(slope, step)
        noise = (self.variation + slope * self.product) / len(self.steps)
        return speed, math.sqrt(noise / special.exprel(-2 * speed * step))

    @property
    def _spread(self) -> np.ndarray:
        return self.square - self.level**2 / self.steps.sum()

    @property
    def _noise(self) -> np.ndarray:
        explained = self.change**2 / self.steps.sum() + self.slope**2 * self._spread
        # On an explosive path the difference is lost in rounding.
        left = np.maximum(self.variation - explained, 1e-14 * self.variation)
        return left / (len(self.steps) - 2)


def speed_of(slope: float, step: float) -> float:
    """Return the speed that gives this slope on equal steps; a large one where none does."""
    return -math.log(max(1 - slope * step, 1e-6)) / step


def thinned(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Thin `times` for a simulation, since on short steps the laws depend on speed × span alone."""
    regression = Autoregression.of(values - values.mean(), np.diff(times))
    foldings = regression.slope * (times[-1] - times[0])
    wanted = max(_FEWEST_STEPS, round(_STEPS_PER_FOLDING * foldings))
    if len(times) < 2 * wanted or foldings < -_EXPLOSIVE:
        return times
    return times[np.linspace(0, len(times) - 1, wanted + 1).round().astype(int)]


def _sums(paths: np.ndarray, steps: np.ndarray) -> np.ndarray:
    before, changes = paths[:-1], np.diff(paths, axis=0)
    product = np.einsum("ij,ij->j", before, changes)
    total, variation = paths[-1] - paths[0], (1 / steps) @ changes**2
    return np.array([steps @ before, steps @ before**2, total, product, variation])
