"""`ratefit simulate`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from numeric.cli.console import Json, PathsFile, emit_paths, option, say
from numeric.cli.curve_options import UNITS
from numeric.cli.groups import option_groups
from numeric.cli.model_options import ModelOptions, number, number_or_date, rate_or_state
from numeric.cli.run_options import Seed
from numeric.cli.start_options import StartOptions
from numeric.cli.streams import output_is_lost
from numeric.cli.strict import say_unused
from numeric.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from numeric.pricing.models.start import Start

commands = typer.Typer()

#: The limit on --substeps is the most that a step ever gets by default.
_MAX_SUBSTEPS = 10**5


@commands.command("simulate")
@option_groups
def simulate(
    context: typer.Context,
    start: StartOptions,
    model: ModelOptions,
    horizon: Annotated[str, option("YEARS|DATE", "How far to look: 5, 1/2 or a date, as 2030-12.")],
    x0: Annotated[
        str | None, option("RATE", "The first rate, or states. By default the fit's last.", "--x0")
    ] = None,
    step: Annotated[
        str | None, option("YEARS", "Such as 1/12. By default that of the data, else 1/12.")
    ] = None,
    paths: Annotated[int, option("N", "The number of paths.")] = 1,
    seed: Seed = None,
    substeps: Annotated[
        int | None, option("N", "Euler substeps a step, where no exact law is known.")
    ] = None,
    measure: Annotated[
        str | None, option("real-world|risk-neutral", "By default real-world, if the model has it.")
    ] = None,
    market_price_of_risk: Annotated[
        float, option("L", "For risk-neutral paths: taken off the drift, times the volatility.")
    ] = 0.0,
    units: Annotated[
        str | None, option(UNITS, "For risk-neutral paths: the units of the model.")
    ] = None,
    output: PathsFile = None,
    as_json: Json = False,
) -> None:
    """Simulate a saved fit or a model, as CSV.

    The paths are in the units of the fit. `ratefit fit` reads the file back. With noise or an
    unseen state they are paths of the data's columns, and --x0 gives every state.
    """
    from numeric.checks import settle_seed
    from numeric.pricing.ahead import curve_paths, pricing_measure, short_rate_paths, steps_ahead
    from numeric.pricing.exact import basis_of
    from numeric.pricing.models.basis import HasBasis
    from numeric.pricing.models.start import start_of
    from numeric.transitions.registry import has_closed_law

    given, settled = start.keywords(model), settle_seed(seed)
    length = None if step is None else number(step, "--step")
    if isinstance(fit := given["model"], HasBasis):
        if x0 is not None or start.t0 is not None:
            raise InputError("These paths start today, so leave out --x0 and --t0.")
        basis = basis_of(fit, None, market_price_of_risk=market_price_of_risk, units=units)
        years = number(horizon, "For a model of the whole curve, --horizon")
        frame, warnings = curve_paths(fit, basis, measure, years, length, paths, settled, substeps)
        fields = {
            "model": basis.title(),
            "params": given["model"].params,
            "seed": settled,
            "times": frame.index.to_numpy(),
            "dates": None,
            "paths": frame.to_numpy().T,
            "warnings": warnings,
        }
        _emit(frame, fields, as_json, output, seed, "today")
        return
    origin = start_of(**given, r0=rate_or_state(x0, "--x0"), vector=True)
    pricing = pricing_measure(origin, measure, market_price_of_risk, units)
    ahead = steps_ahead(origin, _years(horizon, origin), length)
    if has_closed_law(origin.process):
        say_unused(context, "substeps", since="this model's steps are exact")
    elif substeps is not None and substeps > _MAX_SUBSTEPS:
        raise InputError(f"--substeps must be at most {_MAX_SUBSTEPS:,}.")
    frame, warnings = short_rate_paths(origin, pricing, ahead, paths, settled, substeps)
    formulas, params, axes = origin.process.model.to_dict(), origin.params, origin.rate("x0").shape
    if last := origin.last:
        drawn, count = last.observed.model, frame.shape[1] // paths
        params = dict(zip(drawn.parameters, last.theta.tolist(), strict=True))
        formulas, axes = drawn.to_dict(), (count,) * (count > 1)
    fields = {
        "model": formulas,
        "params": params,
        "seed": settled,
        "times": origin.t0 + ahead,
        "dates": frame.index if frame.index.name == "date" else None,
        "paths": frame.to_numpy().reshape(len(frame), paths, *axes).swapaxes(0, 1),
        "warnings": warnings,
    }
    _emit(frame, fields, as_json, output, seed, origin.when)


def _emit(
    frame: "pd.DataFrame",
    fields: dict[str, Any],
    as_json: bool,
    output: Path | None,
    seed: int | None,
    when: str,
) -> None:
    """Write the paths, and say their measure, their warnings and how to read them back."""
    emit_paths(frame, {**fields, **frame.attrs}, as_json, output, seed)
    if not (as_json or output_is_lost()):
        risk = frame.attrs.get("market_price_of_risk")
        premium = "" if risk is None else f", with a market price of risk of {risk:g}"
        say(f"The paths are {frame.attrs['measure']}{premium}.")
    for warning in fields["warnings"]:
        say(f"{type(warning).__name__}: {warning}")
    if output is not None:
        say(f"{output} holds {len(frame) - 1} steps from {when}.")
    dated, paths = frame.index.name == "date", len(fields["paths"])
    first = " --column ".join(map(shlex.quote, frame.columns[: frame.shape[1] // paths]))
    flags = ["--time-column t"] * (not dated) + [f"--column {first}"] * (paths > 1)
    if output is not None and flags:
        say(f"`ratefit fit` reads {output} with {' '.join(flags)}.")


def _years(text: str, start: "Start") -> float:
    """Return the horizon in years. Only a start with a date can look ahead to another."""
    from numeric.pricing.terms import MAX_YEARS

    sample = None if start.fit is None else start.fit.sample
    if sample is None or start.date is None:
        horizon = number(text, "Without a fit of dated rates, --horizon")
    elif isinstance(given := number_or_date(text), str):
        return sample.clock.time_of(given) - start.t0
    else:
        horizon = given
    # A horizon of 2030 is a mistyped date, unless --dt made the fit's unit shorter than a year.
    in_years = sample is None or (
        sample.clock.stretch < 2 if start.date else sample.typical_step < 1
    )
    if in_years and horizon > MAX_YEARS:
        date = ", or a date such as 2030-12" * (start.date is not None)
        raise InputError(f"--horizon is a number of years, at most {MAX_YEARS}{date}, not {text}.")
    return horizon
