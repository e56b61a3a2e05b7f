"""A checked fitting problem, and what a method makes of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from expansions.codegen.steps import Steps
from expansions.models.catalogue import AnyModelLike, get_model
from expansions.models.scalar import shifted
from expansions.models.values import require_formulas
from expansions.models.vector import VectorDiffusion
from numeric.checks import whole_number
from numeric.data import as_panel, as_series
from numeric.errors import DataError, InputError
from numeric.estimation.estimate import Estimate
from numeric.estimation.space import ParameterSpace
from numeric.families.diffusion.breaks.profile import DateProfile
from numeric.families.diffusion.discretisation import NumericalSteps
from numeric.families.diffusion.placement import dates_as_times, placed
from numeric.families.diffusion.truncation import Truncation
from numeric.families.diffusion.vector.panel import check_panel
from numeric.transitions.base import steps_of

#: The fewest steps between estimated dates. Fewer let one outlier pass for a regime.
SHORTEST_REGIME = 12


@dataclass(frozen=True)
class Problem:
    """A model, a series, and what is held, bounded or given a start.

    They are a `Diffusion` and a `RateSeries`, or a `VectorDiffusion` and a `RatePanel`.
    """

    model: Any
    series: Any
    space: ParameterSpace
    shortest_regime: int = SHORTEST_REGIME

    @cached_property
    def steps(self) -> Steps:
        return steps_of(self.series.values, self.series.times)

    def equal_step(self) -> float | None:
        """The step, if all are the same."""
        steps = np.diff(self.series.times)
        return float(steps.mean()) if np.ptp(steps) <= 1e-6 * steps[0] else None


@dataclass(eq=False)
class DiffusionEstimate(Estimate):
    """What a method for diffusions returns. `order` and `truncation` are the expansion's.

    `step_note` says how a method for equal steps treated uneven ones. `dates` are the estimated
    breaks, and `candidates` the counts among which the data chose.
    """

    order: int | None = None
    truncation: Truncation | None = None
    numerical: NumericalSteps | None = None
    #: The likelihood that was maximised, where `maximum_likelihood` chose it.
    method: str | None = None
    step_note: str | None = None
    dates: list[DateProfile] = field(default_factory=list)
    candidates: pd.DataFrame | None = None


#: A function from a problem to the name of a method and its estimate.
Estimator = Callable[[Problem], tuple[str, DiffusionEstimate]]


def model_and_data(
    model: AnyModelLike, data: Any, dt: float | None = None, times: Any = None, shift: float = 0.0
) -> tuple[Any, Any]:
    """The model with its shift, and the data as a series or, for a vector model, as a panel."""
    found = get_model(model)
    if not isinstance(found, VectorDiffusion):
        return shifted(found, shift), as_series(data, dt=dt, times=times)
    if shift:
        raise InputError("`shift` is for one rate. Write it into a vector model's formulas.")
    return found, as_panel(data, dt=dt, times=times)


def build_problem(
    model: Any,
    series: Any,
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
    if isinstance(model, VectorDiffusion):
        check_panel(model, series, int(space.free.sum()))
    else:
        _check_series(problem)
    return problem


def _check_series(problem: Problem) -> None:
    series, floor = problem.series, problem.model.floor
    values, needed = series.values, int(problem.space.free.sum()) + 2
    if len(values) < needed:
        raise DataError(
            f"Too few observations: {len(values)}, where {needed - 2} parameters need at "
            f"least {needed}."
        )
    lowest = values.min()
    if lowest == values.max():
        raise DataError(f"The series is constant at {lowest:g}, so it has no volatility to fit.")
    if floor is not None and lowest <= float(floor):
        (outside,) = np.nonzero(values <= float(floor))
        first = int(outside[0])
        value = np.format_float_positional(
            values[first] * (100 if series.percent else 1), 8, min_digits=2
        )
        shift = float(f"{2 * -lowest + np.ptp(values) / 20:.1g}")
        raise DataError(
            f"This model needs rates above {float(floor):g}, but the rate at {series.label(first)} "
            f"is {value}{'%' * series.percent}, the first of {len(outside)} such. Add a shift "
            f"(`shift={shift:g}`), choose other dates, or use a Gaussian model such as vasicek."
        )
