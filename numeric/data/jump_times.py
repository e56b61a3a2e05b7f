"""A file that lists the dates or times of set jumps."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from numeric.data.files.grid import Cell, CellGrid
from numeric.data.files.header import headed_columns
from numeric.data.files.layout import Layout, find_layout
from numeric.data.files.source import Source
from numeric.data.files.table import Hints, Table
from numeric.data.read import open_table
from numeric.data.series import Record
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
        if label[:1].isdigit() or (label and table.body[0] < row < table.body[-1]):
            raise DataError(f"Cannot read {label!r:.40} at {table.grid.where(row)} as a date.")
    return pd.Index(table.stamps)


def _list_table(
    grid: CellGrid, hints: Hints, record: Record, wanted: Sequence[str] | None
) -> Table | None:
    """Return the table in `grid`, which needs no column of values and may be a single line."""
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
    return Table(grid, layout, hints, record, wanted)
