"""Tables laid out like a calendar, rewritten with one whole date on each row."""

import re
from collections.abc import Sequence

import numpy as np

from numeric.data.files.columns import Column, matching
from numeric.data.files.grid import Cell, CellGrid, padded
from numeric.data.month_names import MONTH_WORD, folded, month_of, months_named
from numeric.data.numbers import without_footnotes
from numeric.errors import DataError

_YEAR = re.compile(r"(1[3-9]\d\d|2[01]\d\d)([-–/](?:\d\d){1,2})?")
_WORD = re.compile(rf"{MONTH_WORD}\.?|[Qq][1-4]")
_QUARTERS = ("q1 q2 q3 q4", "qtr1 qtr2 qtr3 qtr4", "i ii iii iv", "1q 2q 3q 4q", "t1 t2 t3 t4")


def one_row_per_period(
    grid: CellGrid, wanted: Sequence[str] | None, notes: list[str]
) -> CellGrid | None:
    """Rewrite a table with a row for each year and a column for each period as one series.

    The result is None for any other table, and if `wanted` names one of the table's columns.
    """
    if not (found := _find_calendar(grid)):
        return None
    top, year_at, months = found
    headings = grid.head[top]
    columns = [Column(j, (name, f"column {j + 1}")) for j, name in enumerate(headings)]
    if any(matching(columns, name) for name in wanted or []):
        return None
    cells = np.column_stack(grid.columns(range(grid.head.shape[1])))
    cells = np.frompyfunc(str.strip, 1, 1)(cells)
    years = [_YEAR.fullmatch(cell) for cell in without_footnotes(list(cells[:, year_at]))]
    dated = [i for i in range(top + 1, len(cells)) if years[i]]
    places = list(months)
    past_headings = np.flatnonzero(headings != "")[-1] + 1
    if long := [i for i in dated if cells[i, past_headings][:1].isdigit()]:
        raise DataError(f"There are more cells than headings at {grid.where(long[0])}.")
    if grid.separator == " ":
        _check_full_rows(grid, cells, dated, places, headings[places[-1] + 1] != "")
    if cells[dated[0], year_at] > cells[dated[-1], year_at]:
        places.reverse()
    numeric = (grid.kinds[top + 1 :] == Cell.NUMBER).any(axis=0)
    labels = [j for j in range(min(places)) if j != year_at and not numeric[j]]
    first_month = next(iter(months.values()))
    rows, numbers = [["date", *headings[labels], "value"]], [top]
    for i in range(top + 1, len(cells)):
        if year := years[i]:
            if first_month > 1 and not year[2]:
                raise DataError(
                    f"The months of {grid.where(i)} run into another year, and {year[0]} may be "
                    "either. Name both years, as in 2001-02."
                )
            if year[2] and (first_month == 1 or not str(int(year[1]) + 1).endswith(year[2][1:])):
                raise DataError(
                    f"Cannot tell the year of each month in {year[0]} at {grid.where(i)}. "
                    "Give each row one calendar year."
                )
            for j in places:
                date = f"{int(year[1]) + (months[j] < first_month)}M{months[j]:02}"
                rows.append([date, *cells[i, labels], cells[i, j]])
            numbers += [i] * len(places)
        # A row without a year is kept, for `check_strays` to judge.
        elif not np.array_equal(cells[i], headings):
            value = next(filter(None, cells[i, places]), "")
            rows.append([cells[i, year_at], *cells[i, labels], value])
            numbers.append(i)
    first, last = (headings[j] for j in (min(places), max(places)))
    notes.append(f"The columns {first} to {last} are read as one series, year by year.")
    used = {year_at, *labels, *places}
    if others := [name for j, name in enumerate(headings) if name and j not in used]:
        notes.append(f"Other columns are left out: {', '.join(others)}.")
    return grid.rewritten(padded(rows), grid.numbers(np.array(numbers)))


def with_years_repeated(grid: CellGrid) -> CellGrid:
    """Return `grid` with the year on every row, if it was written only once for its months."""
    for place in range(min(3, grid.head.shape[1])):
        head = grid.head[:, place]
        years = sum(bool(re.fullmatch(r"\d{4}( +\S+)?", cell)) for cell in head)
        words = [cell for cell in head if _WORD.fullmatch(cell)]
        if years and len(words) > years and sum(map(_is_period, words)) > years:
            break
    else:
        return grid
    cells, year = np.column_stack(grid.columns(range(grid.head.shape[1]))), None
    if grid.separator == " " and any(map(_is_period, cells[:, place + 1 :].flat)):
        return grid  # Spaces have split "2019 Jan", so that row's values are out of place.
    for i, cell in enumerate(cells[:, place]):
        if found := re.match(r"\s*(\d{4})(?!\S)", cell):
            year = found[1]
        elif year and _is_period(cell.strip()):
            cells[i, place] = f"{year} {cell.strip()}"
    return grid.rewritten(cells, grid.numbers(np.arange(len(cells))))


def _is_period(cell: str) -> bool:
    word = folded(cell).rstrip(".")
    return bool(_WORD.fullmatch(cell)) and (word[-1].isdigit() or month_of(word) is not None)


def _find_calendar(grid: CellGrid) -> tuple[int, int, dict[int, int]] | None:
    """Return the row of headings, the column of years and the first month of each column."""
    for top in np.flatnonzero((grid.kinds == Cell.TEXT).sum(axis=1) >= 4)[:50].tolist():
        below = grid.head[top + 1 : top + 6, :8]
        with_years = [j for j, cells in enumerate(below.T) if any(map(_YEAR.fullmatch, cells))]
        if not with_years or (grid.kinds[top + 1 : top + 6] == Cell.DATE).sum() > 5:
            continue
        headings = grid.head[top]
        if grid.separator in (" ", "\t") and not headings[-2] and _months_of(headings).get(0):
            # R prints no heading above the years, so the months stand one place too far left.
            headings[:] = np.roll(headings, 1)
        months = _months_of(headings)
        if months and with_years[0] < min(months):
            return top, with_years[0], months
    return None


def _months_of(headings: np.ndarray) -> dict[int, int]:
    """Return the month of each place, if `headings` has twelve months or four quarters in order."""
    words = [re.sub(r"[ .]", "", folded(heading)) for heading in headings[:40]]
    if sum(map(bool, words)) >= 12:
        known = {**months_named(filter(str.isalpha, words))}
        known |= {f"m{month:0{width}}": month for month in range(1, 13) for width in (1, 2)}
        months = {j: known[word] for j, word in enumerate(words) if word in known}
        if len(months) == 12 and (np.diff(list(months.values())) % 12 == 1).all():
            return months
    for j in range(len(words) - 3):
        if " ".join(words[j : j + 4]) in _QUARTERS:
            return {j + quarter: 3 * quarter + 1 for quarter in range(4)}
    return {}


def _check_full_rows(
    grid: CellGrid, cells: np.ndarray, dated: list[int], places: list[int], totals: bool
) -> None:
    """Refuse a short row of a table split at spaces, which does not show the missing month.

    Only the latest year may stop early.
    """
    latest = max(dated, key=lambda i: cells[i, places[0] - 1])
    for i in dated:
        if not cells[i, places[-1] + totals] and (i != latest or totals):
            raise DataError(
                f"There are too few cells at {grid.where(i)}, and spaces do not show which is "
                "missing. Mark it with NA."
            )
