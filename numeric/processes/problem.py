"""`Problem`: a process, the data that it is to be fitted to, and the space of its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from expansions.codegen.steps import Steps
from expansions.jumps.exponent import exponent_of
from expansions.models.catalogue import AnyModelLike
from expansions.models.scalar import Diffusion, shifted
from expansions.models.values import require_formulas
from expansions.models.vector import VectorDiffusion
from numeric.checks import whole_number
from numeric.data import RatePanel, RateSeries, as_panel, as_series
from numeric.errors import DataError, InputError
from numeric.estimation.space import ParameterSpace
from numeric.processes.placement import dates_as_times, placed
from numeric.processes.process import Process, process_of, steps_of

#: The fewest steps between estimated dates. Fewer let one outlier pass for a regime.
SHORTEST_REGIME = 12
#: Moves whose correlations have an eigenvalue below this are collinear to the digits of a file.
_COLLINEAR = 1e-10


@dataclass(frozen=True)
class Problem:
    """A model with its data, and the parameters that are held, bounded or given a start.

    Any `ends` replace the observed end of each step, as when outliers are cut back.
    """

    model: Diffusion | VectorDiffusion
    series: RateSeries | RatePanel
    space: ParameterSpace
    shortest_regime: int = SHORTEST_REGIME
    ends: np.ndarray | None = None

    @cached_property
    def process(self) -> Process:
        """The model as numbers."""
        return process_of(self.model)

    @cached_property
    def steps(self) -> Steps:
        """The transitions between the observations."""
        steps = steps_of(self.series.values, self.series.times)
        return steps if self.ends is None else steps._replace(x=self.ends)

    @property
    def states(self) -> np.ndarray:
        """The observations, with a column for each state."""
        return self.series.values.reshape(len(self.series), -1)

    @property
    def step_index(self) -> pd.Index:
        """The date, or else the time, at which each step ends."""
        return self.series.index[1:]

    @property
    def free_dates(self) -> np.ndarray:
        """For each parameter, whether it is the date of a break and is to be estimated."""
        return self.space.free & self.process.is_date

    def holding(self, which: Any, values: Any) -> "Problem":
        """Return the problem with the parameters at `which` held at these `values` too."""
        return replace(self, space=self.space.holding(which, values))

    def equal_step(self) -> float | None:
        """Return the length of the steps, if all are the same."""
        steps = np.diff(self.series.times)
        return float(steps.mean()) if np.ptp(steps) <= 1e-6 * steps[0] else None


def model_and_data(
    model: AnyModelLike, data: Any, dt: float | None = None, times: Any = None, shift: float = 0.0
) -> tuple[Diffusion | VectorDiffusion, RateSeries | RatePanel]:
    """Return the model with its shift, and the data as a series or as a panel to suit it."""
    process = process_of(model)
    if process.scalar:
        return shifted(process.scalar, shift), as_series(data, dt=dt, times=times)
    if shift:
        raise InputError("`shift` is for one rate. Write it into a vector model's formulas.")
    return process.model, as_panel(data, dt=dt, times=times)


def build_problem(
    model: Diffusion | VectorDiffusion,
    series: RateSeries | RatePanel,
    initial: Mapping[str, float] | None = None,
    fixed: Mapping[str, float] | None = None,
    bounds: Mapping[str, Any] | None = None,
    shortest_regime: int = SHORTEST_REGIME,
) -> Problem:
    """Check the arguments of a fit against each other and against the data."""
    if model.undefined:
        require_formulas(model)
    model = placed(model, series)
    space = ParameterSpace.of(model.parameters, *dates_as_times([initial, fixed, bounds], series))
    problem = Problem(model, series, space, whole_number(shortest_regime, "`shortest_regime`", 2))
    _check_columns(problem)
    for i in range(problem.process.dimension):
        _check_values(problem, i)
    if model.jumps and model.jumps.times:
        _check_jump_times(problem)
    if problem.process.dimension > 1:
        _check_moves(problem)
    return problem


def _check_columns(problem: Problem) -> None:
    """Refuse data that does not have one column for each state, or has too few rows."""
    states, columns, free = problem.process.names, problem.series.names, problem.space.free.sum()
    if len(columns) != len(states):
        raise DataError(
            f"The data has the wrong shape: the model has {len(states)} states "
            f"({', '.join(states)}), and the data has {len(columns)} columns "
            f"({', '.join(columns)}). Name one `column` for each state, in that order."
        )
    if set(columns) == set(states) and columns != states:
        raise DataError(
            f"The columns ({', '.join(columns)}) must be in the order of the state "
            f"({', '.join(states)})."
        )
    needed = max(-(-free // len(states)), len(states) * (len(states) > 1)) + 2
    if len(problem.series) < needed:
        raise DataError(
            f"Too few observations: {len(problem.series)}, where {free} parameters need at least "
            f"{needed}."
        )


def _check_values(problem: Problem, i: int) -> None:
    """Refuse the column of state `i` if it never moves, or is not above the state's floor."""
    process, series, values = problem.process, problem.series, problem.states[:, i]
    lowest, floor = values.min(), process.floors[i]
    if lowest == values.max():
        name = "The series" if process.scalar else series.names[i]
        raise DataError(f"{name} is constant at {lowest:g}, so it has no volatility to fit.")
    if lowest > floor:
        return
    (outside,) = np.nonzero(values <= floor)
    when, first = series.label(int(outside[0])), values[outside[0]]
    if not process.scalar:
        raise DataError(
            f"The data lies outside the model's domain: it needs {process.names[i]} above "
            f"{floor:g}, but {series.names[i]} is {first:g} at {when}, the first of {len(outside)} "
            "such. Check the order of the columns, choose other dates, or write "
            f"({process.names[i]} + a number) in the formulas."
        )
    shown = np.format_float_positional(first * (100 if series.percent else 1), 8, min_digits=2)
    shift = float(f"{2 * -lowest + np.ptp(values) / 20:.1g}")
    raise DataError(
        f"This model needs rates above {floor:g}, but the rate at {when} is "
        f"{shown}{'%' * series.percent}, the first of {len(outside)} such. Add a shift "
        f"(`shift={shift:g}`), on which the estimates may depend, choose other dates, or use a "
        "Gaussian model such as vasicek."
    )


def _check_jump_times(problem: Problem) -> None:
    """Refuse set times of jumps of which none falls in the sample."""
    if not exponent_of(problem.model).dates_in(problem.steps)[1].any():
        first, last = problem.series.times[[0, -1]]
        raise DataError(
            f"None of the `jump_times` lies in the sample, from t = {first:g} to {last:g}. Write a "
            "date in full, as in 1994-02-04."
        )


def _check_moves(problem: Problem) -> None:
    """Refuse columns whose moves are collinear."""
    moves = np.diff(problem.states, axis=0)
    moves /= np.linalg.norm(moves, axis=0)
    if np.linalg.eigvalsh(moves.T @ moves)[0] < _COLLINEAR:
        raise DataError(
            "The covariance of the data is singular: the moves of one of "
            f"{', '.join(problem.series.names)} are a combination of the others. Drop that column."
        )
