"""Where the table lies in a grid: its first row, its headings and its dates."""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from numeric.data.date_codes import could_be_coded
from numeric.data.date_formats import whole_numbers
from numeric.data.dates import read_dates
from numeric.data.files.columns import Column, find_column
from numeric.data.files.date_parts import spread_date, time_of_day
from numeric.data.files.grid import Cell, CellGrid, kind_of
from numeric.data.files.header import (
    DECIMAL,
    TIME_WORDS,
    check_not_data,
    headed_columns,
    header_rows,
)


@dataclass(frozen=True)
class Layout:
    """The place of a table in a grid: its first row of data, its columns and its time columns."""

    start: int
    columns: list[Column]
    # This is the first column past the header.
    spare: int
    # This gives the column of the "date", or of its "year", "month" and so on. A column of times in
    # years also counts as the "date".
    parts: dict[str, int] = field(default_factory=dict)
    date_format: str | None = None
    dated: bool = True
    # In a table whose rows are labelled by lengths of time, this column shows which rows hold data.
    anchor: int | None = None

    @property
    def label_kind(self) -> str:
        """The word for the labels of the rows, for a message."""
        return "length of time" if self.anchor is not None else "date" if self.dated else "time"

    @property
    def time(self) -> tuple[int, ...]:
        return tuple(self.parts.values())


def find_layout(grid: CellGrid, time_column: str | None, date_format: str | None) -> Layout | None:
    """Return the layout of `grid`, or None if it has no table."""
    place = _date_column(grid, date_format)
    start = _first_numbers(grid) if place is None else _first_dated(grid, place, date_format)
    if start is None:
        return None
    start = min(grid.first_data_row or start, len(grid.head) - 1)
    header = header_rows(grid, start)
    check_not_data(grid, header, start, place)
    layout = Layout(start, *headed_columns(grid, header, place), date_format=date_format)
    if time_column is not None:
        place = find_column(layout.columns, time_column).place
    return _with_time(layout, grid, place, asked=time_column is not None)


def runs_across(grid: CellGrid) -> bool:
    """Return whether the dates run along a row rather than down a column."""
    dates = grid.kinds == Cell.DATE
    for i, row in enumerate(grid.head[:20]):
        years = [int(cell) for cell in row if len(cell) == 4 and cell.isdecimal()]
        if len(years) > 3 and 1600 < years[0] < 2200 and set(np.diff(years)) in ({1}, {-1}):
            dates[i] = grid.kinds[i] == Cell.NUMBER
    across = [len(set(row[found])) for row, found in zip(grid.head, dates, strict=True)]
    down = max((len(set(grid.head[dates[:, j], j])) for j in range(dates.shape[1])), default=0)
    return down <= 2 and max(across, default=0) > max(3, 0.5 * dates.shape[1])


def _dates_in(grid: CellGrid, place: int, date_format: str | None) -> np.ndarray:
    if date_format is None:
        return grid.kinds[:, place] == Cell.DATE
    return ~np.isnat(read_dates(grid.head[:, place], date_format, []))


def _date_column(grid: CellGrid, date_format: str | None) -> int | None:
    """Return the first column that has nearly as many distinct dates as any, or None."""
    if not grid.head.size or (date_format is not None and "%" not in date_format):
        return None
    found = [_dates_in(grid, j, date_format) for j in range(min(grid.head.shape[1], 100))]
    distinct = np.array([len(set(grid.head[rows, j])) for j, rows in enumerate(found)])
    place = int((distinct >= 0.9 * distinct.max()).argmax())
    numbered = (grid.kinds == Cell.NUMBER).any(axis=1)
    # A date in a title does not make the table below it dated.
    enough = found[place].sum() > numbered.sum() / 4
    return place if enough and (distinct.max() > 1 or numbered[found[place]].any()) else None


def _first_dated(grid: CellGrid, place: int, date_format: str | None) -> int:
    """Return the first dated row, other than a date that stands among the titles."""
    dated = _dates_in(grid, place, date_format)
    numbered = (np.delete(grid.kinds, place, axis=1) == Cell.NUMBER).any(axis=1)
    filled = np.flatnonzero(grid.kinds.any(axis=1))
    for row, below in pairwise(filled):
        if dated[row] and (numbered[row] or dated[below] or numbered[below]):
            return int(row)
    return int(dated.argmax())


