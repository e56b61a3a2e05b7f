"""`ratefit curve`."""

from pathlib import Path
from typing import Annotated

import typer

from numeric.cli.console import Json, PlotFile, TableFile, emit, option
from numeric.cli.curve_options import QUOTES, UNITS

commands = typer.Typer()


@commands.command("curve")
def curve(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="Rows of maturity and value, or dated rows by maturity."
        ),
    ],
    quotes: Annotated[
        str | None, option(QUOTES, "Zero rates (the default), par yields or discount factors.")
    ] = None,
    units: Annotated[str | None, option(UNITS, "Those of the rates.")] = None,
    date: Annotated[
        str | None, option("DATE", "The row of a dated file. By default the latest.", "--date")
    ] = None,
    date_format: Annotated[
        str | None, option("FORMAT", "That of a dated file, such as %m/%d/%Y, if it is open.")
    ] = None,
    as_json: Json = False,
    table: TableFile = None,
    plot: PlotFile = None,
) -> None:
    """Show the zero rates, discount factors and forward rates of a curve.

    For example: ratefit curve treasury.csv --quotes par --units percent
    """
    import numeric

    today = numeric.zero_curve(file, quotes=quotes, units=units, date=date, date_format=date_format)
    emit(today, as_json, table, plot)
