"""From rows as they were given to observations in time order: one set of rules for all input."""

import math
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from numeric.checks import years
from numeric.data.clock import (
    DAYS_PER_YEAR,
    MONTHLY_SLACK,
    Clock,
    convention_of,
    is_near,
    month_number,
    time_dates,
)
from numeric.data.clock_changes import across_clock_changes
from numeric.data.dates import period_of
from numeric.data.rows import Rows, in_order, merge_repeats, without_sentinels
from numeric.data.series import Observations, RateSeries, Record
from numeric.errors import DataError, InputError
from numeric.output.tables import show

Kind = TypeVar("Kind", bound=Observations)


@dataclass(frozen=True)
class Sampling:
    """The user's options for which observations to use, and how to time them."""

    start: Any = None
    end: Any = None
    percent: bool = False
    dt: Any = None
    origin: Any = None
    resample: str | None = None
    keep_gaps: bool = False


def observe(kind: type[Kind], rows: Rows, sampling: Sampling, record: Record) -> Kind:
    """Order, select and time `rows`. The result keeps their arrays without a copy."""
    dt = None if sampling.dt is None else years(sampling.dt, "dt")
    if not rows.values.size:
        raise DataError("There are no observations.")
    rows = without_sentinels(rows, record)
    if rows.stamps is not None:
        rows = in_order(across_clock_changes(rows, record), record)
        rows = _window(merge_repeats(rows, record), sampling)
    elif dt is None:
        raise DataError("The data has no dates: give the step in years as `dt`, or `times`.")
    elif not (sampling.start is sampling.end is sampling.origin is None):
        raise InputError("The data has no dates or times. Leave out `start`, `end` and `origin`.")
    lacks = np.all if sampling.keep_gaps else np.any
    missing = np.flatnonzero(lacks(np.isnan(rows.values), axis=1))
    if len(missing) == len(rows.values):
        what = "a value" if len(rows.names) == 1 or sampling.keep_gaps else "a value in each"
        raise DataError(f"No row that was selected has {what} of {', '.join(rows.names)}.")
    missing_at = missing - np.arange(len(missing))
    if len(missing):
        if rows.stamps is None:  # A missing value keeps its place in time.
            rows = replace(rows, stamps=np.arange(len(rows.values)))
        rows = rows.take(np.delete(np.arange(len(rows.values)), missing))
    if sampling.resample is not None:
        kept = _period_ends(rows, sampling.resample, record)
        rows, missing_at = rows.take(kept), np.searchsorted(kept, missing_at)
    dates = pd.DatetimeIndex(rows.stamps) if rows.dated else None
    if dates is None:
        clock, times = Clock(dt=dt), _plain_times(rows, dt, sampling.origin)
        if rows.stamps is not None and dt is None and _are_coded_dates(rows.stamps[:1000]):
            record.warn(
                "times-like-dates",
                f"Times such as {rows.stamps[0]:.10g} are taken as years, but they look like dates "
                "or counts of days. If they are, give equal steps with `dt`, or write the dates "
                "out as in 2020-01-31.",
            )
    else:
        origin = None if sampling.origin is None else period_of(sampling.origin, "origin")[0]
        clock, times = time_dates(dates, origin, dt)
        _check_dt(dates, clock, record)
        _check_gaps(dates, clock, record)
    values = rows.values / 100 if sampling.percent else rows.values
    return kind(
        values=values[:, 0] if kind is RateSeries else values,
        times=times,
        dates=dates,
        clock=clock,
        percent=bool(sampling.percent),
        names=rows.names,
        record=record,
        row_numbers=rows.numbers,
        missing_at=missing_at,
    )


def _window(rows: Rows, sampling: Sampling) -> Rows:
    assert rows.stamps is not None
    if sampling.start is None and sampling.end is None:
        return rows
    inside = np.ones(len(rows.stamps), dtype=bool)
    asked = []
    for side, (name, keeps) in enumerate([("start", np.greater_equal), ("end", np.less_equal)]):
        if (given := getattr(sampling, name)) is not None:
            bound = period_of(given, name)[side].asm8 if rows.dated else _plain_time(given, name)
            inside &= keeps(rows.stamps, bound)
            asked.append(f"`{name}` {given}")
    if not inside.any():
        raise DataError(
            f"No observation is left with {' and '.join(asked)}: "
            f"the data runs from {rows.when(0)} to {rows.when(-1)}."
        )
    return rows.take(inside)


