"""Columns of dates. What one cell leaves open is settled from the whole column."""

import re
from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from numeric.data.spelling import Day, read_day, read_time, split_time
from numeric.errors import DataError, InputError

_NO_DATE = np.datetime64("NaT", "us")
_NO_DAY = Day(0, 0, 0)
# Where the year, the month and the day stand in 01/02/03.
_ORDERS = {"day first": [2, 1, 0], "month first": [2, 0, 1], "year first": [0, 1, 2]}
# Two-digit years get the latest century that centres them before this year.
_LATEST_CENTRE = 2040
# Dates written as a count: the date at zero, and microseconds to the unit.
_COUNTS = {
    "excel": ("1899-12-30", 86400e6),
    "unix": ("1970-01-01", 1e6),
    "unix-ms": ("1970-01-01", 1e3),
}
_DIGIT_FORMATS = {
    "%Y": r"(1[6-9]|2[01])\d\d",
    "%Y%m": r"(1[6-9]|2[01])\d\d(0[1-9]|1[0-2])",
    "%Y%m%d": r"(1[6-9]|2[01])\d\d(0[1-9]|1[0-2])[0-3]\d",
    "%Y.%m": r"(1[6-9]|2[01])\d\d\.(0[1-9]|1[0-2])",
    "%m.%Y": r"(0[1-9]|1[0-2])\.(1[6-9]|2[01])\d\d",
    "excel": r"[1-7]\d{4}([.,]\d+)?",
    "unix": r"-?\d{9,10}",
    "unix-ms": r"-?\d{12,13}",
}


def read_dates(cells: np.ndarray, date_format: str | None, notes: list[str]) -> np.ndarray:
    """Text `cells` as naive ``datetime64[us]``, NaT where a cell is no date."""
    if date_format is not None:
        return _by_format(np.array([cell.strip() for cell in cells], object), date_format, notes)
    # pandas is quicker for the commonest spelling, and the rest is read cell by cell.
    iso = re.fullmatch(r"\d{4}-\d\d-\d\d(?:([ T])\d\d:\d\d(:\d\d)?)?", cells[0])
    if not iso:
        return _by_spelling(cells, notes)
    time = f"{iso[1]}%H:%M{':%S' * bool(iso[2])}" if iso[1] else ""
    dates = _by_format(cells, "%Y-%m-%d" + time, notes)
    mixed = any(read_day(split_time(cell)[0]) for cell in cells[np.isnat(dates)])
    return _by_spelling(cells, notes) if mixed else dates


def digit_format(cells: list[str]) -> str | None:
    """The format, if nearly all `cells` are numbers that can stand for dates."""
    for name, pattern in _DIGIT_FORMATS.items():
        if sum(bool(re.fullmatch(pattern, cell)) for cell in cells) > 0.75 * len(cells):
            return name
    return None


