"""The one result of every fit of a diffusion."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from expansions.formulas.shapes import beyond_the_sample
from expansions.models.catalogue import SYNONYMS
from expansions.models.coordinates import coordinates
from expansions.models.scalar import Diffusion
from expansions.models.vector import VectorDiffusion
from expansions.symbols import side, t
from numeric.data import RatePanel, RateSeries
from numeric.errors import EstimationError, InputError, RatefitWarning
from numeric.estimation.estimate import Rival
from numeric.estimation.objective import Objective
from numeric.estimation.result import LikelihoodResult, Traits, labelled, require_estimate
from numeric.estimation.sample import SampleSummary
from numeric.estimation.sandwich import Sandwich, sandwich_of
from numeric.estimation.status import Status
from numeric.families.diffusion.curves import curve_table
from numeric.families.diffusion.discretisation import NumericalSteps, describe_euler_shifts
from numeric.families.diffusion.estimate import DiffusionEstimate
from numeric.families.diffusion.jumps import jump_table
from numeric.families.diffusion.objective import DiffusionObjective
from numeric.families.diffusion.stages import DiffusionFitter
from numeric.families.diffusion.starts.choice import has_one_basin
from numeric.families.diffusion.truncation import Truncation
from numeric.output.tables import show
from numeric.parallel import Failure, attempt
from numeric.processes.fitted import FittedProcess
from numeric.processes.problem import SHORTEST_REGIME, Problem
from numeric.processes.process import process_of
from numeric.processes.shocks import ResampledShocks
from numeric.selection.base import Selection
from numeric.selection.breaks.profile import DateProfile
from numeric.selection.breaks.table import break_table, break_times, date_at
from numeric.selection.clusters import cluster_warnings
from numeric.selection.counts import CRITERION
from numeric.transitions.expansion import series_of
from numeric.transitions.registry import TRANSITIONS, best_method, has_closed_law, transition_of
from numeric.transitions.simulation import draw

#: This many paths are drawn at once. Substeps cost nearly as much for one path as for many.
_EXACT_BATCH, _SUBSTEPS_BATCH = 25, 125


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FitResult(LikelihoodResult):
    """Estimates of a model from a series. `fit` and `load_fit` return it.

    Attributes
    ----------
    model : Diffusion or VectorDiffusion
    method : str
    order : int or None
        The order of the expansion.
    params, std_errors : pandas.Series
        By name. A standard error is 0 for a fixed parameter, and infinite where the data gives
        none; a warning then says why.
    robust_std_errors : pandas.Series
        Newey-West standard errors, with `lags` that the data chose. They hold under heavy tails
        and clustered volatility, and are NaN for a method that maximises no likelihood.
    covariance, robust_covariance : pandas.DataFrame
    loglik, aic, bic : float
        The log-likelihood is conditional on the first observation.
    n_transitions : int
    converged : bool
        If not, `params` is only where the search stopped.
    status : Status
    warnings : list of RatefitWarning
    rivals : pandas.DataFrame
        Other peaks of the likelihood.
    truncation : Truncation or None
        For an expansion, what the next order would change.
    numerical : NumericalSteps or None
        How many steps have the numerical density, and its largest error.
    euler_shifts : pandas.Series or None
        For an Euler fit, how far a better likelihood would move each estimate, in standard errors.
    half_life : float or None
        The half-life in the unit of time, normally years, if one rate has a constant, positive
        speed.
    breaks : pandas.DataFrame
        The time and the date of each break, with the 95% interval of those that were estimated.
    jumps : pandas.DataFrame or None
        For a model with jumps, each date's ``probability`` of one or more since the date before,
        and the ``expected size`` of their sum, both given the data.
    candidates : pandas.DataFrame or None
        The counts that were tried, where the data chose a shape's count of knots, waves or breaks.
    fixed : tuple of str
        The parameters that were held.
    series : RateSeries, RatePanel or None
        The data; None in a fit that was loaded from a file.
    """

    kind = "diffusion"

    model: Diffusion | VectorDiffusion
    method: str
    order: int | None
    params: pd.Series
    covariance: pd.DataFrame
    loglik: float
    status: Status
    warnings: list[RatefitWarning]
    truncation: Truncation | None
    numerical: NumericalSteps | None = None
    euler_shifts: pd.Series | None = None
    fixed: tuple[str, ...]
    series: RateSeries | RatePanel | None
    _bounds: dict[str, tuple[float, float]] = field(default_factory=dict)
    _rivals: list[Rival] = field(default_factory=list)
    _std_errors: np.ndarray | None = None
    candidates: pd.DataFrame | None = None
    _dates: list[DateProfile] = field(default_factory=list)
    _shortest_regime: int = SHORTEST_REGIME
    _method_notes: list[str]
    _saved_sample: SampleSummary | None = None
    _saved_sandwich: Sandwich | None = None
    _shocks: ResampledShocks | None = None

    @cached_property
    def sample(self) -> SampleSummary:
        """The summary of the data, which a fit that was loaded from a file also has."""
        if self.series is None:
            assert self._saved_sample is not None
            return self._saved_sample
        return SampleSummary.of(self.series)

    @cached_property
    def fitted_process(self) -> FittedProcess:
        """The process at the estimates, from which inference and pricing work."""
        space, series = self.space, self.series
        solved = (
            None if series is None else Problem(self.model, series, space, self._shortest_regime)
        )
        return FittedProcess(
            process_of(self.model),
            self.params.to_numpy(),
            space,
            self.sample,
            self.warnings,
            solved,
        )

    @property
    def n_transitions(self) -> int:
        return self.sample.n_transitions if self.series is None else len(self.series) - 1

    @property
    def is_vector(self) -> bool:
        """Whether the model is a `VectorDiffusion`."""
        return isinstance(self.model, VectorDiffusion)

    @property
    def half_life(self) -> float | None:
        process = process_of(self.model)
        line = process.reversion if process.dimension == 1 and self.converged else None
        if line is None or line.speed.has(t, side):
            return None
        speed = float(process.evaluate(line.speed, self.params.to_numpy(), [0.0], 0.0)[0])
        return math.log(2) / speed if speed > 0 else None

    @property
    def breaks(self) -> pd.DataFrame:
        times = break_times(self.model, self.params.to_numpy())
        return break_table(times, self._dates, self.sample.clock, self.series)

    @cached_property
    def jumps(self) -> pd.DataFrame | None:
        if not self.model.jumps:
            return None
        require_estimate(self, "The table of jumps")
        problem = self.fitted_process.problem
        transition = transition_of(self.model, self.method, self.order)
        return jump_table(problem, self.params.to_numpy(), transition)

    def conf_int(self, level: float = 0.95) -> pd.DataFrame:
        """Return Wald intervals as ``lower`` and ``upper``; a break date has a profile one.

        Parameters
        ----------
        level : float
            The share of samples in which an interval is meant to hold the true value.
        """
        table = super().conf_int(level)
        for date in self._dates:
            table.loc[date.name] = np.sort(date.values[date.ends(level)])
        return table

    def curves(self, level: float = 0.95) -> pd.DataFrame:
        """Return the speed, level and volatility over the sample, with pointwise bands.

        Parameters
        ----------
        level : float
            The share of samples in which a band is meant to hold the true value at one time.

        Returns
        -------
        pandas.DataFrame
            By date or time, with columns such as ``level``, ``level lower`` and ``level upper``.
            The volatility is the factor of the diffusion that is free of the state. A vector model
            has them for each state, as in ``level of v``, given the other states as observed.
        """
        require_estimate(self, "A curve")
        sample, series = self.sample, self.series
        even = np.linspace(sample.first_time, sample.last_time, min(self.n_transitions, 1000) + 1)
        times = even if series is None else series.times
        process, theta = process_of(self.model), self.params.to_numpy()
        states = (
            np.full((1, process.dimension), np.nan)
            if series is None
            else series.values.reshape(len(times), -1)
        )
        table = curve_table(process, theta, self.covariance.to_numpy(), states, times, level)
        if series is not None:
            return table if series.dates is None else table.set_axis(series.dates.rename("date"))
        if sample.clock.origin is None:
            return table
        dates = [date_at(time, sample.clock, None) for time in times]
        return table.set_axis(pd.DatetimeIndex(dates, name="date"))

    @property
    def label(self) -> str:
        return self.method if self.order is None else f"{self.method}, order {self.order}"

    def title(self) -> str:
        name = f"{self.model.name}: " if self.model.name else ""
        return f"{name}{self.model.equation}"

    def _setting(self) -> dict[str, Any]:
        """Return the facts on the data and the method."""
        origin, varies = self.sample.clock.origin, self.model.varies_in_time
        facts = {
            "Data": self.sample.description,
            **self._state_facts(),
            "Time": f"{self.sample.clock.time_unit} since {show(origin)}"
            if varies and origin is not None
            else None,
            "Method": self.label + ("" if self.converged else ", NOT CONVERGED"),
            "Fixed": ", ".join(self.fixed) or None,
        }
        return {label: value for label, value in facts.items() if value is not None}

    def facts(self) -> dict[str, Any]:
        half_life = self.half_life
        facts = {
            **self._setting(),
            "Log-likelihood": f"{self.loglik:.4f}  (AIC {self.aic:.2f}, BIC {self.bic:.2f})",
            "Robust errors": f"Newey-West, with {self.lags} lags" if self.lags else None,
            "Half-life": half_life and f"{half_life:.3g} {self.sample.clock.time_unit}",
            "Truncation": self.truncation and self.truncation.describe(),
            "Numerical": self.numerical and self.numerical.describe(self.n_transitions),
            "Euler bias": None
            if self.euler_shifts is None
            else describe_euler_shifts(self.euler_shifts),
        }
        return {label: value for label, value in facts.items() if value is not None}

    def notes(self) -> list[str]:
        notes = [*self.sample.reading.get("notes", []), *self._method_notes]
        if self.model.name in SYNONYMS:
            notes.append(
                f"{self.model.name} is Vasicek's model with a trend, and is fitted to no curve. "
                f"Its clearer name is {SYNONYMS[self.model.name]}."
            )
        if self.model.jumps:
            notes.append("The drift holds between jumps, so the mean of the jumps adds to it.")
        if self.candidates is not None:
            notes.append(f"{CRITERION} The standard errors take the chosen count as known.")
        return notes + beyond_the_sample(self.model.shapes.values())

    def _details(self) -> dict[str, pd.DataFrame]:
        tables = super()._details() | break_details(self)
        if self.converged and self.series is not None and self.jumps is not None:
            sizes = abs(self.jumps.iloc[:, 1:] / self.jumps.iloc[:, 1:].std()).max(axis=1)
            tables["The largest jumps"] = self.jumps.iloc[np.argsort(-sizes.to_numpy())[:5]]
        return tables if self.candidates is None else tables | {"Counts tried": self.candidates}

    @property
    def sample_size(self) -> int:
        return self.n_transitions

    @property
    def traits(self) -> Traits:
        reaches_zero = any(warning.code == "feller-zero" for warning in self.warnings)
        return Traits(
            loglik_error=self.truncation.loglik_error if self.truncation else 0.0,
            is_discretised=self.method == "euler",
            is_selected=self.candidates is not None,
            is_slow=self.numerical is not None or (self.method == "expansion" and reaches_zero),
            batch=_EXACT_BATCH if has_closed_law(self.model) else _SUBSTEPS_BATCH,
        )

    def likelihood(self) -> Objective:
        method = "exact" if self.method == "closed-form" else self.method
        if method not in TRANSITIONS:
            raise InputError(
                f"The {method} method does not give the maximum of a likelihood, which is needed "
                "here. Fit by the exact method or the expansion."
            )
        transition = transition_of(self.model, method, self.order)
        return DiffusionObjective(self.fitted_process.problem, transition)

    def observations(self) -> list[np.ndarray]:
        # The origin of time is left out, since it only changes what the parameters mean.
        series = self.fitted_process.problem.series
        return [series.values, np.diff(series.times)]

    def on(self, series: RateSeries | RatePanel) -> FitResult:
        """Return the fit with other data on the same clock, to score its estimates there."""
        return replace(self, series=series)

    def scored(self) -> tuple[np.ndarray, list[RatefitWarning]]:
        """Return the log density of each step by the model's best method, with any warnings."""
        problem, theta = self.fitted_process.problem, list(self.params)
        method = best_method(problem.process)
        order = (
            max(self.order or 0, min(2, series_of(problem.process).max_order))
            if method == "expansion"
            else None
        )
        transition = transition_of(self.model, method, order)
        with np.errstate(all="ignore"):
            return transition.rows(problem.steps, theta, False)[0], transition.warnings(
                problem.steps, theta
            )

    def draw_samples(
        self, theta: np.ndarray, count: int, random: np.random.Generator
    ) -> np.ndarray:
        problem = self.fitted_process.problem
        start = problem.states[:1].repeat(count, axis=0)
        shocks = self._shocks.draw(count, random) if self._shocks else None
        paths = draw(problem.process, theta, start, problem.series.times, random, shocks=shocks)
        return np.ascontiguousarray(problem.process.as_typed(paths.swapaxes(0, 1)))

    def with_shocks(self, innovations: np.ndarray, run: int) -> FitResult:
        if self.model.jumps:  # A residual does not say how much of a move was the jump.
            return self
        return replace(self, _shocks=ResampledShocks.of(innovations, run))

    def _find_sandwich(self) -> Sandwich | None:
        """Keep the variance of each break date, in which the likelihood is not smooth."""
        dates, plain = self.fitted_process.problem.free_dates, self.covariance.to_numpy()
        held = np.where(dates | dates[:, None], 0, plain)
        found = sandwich_of(self.likelihood(), self.params.to_numpy(), held)
        own = np.diag(np.where(dates, plain.diagonal(), 0))
        return found and replace(found, covariance=found.covariance + own)

    def refit(self, values: np.ndarray) -> FitResult:
        problem = self.fitted_process.problem
        problem = replace(problem, series=replace(problem.series, values=values))
        if not (np.isfinite(values).all() and (problem.states > problem.process.floors).all()):
            raise EstimationError("The path explodes or leaves the model's domain.")
        if problem.model.jumps:
            return solve(problem, self.method, self.order)
        # A search from these estimates is worth its time only if the default start may miss.
        if has_one_basin(problem):
            found: FitResult | Failure = attempt(solve, problem, self.method, self.order)
            if not isinstance(found, Failure) and found.converged:
                return found
        started = replace(problem.space, initial=self.params.to_numpy())
        return solve(replace(problem, space=started), self.method, self.order)

    @property
    def _expanded_in(self) -> tuple[str, ...] | None:
        """The coordinates in which a vector model was expanded, if it was."""
        is_series = self.is_vector and self.method == "expansion" and not self.model.jumps
        return coordinates(self.model).names if is_series else None

    def _state_facts(self) -> dict[str, str]:
        """Say which column is which state of a vector model, and how it was expanded."""
        if not isinstance(self.model, VectorDiffusion):
            return {}
        columns = self.sample.reading.get("columns", ())
        facts = {"State": ", ".join(map("{} = {}".format, self.model.state, columns))}
        if names := self._expanded_in:
            facts["Expanded in"] = ", ".join(names) + " (chosen automatically)" * (
                self.model.transform is None
            )
        return facts

    def _name(self) -> str:
        return self.model.name or self.model.equation

    def _basis_facts(self) -> dict[str, Any]:
        return {"Model": self.title()} | self._setting()

    def _fields(self) -> dict[str, Any]:
        return {
            "model": self.model.to_dict(),
            "method": self.method,
            "order": self.order,
            **({"transform": self._expanded_in} if self.is_vector else {}),
            **super()._fields(),
            "half_life": self.half_life,
            "truncation": self.truncation and self.truncation.to_dict(),
            "numerical": self.numerical and self.numerical.to_dict(),
            "euler_shifts": self.euler_shifts,
            "notes": self._method_notes,
            **self._shape_fields(),
            **self.sample.to_dict(),
        }

    def _shape_fields(self) -> dict[str, Any]:
        """Return the entries of formats 2 and 3. A fit with none stays readable as version 1."""
        model = self.model
        has_dates = self._dates or any(f.text != f.shown for f in model.formulas)
        if not (model.shapes or model.jumps or has_dates):
            return {}
        return {
            "format_version": 3 if model.jumps else 2,
            "breaks": self.breaks,
            "date_profiles": [vars(date) for date in self._dates],
            "shortest_regime": self._shortest_regime,
            "candidates": self.candidates,
        }


