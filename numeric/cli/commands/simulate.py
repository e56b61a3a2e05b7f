"""`ratefit simulate`."""

from typing import TYPE_CHECKING, Annotated

import typer

from numeric.cli.console import Json, PathsFile, emit_paths, option, say
from numeric.cli.groups import option_groups
from numeric.cli.model_options import ModelOptions, number, number_or_date
from numeric.cli.run_options import Seed
from numeric.cli.start_options import StartOptions
from numeric.cli.strict import say_unused
from numeric.errors import InputError

if TYPE_CHECKING:
    from numeric.pricing.start import Start

commands = typer.Typer()


@commands.command("simulate")
@option_groups
def simulate(
    context: typer.Context,
    start: StartOptions,
    model: ModelOptions,
    horizon: Annotated[str, option("YEARS|DATE", "How far to look: 5, 1/2 or a date, as 2030-12.")],
    x0: Annotated[
        float | None, option("RATE", "The first rate. By default the fit's last.", "--x0")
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
    from expansions.models.laws import exact_law
    from numeric.parallel import settle_seed
    from numeric.pricing.scenarios import scenarios, steps_ahead
    from numeric.pricing.start import start_of

    origin, settled = start_of(**start.keywords(model), r0=x0), settle_seed(seed)
    length = None if step is None else number(step, "--step")
    ahead = steps_ahead(origin, _years(horizon, origin), length)
    if exact_law(origin.model) is not None:
        say_unused(context, "substeps", since="this model's steps are exact")
    frame = scenarios(origin, ahead, paths, settled, substeps)
    dated, warnings = frame.index.name == "date", origin.fit.warnings if origin.fit else []
    fields = {
        "model": origin.model.to_dict(),
        "params": origin.params,
        "seed": settled,
        "times": origin.t0 + ahead,
        "dates": frame.index if dated else None,
        "paths": frame.to_numpy().T,
        "warnings": warnings,
    }
    emit_paths(frame, fields, as_json, output, seed)
    for warning in warnings:
        say(f"{type(warning).__name__}: {warning}")
    if output is not None:
        say(f"It holds {len(ahead) - 1} steps from {origin.when}.")
    flags = ["--time-column t"] * (not dated) + ["--column path1"] * (paths > 1)
    if output is not None and flags:
        say(f"`ratefit fit` reads {output} with {' '.join(flags)}.")


def _years(text: str, start: "Start") -> float:
    """The horizon in years. Only a start with a date can look ahead to another."""
    if start.fit is None or start.date is None:
        return number(text, "Without a fit of dated rates, --horizon")
    horizon = number_or_date(text)
    if isinstance(horizon, str):
        return start.fit.sample.clock.time_of(horizon) - start.t0
    # 2030 is meant as a year, unless a --dt made the clock count something shorter.
    if horizon > 1000 and start.fit.sample.clock.stretch < 2:
        raise InputError(
            f"--horizon is a number of years, at most 1000, or a date such as 2030-12, not {text}."
        )
    return horizon
