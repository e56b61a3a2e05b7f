"""Rate files as a series or a panel."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any, Literal, overload

from numeric.data.example_files import FOLDER, PANEL, example_source
from numeric.data.files.bulk import read_table
from numeric.data.files.calendars import one_row_per_period, with_years_repeated
from numeric.data.files.columns import Column, listed, matching, squeezed
from numeric.data.files.grid import CellGrid
from numeric.data.files.layout import find_layout, runs_across
from numeric.data.files.source import Source, load_grids, name_of
from numeric.data.files.table import Hints, Table
from numeric.data.sampling import Kind, Sampling, observe
from numeric.data.series import RatePanel, RateSeries, Record
from numeric.errors import DataError, InputError


def read_rates(
    path: Source,
    column: str | None = None,
    start: Any = None,
    end: Any = None,
    percent: bool = False,
    dt: float | str | None = None,
    origin: Any = None,
    *,
    resample: str | None = None,
    sheet: str | int | None = None,
    time_column: str | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    missing: str | Sequence[str] | None = None,
    encoding: str | None = None,
) -> RateSeries:
    """Read one rate from a text file, a workbook, or a Parquet or Stata file.

    Parameters
    ----------
    path : path, file object or "-"
        CSV, TSV, a whitespace table, xlsx, xls, ods, Parquet or Stata. "-" is standard input.
    column : str, optional
        Any heading or code of the column. Needed if several columns hold numbers.
    start, end : date or str, optional
        The range to use, both inclusive. ``end="1998"`` is the end of 1998.
    percent : bool
        Divide the values by 100.
    dt : float or str, optional
        Force equal steps of so many years, such as ``"1/12"``. Needed if there are no dates.
    origin : date or str, optional
        The date at t = 0; by default that of the first observation used.
    resample : {"weekly", "monthly"}, optional
        Use the last observation of each week or month.
    sheet : str or int, optional
        The sheet, by name or counted from 1. Needed if several hold data.
    time_column : str, optional
        The column of dates, or of times in years.
    date_format : str, optional
        A `strptime` format; for a year and a number, "months", "quarters", "half-years", "weeks" or
        "fiscal-years"; for a count, "excel", "excel-1900", "excel-1904", "unix" or "unix-ms".
    decimal : {".", ","}, optional
        The decimal mark.
    missing : str or sequence of str, optional
        Marks for a missing value, beside the usual ones.
    encoding : str, optional
        The code page of a text file.

    Returns
    -------
    RateSeries

    Raises
    ------
    DataError
        If a cell cannot be read or the file is ambiguous, naming the row or the option to give.
    """
    wanted = None if column is None else [str(column)]
    hints = Hints(sheet, time_column, date_format, decimal, missing, encoding)
    table = open_table(path, hints, wanted)
    chosen = table.choose(wanted)
    if len(chosen) > 1:
        raise DataError(f"Several columns hold numbers. Name one with `column`: {listed(chosen)}.")
    return observed(RateSeries, table, chosen, Sampling(start, end, percent, dt, origin, resample))


def read_panel(path: Source, columns: Sequence[str] | None = None, **options: Any) -> RatePanel:
    """Read several rates at common times. A row that lacks one of them counts as missing.

    Parameters
    ----------
    path : path, file object or "-"
        As for `read_rates`.
    columns : sequence of str, optional
        The columns in the order wanted, by name or by a pattern such as "SVENY*". By default they
        are all that hold numbers.
    **options
        The options of `read_rates`. With ``keep_gaps=True`` a row that has some values stays, with
        NaN for the others.

    Returns
    -------
    RatePanel
    """
    hints, sampling = split_options(options)
    wanted = as_names(columns)
    table = open_table(path, hints, wanted, partial(dated_table, panel=True))
    return observed(RatePanel, table, table.choose(wanted), sampling)


@overload
def load_example(name: Literal["tbill", "treasury10y"], **options: Any) -> RateSeries: ...
@overload
def load_example(name: str, **options: Any) -> RateSeries | RatePanel: ...
def load_example(name: str, **options: Any) -> RateSeries | RatePanel:
    """Load real US rates that come with the package, in percent as published.

    Parameters
    ----------
    name : {"tbill", "treasury10y", "bill-and-bond"}
        The quarterly 3-month bill rate, 1959 to 2009; the daily 10-year yield, 1962 to 2021; or
        both by quarter, 1962 to 2009, in the columns "bill" and "bond".
    **options
        The options of `read_rates`; ``percent=True`` gives decimals.

    Returns
    -------
    RateSeries or RatePanel
        A panel for "bill-and-bond", unless `column` names one rate.
    """
    if name == PANEL and options.get("column") is None:
        options.pop("column", None)
        return read_panel(example_source(name), **options)
    return read_rates(example_source(name), **options)


def example_path(name: str) -> Path:
    """Return the file of an example that has one."""
    if not isinstance(path := example_source(name), Path):
        raise InputError(f"The example {name} is joined from the others and has no file.")
    return path


def split_options(options: dict[str, Any]) -> tuple[Hints, Sampling]:
    """Split the options of `read_rates` into those for the file and those for the sample."""
    names = {field.name for field in fields(Hints)}
    hints = Hints(**{name: value for name, value in options.items() if name in names})
    return hints, Sampling(**{name: v for name, v in options.items() if name not in names})


def as_names(columns: Sequence[str] | None) -> list[str] | None:
    """Return one name or several as a list."""
    if columns is None or not len(columns):
        return None
    return [columns] if isinstance(columns, str) else [str(name) for name in columns]


def observed(kind: type[Kind], table: Table, chosen: Sequence[Column], sampling: Sampling) -> Kind:
    """Return the `chosen` columns of `table` as a series or a panel."""
    if table.stamps is None and sampling.dt is None:
        advice = "Give the step in years with `dt`"
        if len(table.candidates) > 1:
            advice += ", or name a column of times with `time_column`"
        reasons = "".join(f" {warning}" for warning in table.record.warnings)
        raise DataError(f"No dates were found in {table.record.source}. {advice}.{reasons}")
    rows, record = table.rows(chosen)
    return observe(kind, rows, sampling, record)


def dated_table(
    grid: CellGrid, hints: Hints, record: Record, wanted: Sequence[str] | None, panel: bool = False
) -> Table | None:
    """Return the table of observations in `grid`. In a `panel`, columns of months stay apart."""
    grid = grid.transposed() if runs_across(grid) else grid
    by_period = None if panel else one_row_per_period(grid, wanted, record.notes)
    grid = by_period or with_years_repeated(grid)
    layout = find_layout(grid, hints.time_column, hints.date_format)
    return None if layout is None else read_table(grid, layout, hints, record, wanted)


def open_table(
    path: Source,
    hints: Hints,
    wanted: Sequence[str] | None,
    find_table: Callable[..., Table | None] = dated_table,
) -> Table:
    """Return the one table of data in a file.

    `find_table` takes the arguments of `dated_table`, and looks for the table in one sheet.
    """
    source = name_of(path)
    if isinstance(path, Path) and path.parent == FOLDER:
        source = f"example {path.stem}"
    record = Record(source, row_word="row")
    grids = load_grids(path, hints.encoding, hints.decimal, record.notes)
    if hints.sheet is not None:
        grids = _named_sheet(grids, hints.sheet)
    tables, faults = [], []
    for sheet, grid in grids.items():
        own = record.copy(sheet=sheet)
        grid.marks = hints.marks
        try:
            if table := find_table(grid, hints, own, wanted):
                tables.append(table)
        except DataError as error:
            if len(grids) == 1:
                raise
            faults.append(f"Sheet {sheet!r}: {error}")
    if len(tables) > 1:
        tables = _with_the_data(tables, wanted)
    if faults and not (tables and tables[0].has_labels):
        raise DataError(faults[0])
    if not tables:
        raise DataError(f"No rows of numbers were found in {source}.")
    if len(tables) > 1:
        names = ", ".join(repr(table.record.sheet) for table in tables)
        raise DataError(f"Several sheets hold data. Name one with `sheet`: {names}.")
    for fault in faults:
        tables[0].record.warn("unreadable-sheet", f"{fault} Another sheet is used.")
    return tables[0]


def _named_sheet(grids: dict[str | None, CellGrid], sheet: str | int) -> dict[str | None, CellGrid]:
    names = [name for name in grids if name is not None]
    if not names:
        raise InputError("The file is not a workbook and has no sheets. Leave out `sheet`.")
    known = {str(number): name for number, name in enumerate(names, 1)}
    known |= {squeezed(name): name for name in names} | {name: name for name in names}
    if (name := known.get(str(sheet), known.get(squeezed(str(sheet))))) is None:
        raise DataError(
            f"There is no sheet {sheet!r:.40}. There are {', '.join(map(repr, names))}."
        )
    return {name: grids[name]}


def _with_the_data(tables: list[Table], wanted: Sequence[str] | None) -> list[Table]:
    """Drop the sheets of notes, then those without the `wanted` columns or without labels."""
    for keeps in (
        lambda table: table.candidates and len(table.body) > 1,
        lambda table: all(matching(table.candidates, name) for name in wanted or []),
        lambda table: table.has_labels,
    ):
        tables = list(filter(keeps, tables)) or tables
    return tables
