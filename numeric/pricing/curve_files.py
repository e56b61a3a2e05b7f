"""The points of a curve in a file: two columns, or one dated row of a history."""

import math
import os
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from numeric.data.dates import period_of
from numeric.data.files.table import Hints
from numeric.data.maturities import is_bare, maturity_in, maturity_of, unit_in
from numeric.data.read import open_table
from numeric.errors import DataError, InputError
from numeric.output.tables import show
from numeric.pricing.sheets import (
    Row,
    check_percent_signs,
    number_in,
    read_rows,
    split_titles,
    without_row_numbers,
)

_TERM = re.compile(r"(?i)(maturit|tenor|term|years?|months?|days?)[a-z]*\W*(\(.*\))?|t")
#: A sentence of the reader that advises an option which a curve does not take.
_FOREIGN_ADVICE = re.compile(r"(?<=\. )(?:(?!\. ).)*`(?:sheet|time_column|decimal|missing)\b.*")


class Points(NamedTuple):
    """Maturities and values as given, with their heading, their origin and their date if any."""

    maturities: Any
    values: Any
    heading: str = ""
    origin: str = ""
    date: pd.Timestamp | None = None


def read_points(
    path: str | os.PathLike[str], date: Any, date_format: str | None, units: str | None, prefix: str
) -> Points:
    """The points in a file. `prefix` stands before the names of arguments in messages."""
    titles, rows = split_titles(read_rows(path))
    if titles and not _is_heading(rows[0]):  # One cell alone may head the values.
        rows = [titles[-1], *rows]
    if len(rows[0].cells) == 3:
        rows = without_row_numbers(rows)
    if date is not None or date_format or any(sum(map(bool, row.cells)) > 2 for row in rows):
        return _dated_row(path, date, date_format, prefix)
    first, headed = list(filter(None, rows[0].cells)), _is_heading(rows[0])
    if headed and _TERM.fullmatch(first[-1]) and not _TERM.fullmatch(first[0]):
        first, rows = first[::-1], [Row(number, cells[::-1]) for number, cells in rows]
    unit = unit_in(first[0]) if headed and len(first) > 1 else ""
    if not (points := [_point(row, unit, path) for row in rows[headed:]]):
        raise DataError(f"{path} must hold a maturity and a value on each row.")
    maturities, values, cells = zip(*points, strict=True)
    check_percent_signs(cells, units, f"values in {path}", f"{prefix}units")
    return Points(maturities, values, first[-1] if headed else "", Path(path).name)


def _is_heading(row: Row) -> bool:
    return not any(cell[0] in "0123456789.-" for cell in filter(None, row.cells))


def _point(row: Row, unit: str, path: str | os.PathLike[str]) -> tuple[float, float, str]:
    try:
        term, value = filter(None, row.cells)
        term = term.replace(",", ".")
        if math.isfinite(number := number_in(value)):
            # A list of discount factors often starts with today's.
            years = maturity_of(term + unit * is_bare(term)) if term.strip("0.") else 0.0
            return years, number, value
    except ValueError:
        pass
    raise DataError(
        f"Row {row.number} of {path} must be a maturity and a value, such as 5,0.04 or 3M,0.035, "
        f"not {','.join(row.cells)!r:.40}."
    )


def _dated_row(
    path: str | os.PathLike[str], date: Any, date_format: str | None, prefix: str
) -> Points:
    """The row of `date`, or the latest. Maturities that it leaves empty are left out."""
    shape = (
        f"{path} must have two columns, a maturity and a value, or a column of dates and one "
        "column for each maturity"
    )
    try:
        table = open_table(path, Hints(date_format=date_format), None)
        rows, _ = table.rows(table.choose(None))
    except DataError as error:
        plain = "Save the curves alone, with decimal points and with empty cells for no value."
        message = _FOREIGN_ADVICE.sub(plain, str(error))
        raise DataError(message.replace("`date_format", f"`{prefix}date_format")) from None
    if not rows.dated:
        raise DataError(f"{shape}. It has no dates.")
    terms = []
    for name in rows.names:
        try:
            terms.append(maturity_in(name))
        except InputError:
            raise DataError(f"{shape}. The heading {name!r:.40} names no maturity.") from None
    quoted = ~np.isnan(rows.values).all(axis=1)
    dates, curves = pd.DatetimeIndex(rows.stamps)[quoted], rows.values[quoted]
    first, last = (dates.max(),) * 2 if date is None else period_of(date, f"{prefix}date")
    if not (within := (dates >= first) & (dates <= last)).any():
        nearest = show(dates[abs(dates - first).argmin()])
        raise DataError(f"{path} has no curve on {date}. The nearest is that of {nearest}.")
    day = dates[within].max()
    values, *others = np.unique(np.nan_to_num(curves[dates == day], nan=np.inf), axis=0)
    if others:
        raise DataError(f"{path} has several different curves on {show(day)}.")
    known = np.isfinite(values)
    return Points(
        np.array(terms)[known], values[known], "", f"{Path(path).name} on {show(day)}", day
    )
