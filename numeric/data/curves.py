"""The points of one curve in a file: a row of a history, or a table that runs down the rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from numeric.data.clock import DAYS_PER_YEAR
from numeric.data.date_codes import coded_format, could_be_coded
from numeric.data.dates import period_of, read_dates
from numeric.data.files.bulk import read_table
from numeric.data.files.columns import Column, find_column, is_place, listed, matching
from numeric.data.files.grid import Cell, CellGrid
from numeric.data.files.layout import Layout, find_layout, runs_across
from numeric.data.files.source import Source
from numeric.data.files.table import Hints, Table
from numeric.data.files.terms import TermTable, check_percent_signs, term_cells, term_table
from numeric.data.maturities import RATE_WORDS, check_unit, is_bare, names_maturities, unit_in
from numeric.data.quoting import Quoting
from numeric.data.read import open_table
from numeric.data.rows import without_sentinels
from numeric.data.series import Record
from numeric.data.spelling import is_date
from numeric.data.yield_columns import maturities_of, named_lengths
from numeric.errors import DataError, InputError, PricingWarning
from numeric.output.tables import show

_SHAPES = (
    "must have a column of maturities and one of values, or a column of dates and one column for "
    "each maturity."
)
_DAY = np.timedelta64(1, "D")
#: Dates under these headings belong to one instrument, and are not those of a whole curve.
_OWN_DATE = re.compile(r"start|begin|settle|effective|\bend|matur|expir|\bpay", re.IGNORECASE)
_DATE_HEADING = re.compile(r"date|datum|fecha|period", re.IGNORECASE)


@dataclass(frozen=True)
class CurveChoice:
    """What the user says of which curve in a file is meant, and of how it is written."""

    quoting: Quoting
    units: str | None = None
    date: Any = None
    columns: Sequence[str] | None = None
    maturity_units: str | None = None


@dataclass(frozen=True)
class Points:
    """The maturities and values of a curve, with the headings of each column of values."""

    maturities: Any
    values: Any
    headings: Sequence[Sequence[str]] = ()
    record: Record = field(default_factory=Record)
    #: Words for where the points were found, such as "rates.csv on 2023-10-06".
    origin: str = ""
    #: Whether the points are one date's of a history.
    dated: bool = False


def read_curve(path: Source, hints: Hints, choice: CurveChoice) -> Points:
    """Return the points of the chosen curve in a file. Maturities without a value are left out."""
    check_unit(choice.maturity_units)
    table = open_table(path, hints, choice.columns, partial(_find_table, choice))
    if isinstance(table, TermTable):
        points = _down_the_rows(table, choice)
    else:
        points = _from_history(table, choice)
    sheet = f", sheet {table.record.sheet}" * (hints.sheet is not None)
    return replace(points, origin=f"{Path(table.record.source or '').name}{sheet}{points.origin}")


def _find_table(
    choice: CurveChoice, grid: CellGrid, hints: Hints, record: Record, wanted: Sequence[str] | None
) -> Table | None:
    """Return a dated table if its columns or series are maturities, else a table of terms."""
    if runs_across(grid) or _runs_along_a_row(grid):
        grid = grid.transposed()
    try:
        layout = find_layout(grid, hints.time_column, hints.date_format)
    except DataError:
        # The rules for the header of a series do not hold for a table without dates.
        if (grid.kinds == Cell.DATE).sum(axis=0).max() > 1:
            raise
        layout = None
    if layout and layout.time and layout.dated:
        # A long table may be sorted by series, so that no date repeats in the first rows.
        parts = (cells[layout.start :] for cells in grid.columns(layout.time))
        dates = list(filter(any, zip(*parts, strict=True)))
        repeats = len(set(dates)) < len(dates)
        if _headed_by_maturities(grid, layout, choice, repeats):
            return read_table(grid, layout, hints, record, wanted)
        if repeats and not _OWN_DATE.search(layout.columns[layout.time[0]].name):
            long = Table(grid, layout, hints, record.copy(), wanted)
            stacked = [column.headings for column in long.candidates if column.rows is not None]
            if 2 * len(named_lengths(stacked, choice.maturity_units)) > max(len(stacked), 2):
                return long
    return term_table(grid, hints, record)


def _runs_along_a_row(grid: CellGrid) -> bool:
    """Return whether dates, or the maturities of an undated curve, head the columns."""
    dates, numbers, terms = grid.kinds == Cell.DATE, grid.kinds == Cell.NUMBER, term_cells(grid)
    if dates.sum(axis=0).max(initial=0) > 1 or (dates & numbers.any(axis=1)[:, None]).any():
        return False
    for row, cells in enumerate(grid.head[:-1][:20]):
        below = numbers[row + 1]
        if below.sum() > 1 and below[dates[row]].sum() > 1:
            return True
        first = int((cells != "").argmax())
        labels = terms[row] | (numbers[row] & names_maturities(cells[first]))
        if below.sum() > 1 and labels[below].all() and not terms[row + 1 :].any():
            return not _DATE_HEADING.search(cells[first])
    return False


def _headed_by_maturities(
    grid: CellGrid, layout: Layout, choice: CurveChoice, dates_repeat: bool
) -> bool:
    """Return whether the columns beside the dates are maturities, rather than a curve's values."""
    others = [c for c in layout.columns if c.place not in layout.time]
    for column in (c for c in others if names_maturities(c.name)):
        cells = list(filter(None, grid.head[layout.start :, column.place]))
        if dates_repeat or len(set(cells)) == len(cells) > 1:
            return False
    labels = grid.head[layout.start :].T[term_cells(grid)[layout.start :].mean(axis=0) > 0.5]
    if any(len(set(cells) - {""}) > 1 for cells in labels):
        return False
    named = len(named_lengths([column.headings for column in others], choice.maturity_units))
    if named == 1:
        own = _OWN_DATE.search(layout.columns[layout.time[0]].name)  # As in "Maturity,EUR 6M".
        return not own and choice.quoting.kind != "discount"
    numbered = [c for c in others if not is_place(c.name) and re.search(r"\d", c.name)]
    return named > 1 or len(numbered) > 1 or any(is_bare(column.name) for column in others)


