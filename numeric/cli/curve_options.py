"""The options that give today's curve, and those that say what is priced."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from numeric.cli.console import option
from numeric.cli.data_options import DateFormat, Decimal, Encoding, Missing, Sheet
from numeric.cli.model_options import ModelOptions, named_numbers, number_or_date, rate_or_state
from numeric.cli.start_options import StartOptions
from numeric.errors import InputError

if TYPE_CHECKING:
    from numeric.pricing.curves.curve import Curve
    from numeric.pricing.on_curve import CurveModel

UNITS = "decimal|percent"
A_CURVE = "today's curve: --curve FILE or --zero-rate"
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
class RateOptions:
    """How a model goes on today's curve. Commands take it through `option_groups`."""

    rate: Annotated[
        str | None,
        option("F", 'On a curve, the short rate, such as "exp(x + phi)". phi reprices the curve.'),
    ] = None
    x0: Annotated[
        str | None,
        option("X,...", "On a curve, the state today. By default a fit's last.", "--x0"),
    ] = None
    units: Annotated[
        str | None,
        option(UNITS, "The units of the model's rates. Needed for a fit made without --percent."),
    ] = None

    def on_curve(
        self, start: StartOptions, model: ModelOptions, curve: CurveOptions, today: "Curve"
    ) -> "CurveModel":
        """Return the model or the saved result on the curve `today`, which `curve` has built."""
        import numeric

        if self.units == "percent" and curve.curve_units is None and curve.curve is None:
            raise InputError(f"--units is for the model alone. State --curve-units {UNITS}.")
        shared: dict[str, Any] = {"units": self.units, "curve": today}
        own: dict[str, Any] = {"rate": self.rate, "x0": rate_or_state(self.x0, "--x0")}
        is_plain = self.rate is self.x0 is None
        params = named_numbers(start.param, "--param")
        if (name := curve_model_name(model)) and start.fit is None:
            if self.rate is not None or model != ModelOptions(model.model):
                raise InputError(
                    f"--model {name} is complete. To change it, type a model with --drift, "
                    "--diffusion and --rate."
                )
            if name != "hull-white" or not is_plain:
                if "x0" in params and self.x0 is not None:
                    raise InputError("Give x0 in one way: --x0 or --param.")
                return numeric.on_curve(name, params, t0=start.time, **own, **shared)
        elif model.model is not None and (unknown := _why_unknown(model.model)):
            raise InputError(f"{unknown} With a curve there are also cir++ and g2++.")
        if model.alpha and model.sigma and model.beta is start.fit is None:
            if is_plain and model == ModelOptions(alpha=model.alpha, sigma=model.sigma):
                typed: dict[str, Any] = {
                    "alpha": number_or_date(model.alpha),
                    "sigma": number_or_date(model.sigma),
                }
                return numeric.hull_white(**typed, params=params, t0=start.time, **shared)
            model = replace(model, beta="0")
        given: dict[str, Any]
        if start.fit is not None and self.rate is not None:  # The rate may have parameters.
            given = replace(start, param=None).keywords(model) | {"params": params or None}
        else:
            given = start.keywords(model)
        if is_plain and _is_one_gaussian_rate(given["model"]):
            return numeric.hull_white(**given, **shared)
        return numeric.on_curve(**given, **own, **shared)


@dataclass(frozen=True)
class PricingOptions(RateOptions):
    """The options of `RateOptions`, with the short rate and the price of risk."""

    r0: Annotated[
        float | None, option("RATE", "The short rate. By default the fit's last.", "--r0")
    ] = None
    market_price_of_risk: Annotated[
        float, option("L", "Taken off the drift, times the volatility. Negative raises yields.")
    ] = 0.0

    def keywords(
        self, start: StartOptions, model: ModelOptions, curve: CurveOptions, *, quoted: bool = False
    ) -> dict[str, Any]:
        """Return the arguments that say what is priced. A `quoted` option needs only a curve."""
        own = {"r0": self.r0, "market_price_of_risk": self.market_price_of_risk}
        if (today := curve.build()) is None:
            self._require_no_curve_model(start, model)
            return start.keywords(model) | own | {"units": self.units}
        if not model.given and start == StartOptions():
            if not (quoted and self.rate is self.x0 is None):
                raise InputError(
                    "The curve needs a model: --model NAME, --alpha and --sigma, --drift and "
                    "--diffusion, or --fit FILE."
                )
            return {"model": today, "params": None, **own, "units": self.units}
        if self.market_price_of_risk:
            raise InputError(
                "Today's curve sets the market price of risk, so leave out --market-price-of-risk."
            )
        return {"model": self.on_curve(start, model, curve, today), "params": None, **own}

    def _require_no_curve_model(self, start: StartOptions, model: ModelOptions) -> None:
        """Refuse the options that have a meaning only on a curve."""
        from numeric.pricing.models.catalogue import named_model

        if self.rate is not None:
            raise InputError(f"--rate needs {A_CURVE}.")
        if self.x0 is not None:
            raise InputError(f"--x0 needs {A_CURVE}. Without one, give the short rate as --r0.")
        if name := curve_model_name(model):
            # Two of these names also stand for a model of a history, which has more parameters.
            typed = set(named_numbers(start.param, "--param"))
            if _why_unknown(name) or typed == set(named_model(name).parameters):
                raise InputError(f"--model {name} needs {A_CURVE}.")


def curve_model_name(model: ModelOptions) -> str | None:
    """Return the name of the model on today's curve that --model gives, if it gives one."""
    from numeric.pricing.models.catalogue import curve_name

    return curve_name(model.model)


def _why_unknown(name: str) -> str | None:
    """Return the message for a name that is not in the catalogue of diffusions, or else None."""
    from expansions import ModelError, get_model

    try:
        get_model(name)
    except ModelError as error:
        return str(error)
    return None


def _is_one_gaussian_rate(model: Any) -> bool:
    """Return whether a model, or a fit that saw its state, is Hull-White's on a curve."""
    from expansions import Diffusion
    from numeric.processes.fitted import fitted_process_of
    from numeric.processes.process import process_of

    if fit := fitted_process_of(model):
        model = fit.process.model
    return isinstance(model, Diffusion) and process_of(model).is_gaussian
