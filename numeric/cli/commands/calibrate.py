"""`ratefit calibrate`."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from numeric.cli.console import Json, PlotFile, SaveFile, TableFile, emit_fit, option
from numeric.cli.curve_options import (
    A_CURVE,
    UNITS,
    CurveOptions,
    MaturityUnits,
    RateOptions,
    curve_model_name,
)
from numeric.cli.data_options import Decimal, Encoding, Missing, Sheet
from numeric.cli.groups import option_groups
from numeric.cli.model_options import (
    Bounds,
    ModelOptions,
    named_numbers,
    named_ranges,
    number,
    numbers,
)
from numeric.cli.spinner import fit_spinner
from numeric.cli.start_options import StartOptions
from numeric.errors import InputError

if TYPE_CHECKING:
    from numeric.pricing.curves.curve import Curve
    from numeric.pricing.on_curve import CurveModel

commands = typer.Typer()


@dataclass(frozen=True)
class _CalibratedModel(ModelOptions):
    """The model options, where --sigma may also choose the steps of a named model."""

    model: Annotated[
        str | None,
        option(
            "NAME",
            "hull-white (the default), g2++, black-karasinski or cir++. Any other model starts "
            "from --param or --fit.",
            "--model",
        ),
    ] = None
    sigma: Annotated[
        str | None,
        option(
            "constant|steps|F", "One σ (the default), or one up to each expiry. With --alpha, σ(t)."
        ),
    ] = None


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
    start: StartOptions,
    model: _CalibratedModel,
    rate: RateOptions,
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
    fixed: Annotated[
        list[str] | None, option("NAME=VALUE", "Hold a parameter, such as alpha=0.05.")
    ] = None,
    bounds: Bounds = None,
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
    """Calibrate a model on today's curve to quotes of swaptions, caps or both.

    For example: ratefit calibrate vols.csv --quote normal --vol-units bp --zero-rate 30=0.04
    """
    import numeric

    if (today := curve.build()) is None:
        raise InputError(f"Give {A_CURVE}.")
    formulas, sigma = ModelOptions(**vars(model)), "constant"
    if model.sigma is not None and model.alpha is None:
        formulas, sigma = replace(formulas, sigma=None), model.sigma
    elif model.sigma in ("constant", "steps"):
        raise InputError(
            "With --alpha, --sigma is a formula in t. To hold the speed with --sigma "
            f"{model.sigma}, use --fixed alpha=VALUE."
        )
    held = named_numbers(fixed, "--fixed")
    with fit_spinner(least_squares=True):
        result = numeric.calibrate(
            file,
            model=_model(start, formulas, rate, curve, today, held),
            curve=today,
            quote=quote,
            shift=shift,
            vol_units=vol_units,
            strike_units=strike_units,
            period=None if period is None else _periods(period),
            weights=numbers(weights, "--weights") or None,
            objective=objective,
            sigma=sigma,
            bounds=named_ranges(bounds),
            fixed=held,
            price_units=price_units,
            column=column,
            maturity_units=maturity_units,
            sheet=sheet,
            decimal=decimal,
            missing=missing,
            encoding=encoding,
        )
    emit_fit(result, as_json, table, plot, save)


def _model(
    start: StartOptions,
    model: ModelOptions,
    rate: RateOptions,
    curve: CurveOptions,
    today: "Curve",
    held: dict[str, float],
) -> "str | CurveModel":
    """Return the name of a model that finds its own starts, or else the model to start from."""
    name = curve_model_name(model)
    if start.fit is None and (not model.given or (name and model == ModelOptions(model.model))):
        given = [f"--{key}" for key, value in (vars(start) | vars(rate)).items() if value]
        if given:
            raise InputError(
                f"{given[0]} is for a model of your own, such as one with --drift and --diffusion. "
                "A named model finds its own starts; hold a parameter with --fixed."
            )
        return name or "hull-white"
    if start.fit is None:
        if not (values := held | named_numbers(start.param, "--param")) and not name:
            raise InputError(
                "A model of your own needs a starting value for each parameter: --param NAME=VALUE."
            )
        start = replace(start, param=[f"{key}={value!r}" for key, value in values.items()])
        if model.alpha and model.beta is None:  # With a level, a typed number stays as it is.
            model = replace(model, beta="0")
    return rate.on_curve(start, model, curve, today)


def _periods(text: str) -> float | dict[str, float]:
    """Read one period for all quotes, or one for each instrument as in cap=1/2."""
    return named_numbers([text], "--period") if "=" in text else number(text, "--period")