def _from_history(table: Table, choice: CurveChoice) -> Points:
    """Return the curve of the chosen date, from a table with a series for each maturity."""
    chosen = _named(table.candidates or table.choose(None), table.others, choice.columns)
    record = table.record.copy(headings={column.name: column.headings for column in chosen})
    advice = "give the unit of their numbers as `maturity_units`"
    names = [column.name for column in chosen]
    terms = maturities_of(names, None, record, choice.quoting, choice.maturity_units, advice)
    chosen = [column for column, term in zip(chosen, terms, strict=True) if not np.isnan(term)]
    table.record = record
    rows, record = table.rows(chosen)
    rows = without_sentinels(rows, record)
    assert rows.stamps is not None
    day = _chosen_day(rows.stamps[~np.isnan(rows.values).all(axis=1)], choice.date, record)
    rows = rows.take(rows.stamps == day)
    low, high = np.fmin.reduce(rows.values), np.fmax.reduce(rows.values)
    if (low < high).any():
        raise DataError(f"{record.source} has several different curves on {show(day)}.")
    # A bulk table keeps the text of its first rows only, and has no % signs below them.
    cells = [table.cells(c)[slice(None) if c.rows is None else c.rows][:50] for c in chosen]
    check_percent_signs(np.concatenate(cells), choice.units, f"values in {record.source}", "units")
    known, headings = ~np.isnan(low), [column.headings for column in chosen]
    terms = terms[~np.isnan(terms)]
    return Points(terms[known], low[known], headings, record, f" on {show(day)}", dated=True)


