"""Paths ahead of a fit or a model, as a table that can be fitted again."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from numeric.data import Clock
from numeric.errors import InputError, RatefitWarning, announce
from numeric.pricing.exact import Priceable, basis_of
from numeric.pricing.models.basis import HasBasis
from numeric.pricing.models.start import Params, Start, start_of
from numeric.pricing.scenarios import draw_scenarios
from numeric.pricing.terms import equal_steps
from numeric.transitions.simulation import simulate


def simulate_ahead(
    model: Priceable,
    params: Params = None,
    *,
    horizon: float,
    step: float | None = None,
    paths: int = 1,
    seed: Any = None,
    x0: Any = None,
    t0: Any = None,
    substeps: int | None = None,
) -> pd.DataFrame:
    """Draw real-world paths onward from a fit's last observation, in the units of the fit.

    For a `HullWhite`, a calibration or a fit of yields the paths are the risk-neutral short rates
    of `simulate_scenarios` instead.

    Parameters
    ----------
    model : FitResult, HullWhite, Diffusion or str
        A model needs `params` and `x0`.
    params, paths, seed, substeps
        As for `simulate`.
    horizon : float
        Years ahead. The paths stop at the last whole step.
    step : float, optional
        In years; by default the usual step of the data, or 1/12 for a model.
    x0 : float or sequence of float, optional
        The first rate, or the first state of a vector model, in place of the last observation.
    t0 : float or date, optional
        The time of `x0`; by default that of the last observation, or 0 for a model.

    Returns
    -------
    pandas.DataFrame
        By ``date`` if the data had dates, else by time ``t``; the first row is the start. The
        column is ``rate``, or they are ``path1``, ``path2`` and so on. A vector model has a
        column for each state, such as ``v``, or ``v_path1`` and so on.
    """
    if isinstance(model, HasBasis):
        if x0 is not None or t0 is not None:
            raise InputError("These paths start today, so leave out `x0` and `t0`.")
        length = 1 / 12 if step is None else step
        drawn = draw_scenarios(basis_of(model, params), horizon, length, paths, seed)
        announce(drawn.warnings)
        return drawn.rates.set_axis(["rate"], axis=1) if paths == 1 else drawn.rates
    start = start_of(model, params, x0, t0, vector=True)
    ahead = steps_ahead(start, horizon, step)
    table = real_world_paths(start, ahead, paths, seed, substeps)
    announce(path_warnings(start, ahead[-1]))
    return table


def path_warnings(start: Start, horizon: float) -> list[RatefitWarning]:
    """Return the warnings of the fit, and one for a trend that is carried too far."""
    if start.fit is None:
        return []
    return [*start.fit.warnings, *start.fit.extrapolation_warnings(start.t0 + horizon)]


def steps_ahead(start: Start, horizon: float, step: float | None) -> np.ndarray:
    """Return the times from 0 up to the horizon, in equal steps."""
    if step is None:
        step = 1 / 12 if start.fit is None else start.fit.sample.typical_step
    return equal_steps(horizon, step)


def real_world_paths(
    start: Start, ahead: np.ndarray, paths: int, seed: Any, substeps: int | None
) -> pd.DataFrame:
    """Return the paths at the times `ahead` of the start."""
    times, x0 = start.t0 + ahead, start.rate("x0")
    rates = simulate(start.process.model, start.params, x0, times, paths, seed, substeps=substeps)
    names = ["rate"] if paths == 1 else [f"path{i + 1}" for i in range(paths)]
    if not start.process.scalar:
        endings = [""] if paths == 1 else [f"_{name}" for name in names]
        names = [state + ending for ending in endings for state in start.process.names]
    dates = _dates(start, ahead)
    index = pd.Index(times, name="t") if dates is None else dates
    return pd.DataFrame(rates.swapaxes(0, 1).reshape(len(times), -1), index, names, copy=False)


def _dates(start: Start, ahead: np.ndarray) -> pd.DatetimeIndex | None:
    """Return dates that read back as these steps: in months for whole months, else in days."""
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
    dates = pd.DatetimeIndex(
        [calendar.date_of(time) for time in ahead], dtype="M8[us]", name="date"
    )
    return dates if dates.is_unique else None
