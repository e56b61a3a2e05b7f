"""Dates."""

from typing import Any

import pandas as pd

from numeric.errors import InputError


def period_of(value: Any, what: str) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first and last instant of a date."""
    try:
        period = pd.Period(str(value))
    except ValueError:
        raise InputError(f"Cannot read the {what} {value!r}.") from None
    return period.start_time, period.end_time


def without_zone(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Naive dates."""
    return dates.tz_localize(None)