def _down_the_rows(table: TermTable, choice: CurveChoice) -> Points:
    """Return the curve in a table that has a row for each maturity, perhaps for several dates."""
    dates = [column for column in table.others if _holds_dates(table, column)]
    lengths = _length_columns(table, dates, choice)
    as_of = [column for column in dates if _dates_the_curves(table, column, lengths or dates)][:1]
    if not lengths and not dates:
        raise DataError(f"{table.record.source} {_SHAPES}")
    labels = [*as_of, *(lengths or [column for column in dates if column not in as_of])[:1]]
    keys = pd.factorize(np.sum([table.cells(column) + "|" for column in labels], axis=0))[0]
    series = table.series(keys, [*lengths, *dates])
    column = _value_column(table, series, choice)
    _check_own_lengths(table, column, lengths, series)
    rows, record = table.rows([column])
    # The labels of a header's rows, such as EIOPA's "UFR", tell of the file as its titles do.
    record.titles += tuple(heading for label in lengths[:1] for heading in label.headings[1:])
    values = without_sentinels(rows, record).values[:, 0]
    if not (used := ~np.isnan(values)).any():
        raise DataError(f"{column.name!r:.60} in {record.source} has no values.")
    origin, today = f" ({column.name})" * (len(series) > 1), None
    if as_of:
        stamps = _dates(table, as_of[0], used, record)
        today = _chosen_day(stamps, choice.date, record)
        used[used] = stamps == today
        origin += f" on {show(today)}"
    check_percent_signs(
        table.cells(column)[used], choice.units, f"values in {record.source}", "units"
    )
    ends = [column for column in dates if column not in as_of]
    terms = _maturities(table, lengths, ends, used, values[used], today, choice, record)
    if choice.date is not None and not dates:
        if not is_date(column.name):
            raise InputError(f"{record.source} has no dates. Leave out `date`.")
        heading = read_dates(np.array([column.name], object), table.hints.date_format, [])
        _chosen_day(heading, choice.date, record)
    return Points(terms, values[used], [column.headings], record, origin, dated=bool(as_of))


def _holds_dates(table: TermTable, column: Column) -> bool:
    cells = [cell.strip() for cell in table.cells(column)[:200]]
    if 2 * sum(table.grid.kind(cell) == Cell.DATE for cell in cells) > len(cells):
        return True
    if table.hints.date_format and "%" in table.hints.date_format:
        return not np.isnat(read_dates(np.array(cells, object), table.hints.date_format, [])).all()
    # Codes shorter than 20200131, such as a spreadsheet's serial numbers, need a heading.
    named = _DATE_HEADING.search(column.name) or names_maturities(column.name)
    return min(map(len, cells)) >= (5 if named else 8) and could_be_coded(cells, column.name)


def _dates_the_curves(table: TermTable, column: Column, labels: list[Column]) -> bool:
    """Return whether the dates in `column` are those of curves, each with several of `labels`."""
    cells, other = table.cells(column), next((c for c in labels if c != column), None)
    if other is None or (len(set(cells)) > 1 and _OWN_DATE.search(column.name)):
        return False
    return len(set(zip(cells, table.cells(other), strict=True))) > len(set(cells))


def _dates(table: TermTable, column: Column, rows: np.ndarray, record: Record) -> np.ndarray:
    """Return the dates in `column`, for the rows of data that `rows` marks."""
    cells, date_format = table.cells(column), table.hints.date_format
    date_format = date_format or coded_format(cells, column.name)
    date_format = table.grid.serial_format if date_format == "excel" else date_format
    dates = read_dates(cells, date_format, record.notes)
    if (unread := np.isnat(dates) & rows).any():
        where = table.grid.where(table.body[unread.argmax()])
        raise DataError(f"Cannot read {cells[unread][0]!r:.40} at {where} as a date.")
    return dates[rows]


