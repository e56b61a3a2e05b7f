"""`forecast`: the law of the rate after the last observation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, overload, runtime_checkable

import numpy as np
import pandas as pd

from expansions.codegen.steps import Steps
from expansions.errors import ModelError
from expansions.formulas.shapes import beyond_the_sample
from expansions.jumps.limits import MAX_JUMPS_A_STEP
from expansions.symbols import t
from numeric.checks import generator, probability, settle_seed, whole_number
from numeric.data.clock import DAYS_PER_YEAR
from numeric.errors import RatefitWarning, announce
from numeric.estimation.result import facts_of, fields_of, require_estimate
from numeric.estimation.sample import SampleSummary, steps_ahead
from numeric.families.diffusion.result import FitResult
from numeric.filters.ahead import carried_process_of, last_state_of
from numeric.output.report import Report
from numeric.output.tables import show
from numeric.processes.fitted import FittedProcess
from numeric.processes.jumps import set_jump_notes
from numeric.transitions.registry import has_closed_law, transition_of
from numeric.transitions.simulation import simulate

if TYPE_CHECKING:
    from numeric.families.state_space.result import StateSpaceFit

#: By default a forecast has no more rows than this.
_ROWS = 60
#: A simulated step holds so many jumps, which leaves their rate room to rise below the limit.
_JUMPS_A_STEP = MAX_JUMPS_A_STEP / 4


@runtime_checkable
class Forecasts(Protocol):
    """A fit that makes its own forecast, as that of a panel of yields does."""

    def forecast(self, horizon: Any, *, levels: Any, steps: int | None) -> Report:
        """Return the fit's own forecast."""


