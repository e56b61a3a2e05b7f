"""Placing a model's dates, splines and seasons on the clock of a series."""

import datetime
import re
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from expansions.errors import ModelError
from expansions.formulas.dates import DATE, read_date, with_times
from expansions.formulas.shapes import over_sample
from expansions.models.base import Model
from expansions.models.catalogue import rewritten
from numeric.data.series import Observations
from numeric.errors import InputError

M = TypeVar("M", bound=Model)


def placed(model: M, series: Observations, change: Callable[[str], str] = str) -> M:
    """Return `model` with a time for each date, and with its splines spread over `series`.

    `change` rewrites the text of each formula first, which saves reading the model twice.
    """
    if model.undefined or not (model.varies_in_time or model.shapes):
        return model
    clock = series.clock
    # Where dt makes the unit of time other than about a year, the series warns of that itself.
    year = clock.stretch if clock.origin is not None else 1.0

    def place(text: str) -> str:
        if not len(series) > 1:
            return text
        text = over_sample(change(text), _written(series, 0), _written(series, -1), year)
        return text if series.dates is None else with_times(text, lambda day: _time(series, day))

    found = rewritten(model, place)
    if series.dates is None and (dates := [name for name in found.unplaced if name[0].isdigit()]):
        raise InputError(f"The data has no dates, so {dates[0]} has no time. Write it as a number.")
    if empty := [name for name in model.parameters if name not in found.parameters]:
        raise ModelError(
            f"The piece with {empty[0]} holds no observation: its dates are out of order, or fall "
            "in one period of the data."
        )
    return found


def dates_as_times(given: Any, series: Observations) -> Any:
    """Return starting values, fixed values or bounds with dates as times on `series`' clock."""
    if isinstance(given, Mapping):
        return {name: dates_as_times(value, series) for name, value in given.items()}
    if isinstance(given, tuple | list):
        return [dates_as_times(end, series) for end in given]
    if isinstance(given, str) and re.fullmatch(DATE, given):
        try:
            given = read_date(given)[0]
        except ValueError:
            raise InputError(f"{given} is no date; write year-month-day.") from None
    if not isinstance(given, datetime.date):
        return given
    if series.dates is None:
        raise InputError(f"The data has no dates, so {given} has no time. Write it as a number.")
    return _time(series, given)


def _written(series: Observations, i: int) -> str:
    """Write the time of observation `i` for a formula, as a date if that reads back exactly."""
    if series.dates is not None and 1500 <= series.dates[i].year < 3000:
        day = series.dates[i].date()
        if np.isclose(_time(series, day), series.times[i], rtol=1e-12, atol=1e-12):
            return day.isoformat()
    return repr(float(series.times[i]))


def _time(series: Observations, day: datetime.date) -> float:
    """Return the time of `day`, allowing for a `dt` that follows the calendar only on average."""
    dates, clock, moment = series.dates, series.clock, pd.Timestamp(day)
    assert dates is not None
    if clock.dt is None or not dates[0] <= moment <= dates[-1]:
        return clock.time_of(day.isoformat())
    if clock.convention != "days":  # Interpolate between the observations around the day.
        calendar = np.array([clock.time_of(date) for date in (*dates, day.isoformat())])
        return float(np.interp(calendar[-1], calendar[:-1], series.times))
    return float(series.times[dates.searchsorted(moment)])
