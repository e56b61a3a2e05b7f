"""`ratefit curve`."""

from pathlib import Path
from typing import Annotated

import typer

from numeric.cli.console import Json, PlotFile, TableFile, emit, option
from numeric.cli.curve_options import (
    COLUMN_HELP,
    DATE_HELP,
    UNITS,
    Compounding,
    Frequency,
    MaturityUnits,
    Quotes,
    TimeColumn,
)
from numeric.cli.data_options import DateFormat, Decimal, Encoding, Missing, Sheet

commands = typer.Typer()


@commands.command("curve")
def curve(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="Rows of maturity and value, or dated rows by maturity."
        ),
    ],
    quotes: Quotes = None,
    units: Annotated[str | None, option(UNITS, "The units of the rates.")] = None,
    frequency: Frequency = None,
    compounding: Compounding = None,
    date: Annotated[str | None, option("DATE", DATE_HELP, "--date")] = None,
    column: Annotated[
        list[str] | None, option("NAME", COLUMN_HELP, "--column", "--columns")
    ] = None,
    maturity_units: MaturityUnits = None,
    sheet: Sheet = None,
    time_column: TimeColumn = None,
    date_format: DateFormat = None,
    decimal: Decimal = None,
    missing: Missing = None,
    encoding: Encoding = None,
    as_json: Json = False,
    table: TableFile = None,
    plot: PlotFile = None,
) -> None:
    """Show the zero rates, discount factors and forward rates of a curve.

    For example: ratefit curve treasury.csv --quotes par --units percent
    """
    import numeric

    today = numeric.zero_curve(
        file,
        quotes=quotes,
        units=units,
        frequency=frequency,
        compounding=compounding,
        date=date,
        columns=column,
        maturity_units=maturity_units,
        sheet=sheet,
        time_column=time_column,
        date_format=date_format,
        decimal=decimal,
        missing=missing,
        encoding=encoding,
    )
    emit(today, as_json, table, plot)
