"""`ratefit price`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from numeric.cli.console import Json, PlotFile, TableFile, emit, option
from numeric.cli.groups import option_groups
from numeric.cli.model_options import ModelOptions, named_numbers, numbers
from numeric.cli.run_options import Seed
from numeric.cli.start_options import StartOptions
from numeric.cli.strict import say_unused
from numeric.errors import InputError

commands = typer.Typer()

_UNITS = "decimal|percent"


@commands.command("price")
@option_groups
def price(
    context: typer.Context,
    start: StartOptions,
    model: ModelOptions,
    r0: Annotated[
        float | None, option("RATE", "The short rate. By default the fit's last.", "--r0")
    ] = None,
    maturity: Annotated[
        list[str] | None, option("YEARS,...", "From the start. By default 0.25,1,2,5,10.")
    ] = None,
    strike: Annotated[
        list[str] | None, option("K,...", "Price options on the bonds, which pay 1.")
    ] = None,
    expiry: Annotated[list[str] | None, option("YEARS,...", "When the options expire.")] = None,
    kind: Annotated[str, option("call|put", "Which options.")] = "call",
    market_price_of_risk: Annotated[
        float, option("L", "Taken off the drift, times the volatility. Negative raises yields.")
    ] = 0.0,
    units: Annotated[
        str | None,
        option(_UNITS, "Those of the model and --r0. Needed for a fit made without --percent."),
    ] = None,
    curve: Annotated[
        Path | None, option("FILE", "Hull-White on today's curve: rows of maturity, zero rate.")
    ] = None,
    zero_rate: Annotated[
        list[str] | None, option("YEARS=RATE,...", "The curve in place of a file: 1=0.03,5=0.04.")
    ] = None,
    curve_units: Annotated[
        str | None, option(_UNITS, "Those of the zero rates. Needed with --curve.")
    ] = None,
    method: Annotated[
        str | None, option("exact|monte-carlo", "By default exact where there is a formula.")
    ] = None,
    paths: Annotated[int | None, option("N", "Monte Carlo paths; 10000 by default.")] = None,
    steps_per_year: Annotated[
        int | None, option("N", "Monte Carlo steps; by default 48, more for a fast drift.")
    ] = None,
    seed: Seed = None,
    as_json: Json = False,
    table: TableFile = None,
    plot: PlotFile = None,
) -> None:
    """Price zero-coupon bonds and options on them.

    For example: ratefit price --fit fit.json --maturity 1,5,10
    """
    import numeric

    basis = start.keywords(model)
    basis["units"] = units
    if points := _points(curve, zero_rate, curve_units):
        basis = {"model": numeric.hull_white(**basis, **points, curve_units=curve_units)}
    prices = numeric.price(
        **basis,
        r0=r0,
        maturity=numbers(maturity, "--maturity") or None,
        kind=kind,
        strike=numbers(strike, "--strike") or None,
        expiry=numbers(expiry, "--expiry") or None,
        market_price_of_risk=market_price_of_risk,
        method=method,
        paths=paths,
        steps_per_year=steps_per_year,
        seed=seed,
    )
    if prices.method == "exact":
        say_unused(context, "seed", since="the prices are exact")
    emit(prices, as_json, table, plot)


def _points(file: Path | None, typed: list[str] | None, units: str | None) -> dict[str, Any]:
    """The curve as arguments of `hull_white`; empty if none was given."""
    if file is not None:
        from numeric.pricing.curve import read_curve

        if typed:
            raise InputError("Give the curve in one way: --curve FILE or --zero-rate.")
        if units is None:
            raise InputError(f"State the units of {file} with --curve-units {_UNITS}.")
        return dict(zip(("maturities", "zero_rates"), read_curve(file), strict=True))
    if rates := named_numbers(typed, "--zero-rate"):
        return {"maturities": list(rates), "zero_rates": list(rates.values())}
    if units is not None:
        raise InputError("--curve-units needs --curve or --zero-rate.")
    return {}
