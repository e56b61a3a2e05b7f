"""One table as text, HTML, LaTeX or CSV, with every cell kept as plain text."""

import csv
import html
import io
import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from expansions.text import latex_text, printable

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def show(value: Any) -> str:
    """Format a value for people: six significant digits, or a dash if it is missing."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral):
        return str(value)
    if _is_missing(value):
        return "-"
    if isinstance(value, float | np.floating):
        return f"{value:.2f}" if 1e4 <= abs(float(value)) < 1e12 else f"{value:.6g}"
    if isinstance(value, pd.Timestamp):
        return str(value.date() if value == value.normalize() else value)
    return printable(str(value))


def to_text(table: pd.DataFrame) -> str:
    """Return the table in aligned columns, with words to the left and numbers to the right."""
    rows = _cells(table, show)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    aligns = [str.ljust if side == "l" else str.rjust for side in _alignment(table)]
    return "\n".join(
        "  ".join(
            align(cell, width) for cell, width, align in zip(row, widths, aligns, strict=True)
        ).rstrip()
        for row in rows
    )


def to_html(table: pd.DataFrame) -> str:
    """Return an HTML table."""
    head, *body = _cells(table, lambda value: html.escape(show(value)))
    rows = ["".join(f"<th>{cell}</th>" for cell in head)]
    rows += ["".join(f"<td>{cell}</td>" for cell in row) for row in body]
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"


def to_latex(table: pd.DataFrame) -> str:
    """Return a ``tabular`` environment that needs no package."""
    head, *body = (
        " & ".join(row) + r" \\" for row in _cells(table, lambda value: latex_text(show(value)))
    )
    begin = r"\begin{tabular}{" + _alignment(table) + "}"
    return "\n".join([begin, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}", ""])


def to_csv(table: pd.DataFrame) -> str:
    """Return the table as CSV at full precision."""
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(_cells(table, _csv_cell))
    return stream.getvalue()


def _csv_cell(value: Any) -> str:
    if _is_missing(value):
        return ""
    if isinstance(value, float | np.floating):
        return repr(float(value))
    # A spreadsheet would run such text as a formula.
    risky = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
    return "'" + show(value) if risky else show(value)


def _is_missing(value: Any) -> bool:
    if isinstance(value, float | np.floating):
        return math.isnan(value)
    return value is None or value is pd.NaT or value is pd.NA


def _cells(table: pd.DataFrame, write: Callable[[Any], str]) -> list[list[str]]:
    head = [name or "" for name in table.index.names] + list(table.columns)
    rows = [
        [*(label if table.index.nlevels > 1 else [label]), *values]
        for label, *values in table.itertuples(name=None)
    ]
    return [[write(value) for value in row] for row in [head, *rows]]


def _alignment(table: pd.DataFrame) -> str:
    sides = ("r" if pd.api.types.is_numeric_dtype(kind) else "l" for kind in table.dtypes)
    return "l" * table.index.nlevels + "".join(sides)
