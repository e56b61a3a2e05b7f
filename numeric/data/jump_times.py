"""A file that lists the dates or times of set jumps."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from numeric.data.files.grid import Cell, CellGrid, TextGrid
from numeric.data.files.header import headed_columns
from numeric.data.files.layout import Layout, find_layout
from numeric.data.files.source import Source
from numeric.data.files.table import Hints, Table
from numeric.data.read import open_table
from numeric.data.series import Record
from numeric.data.spelling import is_date
from numeric.errors import DataError


def read_jump_times(
    path: Source,
    *,
    sheet: str | int | None = None,
    time_column: str | None = None,
    date_format: str | None = None,
    encoding: str | None = None,
) -> pd.Index:
    """Read dates or times from a file, for the `jump_times` of a model.

    Parameters
    ----------
    path : path, file object or "-"
        A list with or without a heading, or a table whose other columns are ignored.
    sheet, time_column, date_format, encoding
        As for `read_rates`.

    Returns
    -------
    pandas.Index
        The dates, or the times in years, in the order of the file.
    """
    hints = Hints(sheet, time_column, date_format, encoding=encoding)
    table = open_table(path, hints, None, _list_table)
    # A line that was skipped would lose a jump, so only words may stand outside the list.
    for row in np.setdiff1d(np.arange(len(table.labels)), table.body):
        label = table.labels[row].strip()
        is_below = row > table.body[0] and (row < table.body[-1] or re.search(r"\d", label))
        if label[:1].isdigit() or (label and is_below):
            raise DataError(f"Cannot read {label!r:.40} at {table.grid.where(row)} as a date.")
    return pd.Index(table.stamps)


def _list_table(
    grid: CellGrid, hints: Hints, record: Record, wanted: Sequence[str] | None
) -> Table | None:
    """Return the table in `grid`, which needs no column of values and may be a single line."""
    if isinstance(grid, TextGrid) and _has_whole_dates(grid):
        grid = grid.uncut()
    filled = grid.kinds != Cell.EMPTY
    if filled.any(axis=1).sum() == 1 and len(set(grid.kinds[filled])) == 1:
        grid = grid.transposed()
    is_bare = (grid.kinds != Cell.EMPTY).any(axis=0).sum() == 1
    if is_bare and hints.time_column is None:
        hints = replace(hints, time_column=f"column {grid.kinds.any(axis=0).argmax() + 1}")
    layout = find_layout(grid, hints.time_column, hints.date_format)
    if layout is None and len(dates := np.argwhere(grid.kinds == Cell.DATE)):
        start, place = dates[0].tolist()  # A table of rates takes a lone date for a title.
        layout = Layout(start, *headed_columns(grid, {}, place), {"date": place})
    if layout is None or not layout.time:
        raise DataError(f"No dates were found in {record.source}.")
    dated = np.flatnonzero((grid.kinds[layout.start :] == Cell.DATE).any(axis=0))
    if len(dated) > 1 and hints.time_column is None:
        raise DataError(f"Several columns of {record.source} hold dates. Name the `time_column`.")
    return Table(grid, layout, hints, record, wanted)


def _has_whole_dates(grid: TextGrid) -> bool:
    """Return whether a line is one date, whose comma is then no separator, as in March 22, 1994."""
    return any("," in line and is_date(line.strip()) for line in grid.lines)
