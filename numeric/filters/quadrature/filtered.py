"""What the sums over a grid give: the likelihood with its error, and the law of the states."""

from functools import cached_property

import numpy as np

from numeric.errors import RatefitWarning, TruncationWarning
from numeric.filters.base import Filtered
from numeric.filters.quadrature.accuracy import (
    KernelError,
    kernel_error,
)
from numeric.filters.quadrature.grid import FINER, MOST_EDGES, Grid
from numeric.filters.quadrature.residuals import normal_scores
from numeric.filters.quadrature.steps import MixtureStep
from numeric.filters.quadrature.weights import Weights

#: An edge with less than this share of the least weight is left out of the gradient.
_IDLE = 1e-3
#: A larger error in the log-likelihood gets a warning, since it can change a comparison of models.
TOLERANCE = 0.5


class QuadratureFiltered(Filtered):
    """The sums over a grid that holds all the weight, except shares below the `least`."""

    def __init__(self, weights: Weights, mixture: MixtureStep, least: float) -> None:
        self._weights, self._mixture, self._least = weights, mixture, least
        self._axis, self._dates = weights.axis, len(weights.axis.times)
        self._nodes, self._paths = weights.grid.nodes, weights.paths
        self.loglik = float(self._paths.totals[-1] - self._paths.totals[0])

    @property
    def contributions(self) -> np.ndarray:
        return np.diff(self._paths.totals)

    @cached_property
    def scores(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.diff(self._weights.slopes(_IDLE * self._least), axis=0).T

    @property
    def gradient(self) -> np.ndarray:
        return self.scores.sum(axis=1)

    @cached_property
    def normal_scores(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            return normal_scores(self._weights, self._mixture)

    def states(self, smoothed: bool) -> tuple[np.ndarray, np.ndarray]:
        states = np.nan_to_num(self._weights.states)
        return self._nodes.moments(self._shares(smoothed)[:, None], states)

    def quantiles(self, smoothed: bool, share: float) -> np.ndarray:
        dates = np.arange(self._dates)
        lower, upper = (
            self._at_shares(smoothed, np.full(len(dates), s), dates) for s in (share, 1 - share)
        )
        # A state that falls as the coordinate rises has its quantiles in the other order.
        return np.minimum(lower, upper) if share < 0.5 else np.maximum(lower, upper)

    def draw(self, date: int, count: int, random: np.random.Generator) -> np.ndarray:
        return self._at_shares(False, random.random(count), np.full(count, date % self._dates))

    @cached_property
    def grid_error(self) -> float:
        """The change in the log-likelihood with closer nodes, longer tails and more jumps."""
        axis, weights = self._axis, self._weights
        if not axis.is_open.any():
            return 0.0

        def loglik(grid: Grid, mixture: MixtureStep) -> float:
            with np.errstate(all="ignore"):
                totals = Weights(axis, grid, mixture, weights.theta).paths.totals
            return totals[-1] - totals[0]

        # A slow density would change the sums by the same amount as the mixture does.
        is_mixture = isinstance(weights.density, MixtureStep)
        own = self.loglik if is_mixture else loglik(weights.grid, self._mixture)
        # Where a finer grid is too large, a rougher one bounds the error.
        other = weights.grid.scaled(FINER if weights.grid.size < MOST_EDGES / 3 else 1 / FINER)
        return abs(loglik(other, self._mixture.with_more_jumps()) - own)

    @cached_property
    def kernel_error(self) -> KernelError:
        """The change in the log-likelihood with a better law of the step."""
        with np.errstate(all="ignore"):
            return kernel_error(self._weights, self._mixture)

    @property
    def error(self) -> float:
        return float(self.grid_error + sum(self.kernel_error))

    def warnings(self) -> list[RatefitWarning]:
        if self.error < TOLERANCE:
            return []
        cause = (
            "a column has a kink or too little noise for any grid. Make it exact, or smooth"
            if self.grid_error > sum(self.kernel_error)
            else "the steps are long for this model, or a state comes near its floor. Use shorter "
            "steps, or the log of that state"
        )
        size = f"about {self.error:.2g}" if np.isfinite(self.error) else "an unknown amount"
        message = f"The filter's log-likelihood may be off by {size}, since {cause}."
        return [TruncationWarning(message, "filter-error")]

    def _shares(self, smoothed: bool) -> np.ndarray:
        return self._paths.smoothed if smoothed else self._paths.filtered

    def _at_shares(self, smoothed: bool, wanted: np.ndarray, dates: np.ndarray) -> np.ndarray:
        """Return the states at which the coordinate has these cumulative shares on these dates."""
        from scipy.special import ndtri

        nodes, shares = self._nodes, self._shares(smoothed)
        starts, is_first = nodes.offsets[nodes.dates], np.diff(nodes.dates, prepend=-1) > 0
        before, after = (
            np.where(is_first, 0, np.roll(shares, 1)),
            np.roll(np.where(is_first, 0, shares), -1),
        )
        # This is the trapezoid rule up to each node, with Euler and Maclaurin's end correction.
        total = shares.cumsum() - shares
        below = total - total[starts] + shares / 2 - (after - before) / 24
        scores = ndtri(below.clip(1e-9, 1 - 1e-9))
        keys = np.maximum.accumulate(nodes.dates + scores / 16)
        ends = keys[nodes.offsets[dates]], keys[nodes.offsets[dates + 1] - 1]
        values = np.interp((dates + ndtri(wanted) / 16).clip(*ends), keys, nodes.values)
        return self._axis.states(self._weights.theta, values, dates)
