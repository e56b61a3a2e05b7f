"""The result of fitting a `StateSpace`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from expansions.formulas.shapes import beyond_the_sample
from expansions.models.state_space import StateSpace
from numeric.checks import probability
from numeric.data import RatePanel, RateSeries
from numeric.errors import EstimationError, RatefitWarning
from numeric.estimation.estimate import Rival
from numeric.estimation.result import LikelihoodResult, Traits, labelled
from numeric.estimation.sample import SampleSummary
from numeric.estimation.sandwich import Sandwich, sandwich_of
from numeric.estimation.status import Status
from numeric.families.state_space.estimate import estimate
from numeric.families.state_space.objective import FilterObjective
from numeric.families.state_space.problem import FilterProblem
from numeric.filters.ahead import LastState
from numeric.filters.base import Filtered
from numeric.output.tables import show
from numeric.processes.fitted import FittedProcess
from numeric.transitions.simulation import draw


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StateSpaceFit(LikelihoodResult):
    """Estimates of a model with noise or an unseen state. `fit` returns it for a `StateSpace`.

    Forecasts, paths and prices start from the filtered state of the last date. `save` writes the
    data too, so a loaded fit does all that this one does.

    Attributes
    ----------
    model : StateSpace
    method : {"kalman", "quadrature"}
    params, std_errors, robust_std_errors, covariance, robust_covariance, lags
        As in `FitResult`.
    loglik, aic, bic : float
        The log-likelihood is conditional on the first date.
    loglik_error : float
        The filter's estimate of its own error in the log-likelihood. The Kalman filter has none.
    states, filtered_states : pandas.DataFrame
        The mean of each state by date: smoothed, which is given all the data, and given only the
        data up to that date.
    residuals : pandas.DataFrame
        For each later date and column, the normal value that has the same cumulative probability as
        the observation had under its prediction. A missing or censored value has none.
    converged, status, warnings, rivals, fixed, n_transitions, series
        As in `FitResult`.
    """

    kind = "state-space"

    model: StateSpace
    method: str
    params: pd.Series
    covariance: pd.DataFrame
    loglik: float
    loglik_error: float
    status: Status
    warnings: list[RatefitWarning]
    fixed: tuple[str, ...]
    series: RateSeries | RatePanel
    _bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    _rivals: Sequence[Rival] = ()
    _saved_sample: SampleSummary | None = None
    _saved_sandwich: Sandwich | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the filter's arrays and compiled code, which are made again when needed."""
        return {one.name: getattr(self, one.name) for one in fields(self)}

    @property
    def states(self) -> pd.DataFrame:
        return self._by_state(self._filtered.states(smoothed=True)[0])

    @property
    def filtered_states(self) -> pd.DataFrame:
        return self._by_state(self._filtered.states(smoothed=False)[0])

    @property
    def residuals(self) -> pd.DataFrame:
        columns = list(self.series.names)
        return pd.DataFrame(self._filtered.normal_scores, self.series.index[1:], columns, copy=True)

    def state_bands(self, level: float = 0.95, *, smoothed: bool = True) -> pd.DataFrame:
        """Return each state by date, with a pointwise band that takes the estimates as true.

        Parameters
        ----------
        level : float
            The probability inside a band.
        smoothed : bool
            Whether the states are given all the data, or only the data up to their date.

        Returns
        -------
        pandas.DataFrame
            With columns such as ``h``, ``h lower`` and ``h upper``.
        """
        outside, filtered = (1 - probability(level)) / 2, self._filtered
        parts = {
            "": filtered.states(smoothed)[0],
            " lower": filtered.quantiles(smoothed, outside),
            " upper": filtered.quantiles(smoothed, 1 - outside),
        }
        names = enumerate(self._problem.observed.process.names)
        columns = {name + end: part[:, i] for i, name in names for end, part in parts.items()}
        return pd.DataFrame(columns, self.series.index, copy=True)

    @cached_property
    def sample(self) -> SampleSummary:
        """The summary of the data. A gap in its last row holds the value before it."""
        last = self._problem.observed.as_typed(self._problem.filled[-1]).tolist()
        return self._saved_sample or replace(SampleSummary.of(self.series), last_value=last)

    @cached_property
    def last_state(self) -> LastState:
        """The filter's law of the state on the last date, with the diffusion that carries it on."""
        observed, theta = self._problem.observed, self._theta
        mean = observed.process.as_typed(self._filtered.states(smoothed=False)[0][-1]).tolist()
        own = observed.dynamics(theta)
        sample = replace(self.sample, last_value=mean)
        fitted = FittedProcess(
            observed.process, own, self.space.first(len(own)), sample, self.warnings, None
        )
        return LastState(fitted, theta, self._maximised.filter_at(theta), self._filtered)

    @property
    def n_transitions(self) -> int:
        return len(self.series) - 1

    @property
    def sample_size(self) -> int:
        return self.n_transitions

    @property
    def label(self) -> str:
        return {"kalman": "Kalman filter"}.get(self.method, "quadrature filter")

    @property
    def traits(self) -> Traits:
        observed, is_slow = self._problem.observed, self.method == "quadrature"
        held = np.where(self.space.free, 1, self._theta)
        return Traits(
            loglik_error=self.loglik_error,
            is_slow=is_slow,
            has_slow_profile=is_slow,
            unseen=len(observed.unseen),
            noisy=observed.exact_at(held).count(False),
        )

    def likelihood(self) -> FilterObjective:
        return self._maximised.afresh()

    def observations(self) -> list[np.ndarray]:
        return [self.series.values, np.diff(self.series.times)]

    def on(self, series: RateSeries | RatePanel) -> StateSpaceFit:
        """Return the fit with other data on the same clock, to score its estimates there."""
        return replace(self, series=series, _saved_sample=None)

    def scored(self) -> tuple[np.ndarray, list[RatefitWarning]]:
        """Return the log density of each date given the earlier ones, with any warnings."""
        return self._filtered.contributions, self._filtered.warnings()

    def draw_samples(
        self, theta: np.ndarray, count: int, random: np.random.Generator
    ) -> np.ndarray:
        problem, times = self._problem, self.series.times
        observed, start = problem.observed, self._filtered.draw(0, count, random)
        states = draw(observed.process, observed.dynamics(theta), start, times, random)
        columns = observed.draw(theta, states.swapaxes(0, 1), times, random)
        columns[:, 0], columns[:, np.isnan(problem.values)] = problem.values[0], np.nan
        return observed.as_typed(columns)

    def refit(self, values: np.ndarray) -> StateSpaceFit:
        if not (np.isfinite(values) == np.isfinite(self.series.values)).all():
            raise EstimationError("The path explodes or leaves the model's domain.")
        return solve_filter(replace(self._problem, series=replace(self.series, values=values)))

    def title(self) -> str:
        return (
            f"{self.model.name}: {self.model.equation}" if self.model.name else self.model.equation
        )

    def facts(self) -> dict[str, Any]:
        error = f", off by about {self.loglik_error:.1g}" * (
            self.method == "quadrature" and self.converged
        )
        facts = {
            **self._setting(),
            "Log-likelihood": f"{self.loglik:.4f}{error}  (AIC {self.aic:.2f}, BIC {self.bic:.2f})",
            "Robust errors": f"Newey-West, with {self.lags} lags" if self.lags else None,
            "Last state": self._last_state_text(),
        }
        return {label: value for label, value in facts.items() if value is not None}

    def notes(self) -> list[str]:
        notes = list(self.sample.reading.get("notes", []))
        if self.model.jumps:
            notes.append("The drift holds between jumps, so the mean of the jumps adds to it.")
        return notes + beyond_the_sample(self.model.shapes.values())

    def _setting(self) -> dict[str, Any]:
        """Return the facts on the data and the method."""
        sample, columns = self.sample, self.model.columns
        facts = {
            "Data": sample.description,
            "Columns": ", ".join(map("{} = {}".format, columns, self.series.names))
            if columns[1:]
            else None,
            "Time": f"{sample.clock.time_unit} since {show(sample.clock.origin)}"
            if self.model.varies_in_time and sample.clock.origin is not None
            else None,
            "Method": self.label + ("" if self.converged else ", NOT CONVERGED"),
            "Fixed": ", ".join(self.fixed) or None,
        }
        return {label: value for label, value in facts.items() if value is not None}

    def _last_state_text(self) -> str:
        means, deviations = (part[-1] for part in self._filtered.states(smoothed=False))
        parts = zip(self._problem.observed.process.names, means, deviations, strict=True)
        return ", ".join(f"{n} = {m:.4g}" + f" ± {s:.2g}" * bool(s) for n, m, s in parts)

    def _name(self) -> str:
        return self.model.name or self.model.equation

    def _basis_facts(self) -> dict[str, Any]:
        return {"Model": self.title()} | self._setting()

    def _fields(self) -> dict[str, Any]:
        names = self._problem.observed.process.names
        mean, deviation = (pd.Series(p[-1], names) for p in self._filtered.states(smoothed=False))
        return {
            "model": self.model.to_dict(),
            "method": self.method,
            **super()._fields(),
            "loglik_error": self.loglik_error,
            "last_state": {"mean": mean, "std": deviation},
            **self.sample.to_dict(),
        }

    def _saved_fields(self) -> dict[str, Any]:
        dates = (
            None if self.series.dates is None else [day.isoformat() for day in self.series.dates]
        )
        return {"times": self.series.times, "dates": dates, "values": self._problem.values}

    def _find_sandwich(self) -> Sandwich | None:
        return sandwich_of(self._maximised, self._theta, self.covariance.to_numpy())

    @property
    def _theta(self) -> np.ndarray:
        return self.params.to_numpy(copy=True)

    @cached_property
    def _problem(self) -> FilterProblem:
        return FilterProblem(self.model, self.series, self.space, self.method)

    @cached_property
    def _maximised(self) -> FilterObjective:
        """The likelihood, with its filter refined as far as the estimates call for."""
        usual = FilterObjective(self._problem)
        return usual.accurate(self._theta) if self.converged else usual

    @cached_property
    def _filtered(self) -> Filtered:
        return self._maximised.required(self._theta)

    def _by_state(self, values: np.ndarray) -> pd.DataFrame:
        names = list(self._problem.observed.process.names)
        return pd.DataFrame(values, self.series.index, names, copy=True)


def solve_filter(problem: FilterProblem) -> StateSpaceFit:
    """Fit a problem. The warnings stay on the result and are not issued."""
    (found, objective), space = estimate(problem), problem.space
    result = StateSpaceFit(
        **labelled(space.names, found.theta, found.covariance),
        model=problem.model,
        method=problem.method,
        loglik=found.loglik,
        loglik_error=objective.required(found.theta).error if found.converged else np.nan,
        status=found.status,
        warnings=[*problem.series.warnings, *found.warnings],
        fixed=tuple(space.named(~space.free)),
        series=problem.series,
        _bounds=space.bounds,
        _rivals=found.rivals,
    )
    vars(result)["_maximised"] = objective  # It holds the filter's outcome, which is slow to find.
    return result
