"""`ratefit simulate`."""

from typing import TYPE_CHECKING, Annotated

import typer

from numeric.cli.console import Json, PathsFile, emit_paths, option, say
from numeric.cli.groups import option_groups
from numeric.cli.model_options import ModelOptions, number, number_or_date, rate_or_state
from numeric.cli.run_options import Seed
from numeric.cli.start_options import StartOptions
from numeric.cli.strict import say_unused
from numeric.errors import InputError

if TYPE_CHECKING:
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
    output: PathsFile = None,
    as_json: Json = False,
) -> None:
    """Simulate a saved fit or a model, as CSV.

    The paths are in the units of the fit. `ratefit fit` reads the file back.
    """
    from numeric.checks import settle_seed
    from numeric.pricing.ahead import path_warnings, real_world_paths, steps_ahead
    from numeric.pricing.models.basis import HasBasis
    from numeric.pricing.models.start import start_of
    from numeric.transitions.registry import has_closed_law

    given, settled = start.keywords(model), settle_seed(seed)
    if isinstance(given["model"], HasBasis):
        raise InputError(
            f"{start.fit} is a model of the whole curve. `ratefit scenarios` draws its paths."
        )
    origin = start_of(**given, r0=rate_or_state(x0, "--x0"), vector=True)
    length = None if step is None else number(step, "--step")
    ahead = steps_ahead(origin, _years(horizon, origin), length)
    if has_closed_law(origin.process):
        say_unused(context, "substeps", since="this model's steps are exact")
    elif substeps is not None and substeps > _MAX_SUBSTEPS:
        raise InputError(f"--substeps must be at most {_MAX_SUBSTEPS:,}.")
    frame = real_world_paths(origin, ahead, paths, settled, substeps)
    dated, warnings = frame.index.name == "date", path_warnings(origin, ahead[-1])
    shape = (len(frame), paths, *origin.rate("x0").shape)
    fields = {
        "model": origin.process.model.to_dict(),
        "params": origin.params,
        "seed": settled,
        "times": origin.t0 + ahead,
        "dates": frame.index if dated else None,
        "paths": frame.to_numpy().reshape(shape).swapaxes(0, 1),
        "warnings": warnings,
    }
    emit_paths(frame, fields, as_json, output, seed)
    for warning in warnings:
        say(f"{type(warning).__name__}: {warning}")
    if output is not None:
        say(f"It holds {len(ahead) - 1} steps from {origin.when}.")
    first = " --column ".join(frame.columns[: frame.shape[1] // paths])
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
