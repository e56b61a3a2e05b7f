"""`ratefit price`."""

from itertools import product
from typing import Annotated, Any

import typer

from numeric.cli.console import Json, PlotFile, TableFile, emit, option
from numeric.cli.curve_options import CurveOptions, PricingOptions
from numeric.cli.groups import option_groups
from numeric.cli.model_options import ModelOptions, number, numbers
from numeric.cli.run_options import Seed
from numeric.cli.start_options import StartOptions
from numeric.cli.strict import say_unused
from numeric.errors import InputError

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
    coupon: Annotated[
        list[str] | None,
        option("RATE,...", "Price coupon bonds that can be called or put from --expiry on."),
    ] = None,
    period: Annotated[str, option("YEARS", "The time between coupons.")] = "1",
    method: Annotated[
        str | None, option("exact|pde|monte-carlo", "By default the first of these that applies.")
    ] = None,
    paths: Annotated[
        int | None, option("N", "Use Monte Carlo with so many paths; else it takes 10000.")
    ] = None,
    steps_per_year: Annotated[
        int | None, option("N", "Monte Carlo steps; by default 48, more for a fast drift.")
    ] = None,
    seed: Seed = None,
    as_json: Json = False,
    table: TableFile = None,
    plot: PlotFile = None,
) -> None:
    """Price zero-coupon bonds, options on them, and callable bonds.

    For example: ratefit price --fit fit.json --maturity 1,5,10
    """
    import numeric

    if coupon:
        unused = "method", "paths", "steps_per_year", "seed"
        say_unused(context, *unused, since="callable bonds are priced on a grid")
        terms = _combinations(
            maturity=maturity, coupon=coupon, expiry=expiry, strike=strike or ["1"]
        )
        basis = pricing.keywords(start, model, curve)
        bonds = numeric.callable_bond(
            **basis, **terms, period=number(period, "--period"), kind=kind
        )
        emit(bonds, as_json, table, plot)
        return
    say_unused(context, "period", since="the bonds have no --coupon")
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
    if prices.method != "monte-carlo":
        how = "exact" if prices.method == "exact" else "not simulated"
        say_unused(context, "seed", since=f"the prices are {how}")
    emit(prices, as_json, table, plot)


def _combinations(**typed: list[str] | None) -> dict[str, Any]:
    """Return the terms of a callable bond for each combination of the values that were typed."""
    axes = {name: numbers(texts, f"--{name}") for name, texts in typed.items()}
    if missing := [f"--{name}" for name, values in axes.items() if not values]:
        raise InputError(f"A callable or puttable bond needs {' and '.join(missing)}.")
    return dict(zip(axes, zip(*product(*axes.values()), strict=True), strict=True))
