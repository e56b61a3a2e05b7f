"""A checked fitting problem, and what a method makes of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from expansions.codegen.steps import Steps
from expansions.errors import ModelError
from expansions.models.scalar import Diffusion
from expansions.models.values import by_name, finite_number, require_formulas
from numeric.data import RateSeries
from numeric.errors import DataError, InputError, RatefitWarning
from numeric.families.diffusion.truncation import Truncation
from numeric.likelihoods.base import steps_of


@dataclass(frozen=True)
class Problem:
    """A model and a series. Arrays have one entry for each parameter, NaN where none is given."""

    model: Diffusion
    series: RateSeries
    initial: np.ndarray
    fixed: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    @cached_property
    def steps(self) -> Steps:
        return steps_of(self.series.values, self.series.times)

    @cached_property
    def free(self) -> np.ndarray:
        return np.isnan(self.fixed)

    @property
    def constrained(self) -> bool:
        return not (self.free.all() and np.isinf([self.lower, self.upper]).all())

    def names(self, which: np.ndarray) -> list[str]:
        return [self.model.parameters[i] for i in np.flatnonzero(which)]

    def equal_step(self) -> float | None:
        """The step, if all are the same."""
        steps = np.diff(self.series.times)
        return float(steps.mean()) if np.ptp(steps) <= 1e-6 * steps[0] else None


@dataclass
class Estimate:
    """What a method returns. An infinite variance marks a parameter with no standard error."""

    theta: np.ndarray
    covariance: np.ndarray
    loglik: float
    converged: bool = True
    order: int | None = None
    truncation: Truncation | None = None
    warnings: list[RatefitWarning] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def build_problem(
    model: Diffusion,
    series: RateSeries,
    initial: Mapping[str, float] | None = None,
    fixed: Mapping[str, float] | None = None,
    bounds: Mapping[str, Any] | None = None,
) -> Problem:
    """Check the arguments of a fit against each other and against the data."""
    require_formulas(model)
    start, held = _by_position(model, initial, "initial"), _by_position(model, fixed, "fixed")
    limits = by_name(model.parameters, bounds, "bounds")
    pairs = [_limits(name, limits.get(name, (None, None))) for name in model.parameters]
    problem = Problem(model, series, start, held, *np.reshape(pairs, (-1, 2)).T)
    for what, values in (("initial", start), ("fixed", held)):
        if outside := problem.names((values < problem.lower) | (values > problem.upper)):
            raise InputError(f"The {what} value of {outside[0]} is outside its bounds.")
    jumps = {symbol.name for symbol in model.coefficients.jump_symbols}
    if moving := [n for n in problem.names(problem.free) if n in jumps]:
        raise ModelError(
            f"{moving[0]} sets where a coefficient jumps, and the likelihood is not smooth in it. "
            "Fix it, and compare the fits at several values."
        )
    _check_series(problem)
    return problem


def _by_position(model: Diffusion, given: Mapping[str, float] | None, what: str) -> np.ndarray:
    named = by_name(model.parameters, given, what)
    return np.array(
        [finite_number(named[n], f"{what} {n}") if n in named else np.nan for n in model.parameters]
    )


def _limits(name: str, pair: Any) -> tuple[float, float]:
    try:
        low, high = pair
        low, high = float(-np.inf if low is None else low), float(np.inf if high is None else high)
    except (TypeError, ValueError):
        raise InputError(
            f"The bounds of {name} must be (low, high), with None for no bound."
        ) from None
    if not low < high:
        raise InputError(f"The lower bound of {name} must be below the upper; to hold it, fix it.")
    return low, high


def _check_series(problem: Problem) -> None:
    series, floor = problem.series, problem.model.floor
    values, needed = series.values, int(problem.free.sum()) + 2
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
            f"(--shift {shift:g}), choose other dates, or use a Gaussian model such as vasicek."
        )
