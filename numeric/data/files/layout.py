"""Where the table lies in a grid: its first row, its headings and its dates."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from numeric.data.dates import digit_format, read_dates
from numeric.data.files.columns import Column, find_column, squeezed
from numeric.data.files.grid import Cell, CellGrid
from numeric.data.files.header import DECIMAL, TIME_WORDS, read_header
from numeric.data.spelling import read_time

# Dates spread over columns: their headings, and how to join the cells.
_SPLIT_DATES = {
    ("year", "month", "day"): "{}-{}-{}",
    ("year", "month"): "{1}/{0}",
    ("year", "quarter"): "{}Q{}",
}
_SYNONYMS = {
    heading: word
    for word, headings in {
        "year": "yr jahr année annee año ano anno jaar",
        "quarter": "qtr quartal trimestre kwartaal",
        "month": "monat mois mes mês mese maand",
        "day": "tag jour día dia giorno dag",
    }.items()
    for heading in headings.split()
}


@dataclass(frozen=True)
class Layout:
    """The first row of data, every column, and the places of those that hold the time."""

    start: int
    columns: list[Column]
    spare: int  # The first column past the header.
    time: tuple[int, ...] = ()
    template: str = "{}"
    date_format: str | None = None
    dated: bool = True


def find_layout(grid: CellGrid, time_column: str | None, date_format: str | None) -> Layout | None:
    """The layout of `grid`; None if it has no table."""
    place = _date_column(grid, date_format)
    start = _first_numbers(grid) if place is None else _first_dated(grid, place, date_format)
    if start is None:
        return None
    layout = Layout(start, *read_header(grid, start, place), date_format=date_format)
    if time_column is not None:
        place = find_column(layout.columns, time_column).place
    return _with_time(layout, grid, place, asked=time_column is not None)


def runs_across(grid: CellGrid) -> bool:
    """Whether the dates run along a row rather than down a column."""
    dates = grid.kinds == Cell.DATE
    for i, row in enumerate(grid.head[:20]):
        years = [int(cell) for cell in row if len(cell) == 4 and cell.isdecimal()]
        if len(years) > 3 and 1600 < years[0] < 2200 and (np.diff(years) == 1).all():
            dates[i] = grid.kinds[i] == Cell.NUMBER
    across = [len(set(row[found])) for row, found in zip(grid.head, dates, strict=True)]
    down = max((len(set(grid.head[dates[:, j], j])) for j in range(dates.shape[1])), default=0)
    return down <= 2 and max(across, default=0) > max(3, 0.5 * dates.shape[1])


def _dates_in(grid: CellGrid, place: int, date_format: str | None) -> np.ndarray:
    if date_format is None:
        return grid.kinds[:, place] == Cell.DATE
    return ~np.isnat(read_dates(grid.head[:, place], date_format, []))


def _date_column(grid: CellGrid, date_format: str | None) -> int | None:
    """The first column with about as many distinct dates as any."""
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
    """The first dated row, other than a date that stands among the titles."""
    dated = _dates_in(grid, place, date_format)
    numbered = (np.delete(grid.kinds, place, axis=1) == Cell.NUMBER).any(axis=1)
    filled = np.flatnonzero(grid.kinds.any(axis=1))
    for row, below in pairwise(filled):
        if dated[row] and (numbered[row] or dated[below] or numbered[below]):
            return int(row)
    return int(dated.argmax())


def _first_numbers(grid: CellGrid) -> int | None:
    """The first row with no words in the columns that hold numbers."""
    numbers, words = (grid.kinds == Cell.NUMBER), (grid.kinds >= Cell.DATE)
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
    """Whether a top row such as 1,2,5,10 heads columns of decimals."""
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
        beside = cells(place + 1)
        if len(set(beside)) > 1 and all(map(read_time, beside[:20])):
            return replace(layout, time=(place, place + 1), template="{} {}")
        return replace(layout, time=(place,))
    names = {squeezed(column.name): column.place for column in layout.columns}
    places = {_SYNONYMS.get(name, name): at for name, at in names.items()} | names
    for words, template in _SPLIT_DATES.items():
        if set(words) <= set(places) and place in (None, places["year"]):
            return replace(layout, time=tuple(places[word] for word in words), template=template)
    filled = [column for column in layout.columns if cells(column.place)]
    if asked:
        choices = [column for column in layout.columns if column.place == place]
    else:
        named = [column for column in filled if TIME_WORDS.search(column.name)]
        choices = [*named, *filled[:1]] if len(filled) > 1 else []
    for column in choices:
        found = cells(column.place)
        date_format = layout.date_format or digit_format(found)
        if date_format and (asked or layout.date_format or _runs_like_dates(column, found)):
            return replace(layout, time=(column.place,), date_format=date_format)
    return replace(layout, time=() if place is None else (place,), dated=False)


def _runs_like_dates(column: Column, cells: list[str]) -> bool:
    """Whether numbers that could be dates are: by their heading, or as whole ones in order."""
    if TIME_WORDS.search(column.name):
        return True
    steps = np.diff([int(cell) for cell in cells if cell.isdecimal() and len(cell) < 15])
    if len(cells[0]) == 4 and (np.abs(steps) != 1).any():  # Index levels may look like years.
        return False
    return len(steps) > 0.75 * len(cells) - 1 and bool((steps > 0).all() or (steps < 0).all())
