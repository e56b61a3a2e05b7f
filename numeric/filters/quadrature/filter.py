"""The quadrature filter, which refits its grid until that holds all the weight."""

from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from expansions.codegen.steps import Steps
from expansions.errors import ModelError
from expansions.jumps.limits import impossible_steps, require_sound
from numeric.errors import RatefitWarning, TruncationWarning
from numeric.filters.base import Filter, Filtered
from numeric.filters.coordinates import Coordinates
from numeric.filters.quadrature.accuracy import KernelError, better_density, kernel_error
from numeric.filters.quadrature.axis import Axis, open_coordinates
from numeric.filters.quadrature.grid import Grid
from numeric.filters.quadrature.residuals import normal_scores
from numeric.filters.quadrature.steps import MixtureStep
from numeric.filters.quadrature.weights import IMPOSSIBLE, StepDensity, Weights
from numeric.transitions.registry import best_method, transition_of


class Resolution(NamedTuple):
    """The `spacing` of the nodes in deviations, and the `least` share of weight that is kept."""

    spacing: float
    least: float

    def finer(self) -> "Resolution":
        return Resolution(_FINER * self.spacing, self.least / 30)


#: At a spacing of s deviations the rule errs by about 2 exp(-2π²/s²) on a date: 2e-5 and 5e-9.
_ROUGH, _USUAL = Resolution(1.3, 3e-4), Resolution(1.0, 3e-7)
#: A finer grid has this share of the spacing, which squares its error.
_FINER = 0.7
#: A grid is kept until its spacing is too wide by this factor, or its ends have so many times the
#: least weight. So the likelihood stays smooth near a maximum.
_TOO_WIDE, _TOO_HEAVY = 1.15, 20
#: A grid that has this many times the edges that it needs is made again.
_WASTEFUL = 1.7
#: A window doubles with each pass, so these reach far beyond any outlier.
_MOST_PASSES = 16
#: After so many passes a spacing only falls, and windows whose ends have less than this weight
#: only grow. Near a kink either could otherwise alternate for ever.
_FREE_PASSES, _SETTLING = 3, 0.01
#: A filter has at most so many edges, which take 3 GB, and so many for each date.
_MOST_EDGES, _MOST_EDGES_A_DATE = 4e7, 4e4
#: The mixture has a term for up to so many jumps in a step, which serves a mean of about four.
_MOST_JUMPS = 16
#: An error above the first calls for a better filter, and one above the second for a warning.
_REFINE, TOLERANCE = 0.25, 0.5


