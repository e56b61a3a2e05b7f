"""The one result of every scalar fit."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from expansions.codegen import compiled
from expansions.models.scalar import Diffusion
from expansions.symbols import side, t
from numeric.data import Clock, RateSeries
from numeric.errors import InputError, RatefitWarning
from numeric.families.diffusion.diagnosis import reversion
from numeric.families.diffusion.problem import Estimate, Problem, build_problem
from numeric.families.diffusion.truncation import Truncation
from numeric.output.files import PathLike, write_atomically
from numeric.output.intervals import estimates_table, wald_interval
from numeric.output.report import Report
from numeric.output.tables import show


@dataclass(frozen=True)
class SampleSummary:
    """What a fit keeps of its data, also when it is saved."""

    first_time: float
    last_time: float
    last_value: float
    #: The largest rate in size, which tells percent from decimals.
    largest_value: float
    typical_step: float
    n_transitions: int
    percent: bool
    clock: Clock
    description: str
    reading: dict[str, Any]

    @classmethod
    def of(cls, series: RateSeries) -> SampleSummary:
        times, values = series.times, series.values
        return cls(
            float(times[0]),
            float(times[-1]),
            float(values[-1]),
            float(max(values.max(), -values.min())),
            float(np.median(np.diff(times[-10_001:]))),
            len(series) - 1,
            series.percent,
            series.clock,
            series.describe(),
            series.to_dict(),
        )


@dataclass(frozen=True, eq=False, repr=False)
class FitResult(Report):
    """Estimates of a model from a series. `fit` and `load_fit` return it.

    Attributes
    ----------
    model : Diffusion
    method : str
    order : int or None
        The order of the expansion.
    params, std_errors : pandas.Series
        By name. A standard error is 0 for a fixed parameter, and infinite where the data gives
        none; a warning then says why.
    covariance : pandas.DataFrame
    loglik, aic, bic : float
        The log-likelihood is conditional on the first observation.
    n_transitions : int
    converged : bool
        If not, `params` is only where the search stopped.
    warnings : list of RatefitWarning
    truncation : Truncation or None
        For an expansion, what the next order would change.
    half_life : float or None
        In years, where the speed is constant and positive.
    fixed : tuple of str
        The parameters that were held.
    series : RateSeries or None
        The data; None in a fit that was loaded from a file.
    """

    model: Diffusion
    method: str
    order: int | None
    params: pd.Series
    covariance: pd.DataFrame
    loglik: float
    converged: bool
    warnings: list[RatefitWarning]
    truncation: Truncation | None
    fixed: tuple[str, ...]
    series: RateSeries | None
    _bounds: dict[str, tuple[float, float]]
    _method_notes: list[str]
    _saved_sample: SampleSummary | None = None

    @classmethod
    def _of(cls, problem: Problem, method: str, estimate: Estimate) -> FitResult:
        names = pd.Index(problem.model.parameters, dtype=object, name="parameter")
        limits = zip(names, problem.lower.tolist(), problem.upper.tolist(), strict=True)
        return cls(
            problem.model,
            method,
            estimate.order,
            pd.Series(estimate.theta, names),
            pd.DataFrame(estimate.covariance, names, names),
            float(estimate.loglik),
            estimate.converged,
            [*problem.series.warnings, *estimate.warnings],
            estimate.truncation,
            tuple(problem.names(~problem.free)),
            problem.series,
            {name: (low, high) for name, low, high in limits if np.isfinite([low, high]).any()},
            estimate.notes,
        )

    @cached_property
    def sample(self) -> SampleSummary:
        return self._saved_sample or SampleSummary.of(self._data("This"))

    def _data(self, purpose: str) -> RateSeries:
        if self.series is None:
            raise InputError(
                f"{purpose} needs the data, which a saved fit does not hold. Fit again."
            )
        return self.series

    def _problem(self, purpose: str) -> Problem:
        """The problem that was solved, to solve again or on other data."""
        held = {name: self.params[name] for name in self.fixed}
        return build_problem(self.model, self._data(purpose), None, held, self._bounds)

    @property
    def std_errors(self) -> pd.Series:
        return pd.Series(np.sqrt(np.diagonal(self.covariance)), self.params.index)

    @property
    def n_transitions(self) -> int:
        return self.sample.n_transitions if self.series is None else len(self.series) - 1

    @property
    def n_free(self) -> int:
        return len(self.params) - len(self.fixed)

    @property
    def aic(self) -> float:
        return 2 * self.n_free - 2 * self.loglik

    @property
    def bic(self) -> float:
        return math.log(self.n_transitions) * self.n_free - 2 * self.loglik

    @property
    def half_life(self) -> float | None:
        line = reversion(self.model)
        if line is None or line[1].has(t, side) or not self.converged:
            return None
        speed = float(compiled((line[1],), (), self.model.symbols)(self.params.to_numpy())[0])
        return math.log(2) / speed if speed > 0 else None

    def conf_int(self, level: float = 0.95) -> pd.DataFrame:
        """Wald intervals, in the columns ``lower`` and ``upper``.

        Parameters
        ----------
        level : float
            The share of samples in which an interval is meant to hold the true value.
        """
        return wald_interval(self.params, self.std_errors, level)

    def save(self, path: PathLike) -> None:
        """Write the fit as JSON, for `load_fit`. The data is not saved."""
        write_atomically(path, json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n")

    def table(self) -> pd.DataFrame:
        """The estimates, their standard errors and their 95% intervals."""
        if not self.converged:
            return pd.DataFrame({"stopped at": self.params})
        table = estimates_table(self.params, self.std_errors)
        table.loc[list(self.fixed), table.columns[1:]] = np.nan
        return table

    @property
    def label(self) -> str:
        return self.method if self.order is None else f"{self.method}, order {self.order}"

    def title(self) -> str:
        name = f"{self.model.name}: " if self.model.name else ""
        return f"{name}{self.model.equation}"

    def facts(self) -> dict[str, Any]:
        origin, half_life = self.sample.clock.origin, self.half_life
        varies = self.model.varies_in_time
        facts = {
            "Data": self.sample.description,
            "Time": f"years since {show(origin)}" if varies and origin is not None else None,
            "Method": self.label + ("" if self.converged else ", NOT CONVERGED"),
            "Fixed": ", ".join(self.fixed) or None,
            "Log-likelihood": f"{self.loglik:.4f}  (AIC {self.aic:.2f}, BIC {self.bic:.2f})",
            "Half-life": half_life and f"{half_life:.3g} years",
            "Truncation": self.truncation and self.truncation._describe(),
        }
        return {label: value for label, value in facts.items() if value is not None}

    def notes(self) -> list[str]:
        return [*self.sample.reading.get("notes", []), *self._method_notes, *self._bias_notes()]

    def _bias_notes(self) -> list[str]:
        """A remark, if the small-sample bias is a large part of the estimated speed."""
        line, half_life = reversion(self.model), self.half_life
        if not (line and half_life and {s.name for s in line[1].free_symbols} - set(self.fixed)):
            return []
        # The leading term of the bias, for a constant level. A trend adds to it.
        bias = 4 / (self.sample.last_time - self.sample.first_time)
        if (share := bias * half_life / math.log(2)) <= 0.2:
            return []
        return [
            f"The small-sample bias of the speed is about +{bias:.2g} or more, {share:.0%} of its "
            "estimate, and its interval covers too little. `intervals` corrects it by the "
            "bootstrap or, for Vasicek, the median-unbiased method."
        ]

    def _fields(self) -> dict[str, Any]:
        sample = self.sample
        return {
            "model": self.model.to_dict(),
            "method": self.method,
            "order": self.order,
            "params": self.params,
            "std_errors": self.std_errors,
            "covariance": self.covariance.to_numpy(),
            "loglik": self.loglik,
            "aic": self.aic,
            "bic": self.bic,
            "n_transitions": self.n_transitions,
            "converged": self.converged,
            "half_life": self.half_life,
            "fixed": self.fixed,
            "bounds": self._bounds,
            "truncation": self.truncation and self.truncation._fields(),
            "notes": self._method_notes,
            "units": {
                "time": "years",
                "divided_by_100": sample.percent,
                "largest_value": sample.largest_value,
            },
            "time": {
                "clock": sample.clock.to_dict(),
                "first": sample.first_time,
                "step": sample.typical_step,
            },
            "last_observation": {
                "time": sample.last_time,
                "date": sample.clock.date_of(sample.last_time),
                "value": sample.last_value,
            },
            "data": {**sample.reading, "description": sample.description},
        }
