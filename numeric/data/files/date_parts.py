"""Dates that are spread over columns, such as year, month and day."""

import re
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from numeric.data.files.columns import Column
from numeric.data.month_names import folded, month_of
from numeric.data.numbers import without_footnotes
from numeric.data.spelling import is_date
from numeric.data.timestamps import with_century

# For each part of a date, this gives its largest number and the headings that name it.
_PARTS = {
    "year": (2999, "year yyyy yy yr y jahr annee an ano anno jaar ar rok vuosi tahun yil год 年"),
    "month": (12, "month mon mm mo mth mnth m monat mois mes mese maand miesiac bulan ay месяц 月"),
    "day": (366, "day dd dy d doy dayofyear tag jour dia giorno dag dzien tanggal gun день 日"),
    "quarter": (4, "quarter qtr qu qq q quartal trimestre trim kwartaal квартал"),
    "week": (53, "week wk ww w woche kw semaine semana"),
    "period": (53, "period per periode periodo half semester"),
    "hour": (24, "hour hh hr h stunde heure hora"),
    "minute": (59, "minute min mn mi mm"),
}
_COMBINATIONS = (
    ("year", "month", "day"),
    ("year", "month"),
    ("year", "quarter"),
    ("year", "week"),
    ("year", "day"),
    ("year", "period"),
)
_NUMBERED = re.compile(r"[qmwhst]?(\d{1,4})(?:\.0*|q)?")


def spread_date(columns: Sequence[Column], body: np.ndarray) -> dict[str, int]:
    """Return the column of each part of the date, or nothing if the dates are in one column."""
    found = _headed_parts(columns, body)
    if not any(column.headings[1:] for column in columns):
        found = _unheaded_parts(body)
    for parts in _COMBINATIONS:
        if set(parts) <= set(found):
            places = {part: found[part] for part in parts}
            letters = any(len(columns[place].name) == 1 for place in places.values())
            if letters and not _counts_within_years(body, list(places.values())):
                continue
            return places | time_of_day(columns, body, places) if "day" in parts else places
    return {}


def time_of_day(
    columns: Sequence[Column], body: np.ndarray, places: dict[str, int]
) -> dict[str, int]:
    """Return the columns that give the time of day to the dates at `places`, if any do."""
    beside = max(places.values()) + 1
    times = [cell for cell in body[:, beside] if cell]
    if len(set(times)) > 1 and all(":" in t and is_date(f"2000-01-01 {t}") for t in times[:20]):
        return {"time": beside}
    found = _headed_parts(columns[beside : beside + 2], body, ("hour", "minute"))
    return found if "hour" in found and _repeats(body, list(places.values())) else {}


def joined(parts: dict[str, np.ndarray], notes: list[str]) -> np.ndarray:
    """Join the `parts` into one written date for each row. Other rows keep their words."""
    cells = {
        part: [cell.strip() for cell in without_footnotes(list(c))] for part, c in parts.items()
    }
    if "year" in cells:
        cells["year"] = _whole_years(cells["year"], list(cells.values())[1], notes)
    rows = (dict(zip(cells, row, strict=True)) for row in zip(*cells.values(), strict=True))
    return np.array([_written(row) for row in rows], dtype=object)


def _number(cell: str) -> int | None:
    found = _NUMBERED.fullmatch(cell.lower())
    return int(found[1]) if found else None


def _fits(cells: np.ndarray, part: str) -> bool:
    """Return whether most filled `cells` can be this part of a date."""

    def fits(cell: str) -> bool:
        if (number := _number(cell)) is not None:
            return number <= _PARTS[part][0] and (part != "year" or len(cell) in widths)
        if part == "month":
            return month_of(folded(cell).rstrip(".")) is not None
        return part in ("quarter", "period") and cell.lower() in ("i", "ii", "iii", "iv")

    filled = [cell for cell in cells[:100] if cell]
    # Beside 99 or 10, a 0 or a 9 is a year that has lost its leading zero.
    widths = (1, 2) if {len(cell) for cell in cells if cell.isdecimal()} == {1, 2} else (2, 4, 6)
    return sum(map(fits, filled)) > 0.6 * len(filled)


