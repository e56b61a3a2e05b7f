"""`ratefit calibrate`."""

from pathlib import Path
from typing import Annotated

import typer

from numeric.cli.console import Json, PlotFile, SaveFile, TableFile, emit_fit, option
from numeric.cli.curve_options import UNITS, CurveOptions, MaturityUnits
from numeric.cli.data_options import Decimal, Encoding, Missing, Sheet
from numeric.cli.groups import option_groups
from numeric.cli.model_options import named_numbers, number
from numeric.errors import InputError

commands = typer.Typer()


@commands.command("calibrate")
@option_groups
def calibrate(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A grid of expiries by tenors, or a list: expiry,tenor,vol or maturity,vol.",
        ),
    ],
    curve: CurveOptions,
    quote: Annotated[
        str, option("black|normal|price", "The formula of the volatilities, or prices.")
    ] = "black",
    shift: Annotated[float, option("S", "The shift in Black's formula, as a decimal.")] = 0.0,
    vol_units: Annotated[str | None, option(f"{UNITS}|bp", "The units of volatilities.")] = None,
    strike_units: Annotated[str | None, option(UNITS, "The units of any strikes.")] = None,
    price_units: Annotated[
        str | None, option(f"{UNITS}|bp", "The units of prices. Default: a notional of 1.")
    ] = None,
    period: Annotated[
        str | None, option("YEARS", "Between payments: 1 for swaptions, 1/4 for caps.")
    ] = None,
    objective: Annotated[
        str, option("relative-price|price|vol", "The errors whose squares are summed.")
    ] = "relative-price",
    sigma: Annotated[
        str, option("constant|steps", "One σ, or one up to each expiry.")
    ] = "constant",
    fixed: Annotated[
        list[str] | None, option("NAME=VALUE", "Hold a parameter, such as alpha=0.05.")
    ] = None,
    column: Annotated[
        list[str] | None,
        option("[ROLE=]NAME", "The column of the quotes, or another as in expiry=T1. Repeatable."),
    ] = None,
    maturity_units: MaturityUnits = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    missing: Missing = None,
    encoding: Encoding = None,
    save: SaveFile = None,
    as_json: Json = False,
    table: TableFile = None,
    plot: PlotFile = None,
) -> None:
    """Calibrate Hull-White to quotes of swaptions or caps.

    For example: ratefit calibrate vols.csv --quote normal --vol-units bp --zero-rate 30=0.04
    """
    import numeric

    if (today := curve.build()) is None:
        raise InputError("Give today's curve: --curve FILE or --zero-rate.")
    result = numeric.calibrate(
        file,
        curve=today,
        quote=quote,
        shift=shift,
        vol_units=vol_units,
        strike_units=strike_units,
        period=None if period is None else number(period, "--period"),
        objective=objective,
        sigma=sigma,
        fixed=named_numbers(fixed, "--fixed"),
        price_units=price_units,
        column=column,
        maturity_units=maturity_units,
        sheet=sheet,
        decimal=decimal,
        missing=missing,
        encoding=encoding,
    )
    emit_fit(result, as_json, table, plot, save)
