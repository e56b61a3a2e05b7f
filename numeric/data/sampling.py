"""From rows as they were given to observations in time order: one set of rules for all input."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from numeric.data.clock import MONTHLY_SLACK, Clock, convention_of, month_number, time_dates
from numeric.data.dates import period_of
from numeric.data.series import Observations, RateSeries, Record
from numeric.errors import DataError, InputError
from numeric.output.tables import show

Kind = TypeVar("Kind", bound=Observations)
_SENTINELS = [
    *(-99.0, -99.9, -99.99, 99.99),
    *(sign * (10**n - cut) for sign in (-1, 1) for n in range(3, 8) for cut in (1, 0.1, 0.01)),
]


@dataclass(frozen=True)
class Sampling:
    """Which observations to use, and how to time them."""

    start: Any = None
    end: Any = None
    percent: bool = False
    dt: Any = None
    origin: Any = None
    resample: str | None = None


@dataclass(frozen=True)
class Rows:
    """Values of shape (rows, columns) with NaN where missing, and their dates or times, if any."""

    values: np.ndarray
    stamps: np.ndarray | None
    numbers: np.ndarray | range
    names: tuple[str, ...]

    def take(self, chosen: np.ndarray) -> "Rows":
        stamps = None if self.stamps is None else self.stamps[chosen]
        numbers = self.numbers
        if isinstance(numbers, range):
            numbers = np.arange(numbers.start, numbers.stop)
        return Rows(self.values[chosen], stamps, numbers[chosen], self.names)

    @property
    def dated(self) -> bool:
        return self.stamps is not None and self.stamps.dtype.kind == "M"

    def when(self, i: int) -> str:
        assert self.stamps is not None
        return show(pd.Timestamp(self.stamps[i])) if self.dated else f"t = {self.stamps[i]:.10g}"


def observe(kind: type[Kind], rows: Rows, sampling: Sampling, record: Record) -> Kind:
    """Order, select and time `rows`."""
    dt = _step(sampling.dt)
    if not rows.values.size:
        raise DataError("There are no observations.")
    rows = _without_sentinels(rows, record)
    if rows.stamps is not None:
        rows = _window(_merge_repeats(_in_order(rows, record), record), sampling)
    elif dt is None:
        raise DataError("The data has no dates: give the step in years as dt, or give times.")
    elif not (sampling.start is sampling.end is sampling.origin is None):
        raise InputError("The data has no dates or times, so start, end and origin do not apply.")
    missing = np.flatnonzero(np.isnan(rows.values).any(axis=1))
    if len(missing) == len(rows.values):
        what = "a value" if len(rows.names) == 1 else "a value in each"
        raise DataError(f"No row that was selected has {what} of {', '.join(rows.names)}.")
    holes = missing - np.arange(len(missing))
    if len(missing):
        if rows.stamps is None:  # A missing value keeps its place in time.
            rows = replace(rows, stamps=np.arange(len(rows.values)))
        rows = rows.take(np.delete(np.arange(len(rows.values)), missing))
    if sampling.resample is not None:
        kept = _period_ends(rows, sampling.resample, record)
        rows, holes = rows.take(kept), np.searchsorted(kept, holes)
    dates = pd.DatetimeIndex(rows.stamps) if rows.dated else None
    if dates is None:
        clock, times = Clock(dt=dt), _plain_times(rows, dt, sampling.origin)
    else:
        origin = None if sampling.origin is None else period_of(sampling.origin, "origin")[0]
        clock, times = time_dates(dates, origin, dt)
        record.doubts += _doubts_about_gaps(dates, clock)
    values = rows.values / 100 if sampling.percent else rows.values
    values = values[:, 0] if kind is RateSeries else values.view()
    values.flags.writeable = times.flags.writeable = False
    return kind(
        values=values,
        times=times,
        dates=dates,
        clock=clock,
        percent=bool(sampling.percent),
        _names=rows.names,
        _record=record,
        _rows=rows.numbers,
        _holes=holes,
    )


def _step(dt: Any) -> float | None:
    if dt is None:
        return None
    try:
        step = float(Fraction(dt) if isinstance(dt, str) and "/" in dt else dt)
    except (TypeError, ValueError, ArithmeticError):
        step = math.nan
    if not 0 < step < math.inf:
        raise InputError(f"dt must be a positive number of years, such as 1/12, not {dt!r:.40}.")
    return step


def _without_sentinels(rows: Rows, record: Record) -> Rows:
    """Refuse infinities, and blank out runs of nines that lie far from all other values."""
    values = rows.values
    if np.fmin.reduce(values, axis=None) > -99 and np.fmax.reduce(values, axis=None) < 99:
        return rows
    for j, name in enumerate(rows.names):
        column = rows.values[:, j]
        if (infinite := np.isinf(column)).any():
            i = int(infinite.argmax())
            where = f"{record.row_word} {rows.numbers[i]}"
            where += f" ({rows.when(i)})" if rows.dated else ""
            raise DataError(f"{name} is infinite at {where}. Mend it, or mark it as missing.")
        suspect = np.isin(column, _SENTINELS)
        if not suspect.any():
            continue
        others = column[~suspect & ~np.isnan(column)]
        for mark in np.unique(column[suspect]):
            if (others * np.sign(mark) < abs(mark) / 2).all():
                values = values.copy() if values is rows.values else values
                values[column == mark, j] = np.nan
                record.notes.append(f"{mark:.10g} in {name} is taken as a mark for missing.")
    return replace(rows, values=values)


def _in_order(rows: Rows, record: Record) -> Rows:
    assert rows.stamps is not None
    back = rows.stamps[1:] < rows.stamps[:-1]
    if not back.any():
        return rows
    forward = rows.stamps[1:] > rows.stamps[:-1]
    if not forward.any():
        record.notes.append("The rows run from newest to oldest and were turned round.")
    else:
        i = int((back if back.sum() <= forward.sum() else forward).argmax()) + 1
        record.doubts.append(
            f"The rows were out of order and have been sorted: {record.row_word} "
            f"{rows.numbers[i]} has {rows.when(i)} after {rows.when(i - 1)}. Check for a slip."
        )
    return rows.take(np.argsort(rows.stamps, kind="stable"))


def _merge_repeats(rows: Rows, record: Record) -> Rows:
    assert rows.stamps is not None
    new = np.r_[True, rows.stamps[1:] != rows.stamps[:-1]]
    if new.all():
        return rows
    starts = np.flatnonzero(new)
    low, high = (extreme.reduceat(rows.values, starts) for extreme in (np.fmin, np.fmax))
    if (low < high).any():
        group, j = np.argwhere(low < high)[0]
        first, second = sorted(
            starts[group] + (rows.values[starts[group] :, j] == value[group, j]).argmax()
            for value in (low, high)
        )
        raise DataError(
            f"{rows.when(first)} has two values of {rows.names[j]}: "
            + " and ".join(
                f"{rows.values[i, j]:.10g} at {record.row_word} {rows.numbers[i]}"
                for i in (first, second)
            )
            + ". Keep one."
        )
    if repeats := np.count_nonzero(~np.isnan(rows.values)) - np.count_nonzero(~np.isnan(low)):
        record.notes.append(f"Values given again for the same date are used once ({repeats}).")
    return replace(rows.take(starts), values=low)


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
            asked.append(f"{name} {given}")
    if not inside.any():
        raise DataError(
            f"No observation is left with {' and '.join(asked)}: "
            f"the data runs from {rows.when(0)} to {rows.when(-1)}."
        )
    return rows.take(inside)


def _period_ends(rows: Rows, resample: str, record: Record) -> np.ndarray:
    """The positions of the last observation of each week or month."""
    if resample not in ("weekly", "monthly"):
        raise InputError(f"resample must be weekly or monthly, not {resample!r:.40}.")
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


def _doubts_about_gaps(dates: pd.DatetimeIndex, clock: Clock) -> list[str]:
    steps = np.diff(dates.asi8)
    if len(steps) < 2:
        return []
    i = int(steps.argmax())
    gap = f"There is no observation between {show(dates[i])} and {show(dates[i + 1])}"
    # Forced steps are meant to close weekends and holidays, but hardly whole months.
    if (
        clock.dt is not None
        and steps[i] > 1.5 * np.median(steps)
        and (dates[i + 1] - dates[i]).days > 31
    ):
        return [
            f"{gap}, yet dt makes that one step like the others. Leave dt out to use the dates."
        ]
    if len(steps) > 20 and steps[i] > steps.sum() / 2 and (dates[i + 1] - dates[i]).days > 366:
        return [f"{gap}, which is most of the range. Check these dates, or use start and end."]
    return []


def _plain_times(rows: Rows, dt: float | None, origin: Any) -> np.ndarray:
    """Times of undated rows, whose stamps are times, whole-numbered places or absent."""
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
    raise InputError(f"The data has times, not dates, so {name} must be a number, not {value}.")