def _headed_parts(
    columns: Sequence[Column], body: np.ndarray, parts: Sequence[str] = tuple(_PARTS)
) -> dict[str, int]:
    found: dict[str, int] = {}
    for column in columns:
        names = {re.sub(r"[\W_]", "", folded(heading)) for heading in column.headings}
        for part in parts:
            named = part not in found and names & set(_PARTS[part][1].split())
            if named and _fits(body[:, column.place], part):
                found[part] = column.place
                break
    return found


def _unheaded_parts(body: np.ndarray) -> dict[str, int]:
    """Return the columns of the parts of a date in a table without headings.

    A year that repeats must come first, followed by a period or by a month and a day.
    """
    if body.shape[1] < 4 or not re.fullmatch(r"(1[6-9]|2[01])\d\d", body[0, 0]):
        return {}
    if not (_repeats(body, [0]) and _fits(body[:, 1], "period")):
        return {}
    if _repeats(body, [0, 1]) and body.shape[1] > 4 and _fits(body[:, 2], "day"):
        return {"year": 0, "month": 1, "day": 2}
    return {"year": 0, "period": 1}


def _counts_within_years(body: np.ndarray, places: list[int]) -> bool:
    """Return whether years repeat with evenly numbered periods.

    This confirms a heading of one letter, such as m or q, which proves little alone.
    """
    numbers = sorted({number for cell in body[:, places[1]] if (number := _number(cell))})
    even = len(places) > 2 or len(set(np.diff(numbers))) <= 1
    return even and _repeats(body, places[:1])


def _repeats(body: np.ndarray, places: list[int]) -> bool:
    rows = [tuple(row) for row in body[:, places] if all(row)]
    return len(set(rows)) < len(rows)


def _whole_years(years: list[str], periods: list[str], notes: list[str]) -> list[str]:
    """Return `years` with four digits, and repeated on the rows that leave them out."""
    years = [year.removesuffix(".0") for year in years]
    short = [i for i, year in enumerate(years) if len(year) <= 2 and year.isdecimal()]
    if any(len(years[i]) == 2 for i in short):
        whole = with_century(np.array([int(years[i]) for i in short]), notes)
        for i, year in zip(short, whole, strict=True):
            years[i] = str(year)
    last = ""
    for i, (year, period) in enumerate(zip(years, periods, strict=True)):
        last = year or last
        if period and last.isdecimal():
            years[i] = last
    return years


def _written(row: dict[str, str]) -> str:
    words = " ".join(row.values()).strip()
    number = {part: _number(cell) for part, cell in row.items()}
    time = row.get("time", "")
    if "hour" in row:
        if number["hour"] is None or number.get("minute", 0) is None:
            return words
        time = f"{number['hour']:02}:{number.get('minute', 0):02}"
    if "date" in row:
        return f"{row['date']} {time}".strip()
    year, (part, cell) = row["year"], list(row.items())[1]
    if not (len(year) == 4 and year.isdecimal() and cell):
        return words
    count = number[part]
    if part == "month" and "day" in row:
        if (day := number["day"]) is None:
            return f"{year}-{cell}-{row['day']}?"
        written = f"{day} {cell} {year}" if count is None else f"{year}-{count:02}-{day:02}"
        return f"{written} {time}".strip()
    if part == "day":
        if not count or int(year) < 1 or count > date(int(year), 12, 31).timetuple().tm_yday:
            return f"{year}-{cell}-?"
        return f"{date(int(year), 1, 1) + timedelta(count - 1)} {time}".strip()
    if count is None:
        return f"{year} {cell}"
    letter = cell[0] if cell[0].isalpha() else "-" if part == "period" else part[0]
    return f"{year}{letter.upper()}{count}"
