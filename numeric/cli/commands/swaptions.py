"""`ratefit swaption` and `ratefit cap`."""

from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING, Annotated, Any

import typer

from numeric.cli.console import Json, PlotFile, TableFile, emit, option
from numeric.cli.curve_options import CurveOptions, PricingOptions
from numeric.cli.groups import option_groups
from numeric.cli.model_options import ModelOptions, items, number, numbers
from numeric.cli.start_options import StartOptions
from numeric.cli.strict import say_unused
from numeric.errors import InputError

if TYPE_CHECKING:
    from numeric.pricing.valuation import Valuation

commands = typer.Typer()


@dataclass(frozen=True)
class QuoteOptions:
    """The strikes, and any quoted volatilities or prices to use in place of the model's."""

    strike: Annotated[
        list[str] | None, option("RATE,...", "Fixed rates as decimals. By default at the money.")
    ] = None
    vol: Annotated[
        list[str] | None,
        option("VOL,...", "Price from quoted volatilities, as decimals: one, or one for each row."),
    ] = None
    price: Annotated[
        list[str] | None, option("PRICE,...", "Find the volatilities of these prices instead.")
    ] = None
    quote: Annotated[str, option("black|normal", "The formula of --vol.")] = "black"
    shift: Annotated[float, option("S", "Added to the rates in Black's formula.")] = 0.0

    @property
    def given(self) -> bool:
        """Whether the price is not the model's."""
        return bool(self.vol or self.price)

    def terms(self, kind: str, period: str, **lengths: list[str]) -> dict[str, Any]:
        """Return the terms of an instrument for each combination of `lengths` and strikes."""
        from numeric.data.maturities import maturity_of

        axes = {name: list(map(maturity_of, items(given))) for name, given in lengths.items()}
        axes |= {"strike": numbers(self.strike, "--strike")} if self.strike else {}
        rows = list(product(*axes.values()))
        terms = {"kind": kind, "period": number(period, "--period"), "strike": None}
        return terms | dict(zip(axes, zip(*rows, strict=True), strict=True))

    def value(self, basis: dict[str, Any], terms: dict[str, Any]) -> "Valuation":
        """Value the European instruments that have these `terms`."""
        from numeric.pricing.instruments.volatility import Convention
        from numeric.pricing.valuation import value

        rows = terms.get("tenor") or terms["maturity"]
        vol, price = numbers(self.vol, "--vol"), numbers(self.price, "--price")
        if len(vol or price) not in (0, 1, len(rows)):
            raise InputError(f"Give one quote, or one for each of the {len(rows)} rows.")
        convention = Convention.of(self.quote, self.shift)
        found = value(
            terms=terms, convention=convention, vol=vol or None, price=price or None, **basis
        )
        if not price:
            return found
        missing = found.implied_vols()[1]
        if missing and len(rows) == 1:
            raise InputError(str(missing[0]))
        return replace(found, warnings=[*found.warnings, *missing])


@commands.command("swaption")
@option_groups
def swaption(
    context: typer.Context,
    expiry: Annotated[list[str], option("YEARS,...", "When the swaps start, such as 6M,1,5.")],
    tenor: Annotated[list[str], option("YEARS,...", "The swaps' lengths from their start.")],
    start: StartOptions,
    model: ModelOptions,
    curve: CurveOptions,
    pricing: PricingOptions,
    quotes: QuoteOptions,
    period: Annotated[str, option("YEARS", "The time between fixed payments.")] = "1",
    kind: Annotated[str, option("payer|receiver", "Pay or receive the fixed rate.")] = "payer",
    exercise: Annotated[
        str, option("european|bermudan", "Bermudan: also on each later reset date.")
    ] = "european",
    as_json: Json = False,
    table: TableFile = None,
    plot: PlotFile = None,
) -> None:
    """Price swaptions, with their volatilities or their exercise boundary.

    For example: ratefit swaption --alpha 0.05 --sigma 0.01 --zero-rate 10=0.04 --expiry 1 --tenor 5
    """
    from numeric.pricing.bermudans import is_bermudan, value_swaptions

    early = is_bermudan(exercise, quoted=quotes.given)
    if plot is not None and not early:
        raise InputError("--plot draws the exercise boundary, so it needs --exercise bermudan.")
    basis = pricing.keywords(start, model, curve, quoted=quotes.given)
    terms = quotes.terms(kind, period, expiry=expiry, tenor=tenor)
    if early:
        say_unused(context, "quote", "shift", since="a Bermudan swaption has no quoted volatility")
    emit(
        value_swaptions(terms=terms, **basis) if early else quotes.value(basis, terms),
        as_json,
        table,
        plot,
    )


@commands.command("cap")
@option_groups
def cap(
    maturity: Annotated[list[str], option("YEARS,...", "When the caps end, such as 18M,2,5.")],
    start: StartOptions,
    model: ModelOptions,
    curve: CurveOptions,
    pricing: PricingOptions,
    quotes: QuoteOptions,
    period: Annotated[str, option("YEARS", "The length of a caplet.")] = "1/4",
    kind: Annotated[str, option("cap|floor", "The kind of option.")] = "cap",
    as_json: Json = False,
    table: TableFile = None,
) -> None:
    """Price caps and floors, with their Black and normal volatilities.

    For example: ratefit cap --alpha 0.05 --sigma 0.01 --zero-rate 10=0.04 --maturity 2,5
    """
    basis = pricing.keywords(start, model, curve, quoted=quotes.given)
    emit(quotes.value(basis, quotes.terms(kind, period, maturity=maturity)), as_json, table)
