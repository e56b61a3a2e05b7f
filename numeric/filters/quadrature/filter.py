"""The quadrature filter, which refits its grid until that holds all the weight."""

from copy import copy
from typing import NamedTuple

import numpy as np

from expansions.codegen.steps import Steps
from expansions.errors import ModelError
from expansions.jumps.limits import impossible_steps, require_sound
from numeric.filters.base import Filter, Filtered
from numeric.filters.coordinates import Coordinates
from numeric.filters.quadrature.accuracy import (
    GuardedSeries,
    better_density,
)
from numeric.filters.quadrature.axis import Axis, open_coordinates
from numeric.filters.quadrature.filtered import TOLERANCE, QuadratureFiltered
from numeric.filters.quadrature.grid import FINER, MOST_EDGES, Grid
from numeric.filters.quadrature.steps import MixtureStep
from numeric.filters.quadrature.weights import IMPOSSIBLE, StepDensity, Weights
from numeric.transitions.registry import best_method, transition_of


class Resolution(NamedTuple):
    """The `spacing` of the nodes in deviations, and the `least` share of weight that is kept."""

    spacing: float
    least: float

    def finer(self) -> "Resolution":
        return Resolution(FINER * self.spacing, self.least / 30)


#: At a spacing of s deviations the rule errs by about 2 exp(-2π²/s²) on a date: 2e-5 and 5e-9.
_ROUGH, _USUAL = Resolution(1.3, 3e-4), Resolution(1.0, 3e-7)
#: A grid is kept until its spacing is too wide by this factor, or its ends have so many times the
#: least weight. So the likelihood stays smooth near a maximum.
_TOO_WIDE, _TOO_HEAVY = 1.15, 20
#: A grid that has this many times the edges that it needs is made again.
_WASTEFUL = 1.7
#: A window doubles with each pass, so these reach far beyond any outlier.
_MOST_PASSES = 16
#: After so many passes a spacing only falls, and windows whose ends have less than this weight
#: only grow, as all do after twice as many. Near a kink either could otherwise alternate for ever.
_FREE_PASSES, _SETTLING = 3, 0.01
#: A filter has at most so many edges for each date, so that a search turns back from such a grid.
_MOST_EDGES_A_DATE = 4e4
#: The mixture has a term for up to so many jumps in a step, which serves a mean of about four.
_MOST_JUMPS = 16
#: An error of half the tolerance calls for a better filter.
_REFINE = TOLERANCE / 2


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

    def run(self, theta: np.ndarray) -> QuadratureFiltered:
        with np.errstate(all="ignore"):
            self.axis.require_prior(theta)
            grid = self._grid or self.axis.first_grid(theta)
            for done in range(_MOST_PASSES):
                weights = self._weights(grid, theta)
                if (grid := self._refitted(weights, done)) is weights.grid:
                    self._grid = grid
                    return QuadratureFiltered(weights, self.mixture, self.resolution.least)
        raise ModelError(
            "The filter finds no range that holds the unseen state, since neither the data nor its "
            "drift confines it. Check the parameters, and that the first date reveals the state."
        )

    @property
    def can_diverge(self) -> bool:
        return isinstance(self.better, GuardedSeries)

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
        if grid.size > min(MOST_EDGES, max(_MOST_EDGES_A_DATE * len(self.times), 1e6)):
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
                f"The data has no density at t = {self.times[possible.argmin()]:.6g}: the model "
                "has no value or no positive covariance there, or the value lies too far out."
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

    def _refitted(self, weights: Weights, done: int) -> Grid:
        """Return the same grid if it is good after `done` passes, and else a better one."""
        grid, (spacing, least) = weights.grid, self.resolution
        if not self.axis.is_open.any():
            return grid
        relevance, may_coarsen = weights.paths.relevance, done < _FREE_PASSES
        wanted = np.where(self.axis.is_open, spacing * self._deviations(weights), grid.spacing)
        wanted = wanted if may_coarsen else np.minimum(wanted, grid.spacing)
        is_sound = (grid.spacing <= _TOO_WIDE * wanted).all()
        is_sound &= (spill := grid.spill(*relevance).max()) <= _TOO_HEAVY * least
        # Over a long censored spell each window holds back its neighbours, so late passes hurry.
        haste = max(1, done - 1)
        # The spacing falls by steps, since the windows shrink only as fast as the nodes close in.
        found = grid.fitted(*relevance, np.maximum(wanted, grid.spacing / 4), least, haste)
        if is_sound and not (may_coarsen and grid.size > _WASTEFUL * found.size):
            return grid
        is_settling = not may_coarsen and (spill < _SETTLING or done >= 2 * _FREE_PASSES)
        if is_settling and (grid.spacing <= _TOO_WIDE * wanted).all():
            found = found.covering(grid)
        return found.within(self.axis.limits(weights.theta))

    def _deviations(self, weights: Weights) -> np.ndarray:
        """Return the width of the narrowest feature that each date's nodes must resolve."""
        axis, nodes, theta = self.axis, weights.grid.nodes, weights.theta
        centre, spread = nodes.moments(weights.paths.smoothed, nodes.values)
        step, dates = axis.deviations(theta, centre), np.arange(len(centre))
        nudge = np.where(axis.is_open, np.minimum(step, spread) / 3, 0)
        states = [axis.states(theta, centre + way * nudge, dates) for way in (-1, 0, 1)]

        def bend(start: int, end: int) -> np.ndarray:
            """Return minus the second difference of each step's log density, as its ends move."""
            pairs = ((states[1 + way * end], states[1 + way * start]) for way in (-1, 0, 1))
            steps = (Steps(x[1:], self.times[1:], x0[:-1], self.times[:-1]) for x, x0 in pairs)
            logs = [self.mixture.rows(one, weights.own, False)[0] for one in steps]
            return np.fmax(np.nan_to_num(2 * logs[1] - logs[0] - logs[2], posinf=0), 0)

        # The other states can tie this one down far more than its own noise does.
        precision = (step**-2 + np.append(step[1:], step[-1]) ** -2) / 2
        if self.process.dimension > 1:
            bends = np.append(0, bend(0, 1) + bend(1, 1)) + np.append(bend(1, 0), 0)
            precision = np.fmax(precision, bends / 2 / np.where(nudge > 0, nudge, np.inf) ** 2)
        points = np.clip(centre + 6 * spread * [[-1], [0], [1]], *weights.grid.limits)
        return (precision + np.max([axis.sharpness(theta, w) for w in points], 0)) ** -0.5
