"""Cutting a series into calendar periods, blocks or rolling windows."""

from itertools import pairwise

import numpy as np

from numeric.checks import whole_number
from numeric.data import RateSeries
from numeric.data.clock import MONTHS_IN, month_number
from numeric.errors import DataError, InputError

_MONTHS_IN = {name.removesuffix("s"): months for name, months in MONTHS_IN.items()}


def cut(series: RateSeries, window: str | int, step: int | None) -> list[slice]:
    """Return a slice for each window. The last block may be short; a rolling window never is."""
    if isinstance(window, str):
        return _periods(series, window, step)
    size, count = whole_number(window, "window", least=2), len(series)
    if size > count:
        raise DataError(f"A window of {size} observations is longer than the data, with {count}.")
    if step is None:
        return [slice(first, min(first + size, count)) for first in range(0, count, size)]
    starts = range(0, count - size + 1, whole_number(step, "step"))
    return [slice(first, first + size) for first in starts]


def describe_cut(window: str | int, step: int | None) -> str:
    """Describe the windows in words."""
    if isinstance(window, str):
        return f"by calendar {window}"
    if step is None:
        return f"blocks of {window} observations"
    return f"{window} observations, rolling on by {step}"


def _periods(series: RateSeries, period: str, step: int | None) -> list[slice]:
    if period not in _MONTHS_IN:
        raise InputError(
            f"`window` must be month, quarter, year or a count of observations, not {period!r:.40}."
        )
    if step is not None:
        raise InputError("`step` rolls a window of a fixed length. Give `window` as a number.")
    if series.dates is None:
        raise InputError(
            f"The data has no dates, so it has no {period}s. Give the window as a number of "
            f"observations, such as `window={21 * _MONTHS_IN[period]}`."
        )
    starts = np.flatnonzero(np.diff(month_number(series.dates) // _MONTHS_IN[period])) + 1
    return [slice(*ends) for ends in pairwise([0, *starts.tolist(), len(series)])]