def break_details(fit: FitResult) -> dict[str, pd.DataFrame]:
    """Return the table of breaks as a summary shows it: in dates where there are any."""
    if not (fit.converged and fit.model.varies_in_time and len(breaks := fit.breaks)):
        return {}
    kind = "t" if breaks["date"].isna().any() else "date"
    shown = breaks[list(dict.fromkeys([kind, "t", f"lower {kind}", f"upper {kind}"]))]
    shown = shown.rename(columns={f"lower {kind}": "lower 95%", f"upper {kind}": "upper 95%"})
    return {"Breaks": shown.dropna(axis=1, how="all")}


def solve(problem: Problem, method: str | None = None, order: int | str | None = None) -> FitResult:
    """Run a method on a problem. The warnings stay on the result and are not issued."""
    return fit_result(DiffusionFitter(method, order).select(problem))


def fit_result(selection: Selection[DiffusionEstimate]) -> FitResult:
    """Return the result that holds a chosen problem and its estimate."""
    problem, estimate, space = selection.problem, selection.estimate, selection.problem.space
    law = estimate.converged and problem.model.shapes and estimate.transition(problem.process)
    clusters = cluster_warnings(problem, estimate.theta, law) if law else []
    return FitResult(
        **labelled(space.names, estimate.theta, estimate.covariance),
        model=problem.model,
        method=estimate.method,
        order=estimate.order,
        loglik=float(estimate.loglik),
        status=estimate.status,
        warnings=[*problem.series.warnings, *estimate.warnings, *clusters],
        truncation=estimate.truncation,
        numerical=estimate.numerical,
        fixed=tuple(space.named(~space.free)),
        series=problem.series,
        _bounds=space.bounds,
        _rivals=estimate.rivals,
        candidates=selection.counts,
        _dates=selection.dates,
        _shortest_regime=problem.shortest_regime,
        _std_errors=estimate.std_errors,
        _method_notes=[*estimate.notes, *filter(None, [estimate.step_note])],
    )
