"""Paths ahead of a fit or a model, as a table that can be fitted again."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from expansions.models.catalogue import ModelLike
from expansions.models.values import finite_number
from numeric.data import Clock
from numeric.errors import InputError, announce
from numeric.families.diffusion.result import FitResult
from numeric.pricing.start import Params, Start, start_of
from numeric.simulation.paths import MAX_VALUES, simulate


def simulate_ahead(
    model: FitResult | ModelLike,
    params: Params = None,
    *,
    horizon: float,
    step: float | None = None,
    paths: int = 1,
    seed: Any = None,
    x0: float | None = None,
    t0: Any = None,
    substeps: int | None = None,
) -> pd.DataFrame:
    """Draw real-world paths onward from a fit's last observation, in the units of the fit.

    Parameters
    ----------
    model : FitResult, Diffusion or str
        A model needs `params` and `x0`.
    params, paths, seed, substeps
        As for `simulate`.
    horizon : float
        Years ahead. The paths stop at the last whole step.
    step : float, optional
        In years; by default the usual step of the data, or 1/12 for a model.
    x0 : float, optional
        The first rate, in place of the last observation.
    t0 : float or date, optional
        Its time; by default that of the last observation, or 0 for a model.

    Returns
    -------
    pandas.DataFrame
        By ``date`` if the data had dates, else by time ``t``; the first row is the start. The
        column is ``rate``, or they are ``path1``, ``path2`` and so on.
    """
    start = start_of(model, params, x0, t0)
    ahead = steps_ahead(start, horizon, step)
    table = scenarios(start, ahead, paths, seed, substeps)
    announce([] if start.fit is None else start.fit.warnings)
    return table


def steps_ahead(start: Start, horizon: float, step: float | None) -> np.ndarray:
    """Equal steps from 0 up to the horizon."""
    if step is None:
        step = 1 / 12 if start.fit is None else start.fit.sample.typical_step
    horizon, step = finite_number(horizon, "horizon"), finite_number(step, "step")
    if not 0 < step <= horizon * (1 + 1e-9):
        raise InputError(
            f"The step ({step:.6g} years) must be positive and within the horizon ({horizon:g})."
        )
    if horizon / step > MAX_VALUES / 100:
        raise InputError(f"The horizon must hold at most {MAX_VALUES // 100:,} steps.")
    return step * np.arange(math.floor(horizon / step * (1 + 1e-9)) + 1)


def scenarios(
    start: Start, ahead: np.ndarray, paths: int, seed: Any, substeps: int | None
) -> pd.DataFrame:
    """The paths at the times `ahead` of the start."""
    times, x0 = start.t0 + ahead, start.rate("x0")
    rates = simulate(start.model, start.params, x0, times, paths, seed, substeps=substeps)
    names = ["rate"] if paths == 1 else [f"path{i + 1}" for i in range(paths)]
    dates = _dates(start, ahead)
    return pd.DataFrame(rates.T, pd.Index(times, name="t") if dates is None else dates, names)


def _dates(start: Start, ahead: np.ndarray) -> pd.DatetimeIndex | None:
    """Dates that read back as these steps: calendar months for whole months, else days."""
    if start.fit is None or start.date is None:
        return None
    clock = start.fit.sample.clock
    months = 12 * ahead[1] / clock.stretch
    if math.isclose(months, round(months), rel_tol=1e-9):
        calendar = replace(clock, convention="months", origin=start.date)
    else:
        calendar = Clock("days", start.date, stretch=clock.stretch)
    if calendar.date_of(ahead[-1]) is None:
        return None
    dates = pd.DatetimeIndex([calendar.date_of(time) for time in ahead], name="date")
    return dates if dates.is_unique else None
