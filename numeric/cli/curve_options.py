"""The options that give today's curve, and those that say what is priced."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from numeric.cli.console import option
from numeric.cli.data_options import DateFormat, Decimal, Encoding, Missing, Sheet
from numeric.cli.model_options import ModelOptions, named_numbers, number_or_date
from numeric.cli.start_options import StartOptions
from numeric.errors import InputError

if TYPE_CHECKING:
    from numeric.pricing.curves.curve import Curve

UNITS = "decimal|percent"
# `ratefit curve` has these options under their own names, and other commands as --curve-NAME.
Quotes = Annotated[
    str | None,
    option("zero|par|discount", "Zero rates (the default), par yields or discount factors."),
]
Frequency = Annotated[int | None, option("N", "Coupons a year of par yields. Default: 2.")]
Compounding = Annotated[
    str | None,
    option("RULE", "Of zero rates: continuous (default), annual, semiannual, simple, ..."),
]
MaturityUnits = Annotated[
    str | None, option("UNIT", "Of lengths that are bare numbers: years, months, weeks or days.")
]
TimeColumn = Annotated[str | None, option("NAME", "The column of maturities, or of dates.")]
DATE_HELP = "The date of the curve. By default the latest in the file."
COLUMN_HELP = "The curve's column of values. For a history, repeat it or use *, as in 'SVENY*'."


@dataclass(frozen=True)
class CurveOptions:
    """Today's curve, from a file or as typed. Commands take it through `option_groups`."""

    curve: Annotated[
        Path | None,
        option("FILE", "Today's curve: rows of maturity and value, or dated rows by maturity."),
    ] = None
    zero_rate: Annotated[
        list[str] | None, option("YEARS=RATE,...", "The curve in place of a file: 1=0.03,5=0.04.")
    ] = None
    curve_quotes: Quotes = None
    curve_units: Annotated[
        str | None, option(UNITS, "The units of the curve's rates. Needed with --curve.")
    ] = None
    curve_frequency: Frequency = None
    curve_compounding: Compounding = None
    curve_date: Annotated[str | None, option("DATE", DATE_HELP)] = None
    curve_columns: Annotated[
        list[str] | None, option("NAME", COLUMN_HELP, "--curve-column", "--curve-columns")
    ] = None
    curve_maturity_units: MaturityUnits = None
    curve_sheet: Sheet = None
    curve_time_column: TimeColumn = None
    curve_date_format: DateFormat = None
    curve_decimal: Decimal = None
    curve_missing: Missing = None
    curve_encoding: Encoding = None

    def build(self) -> "Curve | None":
        """Return the curve, if one was given."""
        from numeric.pricing.curves.zero_curve import curve_from

        rates = named_numbers(self.zero_rate, "--zero-rate")
        given = {
            name.removeprefix("curve_"): value
            for name, value in vars(self).items()
            if name.startswith("curve_") and value not in (None, [])
        }
        if self.curve is not None:
            if rates:
                raise InputError("Give the curve in one way: --curve FILE or --zero-rate.")
            return curve_from(self.curve, "curve_", **given)
        for name in given:
            if not (typed := name in ("units", "compounding")) or not rates:
                flag = f"--curve-{name.replace('_', '-')}"
                raise InputError(f"{flag} needs --curve FILE{' or --zero-rate' * typed}.")
        return curve_from(rates, "curve_", quotes="zero", **given) if rates else None


@dataclass(frozen=True)
class PricingOptions:
    """The short rate, price of risk and units. Commands take it through `option_groups`."""

    r0: Annotated[
        float | None, option("RATE", "The short rate. By default the fit's last.", "--r0")
    ] = None
    market_price_of_risk: Annotated[
        float, option("L", "Taken off the drift, times the volatility. Negative raises yields.")
    ] = 0.0
    units: Annotated[
        str | None,
        option(UNITS, "The units of the model and --r0. Needed for a fit made without --percent."),
    ] = None

    def keywords(
        self, start: StartOptions, model: ModelOptions, curve: CurveOptions, *, quoted: bool = False
    ) -> dict[str, Any]:
        """Return the arguments that say what is priced. A `quoted` option needs only a curve."""
        import numeric
        from numeric.pricing.models.curve_basis import NO_JUMPS_ON_A_CURVE

        own = {"r0": self.r0, "market_price_of_risk": self.market_price_of_risk}
        if (today := curve.build()) is None:
            return start.keywords(model) | own | {"units": self.units}
        if not model.given and start == StartOptions():
            if not quoted:
                raise InputError("The curve needs a model: --alpha and --sigma, or --fit FILE.")
            return {"model": today, "params": None, **own, "units": self.units}
        if self.units == "percent" and curve.curve_units is None and curve.curve is None:
            raise InputError(f"--units is for the model alone. State --curve-units {UNITS}.")
        if model.jumps:
            raise InputError(NO_JUMPS_ON_A_CURVE)
        typed = {name: text for name, text in vars(model).items() if text is not None}
        if set(typed) == {"alpha", "sigma"} and start.fit is None:
            given: dict[str, Any] = {name: number_or_date(text) for name, text in typed.items()}
            given |= {"params": named_numbers(start.param, "--param"), "t0": start.time}
        else:
            given = start.keywords(model)
        on_curve = numeric.hull_white(**given, units=self.units, curve=today)
        return {"model": on_curve, "params": None, **own}
