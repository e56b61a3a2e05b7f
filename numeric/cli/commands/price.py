"""`ratefit price`."""

from typing import Annotated

import typer

from numeric.cli.console import Json, PlotFile, TableFile, emit, option
from numeric.cli.curve_options import CurveOptions, PricingOptions
from numeric.cli.groups import option_groups
from numeric.cli.model_options import ModelOptions, numbers
from numeric.cli.run_options import Seed
from numeric.cli.start_options import StartOptions
from numeric.cli.strict import say_unused

commands = typer.Typer()


@commands.command("price")
@option_groups
def price(
    context: typer.Context,
    start: StartOptions,
    model: ModelOptions,
    curve: CurveOptions,
    pricing: PricingOptions,
    maturity: Annotated[
        list[str] | None, option("YEARS,...", "Bond maturities. By default 0.25,1,2,5,10.")
    ] = None,
    strike: Annotated[
        list[str] | None, option("K,...", "Price options on the bonds, which pay 1.")
    ] = None,
    expiry: Annotated[list[str] | None, option("YEARS,...", "When the options expire.")] = None,
    kind: Annotated[str, option("call|put", "The kind of option.")] = "call",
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

    prices = numeric.price(
        **pricing.keywords(start, model, curve),
        maturity=numbers(maturity, "--maturity") or None,
        kind=kind,
        strike=numbers(strike, "--strike") or None,
        expiry=numbers(expiry, "--expiry") or None,
        method=method,
        paths=paths,
        steps_per_year=steps_per_year,
        seed=seed,
    )
    if prices.method == "exact":
        say_unused(context, "seed", since="the prices are exact")
    emit(prices, as_json, table, plot)
