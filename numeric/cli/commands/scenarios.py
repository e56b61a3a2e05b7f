"""`ratefit scenarios`."""

from pathlib import Path
from typing import Annotated

import typer

from numeric.cli.console import (
    Json,
    PlotFile,
    TableFile,
    emit,
    emit_paths,
    file_option,
    option,
)
from numeric.cli.curve_options import CurveOptions, PricingOptions
from numeric.cli.groups import option_groups
from numeric.cli.model_options import ModelOptions, items, number
from numeric.cli.run_options import Seed
from numeric.cli.start_options import StartOptions
from numeric.errors import InputError

commands = typer.Typer()


@commands.command("scenarios")
@option_groups
def scenarios(
    horizon: Annotated[str, option("YEARS", "How far to look.")],
    start: StartOptions,
    model: ModelOptions,
    curve: CurveOptions,
    pricing: PricingOptions,
    step: Annotated[str, option("YEARS", "The time between the dates of a path.")] = "1/12",
    paths: Annotated[int, option("N", "The number of paths.")] = 1000,
    sampling: Annotated[
        str, option("independent|antithetic|sobol", "Sobol is best with 1024, 2048, ... paths.")
    ] = "independent",
    seed: Seed = None,
    output: Annotated[
        Path | None, file_option(".csv", "Write the rate and discount factor by path and time.")
    ] = None,
    maturity: Annotated[
        list[str] | None, option("YEARS,...", "Add the zero rates of these maturities to --output.")
    ] = None,
    as_json: Json = False,
    table: TableFile = None,
    plot: PlotFile = None,
) -> None:
    """Draw risk-neutral paths, and check that they reprice the curve.

    For example: ratefit scenarios --fit model.json --horizon 10 --output paths.csv
    """
    import numeric
    from numeric.data.maturities import maturity_of

    if maturity and output is None:
        raise InputError("--maturity adds columns to the file of paths, so it needs --output.")
    drawn = numeric.simulate_scenarios(
        **pricing.keywords(start, model, curve),
        horizon=number(horizon, "--horizon"),
        step=number(step, "--step"),
        paths=paths,
        seed=seed,
        sampling=sampling,
        maturities=list(map(maturity_of, items(maturity))),
    )
    if output is not None:
        emit_paths(drawn.to_frame(), {"seed": drawn.seed}, False, output, seed)
    emit(drawn, as_json, table, plot)