def _length_columns(table: TermTable, dates: list[Column], choice: CurveChoice) -> list[Column]:
    """Return the columns that give the maturities as lengths of time, the likeliest first."""
    others = [column for column in table.others if column not in dates]
    labelled = [c for c in others if table.holds_terms(c)]
    named = [c for c in table.numeric if c in others and any(map(names_maturities, c.headings))]
    found = sorted(
        {*labelled, *named},
        key=lambda c: (c not in labelled, not names_maturities(c.name), c.place),
    )
    # A label that stays the same, such as "EURIBOR 6M", is not a maturity.
    found.sort(key=lambda c: len(set(table.cells(c))) == 1)
    if table.hints.time_column is not None:
        own = find_column(table.others, table.hints.time_column)
        if own not in dates:
            return [own, *(column for column in found if column != own)]
    if found and (len(set(table.cells(found[0]))) > 1 or len(table.body) == 1):
        return found
    numeric = [column for column in table.numeric if column in others]
    # Beside one column of dates that do not repeat, every column of numbers holds values.
    if len(numeric) < 2 or any(len(set(table.cells(c))) > 0.75 * len(table.body) for c in dates):
        return []
    counted = (c for c in numeric[:2] if not RATE_WORDS.search(c.name) and table.unit_of(c))
    return [next(counted, numeric[0]), *found]


def _value_column(table: TermTable, series: list[Column], choice: CurveChoice) -> Column:
    """Return the one column of values: as named, or the only one whose heading suits `quotes`."""
    found = _named(series, [], choice.columns)
    if not found:
        raise DataError(f"{table.record.source} {_SHAPES}")
    if len(found) > 1 and len(choice.columns or [None]) == 1:
        found = [found[j] for j in choice.quoting.best_fits([c.headings for c in found])]
        rates = [column for column in found if RATE_WORDS.search(column.name)]
        found = rates if len(rates) == 1 else found
    if len(found) > 1:
        raise DataError(f"Several columns hold values. Name one with `column`: {listed(found)}.")
    return found[0]


def _named(series: list[Column], others: list[Column], names: Sequence[str] | None) -> list[Column]:
    """Return the `series` that any of the `names` fits, or all of them.

    A name may also fit one of the `others`, which is a column without numbers.
    """
    places = {column.place for column in series}
    pool = [*series, *(column for column in others if column.place not in places)]
    chosen = []
    for name in names or []:
        found = matching(pool, name) or [find_column(series, name)]
        chosen += [column for column in found if column.place in places] or found
    return list(dict.fromkeys(chosen)) or series


def _check_own_lengths(
    table: TermTable, column: Column, lengths: list[Column], series: list[Column]
) -> None:
    """Refuse a column of a table that stands beside another, unless its maturities are named."""
    own = max((c for c in lengths if c.place < column.place), key=lambda c: c.place, default=None)
    if own is None or table.hints.time_column is not None:
        return
    low, high = sorted([own.place, lengths[0].place])
    apart = any(low < other.place < high for other in series)
    if apart and not np.array_equal(table.cells(own), table.cells(lengths[0])):
        raise DataError(
            f"{column.name!r:.40} stands beside other maturities. Say which apply: "
            f'`time_column="column {high + 1}"` or `time_column="column {low + 1}"`.'
        )


