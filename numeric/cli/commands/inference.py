"""`ratefit intervals`, `check` and `forecast`: what follows one fit."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from numeric.cli.console import Json, PlotFile, TableFile, emit, file_option, progress_bar
from numeric.cli.data_options import DataOptions
from numeric.cli.groups import option_groups
from numeric.cli.model_options import (
    MethodOptions,
    ModelOptions,
    SearchOptions,
    number_or_date,
    numbers,
)
from numeric.cli.observations import with_data
from numeric.cli.run_options import Jobs, Scheduler, Seed
from numeric.cli.spinner import fit_spinner
from numeric.cli.strict import say_unused
from numeric.errors import InputError

if TYPE_CHECKING:
    from numeric.families.diffusion.result import FitResult

commands = typer.Typer()


@commands.command("intervals")
@option_groups
def intervals(
    context: typer.Context,
    model: ModelOptions,
    data: DataOptions,
    method: MethodOptions,
    search: SearchOptions,
    interval: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="auto, robust, inverted, profile, wald, sandwich, bootstrap or median-unbiased.",
        ),
    ] = "auto",
    level: Annotated[float, typer.Option(metavar="P", help="The confidence level.")] = 0.95,
    lags: Annotated[
        int | None,
        typer.Option(metavar="N", help="Newey-West lags of the sandwich. Default: from the data."),
    ] = None,
    replications: Annotated[
        int | None,
        typer.Option(metavar="N", help="By default 499 for bootstrap, else 4000."),
    ] = None,
    seed: Seed = 0,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    as_json: Json = False,
    table: TableFile = None,
) -> None:
    """Give confidence intervals, and correct the bias."""
    import numeric

    fit = _fit(model, data, method, search)
    with progress_bar("Intervals") as progress:
        result = numeric.intervals(
            fit,
            interval,
            level,
            lags=lags,
            replications=replications,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    if "seed" not in result.to_dict():
        unused = ("replications", "seed", "jobs", "scheduler")
        say_unused(context, *unused, since=f"{result.method} simulates nothing")
    emit(result, as_json, table)


@commands.command("check")
@option_groups
def check(
    model: ModelOptions,
    data: DataOptions,
    method: MethodOptions,
    search: SearchOptions,
    lags: Annotated[
        int | None, typer.Option(metavar="N", help="Lags of the Ljung-Box tests; 10 by default.")
    ] = None,
    outliers: Annotated[int, typer.Option(metavar="N", help="Largest residuals to list.")] = 5,
    residuals: Annotated[
        Path | None, file_option(".csv", "Also write every residual, as CSV.")
    ] = None,
    as_json: Json = False,
    table: TableFile = None,
    plot: PlotFile = None,
) -> None:
    """Fit a model and test its residuals."""
    import numeric
    from numeric.output.files import write_atomically
    from numeric.output.tables import to_csv

    fit = _fit(model, data, method, search)
    result = numeric.check_residuals(fit, lags=lags, outliers=outliers)
    emit(result, as_json, table, plot)
    if residuals is not None:
        write_atomically(residuals, to_csv(result.residuals.to_frame()))


@commands.command("forecast")
@option_groups
def forecast(
    context: typer.Context,
    model: ModelOptions,
    data: DataOptions,
    method: MethodOptions,
    search: SearchOptions,
    horizon: Annotated[
        str,
        typer.Option(metavar="YEARS|DATE", help="How far to look: 5, 1/2 or a date, as 2030-12."),
    ] = "1",
    fit: Annotated[
        Path | None,
        typer.Option("--fit", metavar="FILE", help="A saved fit, in place of a model and data."),
    ] = None,
    level: Annotated[
        list[str] | None,
        typer.Option(metavar="P,...", help="The bands' probabilities; 0.5,0.8,0.95 by default."),
    ] = None,
    steps: Annotated[
        int | None, typer.Option(metavar="N", help="Equal steps to cut the horizon into.")
    ] = None,
    paths: Annotated[
        int, typer.Option(metavar="N", help="Paths to simulate, where no exact law is known.")
    ] = 10_000,
    seed: Seed = 0,
    as_json: Json = False,
    table: TableFile = None,
    plot: PlotFile = None,
) -> None:
    """Forecast the rate, with bands."""
    import numeric

    if fit is None and not model.given:
        raise InputError("Give a saved fit with --fit FILE, or a model and data to fit.")
    if fit is not None and any(group != type(group)() for group in (model, data, method, search)):
        raise InputError("A saved fit has its model and its data, so --fit takes neither.")
    basis = _fit(model, data, method, search) if fit is None else numeric.load_fit(fit)
    bands = {"levels": numbers(level, "--level")} if level else {}
    ahead = number_or_date(horizon)
    result = numeric.forecast(basis, ahead, steps=steps, paths=paths, seed=seed, **bands)
    if result.simulation is None:
        say_unused(context, "paths", "seed", since="the bands are exact")
    emit(result, as_json, table, plot)


def _fit(
    model: ModelOptions, data: DataOptions, method: MethodOptions, search: SearchOptions
) -> "FitResult":
    import numeric

    built, observed = with_data(model.build(), data)
    with fit_spinner():
        return numeric.fit(built, observed, **method.keywords(), **search.keywords())
