"""Quoted volatilities from a list, or from a grid of expiries by tenors."""

import math
import os
import re
from typing import Any

import numpy as np
import pandas as pd

from numeric.data.maturities import is_bare, maturity_in, maturity_of, unit_in
from numeric.errors import DataError, InputError
from numeric.pricing.sheets import (
    Row,
    check_percent_signs,
    number_in,
    read_rows,
    split_titles,
    without_row_numbers,
)
from numeric.pricing.units import how_to_state, scale_of

_VOL_SCALES = {"decimal": 1.0, "percent": 1e-2, "bp": 1e-4}
#: What the headings of a list may hold. The first that is found names the column.
_HEADINGS = {
    "vol": "vol",
    "strike": r"^strike\W*(rate|%|percent)?\W*$",
    "expiry": "expir|option",
    "tenor": "tenor|swap",
    "maturity": "maturity",
}
_LENGTHS = ("expiry", "tenor", "maturity")
_LISTS = ({"expiry", "tenor", "vol"}, {"maturity", "vol"})
_SHAPES = (
    "Quotes are a list with the columns expiry, tenor and vol, or maturity and vol for caps, and "
    "perhaps strike. Or they are a grid with a row for each expiry and a column for each tenor"
)

#: The cells of one quote by the names of `_HEADINGS`, with the number of its row.
_Quote = tuple[int, dict[str, str]]


def read_quotes(
    source: Any, vol_units: str | None, strike_units: str | None
) -> dict[str, np.ndarray]:
    """The columns of a list, in years and decimals. A strike at the money is NaN."""
    if vol_units not in (None, *_VOL_SCALES):
        raise InputError(f"`vol_units` must be decimal, percent or bp, not {vol_units!r:.40}.")
    in_file = isinstance(source, str | os.PathLike)
    rows = _rows_in(source) if in_file else _rows_of(source)
    listed = any(re.search("vol", cell, re.IGNORECASE) for cell in rows[0].cells[1:])
    listed |= rows[0].cells[0].lower() == "vol"
    found = _listed(without_row_numbers(rows)) if listed else _grid(rows)
    quotes = [(row, cells) for row, cells in found if not math.isnan(_number(cells["vol"], row))]
    if not quotes:
        raise DataError(f"No quote was found. {_SHAPES}.")
    strikes = [cells["strike"] for _, cells in quotes if cells["strike"]]
    if in_file and vol_units is None:
        raise InputError(
            f'State the units of the volatilities in {source}: `vol_units="percent"`, '
            '`vol_units="bp"` or `vol_units="decimal"`.'
        )
    if in_file and strikes and strike_units is None:
        raise InputError(f"State the units of the strikes: {how_to_state('strike_units')}.")
    check_percent_signs((c["vol"] for _, c in quotes), vol_units, "volatilities", "vol_units")
    check_percent_signs(strikes, strike_units, "strikes", "strike_units")
    scales = {
        "vol": _VOL_SCALES[vol_units or "decimal"],
        "strike": scale_of(strike_units, "strike_units"),
    }
    return {
        name: scales.get(name, 1.0)
        * np.array([(_number if name in scales else _years)(c[name], row) for row, c in quotes])
        for name in (*_LENGTHS, "strike", "vol")
        if name in quotes[0][1]
    }


def _rows_in(path: str | os.PathLike[str]) -> list[Row]:
    titles, rows = split_titles(read_rows(path))
    for label in titles[-1].cells[1:] if titles else ():
        _refuse_expiries(label)
    return rows


def _refuse_expiries(label_of_columns: str) -> None:
    if re.fullmatch(r"option|(option.?)?expir[a-z]*\W*", label_of_columns, re.I):
        raise DataError(f"{_SHAPES}. The columns of this grid are expiries, so transpose it.")


