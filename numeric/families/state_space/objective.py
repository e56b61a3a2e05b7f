"""A filter's likelihood as an objective, and the coordinates in which it is maximised."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace

import numpy as np

from expansions.errors import ModelError
from numeric.errors import EstimationError, RatefitError
from numeric.estimation.objective import Objective, Starts
from numeric.estimation.optimiser import OptimiserResult
from numeric.estimation.reparametrisation import Reparametrisation
from numeric.estimation.space import ParameterSpace
from numeric.estimation.status import Infeasibility
from numeric.families.diffusion.reparametrisation import DiffusionReparametrisation
from numeric.families.state_space.problem import FilterProblem
from numeric.families.state_space.starts import FilterStarts
from numeric.filters.base import Filter, Filtered
from numeric.filters.choice import accurately, filter_of

#: A search takes a noise down to this share of a typical move, and a fit then tries zero itself.
#: The Kalman filter keeps half of its digits there, and a grid can still follow.
_LEAST_NOISE = {"kalman": 1e-3, "quadrature": 2e-2}
#: Below this share of a move a search steps in a noise's variance, and above it in its log.
_SMALL_NOISE = 0.3
#: A grid's rounding hides the last hundredth of a standard error, and each step to it is slow.
_GRID_TOLERANCE = 1e-4
#: Two peaks are one fit within this squared distance in standard errors.
_SAME = 0.25
#: A volatility has vanished where its log is this far below its start.
_VANISHED = 6
#: A value that is rounded to a tick has a chance of about its density times the tick. Where that
#: product is as large as this, the likelihood has left the data behind.
_MOST_CHANCE = 100
_SPIKE = Infeasibility(
    "the model has next to no volatility on the dates whose value repeats",
    "Use longer steps, over which fewer values repeat, or another period.",
    unbounded=True,
)


class FilterObjective(Objective):
    """The log-likelihood of a problem by its filter."""

    has_gradient = holds_at_bounds = True

    def __init__(self, problem: FilterProblem) -> None:
        self.problem, self._filters = problem, dict[tuple[bool, ...], Filter]()
        self.tolerance = _GRID_TOLERANCE if problem.method == "quadrature" else None
        self._roughs: dict[Filter, FilterObjective] = {}
        self._last: tuple[bytes, Filtered | ModelError | None] = b"", None

    def __reduce__(self) -> tuple:
        return FilterObjective, (self.problem,)

    def filter_at(self, theta: np.ndarray) -> Filter:
        """Return the filter for `theta`, at which further columns may be exact."""
        problem = self.problem
        if (exact := problem.observed.exact_at(theta)) not in self._filters:
            self._filters[exact] = filter_of(
                problem.observed, problem.series, problem.method, exact
            )
        return self._filters[exact]

    def afresh(self) -> "FilterObjective":
        """Return the objective with copies of its filters, whose grids a search may then move."""
        other = FilterObjective(self.problem)
        other._filters = {exact: copy(one) for exact, one in self._filters.items()}
        return other

    def _with_filter(self, chosen: Filter, theta: np.ndarray) -> "FilterObjective":
        """Return the objective that uses the `chosen` filter near `theta`."""
        other = FilterObjective(self.problem)
        other._filters[self.problem.observed.exact_at(theta)] = chosen
        return other

    def filtered(self, theta: np.ndarray) -> Filtered | None:
        """Return the filter's outcome, or None outside the model's domain. The last is cached."""
        found = self._outcome(theta)
        return found if isinstance(found, Filtered) else None

    def required(self, theta: np.ndarray) -> Filtered:
        """Return the filter's outcome, or raise the reason why it has none."""
        if isinstance(found := self._outcome(theta), ModelError):
            raise found
        assert found is not None
        return found

    def accurate(self, theta: np.ndarray) -> "FilterObjective":
        """Return the objective with a better filter if the error at `theta` calls for one."""
        usual = self.filter_at(theta)
        better, filtered = accurately(usual, theta, self.required(theta))
        other = self if better is usual else self._with_filter(better, theta)
        other._last = theta.tobytes(), filtered
        return other

    def value(self, theta: np.ndarray) -> float:
        return found.loglik if (found := self.filtered(theta)) else np.nan

    def value_and_gradient(self, theta: np.ndarray) -> np.ndarray:
        found = self.filtered(theta)
        return np.append(found.loglik, found.gradient) if found else np.full(len(theta) + 1, np.nan)

    def contributions(self, theta: np.ndarray) -> np.ndarray:
        found = self.filtered(theta)
        return found.contributions if found else np.full(len(self.problem.series) - 1, np.nan)

    def scores(self, theta: np.ndarray) -> np.ndarray | None:
        return found.scores if (found := self.filtered(theta)) else None

    def innovations(self, theta: np.ndarray) -> np.ndarray | None:
        return found.normal_scores if (found := self.filtered(theta)) else None

    def rough_scores(self, theta: np.ndarray) -> np.ndarray:
        rough = self._rough(theta)
        if (found := rough.scores(theta)) is not None:
            return found
        middle, steps = rough.contributions(theta), np.diag(1e-6 * abs(theta) + 1e-12)
        if np.isnan(middle[0]):
            return np.full((len(theta), len(middle)), np.nan)
        moved = [
            rough.contributions(theta + step) if value else middle
            for step, value in zip(
                steps, (theta != 0) | ~self.problem.observed.is_error_factor, strict=True
            )
        ]
        return np.nan_to_num((moved - middle) / steps.diagonal()[:, None])

    def quick_gradient(self, start: np.ndarray) -> Callable[[np.ndarray], np.ndarray] | None:
        if (rough := self._rough(start)) is self:
            return None
        self.filter_at(start).follow(rough.filter_at(start))
        return rough.value_and_gradient

    def starts(self, space: ParameterSpace) -> Starts:
        problem = (
            self.problem if space is self.problem.space else replace(self.problem, space=space)
        )
        rough = self._rough(np.where(space.free, 1, space.fixed))
        return FilterStarts(problem, _Scoring(rough))

    def reparametrisation(
        self, space: ParameterSpace, start: np.ndarray, scores: np.ndarray | None
    ) -> Reparametrisation:
        assert scores is not None
        return _Coordinates(self.problem, space, start, scores)

    def is_same_fit(self, one: OptimiserResult, other: OptimiserResult) -> bool:
        """Leave out the first dates, where two states that swap roles have different priors."""
        if self.problem.method == "quadrature":
            return abs(one.value - other.value) < _SAME / 5
        gaps = self.contributions(one.point) - self.contributions(other.point)
        return bool(np.sum(gaps[len(gaps) // 10 :] ** 2) < _SAME)

    def infeasibility(self, theta: np.ndarray) -> Infeasibility | None:
        """Refuse a spike on repeated values, which an unseen volatility can raise without limit."""
        if not (self.problem.observed.has_unseen_volatility and (tick := self.problem.tick)):
            return None
        # The rough filter has often just been run here, and is good enough for this.
        own = self if self._last[0] == theta.tobytes() else self._rough(theta)
        return _SPIKE if own.contributions(theta).max() > np.log(_MOST_CHANCE / tick) else None

    def no_value_error(self, tried: list[np.ndarray]) -> RatefitError:
        cause = self._outcome(tried[0])
        if not isinstance(cause, ModelError):
            return super().no_value_error(tried)
        return EstimationError(f"The likelihood has no value at any starting point. {cause}")

    def _outcome(self, theta: np.ndarray) -> Filtered | ModelError | None:
        if self._last[0] != (key := theta.tobytes()):
            self._last = b"", None  # The last grid's arrays are freed before the next are made.
            try:
                self._last = key, self.filter_at(theta).run(theta.copy())
            except ModelError as error:
                self._last = key, error.with_traceback(None)
        return self._last[1]

    def _rough(self, theta: np.ndarray) -> "FilterObjective":
        """Return the likelihood by the rough filter, which is this one if there is none."""
        try:
            own = self.filter_at(theta)
        except ModelError:
            return self
        if own not in self._roughs:
            rough = own.rough()
            self._roughs[own] = self if rough is own else self._with_filter(rough, theta)
        return self._roughs[own]


class _Scoring(Objective):
    """A filter's `likelihood`, climbed by the outer product of its scores."""

    has_gradient = True

    def __init__(self, likelihood: FilterObjective) -> None:
        self._likelihood = likelihood

    def value(self, theta: np.ndarray) -> float:
        return self._likelihood.value(theta)

    def value_and_gradient(self, theta: np.ndarray) -> np.ndarray:
        return self._likelihood.value_and_gradient(theta)

    def rough_scores(self, theta: np.ndarray) -> np.ndarray:
        return self._likelihood.rough_scores(theta)

    def is_same_fit(self, one: OptimiserResult, other: OptimiserResult) -> bool:
        return self._likelihood.is_same_fit(one, other)

    def infeasibility(self, theta: np.ndarray) -> Infeasibility | None:
        return self._likelihood.infeasibility(theta)

    def approximate_information(self, theta: np.ndarray) -> np.ndarray:
        scores = self.rough_scores(theta)
        return scores @ scores.T

    def reparametrisation(
        self, space: ParameterSpace, start: np.ndarray, scores: np.ndarray | None
    ) -> Reparametrisation:
        return self._likelihood.reparametrisation(space, start, scores)


class _Coordinates(Reparametrisation):
    """Those of the diffusion, and log(1 + (h/s)²) for a noise h, which lets a search reach zero."""

    def __init__(
        self, problem: FilterProblem, space: ParameterSpace, start: np.ndarray, scores: np.ndarray
    ) -> None:
        super().__init__(space, start, np.zeros(len(start), bool))
        observed, process = problem.observed, problem.observed.process
        self._count = count = len(process.symbols)
        self._inner = inner = DiffusionReparametrisation(
            process, space.first(count), start[:count], scores[:count]
        )
        self._own = own = slice(len(inner.origin))
        self.origin[own], self.lower[own], self.upper[own] = inner.origin, inner.lower, inner.upper
        (vanishing,) = np.nonzero(
            (process.is_noise_factor & (start[:count] > 0))[space.free[:count]]
        )
        self.lower[vanishing] = np.maximum(self.lower, self.origin - _VANISHED)[vanishing]
        self._noises = noises = observed.is_error_factor[space.free]
        moves = _noise_units(problem, start)[space.free][noises]
        self._units = _SMALL_NOISE * moves
        self.lower[noises] = np.maximum(
            self.lower[noises], _LEAST_NOISE[problem.method] * moves
        ).clip(None, self.upper[noises])
        self.origin[noises] = np.maximum(self.origin, self.lower)[noises]
        for values in (self.origin, self.lower, self.upper):
            values[noises] = np.log1p((values[noises] / self._units) ** 2)

    def jacobian(self, point: np.ndarray) -> np.ndarray:
        slopes, logs = np.ones(len(point)), point[self._noises]
        slopes[self._noises] = self._units * np.exp(logs) / (2 * np.sqrt(np.expm1(logs)))
        matrix = np.diag(slopes)
        matrix[self._own, self._own] = self._inner.jacobian(point[self._own])
        return matrix

    def _values(self, point: np.ndarray) -> np.ndarray:
        values = point.copy()
        values[self._own] = self._inner.theta(point[self._own])[self._free[: self._count]]
        values[self._noises] = self._units * np.sqrt(np.expm1(point[self._noises]))
        return values


def _noise_units(problem: FilterProblem, theta: np.ndarray) -> np.ndarray:
    """Return about the value of each noise's factor at which it is as large as a typical move."""
    observed, columns = problem.observed, problem.filled
    states = np.ones(observed.process.dimension)
    states[list(observed.claims.values())] = abs(columns).mean(axis=0)[list(observed.claims)]
    unit = np.where(observed.is_error_factor, 1, theta)
    sizes = abs(observed.evaluate(observed.noise, unit, states, problem.series.times.mean()))
    units = np.diff(columns, axis=0).std(axis=0) / np.where(sizes > 0, sizes, 1)
    owners = np.array([observed.appear_in(deviation) for deviation in observed.noise])
    return np.where(owners, units[:, None], np.inf).min(axis=0)
