"""Small tables as people save them: a curve, or a grid of quotes."""

import math
import os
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
