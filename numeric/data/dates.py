"""Columns of dates. What one cell leaves open is settled from the whole column."""

import re
from collections.abc import Callable
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from numeric.data.date_formats import by_format, format_choices, iso_format
from numeric.data.month_names import month_of, months_named
from numeric.data.numbers import without_footnotes
from numeric.data.spelling import (
    Day,
    is_date,
    month_words,
    read_day,
    read_time,
    split_range,
    split_time,
)
from numeric.data.timestamps import NO_DATE, from_parts, local_or_utc, period_starts, with_century
from numeric.errors import DataError, InputError

_NO_DAY = Day(0, 0, 0)
# For each order, these are the positions of the year, the month and the day in 01/02/03.
_ORDERS = {"day first": [2, 1, 0], "month first": [2, 0, 1], "year first": [0, 1, 2]}
_ORDER_OF_FORMAT = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def read_dates(cells: np.ndarray, date_format: str | None, notes: list[str]) -> np.ndarray:
    """Parse `cells` as naive ``datetime64[us]``. A cell that is no date becomes NaT.

    A period stands for its first instant.
    """
    # pandas is quicker for the commonest spelling, and the rest is read cell by cell.
    if date_format is None and (iso := iso_format(next(filter(None, cells), ""))):
        dates = by_format(cells, iso, notes)
        if not any(map(is_date, cells[np.isnat(dates)])):
            return dates
    cells = np.array(without_footnotes([cell.strip() for cell in cells]), object)
    ends = None
    if any(split_range(cell)[1] for cell in cells[:20]):
        cells, ends = np.array([split_range(cell) for cell in cells], object).T
        notes.append("A period that is written as a range is dated at its start.")
    if date_format is None:
        return _by_spelling(cells, ends, None, notes)
    dates = by_format(cells, date_format, notes)
    # A format such as %d/%m/%Y also gives the order of dates that have a time or a weekday.
    order = _ORDER_OF_FORMAT.get(re.sub(r"[-%/. ]", "", date_format).lower())
    if order and any(map(is_date, cells[np.isnat(dates)][:50])):
        remarks: list[str] = []
        spelled = _by_spelling(cells, None, order, remarks)
        if np.isnat(spelled).sum() < np.isnat(dates).sum():
            notes += remarks
            return spelled
    return dates


def period_of(value: Any, what: str) -> tuple[pd.Timestamp, pd.Timestamp]:
    """Return the first and last instant of a date that may be partial, such as 1998 or 1998Q2."""
    if isinstance(value, pd.Period):
        first, following = period_starts(pd.PeriodIndex([value, value + 1]))
        return pd.Timestamp(first), pd.Timestamp(following - np.timedelta64(1, "us"))
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", str(value).strip())
    written, time = split_time(text)
    day = Day(int(text), 1, 1, months=12) if re.fullmatch(r"\d{4}", text) else read_day(written)
    readings = set()
    if day is not None and (seconds := read_time(time)) is not None:
        orders = [_ORDERS["year first"]] if day.ordered else list(_ORDERS.values())[:2]
        parts = np.array([[day[i] for i in order] for order in orders])
        days = from_parts(parts[parts[:, 0] >= 100])
        readings = set(days[~np.isnat(days)] + np.timedelta64(round(seconds[0] * 1e6), "us"))
    if day is None or len(readings) != 1:
        raise InputError(
            f"Cannot tell which date is meant by the {what} {text!r:.40}. "
            "Write it as 1998-12-31, 1998-12, 1998Q4 or 1998."
        )
    first = pd.Timestamp(readings.pop())
    if first != first.normalize() or (time and isinstance(value, str)):
        return first, first
    following = first.asm8.astype("M8[M]" if day.months else "M8[D]") + (day.months or 1)
    return first, pd.Timestamp(following - np.timedelta64(1, "us"))


def _by_spelling(
    cells: np.ndarray, ends: np.ndarray | None, order: str | None, notes: list[str]
) -> np.ndarray:
    """Parse `cells` one by one. The `ends` of ranges help to find the `order` if it is None."""
    starts = _Written(cells)
    if order is not None:
        return np.where(starts.open_order[starts.day_of], starts.dates(order, notes), NO_DATE)
    if not starts.open_order.any():
        return starts.dates("year first", notes)

    def is_unbroken(name: str) -> bool:
        if ends is not None:
            return _ranges_follow_on(starts.dates(name, []), _Written(ends).dates(name, []))
        return _hours_follow_on(starts.dates(name, []))

    readings = {name: starts.days(name, [])[starts.written] for name in _ORDERS}
    name = _choose_order(readings, starts.texts[starts.written], is_unbroken)
    notes.append(f"Dates such as {starts.texts[starts.open_order][0]} are read with the {name}.")
    return starts.dates(name, notes)