def _first_numbers(grid: CellGrid) -> int | None:
    """Return the first row with no words in the columns that hold numbers."""
    numbers, words = (grid.kinds == Cell.NUMBER), (grid.kinds >= Cell.DATE)
    # Beside a number, a cell such as *** is a mark that the user has yet to name.
    for i, j in np.argwhere(words & numbers.any(axis=1)[:, None]):
        words[i, j] = any(map(str.isalnum, grid.head[i, j]))
    numeric = 4 * numbers.sum(axis=0) > words.sum(axis=0)
    count = (grid.kinds[:, numeric] != Cell.EMPTY).sum(axis=1)
    fits = (count > 0) & ~words[:, numeric].any(axis=1)
    filled = np.flatnonzero(grid.kinds.any(axis=1)).tolist()
    for row, below in zip(filled, [*filled[1:], *filled[-1:]], strict=True):
        whole = count[row] == numeric.sum() or fits[below]
        if fits[row] and whole and not _is_numbered_header(grid, row, numeric):
            return int(row)
    return None


def _is_numbered_header(grid: CellGrid, row: int, numeric: np.ndarray) -> bool:
    """Return whether a top row such as 1,2,5,10 heads columns of decimals."""
    cells, below = grid.head[row, numeric], grid.head[row + 1 : row + 4, numeric]
    named = cells != ""
    if grid.kinds[:row].any() or not below.size or (named.sum() < 3 and named[0]):
        return False
    if not all(cell.isdecimal() for cell in cells[named]):
        return False
    figures = [cell for cell in below[:, named].flat if cell[-1:].isdigit()]
    decimals = figures and all(map(DECIMAL.match, figures))
    rising = (np.diff(cells[named].astype(float)) > 0).all()
    return bool(rising and decimals)


def _with_time(layout: Layout, grid: CellGrid, place: int | None, asked: bool) -> Layout:
    body, kinds = grid.head[layout.start :], grid.kinds[layout.start :]

    def cells(j: int) -> list[str]:
        return [cell for cell in body[:, j] if cell]

    if place is not None and (layout.date_format or Cell.DATE in kinds[:, place]):
        parts = {"date": place}
        return replace(layout, parts=parts | time_of_day(layout.columns, body, parts))
    parts = spread_date(layout.columns, body)
    if parts and place in (None, parts["year"]):
        return replace(layout, parts=parts)
    filled = [column for column in layout.columns if cells(column.place)]
    if asked:
        choices = [column for column in layout.columns if column.place == place]
    else:
        named = [column for column in filled if TIME_WORDS.search(column.name)]
        choices = [*named, *filled[:1]] if len(filled) > 1 else []
    for column in choices:
        found = cells(column.place)
        if layout.date_format or (
            could_be_coded(found, column.name) and (asked or _runs_like_dates(column, found))
        ):
            return replace(layout, parts={"date": column.place})
    return replace(layout, parts={} if place is None else {"date": place}, dated=False)


def _runs_like_dates(column: Column, cells: list[str]) -> bool:
    """Return whether codes that could be dates are dates, judged by their heading or order."""
    if TIME_WORDS.search(column.name) or not any(kind_of(cell) == Cell.NUMBER for cell in cells):
        return True
    cells = list(whole_numbers(np.array(cells, object)))
    # Other decimals, such as the levels of an index, may be in order without being dates.
    numbers = [cell for cell in cells if re.fullmatch(r"\d{1,14}|\d{4}\.(0\d|1[0-2]|[1-4])", cell)]
    # Plain years are ignored, since they may head sections of other codes.
    if len({len(cell) == 4 for cell in numbers}) > 1:
        numbers = [cell for cell in numbers if len(cell) > 4]
    # Months are padded to two digits, since 20009 is followed by 200010 and then by 20011.
    if {len(cell) for cell in numbers} == {5, 6}:
        numbers = [cell[:4] + cell[4:].zfill(2) if cell.isdecimal() else cell for cell in numbers]
    steps = np.diff([float(cell) for cell in numbers])
    if any("." in cell for cell in numbers) and (np.abs(steps) > 1).any():
        return False
    if all(len(cell) == 4 for cell in numbers) and (np.abs(steps) != 1).any():
        return False
    return len(steps) > 0.75 * len(cells) - 1 and bool((steps > 0).all() or (steps < 0).all())