class QuadratureFilter(Filter):
    """The trapezoid rule over the one coordinate that the data leaves unknown.

    It keeps its last grid, which suits the next parameters of a search with little or no change.
    """

    method = "quadrature"

    def __init__(self, coordinates: Coordinates, values: np.ndarray, times: np.ndarray) -> None:
        super().__init__(coordinates, values, times)
        position = int(open_coordinates(coordinates, values).sum(axis=0).argmax())
        self.axis = Axis(coordinates, position, values, times)
        self.resolution, self._most_jumps = _USUAL, 0
        self._grid: Grid | None = None
        #: A density that replaces the normal mixture.
        self.better: StepDensity | None = None
        if not self.axis.is_open.any():
            self.better = transition_of(self.process, best_method(self.process), 2)

    def run(self, theta: np.ndarray) -> "QuadratureFiltered":
        with np.errstate(all="ignore"):
            self.axis.require_prior(theta)
            grid = self._grid or self.axis.first_grid(theta)
            for done in range(_MOST_PASSES):
                weights = self._weights(grid, theta)
                if (grid := self._refitted(weights, done < _FREE_PASSES)) is weights.grid:
                    self._grid = grid
                    return QuadratureFiltered(self, weights)
        raise ModelError(
            "The filter finds no range that holds the unseen state, since neither the data nor its "
            "drift confines it. Check the parameters, and that the first date reveals the state."
        )

    def rough(self) -> "QuadratureFilter":
        # The slope in a small noise is a difference of large terms, which a rough grid spoils.
        is_kept = self.coordinates.noisy or self.better or self.resolution == _ROUGH
        return self if is_kept else self._with(_ROUGH)

    def refined(self, filtered: Filtered) -> "QuadratureFilter | None":
        assert isinstance(filtered, QuadratureFiltered)
        if filtered.grid_error + filtered.kernel_error.judged < _REFINE:
            return None
        if filtered.grid_error > filtered.kernel_error.judged:
            is_finest = self.resolution.spacing < _USUAL.spacing / 2
            return None if is_finest else self._with(self.resolution.finer())
        other = self._with(self.resolution)
        other.better = None if self.better else better_density(self.process, self.mixture)
        return other if other.better else None

    @property
    def mixture(self) -> MixtureStep:
        """The normal mixture, with as many jumps as the last parameters needed."""
        return MixtureStep(self.process, self.axis.position, self._most_jumps)

    def follow(self, other: Filter) -> None:
        if isinstance(other, QuadratureFilter) and other.coordinates is self.coordinates:
            self._grid = other._grid

    def _with(self, resolution: Resolution) -> "QuadratureFilter":
        other = copy(self)
        other.resolution = resolution
        return other

    def _weights(self, grid: Grid, theta: np.ndarray) -> Weights:
        if not np.isfinite(grid.size):
            raise ModelError("The model has no value or no positive volatility at some states.")
        if grid.size > min(_MOST_EDGES, max(_MOST_EDGES_A_DATE * len(self.times), 1e6)):
            raise ModelError(
                f"The filter would need {grid.size:.1g} steps between nodes, which is too many: "
                "the unseen state is far less certain than one step moves it. Use fewer dates or "
                "longer steps."
            )
        if self.process.jumps:
            self._count_jumps(grid, theta)
        weights = Weights(self.axis, grid, self.better or self.mixture, theta)
        if not (possible := weights.paths.totals > IMPOSSIBLE / 1e6).all():
            raise ModelError(
                f"The data has no density at t = {self.times[possible.argmin()]:.6g}: the model has "
                "no value or no positive covariance there, or the value lies too far out."
            )
        return weights

    def _count_jumps(self, grid: Grid, theta: np.ndarray) -> None:
        """Choose the terms of the mixture, and change them only if the rate has moved well away."""
        from scipy.special import pdtrc

        assert self.process.jumps is not None
        dates, own = np.arange(len(self.times)), self.observed.dynamics(theta)
        states = self.axis.states(theta, grid.windows.mean(axis=0), dates)
        steps = Steps(states[1:], self.times[1:], states[:-1], self.times[:-1])
        if impossible_steps(self.process.model, steps, own).any():
            require_sound(self.process.model, steps, own)
        rates = self.process.evaluate([self.process.jumps.intensity], own, steps.x0, steps.t0)[:, 0]
        means = np.nan_to_num(rates * np.diff(self.times))[:: -(-steps.size // 512)]
        # The last term has the mean of the higher normal sizes, which leaves little of their error.
        beyond = pdtrc(np.arange(_MOST_JUMPS + 1)[:, None], means).mean(axis=1)
        has_tails = any(size.law.tails for size in self.process.jumps.sizes)
        rare = self.resolution.least ** (0.8 if has_tails else 0.45)
        needed = max(int(np.sum(beyond > rare)), 2 + (self.resolution != _ROUGH))
        if needed > _MOST_JUMPS:
            raise ModelError(f"The filter takes at most {_MOST_JUMPS} jumps in a step.")
        if not needed <= self._most_jumps <= needed + 1:
            self._most_jumps = needed

    def _refitted(self, weights: Weights, may_coarsen: bool) -> Grid:
        """Return the same grid if it is good for these weights, and else a better one."""
        grid, (spacing, least) = weights.grid, self.resolution
        if not self.axis.is_open.any():
            return grid
        relevance = weights.paths.relevance
        wanted = np.where(self.axis.is_open, spacing * self._deviations(weights), grid.spacing)
        wanted = wanted if may_coarsen else np.minimum(wanted, grid.spacing)
        is_sound = (grid.spacing <= _TOO_WIDE * wanted).all()
        is_sound &= (spill := grid.spill(*relevance).max()) <= _TOO_HEAVY * least
        # The spacing falls by steps, since the windows shrink only as fast as the nodes close in.
        found = grid.fitted(*relevance, np.maximum(wanted, grid.spacing / 4), least)
        if is_sound and not (may_coarsen and grid.size > _WASTEFUL * found.size):
            return grid
        if not may_coarsen and (grid.spacing <= _TOO_WIDE * wanted).all() and spill < _SETTLING:
            found = found.covering(grid)
        return found.within(self.axis.limits(weights.theta))

    def _deviations(self, weights: Weights) -> np.ndarray:
        """Return the width of the narrowest feature that each date's nodes must resolve."""
        axis, nodes, theta, shares = (
            self.axis,
            weights.grid.nodes,
            weights.theta,
            weights.paths.smoothed,
        )
        centre = np.add.reduceat(shares * nodes.values, nodes.offsets[:-1])
        spread = (
            np.add.reduceat(shares * (nodes.values - centre[nodes.dates]) ** 2, nodes.offsets[:-1])
            ** 0.5
        )
        step, dates = axis.deviations(theta, centre), np.arange(len(centre))
        nudge = np.where(axis.is_open, np.minimum(step, spread) / 3, 0)
        states = [axis.states(theta, centre + way * nudge, dates) for way in (-1, 0, 1)]

        def bend(start: int, end: int) -> np.ndarray:
            """Return minus the second difference of each step's log density, as its ends move."""
            logs = [
                self.mixture.rows(
                    Steps(
                        states[1 + way * end][1:],
                        self.times[1:],
                        states[1 + way * start][:-1],
                        self.times[:-1],
                    ),
                    weights.own,
                    False,
                )[0]
                for way in (-1, 0, 1)
            ]
            return np.fmax(np.nan_to_num(2 * logs[1] - logs[0] - logs[2], posinf=0), 0)

        # The other states can tie this one down far more than its own noise does.
        precision = (step**-2 + np.append(step[1:], step[-1]) ** -2) / 2
        if self.process.dimension > 1:
            bends = np.append(0, bend(0, 1) + bend(1, 1)) + np.append(bend(1, 0), 0)
            precision = np.fmax(precision, bends / 2 / np.where(nudge > 0, nudge, np.inf) ** 2)
        points = np.clip(centre + 6 * spread * [[-1], [0], [1]], *weights.grid.limits)
        return (precision + np.max([axis.sharpness(theta, w) for w in points], 0)) ** -0.5


class QuadratureFiltered(Filtered):
    """The sums over a grid that holds all the weight."""

    def __init__(self, owner: QuadratureFilter, weights: Weights) -> None:
        self._owner, self._weights, self._mixture = owner, weights, owner.mixture
        self._nodes, self._paths = weights.grid.nodes, weights.paths
        self.loglik = float(self._paths.totals[-1] - self._paths.totals[0])

    @property
    def contributions(self) -> np.ndarray:
        return np.diff(self._paths.totals)

    @cached_property
    def scores(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.diff(self._weights.slopes(), axis=0).T

    @property
    def gradient(self) -> np.ndarray:
        return self.scores.sum(axis=1)

    @cached_property
    def normal_scores(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            return normal_scores(self._weights, self._mixture)

    def states(self, smoothed: bool) -> tuple[np.ndarray, np.ndarray]:
        shares, starts = self._shares(smoothed)[:, None], self._nodes.offsets[:-1]
        states = np.nan_to_num(self._weights.states)
        means = np.add.reduceat(shares * states, starts) / np.add.reduceat(shares, starts)
        is_known = np.maximum.reduceat(states, starts) == states[starts]
        is_known &= np.minimum.reduceat(states, starts) == states[starts]
        means = np.where(is_known, states[starts], means)
        return means, np.add.reduceat(
            shares * (states - means[self._nodes.dates]) ** 2, starts
        ) ** 0.5

    def quantiles(self, smoothed: bool, share: float) -> np.ndarray:
        dates = np.arange(len(self._owner.times))
        lower, upper = (
            self._at_shares(smoothed, np.full(len(dates), s), dates) for s in (share, 1 - share)
        )
        # A state that falls as the coordinate rises has its quantiles in the other order.
        return np.minimum(lower, upper) if share < 0.5 else np.maximum(lower, upper)

    def draw(self, date: int, count: int, random: np.random.Generator) -> np.ndarray:
        return self._at_shares(
            False, random.random(count), np.full(count, date % len(self._owner.times))
        )

    @cached_property
    def grid_error(self) -> float:
        """The change in the log-likelihood with closer nodes, longer tails and more jumps."""
        owner, weights = self._owner, self._weights
        if not owner.axis.is_open.any():
            return 0.0

        def loglik(grid: Grid, mixture: MixtureStep) -> float:
            with np.errstate(all="ignore"):
                totals = Weights(owner.axis, grid, mixture, weights.theta).paths.totals
            return totals[-1] - totals[0]

        # A slow density would change the sums by the same amount as the mixture does.
        own = loglik(weights.grid, self._mixture) if owner.better else self.loglik
        # Where a finer grid is too large, a rougher one bounds the error.
        other = weights.grid.scaled(_FINER if weights.grid.size < _MOST_EDGES / 3 else 1 / _FINER)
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
        return self._owner.axis.states(self._weights.theta, values, dates)
