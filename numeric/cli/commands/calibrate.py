"""`ratefit calibrate`."""

from pathlib import Path
from typing import Annotated

import typer

from numeric.cli.console import Json, PlotFile, SaveFile, TableFile, emit_fit, option
from numeric.cli.curve_options import UNITS, CurveOptions, MaturityUnits
from numeric.cli.data_options import Decimal, Encoding, Missing, Sheet
from numeric.cli.groups import option_groups
from numeric.cli.model_options import named_numbers, number, numbers
from numeric.errors import InputError

commands = typer.Typer()


@commands.command("calibrate")
@option_groups
def calibrate(
    file: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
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
        str | None, option("YEARS", "Between payments. By default swaption=1,cap=1/4.")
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
    weights: Annotated[
        list[str] | None, option("W,...", "One for each quote, or each file. 0 leaves a quote out.")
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
    """Calibrate Hull-White to quotes of swaptions, caps or both.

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
        period=None if period is None else _periods(period),
        weights=numbers(weights, "--weights") or None,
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


def _periods(text: str) -> float | dict[str, float]:
    """Read one period for all quotes, or one for each instrument as in cap=1/2."""
    return named_numbers([text], "--period") if "=" in text else number(text, "--period")