def _period_ends(rows: Rows, resample: str, record: Record) -> np.ndarray:
    """Return the positions of the last observation of each week or month."""
    if resample not in ("weekly", "monthly"):
        raise InputError(f"`resample` must be weekly or monthly, not {resample!r:.40}.")
    if rows.stamps is None or not rows.dated:
        raise InputError("The data has no dates, so it cannot be resampled.")
    dates = pd.DatetimeIndex(rows.stamps)
    if convention_of(dates) != "days":
        record.notes.append("There is at most one observation a month, so none was resampled.")
        return np.arange(len(dates))
    # Day 2 of NumPy's calendar is a Saturday, so these weeks end on Friday.
    weeks = (rows.stamps.astype("M8[D]").astype(np.int64) - 2) // 7
    periods = weeks if resample == "weekly" else month_number(dates)
    kept = np.flatnonzero(np.r_[np.diff(periods) != 0, True])
    record.resample = resample
    record.notes.append(f"Resampled {resample}: the last observation of each period is used.")
    unfinished = dates[-1].days_in_month - dates[-1].day > MONTHLY_SLACK
    if resample == "monthly" and unfinished and len(kept) > 1:
        record.notes.append(f"The last month stops at {rows.when(-1)} and is left out.")
        return kept[:-1]
    return kept


def _check_dt(dates: pd.DatetimeIndex, clock: Clock, record: Record) -> None:
    """Warn if the forced step is neither the usual nor the average step between the dates."""
    if clock.dt is None or len(dates) < 2 or is_near(clock.stretch, 1):
        return
    days = float(np.quantile(_days_between(dates), 0.5, method="lower"))
    ratio = clock.dt * DAYS_PER_YEAR / days
    # Daily and shorter steps may be counted in trading days, of which a year has 240 or more.
    if is_near(ratio, 1) or (days <= 1 and 1 < ratio <= DAYS_PER_YEAR / 240):
        return
    apart = f"{days:.4g} day{'s' * (days != 1)}" if days >= 1 else f"{1440 * days:.4g} minutes"
    unit = clock.time_unit
    record.warn(
        "dt-disagrees-with-dates",
        f"`dt` is {clock.dt:.6g}, but the dates are usually {apart} apart, which is "
        f"{days / DAYS_PER_YEAR:.3g} years. So times, speeds and volatilities are not in years"
        f"{'' if unit in ('years', 'units of time') else f' but in {unit}'}. "
        "Leave out `dt` to use the dates.",
    )


def _check_gaps(dates: pd.DatetimeIndex, clock: Clock, record: Record) -> None:
    steps = _days_between(dates)
    if len(steps) < 2:
        return
    i = int(steps.argmax())
    gap = f"There is no observation between {show(dates[i])} and {show(dates[i + 1])}"
    # Forced steps are meant to close weekends and holidays, but not whole months.
    if clock.dt is not None and steps[i] > 1.5 * np.median(steps) and steps[i] >= 32:
        record.warn(
            "dt-hides-gap",
            f"{gap}, yet `dt` makes that one step like the others. "
            "Leave out `dt` to use the dates.",
        )
    elif len(steps) > 20 and steps[i] > steps.sum() / 2 and steps[i] >= 367:
        record.warn(
            "long-gap",
            f"{gap}, which is most of the range. Check these dates, or use `start` and `end`.",
        )


def _days_between(dates: pd.DatetimeIndex) -> np.ndarray:
    return np.diff(dates.to_numpy()) / np.timedelta64(1, "D")


def _are_coded_dates(times: np.ndarray) -> bool:
    """Return whether ascending `times` look like dates: 200131, 737821, or 2019.4, 2020.1."""
    if not (times % 1).any():
        return bool(times[0] >= 10_000)
    steps, new_year = np.diff(times), np.diff(np.floor(times)) > 0
    short = 1600 < times[0] < 2200 and np.allclose(times, times.round(2), rtol=0)
    if not short or new_year.all() or not new_year.any():
        return False
    return bool(steps[new_year].min() > 3 * np.median(steps[~new_year]))


def _plain_times(rows: Rows, dt: float | None, origin: Any) -> np.ndarray:
    """Return the times of undated rows, whose stamps are times, row positions or absent."""
    if rows.stamps is None or (dt is not None and rows.stamps.dtype.kind == "f"):
        times = np.arange(len(rows.values), dtype=float)
    else:
        zero = rows.stamps[0] if origin is None else _plain_time(origin, "origin")
        times = np.subtract(rows.stamps, zero, dtype=float)
    if dt is not None:
        times *= dt
        if origin is not None and rows.stamps is not None:
            times += rows.stamps[0] - _plain_time(origin, "origin")
    return times


def _plain_time(value: Any, name: str) -> float:
    try:
        if math.isfinite(time := float(value)):
            return time
    except (TypeError, ValueError):
        pass
    raise InputError(f"The data has times, not dates, so `{name}` must be a number, not {value}.")
