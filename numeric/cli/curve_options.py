"""The options that give today's curve, and those that say what is priced."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from numeric.cli.console import option
from numeric.cli.model_options import ModelOptions, named_numbers, number_or_date
from numeric.cli.start_options import StartOptions
from numeric.errors import InputError

if TYPE_CHECKING:
    from numeric.pricing.curve import Curve

UNITS, QUOTES = "decimal|percent", "zero|par|discount"


@dataclass(frozen=True)
class CurveOptions:
    """Commands take it through `option_groups`."""

    curve: Annotated[
        Path | None,
        option("FILE", "Today's curve: rows of maturity and value, or dated rows by maturity."),
    ] = None
    zero_rate: Annotated[
        list[str] | None, option("YEARS=RATE,...", "The curve in place of a file: 1=0.03,5=0.04.")
    ] = None
    curve_quotes: Annotated[
        str | None, option(QUOTES, "Zero rates (the default), par yields or discount factors.")
    ] = None
    curve_units: Annotated[
        str | None, option(UNITS, "Those of the curve's rates. Needed with --curve.")
    ] = None
    curve_date: Annotated[
        str | None, option("DATE", "The row of a dated --curve. By default the latest.")
    ] = None
    curve_date_format: Annotated[
        str | None, option("FORMAT", "That of a dated --curve, such as %m/%d/%Y, if it is open.")
    ] = None

    def build(self) -> "Curve | None":
        """The curve, if one was given."""
        from numeric.pricing.zero_curve import curve_from

        rates, quotes = named_numbers(self.zero_rate, "--zero-rate"), self.curve_quotes
        if self.curve is None:
            if quotes is not None or self.curve_date is not None or self.curve_date_format:
                raise InputError("--curve-quotes and --curve-date need --curve FILE.")
            if not rates and self.curve_units is not None:
                raise InputError("--curve-units needs --curve or --zero-rate.")
            return curve_from(rates, "zero", self.curve_units, None, "curve_") if rates else None
        if rates:
            raise InputError("Give the curve in one way: --curve FILE or --zero-rate.")
        return curve_from(
            self.curve, quotes, self.curve_units, self.curve_date, "curve_", self.curve_date_format
        )


@dataclass(frozen=True)
class PricingOptions:
    """Commands take it through `option_groups`, beside the start, the model and the curve."""

    r0: Annotated[
        float | None, option("RATE", "The short rate. By default the fit's last.", "--r0")
    ] = None
    market_price_of_risk: Annotated[
        float, option("L", "Taken off the drift, times the volatility. Negative raises yields.")
    ] = 0.0
    units: Annotated[
        str | None,
        option(UNITS, "Those of the model and --r0. Needed for a fit made without --percent."),
    ] = None

    def keywords(
        self, start: StartOptions, model: ModelOptions, curve: CurveOptions, *, quoted: bool = False
    ) -> dict[str, Any]:
        """The arguments that say what is priced. For a `quoted` option a curve is enough."""
        import numeric

        own = {"r0": self.r0, "market_price_of_risk": self.market_price_of_risk}
        if (today := curve.build()) is None:
            return start.keywords(model) | own | {"units": self.units}
        if not model.given and start == StartOptions():
            if not quoted:
                raise InputError("The curve needs a model: --alpha and --sigma, or --fit FILE.")
            return {"model": today, "params": None, **own, "units": self.units}
        if self.units == "percent" and curve.curve_units is None and curve.curve is None:
            raise InputError(f"--units is for the model alone. State --curve-units {UNITS}.")
        typed = {name: text for name, text in vars(model).items() if text is not None}
        if set(typed) == {"alpha", "sigma"} and start.fit is None:
            given: dict[str, Any] = {name: number_or_date(text) for name, text in typed.items()}
            given |= {"params": named_numbers(start.param, "--param"), "t0": start.time}
        else:
            given = start.keywords(model)
        on_curve = numeric.hull_white(**given, units=self.units, curve=today)
        return {"model": on_curve, "params": None, **own}