def _maturities(
    table: TermTable,
    lengths: list[Column],
    ends: list[Column],
    used: np.ndarray,
    values: np.ndarray,
    today: pd.Timestamp | None,
    choice: CurveChoice,
    record: Record,
) -> np.ndarray:
    """Return the maturities in years, from columns of `lengths` or from the dates in `ends`."""
    unit = choice.maturity_units
    if not lengths:
        # A column of start dates may stand beside that of the end dates.
        end = max(ends, key=lambda column: _dates(table, column, used, Record()).max())
        if table.hints.time_column is not None:
            end = find_column(table.others, table.hints.time_column)
        return _years_to(_dates(table, end, used, record), end, values, today, choice, record)
    first, others = lengths[0], lengths[1:] if table.hints.time_column is None else []
    if unit is None and not table.holds_terms(first) and not table.unit_of(first):
        unit = next(filter(None, map(unit_in, filter(names_maturities, table.titles))), None)
    terms = table.years(first, unit, used)
    if not table.holds_terms(first):
        # Day counts differ by less than 2%. Columns of years and of months may be meant to add up.
        for column in (c for c in others if table.unit_of(c) and len(set(table.cells(c))) > 1):
            if not np.allclose(table.years(column, None, used), terms, rtol=0.02, atol=0.02):
                raise DataError(
                    f"{listed([first, column])} give different maturities. Name the column that "
                    "holds them with `time_column`."
                )
        counts = re.search(r"(?i)period|step", first.name) or _run_like_months(terms)
        if unit is None and table.unit_of(first) is None and counts:
            message = (
                f"The longest maturity is taken to be {terms.max():g} years. If that counts months "
                "or days, give `maturity_units`."
            )
            record.warnings.append(PricingWarning(message, "maturities-taken-as-years"))
        return terms
    # A label such as 1W is nominal. Settlement and holidays move the true maturity by up to about
    # ten days, so a column of numbers that agrees so far is the more exact.
    for column in others:
        if not table.holds_terms(column):
            exact = table.years(column, None, used)
            if np.allclose(exact, terms, rtol=0.002, atol=10 / DAYS_PER_YEAR):
                return exact
    return terms


def _years_to(
    ends: np.ndarray,
    column: Column,
    values: np.ndarray,
    today: pd.Timestamp | None,
    choice: CurveChoice,
    record: Record,
) -> np.ndarray:
    """Return the years from today to the dates of maturity in `ends`."""
    factors = choice.quoting.kind == "discount"
    if today is None and choice.date is not None:
        today, last = period_of(choice.date, "date")
        if last - today > pd.Timedelta(days=1):
            raise InputError("The maturities are dates, so `date` must be one day: today.")
    elif today is None and factors and values[ends.argmin()] in (1, 100):
        today = pd.Timestamp(ends.min())
    if today is None or ends.min() < today:
        raise DataError(
            f"No heading in {record.source} names a maturity, such as 3M or 10Y. If the dates in "
            f"{column.name!r:.40} are maturities, give today's date as `date`, on or before "
            f"{show(pd.Timestamp(ends.min()))}."
        )
    steps = np.diff(np.sort(ends)) / _DAY
    # The pillars of a curve spread out, while a series has even steps but for weekends.
    even = len(steps) > 2 and steps.max() < 1.5 * np.median(steps) + 4
    if even and not (factors or names_maturities(column.name)):
        record.warn(
            "dates-taken-as-maturities",
            f"The dates in {column.name!r:.40} are taken as maturities, but they are as even as "
            "those of a series. If they are maturities, head their column so.",
        )
    record.notes.append(f"Maturities are days from {show(today)}, divided by {DAYS_PER_YEAR}.")
    return (ends - today.to_datetime64()) / _DAY / DAYS_PER_YEAR


def _run_like_months(terms: np.ndarray) -> bool:
    """Return whether whole numbers look like months (3, 6, 12, 24) or days rather than years.

    Insurers' curves reach 150 years, and a curve in years that passes 60 has a point at 10.
    """
    long = terms[terms > 4]
    quarters = len(long) > 1 and not (long % 3).any()
    years = terms[terms > 12]
    half_years = len(years) > 1 and terms.max() > 50 and not (years % 6).any()
    beyond = terms.max() > (150 if 10 in terms else 60)
    return not (terms % 1).any() and bool(quarters or half_years or beyond)


def _chosen_day(stamps: np.ndarray, date: Any, record: Record) -> pd.Timestamp:
    """Return the last of the `stamps` within the day, month or year `date`, or the latest."""
    dates = pd.DatetimeIndex(stamps)
    if dates.empty:
        raise DataError(f"The chosen columns of {record.source} have no values.")
    first, last = (dates.max(),) * 2 if date is None else period_of(date, "`date`")
    if not (within := (dates >= first) & (dates <= last)).any():
        nearest = show(dates[abs(dates - first).argmin()])
        raise DataError(
            f"{record.source} has no curve on {date}. The nearest is that of {nearest}."
        )
    return dates[within].max()
