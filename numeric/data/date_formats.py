"""Dates in a known format: a `strptime` format, a count of days or seconds, or numbered periods."""

import calendar
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime

import numpy as np
import pandas as pd

from numeric.data.timestamps import NO_DATE, from_parts, local_or_utc, with_century, without_zone
from numeric.errors import InputError

# For each format that writes a date as a count, this gives the date at zero and the microseconds in
# one unit.
_COUNTS = {
    "excel": ("1899-12-30", 86400e6),
    "excel-1900": ("1899-12-30", 86400e6),
    "excel-1904": ("1904-01-01", 86400e6),
    "unix": ("1970-01-01", 1e6),
    "unix-ms": ("1970-01-01", 1e3),
}
# For each format that writes a year and a number, this gives the periods in a year.
PERIODS = {"months": 12, "quarters": 4, "half-years": 2, "weeks": 52, "fiscal-years": 1}
_ROMAN = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"]
_NUMBER = rf"\d\d?|{'|'.join(_ROMAN)}"
_YEAR_AND_NUMBER = (
    re.compile(rf"(?P<year>\d{{4}}) ?[-–/:.,]? ?(?P<number>{_NUMBER}|(?<!\d)\d{{4}})"),
    re.compile(rf"(?P<number>{_NUMBER})[-/. ](?P<year>\d{{4}})"),
)
_WHOLE = re.compile(r"^(\d{4,})[.,]0+$")
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:([ T])\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?")


def iso_format(cell: str) -> str | None:
    """Return the `strptime` format of `cell`, if it is an ISO date with no zone."""
    if not (iso := _ISO.fullmatch(cell)):
        return None
    time = f"{iso[1]}%H:%M{':%S' * bool(iso[2])}{'.%f' * bool(iso[3])}" if iso[1] else ""
    return "%Y-%m-%d" + time


def by_format(cells: np.ndarray, date_format: str, notes: list[str]) -> np.ndarray:
    """Parse `cells` with `date_format`. A cell that does not have the format becomes NaT."""
    if date_format in _COUNTS:
        zero, unit = _COUNTS[date_format]
        counts = pd.to_numeric([cell.replace(",", ".") for cell in cells], errors="coerce")
        ticks = np.where(np.abs(counts) < 2e17 / unit, counts, np.nan) * (unit / 1e3)
        return np.datetime64(zero, "us") + np.round(ticks).astype("m8[ms]")
    cells = whole_numbers(cells)
    if date_format in PERIODS:
        return _periods(cells, date_format, notes)
    if "%y" not in date_format.lower() and "%G" not in date_format:
        raise InputError(
            f"The date format {date_format!r:.40} has no year. Write it as in %d/%m/%Y or "
            f"%m/%d/%y, or give one of {', '.join([*PERIODS, *_COUNTS])}."
        )
    if "%z" in date_format:  # pandas refuses the mixed offsets of summer and winter time.
        utc = _strptime(cells, date_format, utc=True)
        bare = np.array([re.sub(r"(Z|[-+]\d\d:?\d\d)$", "", cell) for cell in cells], object)
        return local_or_utc(_strptime(bare, date_format.replace("%z", "")), utc)
    if date_format == "%Y.%m":
        cells = _with_october(cells)
    dates = _strptime(cells, date_format)
    if "%y" in date_format and (known := ~np.isnat(dates)).any():
        found = pd.DatetimeIndex(dates[known])
        years = with_century(found.year.to_numpy() % 100, notes)
        days = from_parts(np.column_stack([years, found.month, found.day]))
        dates[known] = days + (found - found.normalize()).to_numpy()
    return dates


def whole_numbers(cells: np.ndarray) -> np.ndarray:
    """Strip the decimals from `cells` if all are zero, as when 20001 was saved as 20001.0."""
    numbers = (cell for cell in cells if re.fullmatch(r"\d+[.,]\d+", cell))
    if not any(map(_WHOLE.fullmatch, cells[:50])) or not all(map(_WHOLE.fullmatch, numbers)):
        return cells
    return np.array([_WHOLE.sub(r"\1", cell) for cell in cells], object)


def format_choices(formats: Iterable[str]) -> str:
    """Return the arguments that settle ambiguous dates, for a message."""
    return " or ".join(f'`date_format="{name}"`' for name in formats)


def a_format_could_read(cells: Iterable[str]) -> bool:
    """Return whether some `strptime` format could read `cells`.

    The cells must have digits for a year, and no varying word that `strptime` does not know.
    """
    texts = [cell.lower() for cell in cells if re.search(r"\d\d", cell)]
    names = [*calendar.month_name, *calendar.month_abbr, *calendar.day_name, *calendar.day_abbr]
    known = {"am", "pm", *map(str.lower, names)}
    words = Counter(word for text in texts for word in set(re.findall(r"[^\W\d]+", text)) - known)
    return bool(texts) and all(count == len(texts) for count in words.values())


def _with_october(cells: np.ndarray) -> np.ndarray:
    """Restore the zero that a spreadsheet drops from October: 1871.1 beside 1871.09 is 1871.10."""
    if not any(re.search(r"[.,]0\d", cell) for cell in cells):
        return cells
    return np.array([re.sub(r"(?<=[.,])1$", "10", cell) for cell in cells], object)


def _periods(cells: np.ndarray, kind: str, notes: list[str]) -> np.ndarray:
    place, texts = pd.factorize(cells)
    short = [i for i, text in enumerate(texts) if re.fullmatch(r"\d\d[-–/]\d\d", text)]
    # These fiscal years are written as in 95/96.
    if short and kind == "fiscal-years":
        years = with_century(np.array([int(texts[i][:2]) for i in short]), notes)
        texts[short] = [f"{year}{texts[i][2:]}" for i, year in zip(short, years, strict=True)]
    starts = [_period_start(text.strip().lower(), kind) for text in _with_october(texts)]
    return np.array(starts, "M8[us]")[place]


def _period_start(text: str, kind: str) -> date | None:
    found = _YEAR_AND_NUMBER[0].fullmatch(text) or _YEAR_AND_NUMBER[1].fullmatch(text)
    if not found:
        return None
    year, written = int(found["year"]), found["number"]
    number = _ROMAN.index(written) + 1 if written in _ROMAN else int(written)
    try:
        if kind == "fiscal-years":
            return date(year, 1, 1) if str(year + 1).endswith(written) else None
        if kind == "weeks":
            return date.fromisocalendar(year, number, 1)
        return date(year, (number - 1) * 12 // PERIODS[kind] + 1, 1)
    except ValueError:
        return None


def _strptime(cells: np.ndarray, date_format: str, utc: bool = False) -> np.ndarray:
    # pandas would read these two words as dates in any format.
    words = (cells == "now") | (cells == "today")
    try:
        found = pd.to_datetime(cells, format=date_format, errors="coerce", cache=False, utc=utc)
    except (ValueError, re.error) as error:
        raise InputError(f"Cannot use the date format {date_format!r:.40}: {error}") from None
    dates = np.where(words, NO_DATE, without_zone(found))
    if found.unit == "ns" and found.tz is None:  # pandas 2 gives NaT outside 1677 to 2262.
        for i in np.flatnonzero(np.isnat(dates)):
            with suppress(ValueError, re.error):
                dates[i] = datetime.strptime(cells[i], date_format)
    return dates
