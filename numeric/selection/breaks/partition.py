"""The best partitions of a sample into pieces, by dynamic programming on the Euler step."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from numeric.processes.matrices import cholesky

#: The dates are chosen among at most this many, evenly spread. The search refines them afterwards.
_MAX_CUTS = 500

#: A cost takes a function that sums an array over every possible piece, and returns each one's
#: cost.
Cost = Callable[[Callable[[np.ndarray], np.ndarray]], np.ndarray]


@dataclass(frozen=True)
class Partitions:
    """The ways to cut a sample `count` times into pieces that ``allows(start, stop)`` accepts."""

    steps: int
    count: int
    allows: Callable[[np.ndarray, np.ndarray], np.ndarray]

    def best(self, cost: Cost) -> tuple[float, np.ndarray]:
        """Return the least total cost, and the positions of its cuts."""
        cuts = np.unique(np.linspace(0, self.steps, _MAX_CUTS + 1).round().astype(int))

        def over_pieces(values: np.ndarray) -> np.ndarray:
            totals = np.r_[0, np.cumsum(values)][cuts]
            return totals - totals[:, None]

        with np.errstate(all="ignore"):
            costs = cost(over_pieces)
        costs = np.where(self.allows(cuts[:, None], cuts) & np.isfinite(costs), costs, np.inf)
        least, before = costs[0], []
        for _ in range(self.count):
            totals = least[:, None] + costs
            least = totals.min(axis=0)
            before.append(totals.argmin(axis=0))
        chosen = [len(cuts) - 1]
        for table in reversed(before):
            chosen.append(table[chosen[-1]])
        return float(least[-1]), cuts[chosen[:0:-1]]

    def of_covariance(self, shocks: np.ndarray) -> np.ndarray:
        """Find where the covariance of the `shocks` changes. They have a column for each state."""

        def cost(total: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
            sizes = total(np.ones(self.steps))
            sums = np.array(
                [[total(one * other) for one in shocks.T] for other in shocks.T]
            ).T.swapaxes(0, 1)
            pivots = cholesky(sums / sizes[..., None, None]).diagonal(0, 2, 3)
            return 2 * sizes * np.log(pivots).sum(axis=2)

        return self.best(cost)[1]

    def of_level(self, shocks: np.ndarray, scale: np.ndarray, rates: np.ndarray) -> np.ndarray:
        """Find where the intercept changes. The slope is common, and is profiled out on a grid.

        A fit with no breaks mistakes them for slow reversion, so the slope can be far off.
        """
        column = scale * (rates - rates.mean())
        # A slope of this size moves the shocks by as much as their own deviation.
        slopes = np.r_[0, np.geomspace(0.03, 3, 7)] * shocks.std() / column.std()
        found = [self._of_column(shocks + slope * column, scale) for slope in slopes]
        return min(found, key=lambda pair: pair[0])[1]

    def of_speed(self, shocks: np.ndarray, scale: np.ndarray, rates: np.ndarray) -> np.ndarray:
        """Find where the slope changes. The level is common, and is profiled out on a grid."""
        levels = np.quantile(rates, [0.1, 0.3, 0.5, 0.7, 0.9])
        found = [self._of_column(shocks, scale * (level - rates)) for level in levels]
        return min(found, key=lambda pair: pair[0])[1]

    def of_line(
        self, shocks: np.ndarray, scale: np.ndarray, rates: np.ndarray, own_variance: bool
    ) -> np.ndarray:
        """Find where the intercept and the slope change together, and perhaps the variance too."""
        column = scale * (rates - rates.mean())

        def cost(total: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
            weight, lean, mean = total(scale**2), total(scale * column), total(scale * shocks)
            rise, spread = total(column * shocks) - lean * mean / weight, total(column**2)
            squares = total(shocks**2) - mean**2 / weight - rise**2 / (spread - lean**2 / weight)
            size = total(np.ones(self.steps))
            return size * np.log(squares / size) if own_variance else squares

        return self.best(cost)[1]

    def proposals(
        self, shocks: np.ndarray, scale: np.ndarray, rates: np.ndarray, changing: set[str]
    ) -> Iterator[np.ndarray]:
        """Yield partitions for breaks in any of "level", "speed" and "volatility".

        A drift of 1 would add `scale` to each of the standardised `shocks`.
        """
        if "volatility" in changing:
            yield self.of_covariance(shocks[:, None])
        if "level" in changing:
            yield self.of_level(shocks, scale, rates)
        if "speed" in changing:
            yield self.of_speed(shocks, scale, rates)
        if changing - {"volatility"}:
            yield self.of_line(shocks, scale, rates, "volatility" in changing)

    def _of_column(self, shocks: np.ndarray, column: np.ndarray) -> tuple[float, np.ndarray]:
        cost, cuts = self.best(lambda total: -(total(column * shocks) ** 2) / total(column**2))
        return cost + shocks @ shocks, cuts
