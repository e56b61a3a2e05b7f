"""Checks that no row or cell of data is passed over, or read into the wrong place."""

import re
from collections.abc import Sequence

import numpy as np

from numeric.data.files.columns import Column
from numeric.data.files.grid import DATE_LIKE, Cell, CellGrid, kind_of
from numeric.data.files.layout import Layout
from numeric.data.series import Record
from numeric.errors import DataError


def check_strays(
    grid: CellGrid,
    layout: Layout,
    labels: np.ndarray,
    body: np.ndarray,
    chosen: Sequence[Column],
    record: Record,
) -> None:
    """Give each row below the header that is not in `body` an error, warning or note."""
    columns = [labels, *grid.columns(column.place for column in chosen)]
    strays = np.setdiff1d(np.arange(layout.start, len(labels)), body, assume_unique=True)
    strays = strays[np.any([cells[strays] != "" for cells in columns], axis=0)]
    headers = {tuple(cells[i].strip() for cells in columns) for i in range(layout.start)}
    skipped: list[int] = []
    numbered: list[int] = []
    for row in strays:
        label, *cells = found = tuple(cells[row].strip() for cells in columns)
        if not any(found):
            continue
        kinds = set(map(grid.kind, cells))
        inside, next_to = row < body[-1], row <= body[-1] + 1
        where = grid.where(row)
        # The title of a section is skipped even if it reaches into the columns of values. A new
        # header is not, since it may change what the columns mean.
        title = (not label or grid.separator == " ") and not re.search(r"\d", " ".join(found))
        title = title and (layout.start == 0 or label != labels[layout.start - 1].strip())
        if title or found in headers or (label.startswith("#") and kind_of(label) != Cell.MARK):
            skipped.append(row)
        elif not label and next_to and Cell.NUMBER in kinds:
            raise DataError(f"There is a value but no {layout.label_kind} at {where}.")
        elif (inside and max(kinds) > Cell.MARK) or (
            DATE_LIKE.match(label) and (next_to or Cell.NUMBER in kinds)
        ):
            raise DataError(
                f"Cannot read {label!r:.50} at {where} as a {layout.label_kind}. "
                f"Mend the row{', or check `date_format`' * bool(layout.date_format)}."
            )
        else:
            (numbered if Cell.NUMBER in kinds else skipped).append(row)
    if skipped:
        note_text_left_out(grid, skipped, record)
    if numbered:
        record.warn(
            "numbers-left-out",
            f"Numbers below the table are left out at {_named(grid, numbered)} "
            f"({labels[numbered[0]]!r:.40}). Check that they are not observations.",
        )


def note_text_left_out(grid: CellGrid, rows: list[int], record: Record) -> None:
    """Add a note to `record` that `rows` hold text and no data."""
    record.notes.append(f"Text is left out at {_named(grid, rows)}.")


def check_cell_counts(grid: CellGrid, layout: Layout, body: np.ndarray) -> None:
    """Refuse rows in which a split number, or a blank, has moved cells to other columns."""
    if grid.separator in (",", " "):
        beyond = grid.columns([layout.spare])[0][body]
        filled = np.flatnonzero(beyond != "")
        digits = [i for i in filled if beyond[i].strip().rstrip("%").isdecimal()]
        if 2 * len(digits) > len(filled):
            raise DataError(
                f"There are more cells than headings at row {body[digits[0]] + 1}. If "
                f"{grid.separator!r} also stands inside numbers, save the file with semicolons."
            )
    numbers = (grid.kinds[layout.start :] == Cell.NUMBER).mean(axis=0) > 0.1
    numbers[list(layout.time)] = False
    if grid.separator == " " and numbers.sum() > 1:
        first, last = (
            cells[body] != "" for cells in grid.columns(np.flatnonzero(numbers)[[0, -1]])
        )
        if (short := first & ~last).any():
            raise DataError(
                f"There are too few cells at row {body[short.argmax()] + 1}, and spaces do not "
                "show which is missing. Mark it with NA."
            )


def other_dates(grid: CellGrid, layout: Layout, chosen: Sequence[Column]) -> dict[Column, int]:
    """Return the column of dates beside each of `chosen` that belongs to a neighbouring table."""
    if not layout.time:
        return {}
    kinds, time = grid.kinds[layout.start :], layout.time[0]
    dated = np.flatnonzero((kinds == Cell.DATE).sum(axis=0) > 1)
    nearest = {column: int(dated[dated < column.place].max(initial=-1)) for column in chosen}
    return {
        column: own
        for column, own in nearest.items()
        if own >= 0 and Cell.NUMBER in kinds[:, min(own, time) + 1 : max(own, time)]
    }


def check_own_dates(grid: CellGrid, layout: Layout, chosen: Sequence[Column]) -> None:
    """Refuse a column that stands beside other dates, unless the user says which apply."""
    for column, own in other_dates(grid, layout, chosen).items():
        time = layout.time[0]
        mine, used = (cells[layout.start :] for cells in grid.columns([own, time]))
        if len(set(mine) - {""}) > 1 and not np.array_equal(mine, used):
            raise DataError(
                f"{column.name} stands beside other dates, in column {own + 1}. Say which "
                f'apply: `time_column="column {own + 1}"` or `time_column="column {time + 1}"`.'
            )


def _named(grid: CellGrid, rows: list[int]) -> str:
    more = f" and {len(rows) - 5} more" if len(rows) > 5 else ""
    numbers = ", ".join(str(grid.numbers(row)) for row in rows[:5])
    return f"{grid.row_word}{'s' * (len(rows) > 1)} {numbers}{more}"
