"""`ratefit simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from numeric.cli.console import Json, option, print_json, say
from numeric.cli.groups import option_groups
from numeric.cli.model_options import ModelOptions, number
from numeric.cli.run_options import Seed
from numeric.cli.start_options import StartOptions

commands = typer.Typer()


@commands.command("simulate")
@option_groups
def simulate(
    start: StartOptions,
    model: ModelOptions,
    horizon: Annotated[str, option("YEARS", "How far ahead.")],
    x0: Annotated[
        float | None, option("RATE", "The first rate. By default the fit's last.", "--x0")
    ] = None,
    step: Annotated[
        str | None, option("YEARS", "Such as 1/12. By default that of the data, else 1/12.")
    ] = None,
    paths: Annotated[int, option("N", "The number of paths; 1 by default.")] = 1,
    seed: Seed = None,
    substeps: Annotated[
        int | None, option("N", "Euler substeps a step, where no exact law is known.")
    ] = None,
    output: Annotated[Path | None, option("FILE", "Write the CSV here instead.")] = None,
    as_json: Json = False,
) -> None:
    """Simulate a saved fit or a model, as CSV.

    The paths are in the units of the fit. `ratefit fit` reads the file back.
    """
    from numeric.output.files import write_atomically
    from numeric.output.report import FORMAT_VERSION, plain
    from numeric.parallel import settle_seed
    from numeric.pricing.scenarios import scenarios, steps_ahead
    from numeric.pricing.start import start_of

    origin, settled = start_of(**start.keywords(model), r0=x0), settle_seed(seed)
    length = None if step is None else number(step, "--step")
    ahead = steps_ahead(origin, number(horizon, "--horizon"), length)
    frame = scenarios(origin, ahead, paths, settled, substeps)
    dated, warnings = frame.index.name == "date", origin.fit.warnings if origin.fit else []
    if output is not None:
        write_atomically(output, frame.to_csv(lineterminator="\n"))
    if as_json:
        document = {
            "format_version": FORMAT_VERSION,
            "model": origin.model.to_dict(),
            "params": origin.params,
            "seed": settled,
            "times": origin.t0 + ahead,
            "dates": frame.index if dated else None,
            "paths": frame.to_numpy().T,
            "warnings": warnings,
        }
        print_json(plain(document))
    elif output is None:
        print(frame.to_csv(lineterminator="\n"), end="")
    for warning in warnings:
        say(f"{type(warning).__name__}: {warning}")
    if output is not None or seed is None:
        say(f"Simulated {len(ahead) - 1} steps from {origin.when} with --seed {settled}.")
    flags = ["--time-column t"] * (not dated) + ["--column path1"] * (paths > 1)
    if output is not None and flags:
        say(f"`ratefit fit` reads {output} with {' '.join(flags)}.")
