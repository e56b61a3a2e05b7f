"""Small tables as people save them: a curve, or a grid of quotes."""

import math
import os
import re
from collections.abc import Iterable
from typing import NamedTuple

from numeric.data.files.source import load_grids
from numeric.data.numbers import MISSING_MARKS, tidy
from numeric.errors import DataError


class Row(NamedTuple):
    """The number of a row in its file, and its cells."""

    number: int
    cells: list[str]


def read_rows(path: str | os.PathLike[str]) -> list[Row]:
    """The rows and columns of a text file or a workbook that are not empty."""
    grid, *others = load_grids(path, None, None, []).values()
    if others:
        raise DataError(f"{path} must hold one table, but it has several sheets.")
    columns = [[c.strip() for c in cells] for cells in grid.columns(range(grid.head.shape[1]))]
    rows = enumerate(zip(*filter(any, columns), strict=True), 1)
    if not (filled := [Row(number, list(cells)) for number, cells in rows if any(cells)]):
        raise DataError(f"{path} is empty.")
    return filled


def split_titles(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """The titles and the table. A title is one cell, or words that leave the last cell empty."""
    for i, (_, cells) in enumerate(rows):
        filled = list(filter(None, cells))
        words = not cells[-1] and not any(re.match(r"[-.]?\d", c) for c in filled[:1])
        measures = any(re.fullmatch(r"[-\d.,]{1,9} ?[a-z%]{0,6}", c, re.I) for c in filled[1:])
        if len(filled) > 1 and (measures or not words):
            return rows[:i], rows[i:]
    return [], rows


def without_row_numbers(rows: list[Row]) -> list[Row]:
    """The rows without a first column that has no heading and numbers them, as pandas and R add."""
    heading, *labels = (row.cells[0] for row in rows)
    if heading in ("", "Unnamed: 0") and all(map(str.isdigit, labels)):
        return [Row(number, cells[1:]) for number, cells in rows]
    return rows


def number_in(cell: str) -> float:
    """The number in a cell, with a decimal point or comma; NaN if it is marked as missing."""
    text = tidy(cell.replace(",", "."))
    return math.nan if not text or text in MISSING_MARKS else float(text)


def check_percent_signs(cells: Iterable[str], units: str | None, what: str, name: str) -> None:
    """Refuse % signs on only some of the filled `cells`, or against the `units` that are stated."""
    signed = {"%" in cell for cell in cells}
    if len(signed) > 1:
        raise DataError(f"Only some {what} have a % sign, so their units may differ.")
    if True in signed and units != "percent":
        raise DataError(f'The {what} have % signs, so they need `{name}="percent"`.')
