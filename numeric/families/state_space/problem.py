"""`FilterProblem`: a `StateSpace`, the data that it is to be fitted to, and its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from expansions.errors import ModelError
from expansions.models.state_space import StateSpace
from expansions.models.values import require_formulas
from numeric.data import RatePanel, RateSeries, as_panel, as_series
from numeric.errors import DataError, InputError
from numeric.estimation.estimate import listed
from numeric.estimation.space import ParameterSpace
from numeric.filters.choice import filter_method
from numeric.processes.observation import ObservedProcess, observed_process
from numeric.processes.placement import dates_as_times, placed
from numeric.processes.problem import Problem


@dataclass(frozen=True)
class FilterProblem:
    """A model with its data, its parameters' restrictions and the name of its filter."""

    model: StateSpace
    series: RateSeries | RatePanel
    space: ParameterSpace
    method: str

    @cached_property
    def observed(self) -> ObservedProcess:
        """The model as numbers."""
        return observed_process(self.model)

    @property
    def values(self) -> np.ndarray:
        """The data, with an axis for its columns."""
        return self.series.values.reshape(len(self.series), -1)

    @cached_property
    def filled(self) -> np.ndarray:
        """The data with a straight line across each gap."""
        times = self.series.times
        known = ((np.isfinite(column), column) for column in self.values.T)
        return np.column_stack([np.interp(times, times[seen], own[seen]) for seen, own in known])

    @cached_property
    def tick(self) -> float | None:
        """The least move of the data, or the product of its columns', if any value repeats."""
        moves = abs(np.diff(self.filled, axis=0))
        least = np.where(moves > 0, moves, np.inf).min(axis=0)
        return float(least.prod()) if (moves == 0).any() else None

    def given(self, states: np.ndarray) -> Problem:
        """Return the problem of the diffusion alone, as if these `states` had been seen."""
        process = self.observed.process
        panel = replace(
            as_panel(self.series, keep_gaps=True), values=states.copy(), names=process.names
        )
        space = self.space.first(len(process.symbols))
        return Problem(process.model, as_series(panel) if process.scalar else panel, space)


def filter_problem(
    model: StateSpace,
    series: RateSeries | RatePanel,
    method: str | None,
    initial: Mapping[str, float] | None = None,
    fixed: Mapping[str, float] | None = None,
    bounds: Mapping[str, Any] | None = None,
) -> FilterProblem:
    """Check the arguments of a fit against each other and against the data."""
    model = model if model.undefined else placed(model, series)
    for shape in (shape for shape in model.shapes.values() if shape.count is None):
        raise ModelError(
            f"A filter is too slow to choose the count of {shape.kind}({shape.name}). Give one, "
            "and compare the fits with `rank_models`."
        )
    require_formulas(model)
    observed = observed_process(model)
    space = ParameterSpace.of(model.parameters, *dates_as_times([initial, fixed, bounds], series))
    if dates := space.named(space.free & observed.is_date):
        raise ModelError(
            f"A filter is too slow to search for the break at {listed(dates)}. Hold it with "
            "`fixed`, or write the date into the formula. A fit of the diffusion alone can find it."
        )
    if negative := space.named(observed.is_error_factor & ((space.fixed < 0) | (space.upper <= 0))):
        raise InputError(f"{negative[0]} scales a noise, so it cannot be negative.")
    lower = np.where(observed.is_error_factor, np.maximum(space.lower, 0), space.lower)
    problem = FilterProblem(
        model, series, replace(space, lower=lower), filter_method(observed, method)
    )
    _check_values(problem)
    return problem


def _check_values(problem: FilterProblem) -> None:
    values, free = problem.values, problem.space.free.sum()
    if (count := np.isfinite(values[1:]).sum()) <= free or len(values) < 4:
        raise DataError(f"Too few observations: {count + 1}, for {free} parameters.")
    for name, column in zip(problem.series.names, values.T, strict=True):
        if len(set(column[np.isfinite(column)].tolist())) < 2:
            raise DataError(f"{name} is constant or empty, so it has no volatility to fit.")