@overload
def forecast(
    fit: "FitResult | StateSpaceFit",
    horizon: Any,
    *,
    levels: float | Sequence[float] = ...,
    steps: int | None = ...,
    paths: int = ...,
    seed: int | None = ...,
) -> "Forecast": ...
@overload
def forecast(
    fit: Forecasts,
    horizon: Any,
    *,
    levels: float | Sequence[float] = ...,
    steps: int | None = ...,
    paths: int = ...,
    seed: int | None = ...,
) -> Any: ...
def forecast(
    fit: Any,
    horizon: Any,
    *,
    levels: float | Sequence[float] = (0.5, 0.8, 0.95),
    steps: int | None = None,
    paths: int = 10_000,
    seed: int | None = 0,
) -> Any:
    """Forecast the rate from the last observation, with bands.

    The bands take the estimates as true: they leave out the uncertainty of the parameters.

    Parameters
    ----------
    fit : FitResult, StateSpaceFit or YieldFit
        From `fit`, `fit_yields` or `load_fit`. A fit of yields gives `YieldFit.forecast`. That of a
        `StateSpace` forecasts its columns from the filtered state of the last date.
    horizon : float or date
        The years to look ahead, or the last date to forecast.
    levels : float or sequence of float
        The probability inside each band.
    steps : int, optional
        Cut the horizon into this many equal steps. By default the step is that of the data, or
        the least multiple of it that gives at most 60 rows.
    paths, seed : int
        The number of paths and the seed of the simulation, where no exact law is known.

    Returns
    -------
    Forecast
    """
    if isinstance(fit, Forecasts):
        return fit.forecast(horizon, levels=levels, steps=steps)
    require_estimate(fit, "A forecast", offers="on")
    carried, last = _carried(fit), last_state_of(fit)
    sample, paths, seed = fit.sample, whole_number(paths, "paths", 100), settle_seed(seed)
    shares = sorted({probability(level) for level in np.ravel(np.array(levels, object))})
    times = sample.last_time + _years_ahead(sample, horizon, steps)
    wanted = [0.5, *((1 - s) / 2 for s in shares), *((1 + s) / 2 for s in shares)]
    if exact := (last.marginals(times, wanted) if last else _exact(fit, times, wanted)):
        mean, quantiles = exact
    else:
        draws = _simulated(fit, times, paths, seed).reshape(paths, len(times), -1)
        mean, quantiles = draws.mean(axis=0), np.quantile(draws, wanted, axis=0)
    dates = _dates(sample, times)
    index = pd.Index(times, name="t") if dates is None else dates
    if names := _names(fit):
        index = pd.MultiIndex.from_product([names, index], names=["state", index.name])
    mean, quantiles = mean.T.ravel(), quantiles.mT.reshape(len(wanted), -1)
    lower, upper = (pd.DataFrame(part.T, index, shares) for part in np.split(quantiles[1:], 2))
    result = Forecast(
        fit,
        times,
        dates,
        pd.Series(mean, index, name="mean"),
        pd.Series(quantiles[0], index, name="median"),
        lower,
        upper,
        [*fit.warnings, *carried.extrapolation_warnings(times[-1])],
        None if exact else {"paths": paths, "seed": seed},
    )
    announce(result.warnings)
    return result


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Report):
    """The forecast of a fit, in the units that it was fitted in.

    Attributes
    ----------
    fit : FitResult
    times : numpy.ndarray
        The times of the forecast, on the clock of the fit.
    dates : pandas.DatetimeIndex or None
    mean, median : pandas.Series
        By date, or by time where there are no dates. For a vector model the state comes first in
        the index, so that ``mean["v"]`` is the forecast of v.
    lower, upper : pandas.DataFrame
        The ends of the bands, with a column for each level, such as 0.95.
    """

    fit: FitResult
    times: np.ndarray
    dates: pd.DatetimeIndex | None
    mean: pd.Series
    median: pd.Series
    lower: pd.DataFrame
    upper: pd.DataFrame
    warnings: list[RatefitWarning]
    simulation: dict[str, int] | None

    def table(self) -> pd.DataFrame:
        """Return the mean, the median and the ends of each band."""
        columns = {"mean": self.mean, "median": self.median}
        for level in self.lower:
            columns[f"lower {100 * level:g}%"] = self.lower[level]
            columns[f"upper {100 * level:g}%"] = self.upper[level]
        return pd.DataFrame(columns)

    @property
    def names(self) -> tuple[str, ...]:
        """The states or the columns that are forecast, or none for one rate."""
        return _names(self.fit)

    @property
    def _start(self) -> str:
        sample = self.fit.sample
        dates = _dates(sample, np.array([sample.last_time]))
        return f"t = {sample.last_time:.6g}" if dates is None else show(dates[0])

    def title(self) -> str:
        last = self.fit.sample.last_value
        if self.names:
            last = ", ".join(map("{} = {}".format, self.names, map(show, last)))
        return f"Forecast from {show(last)} at {self._start}"

    def facts(self) -> dict[str, Any]:
        drawn = self.simulation and "from {paths} paths, seed {seed}".format(**self.simulation)
        return facts_of(self.fit) | {"Bands": drawn or "from the exact law"}

    def notes(self) -> list[str]:
        notes = [
            "The bands take the estimates as true. Parameter uncertainty is not included, so they "
            "are too narrow, most of all at long horizons."
        ]
        if any(formula.expression.has(t) for formula in self.fit.model.formulas):
            notes.append(
                f"The model varies in time, and its formulas are carried forward from "
                f"{self._start}, where the data ends. Nothing in the data says that they go on."
            )
        if last_state_of(self.fit):
            notes.append(
                "The bands are those of the data, so they include any noise and the uncertainty "
                "of the last state."
            )
        process, last = _carried(self.fit).process, self.fit.sample.last_time
        notes += set_jump_notes(process, last, self.times[-1])
        return notes + beyond_the_sample(self.fit.model.shapes.values())

    def _fields(self) -> dict[str, Any]:
        fit = self.fit.to_dict()

        def by_time(values: pd.Series) -> np.ndarray:
            table = values.to_numpy().reshape(-1, len(self.times)).T
            return table if self.names else table[:, 0]

        return {
            "fit": fields_of(self.fit),
            "last_observation": fit["last_observation"],
            "units": fit["units"],
            "simulation": self.simulation,
            "parameter_uncertainty": False,
            "times": self.times,
            "dates": self.dates,
            "mean": by_time(self.mean),
            "median": by_time(self.median),
            "bands": [
                {
                    "level": level,
                    "lower": by_time(self.lower[level]),
                    "upper": by_time(self.upper[level]),
                }
                for level in self.lower
            ],
            "notes": self.notes(),
        }