def period_of(value: Any, what: str) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first and the last instant of a date that may be partial, such as 1998 or 1998Q2."""
    if isinstance(value, pd.Period):
        return value.start_time, value.end_time.floor("us")
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", str(value).strip())
    written, time = split_time(text)
    day = Day(int(text), 1, 1, months=12) if re.fullmatch(r"\d{4}", text) else read_day(written)
    readings = set()
    if day is not None and (seconds := read_time(time)) is not None:
        orders = [_ORDERS["year first"]] if day.ordered else list(_ORDERS.values())[:2]
        parts = np.array([[day[i] for i in order] for order in orders])
        days = _calendar(parts[parts[:, 0] >= 100])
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


def without_zone(dates: pd.DatetimeIndex) -> np.ndarray:
    """`dates` as naive ``datetime64[us]``."""
    local = dates.tz_localize(None).as_unit("us").to_numpy()
    if dates.tz is None:
        return local
    return _local_or_utc(local, dates.tz_convert(None).as_unit("us").to_numpy())


def _local_or_utc(local: np.ndarray, utc: np.ndarray) -> np.ndarray:
    """Local time keeps days whole across a change of clocks; UTC keeps shorter steps true."""
    known = ~np.isnat(local)
    one_offset = len(pd.unique((local - utc)[known])) <= 1
    daily = len(pd.unique(local[known].astype("M8[D]").view(int))) == len(pd.unique(utc[known]))
    return local if one_offset or daily else utc


def _by_format(cells: np.ndarray, date_format: str, notes: list[str]) -> np.ndarray:
    if date_format in _COUNTS:
        zero, unit = _COUNTS[date_format]
        counts = pd.to_numeric([cell.replace(",", ".") for cell in cells], errors="coerce")
        ticks = np.where(np.abs(counts) < 2e17 / unit, counts, np.nan) * (unit / 1e3)
        return np.datetime64(zero, "us") + np.round(ticks).astype("m8[ms]")
    if "%y" not in date_format.lower() and "%G" not in date_format:
        raise InputError(
            f"The date format {date_format!r:.40} has no year. Write it as in %d/%m/%Y or "
            f"%m/%d/%y, or give one of {', '.join(_COUNTS)}."
        )
    if "%z" in date_format:  # pandas refuses the mixed offsets of summer and winter time.
        utc = _strptime(cells, date_format, utc=True)
        bare = np.array([re.sub(r"(Z|[-+]\d\d:?\d\d)$", "", cell) for cell in cells], object)
        return _local_or_utc(_strptime(bare, date_format.replace("%z", "")), utc)
    if date_format == "%Y.%m" and any(".0" in cell for cell in cells):
        # Beside 1871.09, the number 1871.1 is October.
        cells = np.array([re.sub(r"\.1$", ".10", cell) for cell in cells], object)
    dates = _strptime(cells, date_format)
    if "%y" in date_format and (known := ~np.isnat(dates)).any():
        found = pd.DatetimeIndex(dates[known])
        years = _with_century(found.year.to_numpy() % 100, notes)
        days = _calendar(np.column_stack([years, found.month, found.day]))
        dates[known] = days + (found - found.normalize()).to_numpy()
    return dates


def _strptime(cells: np.ndarray, date_format: str, utc: bool = False) -> np.ndarray:
    words = (cells == "now") | (cells == "today")  # pandas takes these in any format.
    try:
        dates = pd.to_datetime(cells, format=date_format, errors="coerce", cache=False, utc=utc)
    except (ValueError, re.error) as error:
        raise InputError(f"Cannot use the date format {date_format!r:.40}: {error}") from None
    return np.where(words, _NO_DATE, without_zone(dates))


def _by_spelling(cells: np.ndarray, notes: list[str]) -> np.ndarray:
    pairs = np.fromiter(chain.from_iterable(map(split_time, cells)), object).reshape(-1, 2)
    (day_of, days), (time_of, times) = pd.factorize(pairs[:, 0]), pd.factorize(pairs[:, 1])
    clock = np.array([read_time(time) or (np.nan, 0) for time in times], dtype=float)
    seconds, offset = np.round(clock * 1e6).astype("m8[us]").T
    local = _read_days(days, notes)[day_of] + seconds[time_of]
    return _local_or_utc(local, local - offset[time_of]) if clock[:, 1].any() else local


def _read_days(texts: np.ndarray, notes: list[str]) -> np.ndarray:
    """The dates of distinct `texts`, which stand in the order of the file."""
    found = np.fromiter(
        chain.from_iterable(read_day(text) or _NO_DAY for text in texts), int
    ).reshape(len(texts), -1)
    parts, open_order = found[:, :3], found[:, 3] == 0
    written = parts.any(axis=1)
    colon = np.array([":" in text for text in texts]) & written
    if colon.sum() > 4 and parts[colon, 1].max() == 4:  # 1959:1 to 1959:4 are quarters.
        parts[colon, 1] = 3 * parts[colon, 1] - 2

    def reading(order: list[int], remarks: list[str]) -> np.ndarray:
        placed = np.where(open_order[:, None], parts[:, order], parts)
        if (short := written & (placed[:, 0] < 100)).any():
            placed[short, 0] = _with_century(placed[short, 0], remarks)
        return _calendar(placed)

    if not open_order.any():
        return reading(_ORDERS["year first"], notes)
    readings = {name: reading(order, [])[written] for name, order in _ORDERS.items()}
    name = _choose_order(readings, texts[written])
    notes.append(f"Dates such as {texts[open_order][0].strip()} are read with the {name}.")
    return reading(_ORDERS[name], notes)


def _choose_order(readings: dict[str, np.ndarray], texts: np.ndarray) -> str:
    """The one reading that gives real dates; else that runs one way; else that is monthly."""
    faults = {name: np.isnat(dates).sum() for name, dates in readings.items()}
    left = [name for name in readings if faults[name] == min(faults.values())]
    if faults[left[0]] == len(texts):
        return left[0]
    steps = {name: np.diff(readings[name][~np.isnat(readings[name])].view(int)) for name in left}
    one_way = [name for name in left if (steps[name] >= 0).all() or (steps[name] <= 0).all()]
    # 03/02/01 is rare, so the year stands first only where the order of the rows shows it.
    left = one_way or [name for name in left if name != "year first"] or left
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


def format_choices(formats: Iterable[str]) -> str:
    """The arguments that settle ambiguous dates, for a message."""
    return " or ".join(f'`date_format="{name}"`' for name in formats)


def _is_monthly(dates: np.ndarray) -> bool:
    """Whether dates are months apart for over a year; swapped, they would crowd into January."""
    steps = np.abs(np.diff(dates[~np.isnat(dates)].astype("M8[M]").view(int)))
    return bool(len(steps) > 1 and steps.min() > 0 and steps.sum() >= 12 > 2 * np.median(steps) - 1)


def _with_century(years: np.ndarray, notes: list[str]) -> np.ndarray:
    """Two-digit years as the shortest run of years that holds them all."""
    seen = np.unique(years)
    first = seen[np.diff(seen, prepend=seen[-1] - 100).argmax()]
    years = first + (years - first) % 100
    years = years + 100 * ((_LATEST_CENTRE - (years.min() + years.max()) // 2) // 100)
    notes.append(f"Two-digit years are read as {years.min()} to {years.max()}.")
    return years


def _calendar(parts: np.ndarray) -> np.ndarray:
    """Rows of year, month and day as dates; NaT where there is no such day."""
    year, month, day = parts.astype(np.int64).T
    months = (12 * (year - 1970) + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (day - 1)
    real = (month >= 1) & (month <= 12) & (days.astype("M8[M]") == months)
    return np.where(real, days.astype("M8[us]"), _NO_DATE)