def _rows_of(source: Any) -> list[Row]:
    """A DataFrame as the rows of a file. Its index is the first column, unless it only counts."""
    try:
        frame = source if isinstance(source, pd.DataFrame) else pd.DataFrame(source)
    except (TypeError, ValueError):
        raise InputError(f"`quotes` must be a DataFrame or a file. {_SHAPES}.") from None
    index, names = frame.index, [str(name) for name in frame.columns]
    _refuse_expiries(str(frame.columns.name))
    counts = isinstance(index, pd.RangeIndex) and index.start == 0
    labelled = re.search("vol", " ".join(names), re.I) or re.match("exp", "".join(names), re.I)
    if any(index.names) or not (counts or labelled):
        names, frame = [str(name or "") for name in index.names] + names, frame.reset_index()
    if frame.empty:
        raise DataError(f"No quote was found. {_SHAPES}.")
    cells = [["" if pd.isna(v) else str(v).strip() for v in row] for row in frame.to_numpy(object)]
    return [Row(number, row) for number, row in enumerate([names, *cells])]


def _listed(rows: list[Row]) -> list[_Quote]:
    headings, body = rows[0].cells, rows[1:]
    names = [
        next((name for name, words in _HEADINGS.items() if re.search(words, h, re.I)), h)
        for h in headings
    ]
    # No column is passed over, since one such as "moneyness" would change what the quotes mean.
    if set(names) - {"strike"} not in _LISTS or len(set(names)) < len(names):
        raise DataError(f"{_SHAPES}. These columns are {', '.join(headings)!r:.100}.")
    quotes = [
        (row.number, {"strike": ""} | dict(zip(names, row.cells, strict=True))) for row in body
    ]
    units = {n: unit_in(h) for n, h in zip(names, headings, strict=True) if n in _LENGTHS}
    for _, cells in quotes:
        cells |= {name: cells[name] + unit for name, unit in units.items() if is_bare(cells[name])}
        if cells["strike"].lower() == "atm":
            cells["strike"] = ""
    return quotes


def _grid(rows: list[Row]) -> list[_Quote]:
    number, (corner, *tenors) = rows[0]
    if corner[:1].isdigit() and tenors and not tenors[-1]:  # The corner was left out.
        corner, tenors = "", [corner, *tenors[:-1]]
    across = re.search(r"^(?!.*(exp|opt).*(tenor|swap)).*(tenor|swap\b)", corner, re.I)
    if corner[:1].isdigit():
        raise DataError(f"{_SHAPES}. These quotes have no headings.")
    if across or re.search(r"strike|\bcap|^maturity", corner, re.I):
        raise DataError(
            f"{_SHAPES}. The corner of this grid says {corner!r:.40}. If its rows are expiries, "
            "write expiry there." + " If they are tenors, transpose it." * bool(across)
        )
    if not all(re.search(r"\d", tenor) for tenor in tenors):
        raise DataError(f"{_SHAPES}. Row {number} is {','.join(rows[0].cells)!r:.100}.")
    # A unit in the corner may be that of the rows, of the columns or of both.
    if unit_in(corner) and any(map(is_bare, [*tenors, *(row.cells[0] for row in rows[1:])])):
        raise DataError(
            f"The corner of this grid says {corner!r:.40}, but a bare number counts years. Write "
            "each expiry and tenor with its unit, such as 6M or 1Y."
        )
    for tenor in tenors:
        _years(tenor, number)
    return [
        (row.number, {"expiry": row.cells[0], "tenor": tenor, "strike": "", "vol": vol})
        for row in rows[1:]
        for tenor, vol in zip(tenors, row.cells[1:], strict=True)
    ]


def _number(cell: str, row: int) -> float:
    try:
        if not math.isinf(number := number_in(cell)):
            return number
    except ValueError:
        pass
    raise DataError(f"{cell!r:.40} in row {row} of the quotes is not a number.")


def _years(cell: str, row: int) -> float:
    text = cell.replace(",", ".")
    try:
        return (maturity_in if re.search(r"\d ?[a-df-z]", text, re.I) else maturity_of)(text)
    except InputError:
        raise DataError(
            f"{cell!r:.40} in row {row} of the quotes is not a length of time, such as 5, 6M or 1Y."
        ) from None
