"""Dates as naive ``datetime64[us]``.

pandas 2 counts in nanoseconds, which reach only from 1677 to 2262 and overflow in a span of 292
years. So dates are converted to microseconds before any arithmetic.
"""

import numpy as np
import pandas as pd

NO_DATE = np.datetime64("NaT", "us")
# Two-digit years get the latest century that centres them before this year, which leaves room for
# dates a little way into the future.
_LATEST_CENTRE = 2040


def from_parts(parts: np.ndarray) -> np.ndarray:
    """Convert rows of year, month and day to dates, with NaT where there is no such day."""
    year, month, day = parts.astype(np.int64).T
    months = (12 * (year - 1970) + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (day - 1)
    real = (month >= 1) & (month <= 12) & (days.astype("M8[M]") == months)
    return np.where(real, days.astype("M8[us]"), NO_DATE)


def period_starts(periods: pd.PeriodIndex) -> np.ndarray:
    """Return the first instant of each period."""
    return periods.asfreq("us", how="start").asi8.view("M8[us]")


def with_century(years: np.ndarray, notes: list[str]) -> np.ndarray:
    """Expand two-digit years to the shortest run of years that holds them all."""
    seen = np.unique(years)
    first = seen[np.diff(seen, prepend=seen[-1] - 100).argmax()]
    years = first + (years - first) % 100
    years = years + 100 * ((_LATEST_CENTRE - (years.min() + years.max()) // 2) // 100)
    notes.append(f"Two-digit years are read as {years.min()} to {years.max()}.")
    return years


def without_zone(dates: pd.DatetimeIndex) -> np.ndarray:
    """Return `dates` in local time or in UTC, as `local_or_utc` chooses."""
    local = dates.tz_localize(None).as_unit("us").to_numpy()
    if dates.tz is None:
        return local
    return local_or_utc(local, dates.tz_convert(None).as_unit("us").to_numpy())


def local_or_utc(local: np.ndarray, utc: np.ndarray) -> np.ndarray:
    """Return `utc` if there are several times a day and the clocks change, else `local`."""
    known = ~np.isnat(local)
    one_offset = len(pd.unique((local - utc)[known])) <= 1
    daily = len(pd.unique(local[known].astype("M8[D]").view(int))) == len(pd.unique(utc[known]))
    return local if one_offset or daily else utc