class _Written:
    """Cells taken apart into days and times. Each distinct day, in `texts`, is read once."""

    def __init__(self, cells: np.ndarray) -> None:
        pairs = np.fromiter(chain.from_iterable(map(split_time, cells)), object).reshape(-1, 2)
        self.day_of, self.texts = pd.factorize(pairs[:, 0])
        self.time_of, self.times = pd.factorize(pairs[:, 1])
        found = [read_day(text) or _NO_DAY for text in self.texts]
        dated = (text for text, day in zip(self.texts, found, strict=True) if day is not _NO_DAY)
        if words := set(month_words(" ".join(dated))):
            months = months_named(words)
            if any(months.get(word) != month_of(word) for word in words):
                found = [read_day(text, months) or _NO_DAY for text in self.texts]
        numbers = np.fromiter(chain.from_iterable(found), int).reshape(len(found), -1)
        self.parts, self.open_order = numbers[:, :3], numbers[:, 3] == 0
        self.written = self.parts.any(axis=1)

    def days(self, order: str, notes: list[str]) -> np.ndarray:
        placed = np.where(self.open_order[:, None], self.parts[:, _ORDERS[order]], self.parts)
        if (short := self.written & (placed[:, 0] < 100)).any():
            placed[short, 0] = with_century(placed[short, 0], notes)
        return from_parts(placed)

    def dates(self, order: str, notes: list[str]) -> np.ndarray:
        clock = np.array([read_time(time) or (np.nan, 0) for time in self.times], dtype=float)
        seconds, offset = np.round(clock * 1e6).astype("m8[us]").T
        local = self.days(order, notes)[self.day_of] + seconds[self.time_of]
        # In 09:00-10:00, 10:00-11:00, ... the second time ends a period and is not a zone.
        zoned = clock[clock[:, 1] != 0]
        ranges = len(zoned) > 2 and len(set(zoned.sum(axis=1) % 86400)) == 1
        return (
            local_or_utc(local, local - offset[self.time_of])
            if len(zoned) and not ranges
            else local
        )


def _ranges_follow_on(starts: np.ndarray, ends: np.ndarray) -> bool:
    """Return whether ranges have similar lengths and gaps of at most a long weekend."""
    known = ~np.isnat(starts)
    starts, first = np.unique(starts[known], return_index=True)
    ends = ends[known][first]
    # A range such as 23:00 - 00:00 ends on the next day.
    lengths = np.abs(ends - starts) / np.timedelta64(1, "D")
    gaps = (starts[1:] - ends[:-1]) / np.timedelta64(1, "D")
    return bool(lengths.max() <= 3 * np.median(lengths) + 1 and (np.abs(gaps) <= 4).all())


def _hours_follow_on(dates: np.ndarray) -> bool:
    """Return whether there are several times a day, and no gap beyond a long weekend."""
    steps = np.diff(np.unique(dates[~np.isnat(dates)])) / np.timedelta64(1, "D")
    return bool(len(steps) > 2 and np.median(steps) < 0.5 and steps.max() <= 4)


def _choose_order(
    readings: dict[str, np.ndarray], texts: np.ndarray, is_unbroken: Callable[[str], bool]
) -> str:
    """Return the order of day, month and year that suits the whole column, or raise an error.

    The tests, in turn, are which reading gives real dates, runs one way, has no breaks, and is
    monthly.
    """
    faults = {name: np.isnat(dates).sum() for name, dates in readings.items()}
    left = [name for name in readings if faults[name] == min(faults.values())]
    if faults[left[0]] == len(texts):
        return left[0]
    steps = {name: np.diff(readings[name][~np.isnat(readings[name])].view(int)) for name in left}
    one_way = [name for name in left if (steps[name] >= 0).all() or (steps[name] <= 0).all()]
    # 03/02/01 is rare, so the year stands first only where the order of the rows shows it.
    left = one_way or [name for name in left if name != "year first"] or left
    if len(left) > 1:
        left = list(filter(is_unbroken, left)) or left
    left = [name for name in left if _is_monthly(readings[name])] or left
    differs = np.any([readings[name].view(int) != readings[left[0]].view(int) for name in left], 0)
    if not differs.any():
        return left[0]
    text = texts[differs.argmax()].strip()
    mark, year = re.findall(r"[-/.]", text)[0], "%Y" if re.search(r"\d{4}", text) else "%y"
    formats = {
        name: mark.join((year, "%m", "%d")[_ORDERS[name].index(i)] for i in range(3))
        for name in left
    }
    raise DataError(
        f"The dates are ambiguous: {text} may have the {' or the '.join(left)}, and no row "
        f"settles it. Give {format_choices(formats.values())}."
    )


def _is_monthly(dates: np.ndarray) -> bool:
    """Return whether `dates` are months apart for over a year.

    With day and month swapped, such dates would crowd into January.
    """
    steps = np.abs(np.diff(dates[~np.isnat(dates)].astype("M8[M]").view(int)))
    return bool(len(steps) > 1 and steps.min() > 0 and steps.sum() >= 12 > 2 * np.median(steps) - 1)