def _carried(fit: object) -> FittedProcess:
    carried = carried_process_of(fit)
    assert carried is not None
    return carried


def _names(fit: Any) -> tuple[str, ...]:
    if last_state_of(fit):
        return tuple(fit.series.names) * (len(fit.series.names) > 1)
    return () if (process := _carried(fit).process).scalar else process.names


def _years_ahead(sample: SampleSummary, horizon: Any, steps: int | None) -> np.ndarray:
    if steps is not None:
        return steps_ahead(sample.clock, sample.last_time, horizon, steps)
    years = steps_ahead(sample.clock, sample.last_time, horizon, 1)[0]
    step = sample.typical_step * max(1, math.ceil(years / sample.typical_step / _ROWS - 1e-6))
    return np.append(step * np.arange(1, round(years / step)), years)


def _simulated(fit: FitResult, times: np.ndarray, paths: int, seed: int) -> np.ndarray:
    """Return paths at `times`. The steps between them are cut where they hold many jumps."""
    carried = _carried(fit)
    sample, process = carried.sample, carried.process
    grid, parts = np.append(sample.last_time, times), 1
    if process.jumps:
        at = carried.theta, np.ravel(sample.last_value), times
        rates = np.nan_to_num(process.evaluate([process.jumps.intensity], *at)[:, 0])
        set_jumps = np.diff(process.jumps.instants.searchsorted(grid))
        counts, most = rates * np.diff(grid) + set_jumps, np.diff(grid).max() / sample.typical_step
        parts = max(math.ceil(min(counts.max() / _JUMPS_A_STEP, most)), 1)
    fine = np.interp(np.arange(len(times) * parts + 1) / parts, np.arange(len(grid)), grid)
    random, last = generator(seed), last_state_of(fit)
    start = last.draw(paths, random) if last else sample.last_value
    return simulate(fit.model, fit.params, start, fine, paths, random)[:, parts::parts]


def _exact(
    fit: FitResult, times: np.ndarray, wanted: list[float]
) -> tuple[np.ndarray, np.ndarray] | None:
    if not has_closed_law(fit.model):
        return None
    sample = fit.sample
    start = np.tile(sample.last_value, (len(times), 1))
    steps = Steps(start, times, start, np.full(len(times), sample.last_time))
    with np.errstate(all="ignore"):
        law = transition_of(fit.model, "exact")
        mean, quantiles = law.marginals(steps, fit.params.to_numpy(), np.array(wanted))
    if (undefined := ~np.isfinite(quantiles).all(axis=(0, 2))).any():
        raise ModelError(
            f"Carried forward {times[undefined.argmax()] - sample.last_time:.3g} years, the model "
            "explodes or has no positive volatility. Choose a shorter horizon, or other formulas."
        )
    return mean, quantiles


def _dates(sample: SampleSummary, times: np.ndarray) -> pd.DatetimeIndex | None:
    found = [sample.clock.date_of(time) for time in times]
    if any(date is None for date in found):
        return None
    dates = pd.DatetimeIndex(found, dtype="M8[us]", name="date")
    daily = sample.typical_step / sample.clock.stretch * DAYS_PER_YEAR > 0.9
    return dates.round("D") if daily and dates.round("D").is_unique else dates
