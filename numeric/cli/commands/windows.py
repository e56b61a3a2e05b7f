"""`ratefit windows`."""

from typing import Annotated

import typer

from numeric.cli.console import Json, PlotFile, TableFile, emit, progress_bar
from numeric.cli.data_options import DataOptions
from numeric.cli.groups import option_groups
from numeric.cli.model_options import MethodOptions, ModelOptions, SearchOptions
from numeric.cli.run_options import Seed
from numeric.errors import InputError

commands = typer.Typer()
_KINDS = ("estimates", "paths", "tests")


@commands.command("windows")
@option_groups
def windows(
    model: ModelOptions,
    data: DataOptions,
    method: MethodOptions,
    search: SearchOptions,
    window: Annotated[
        str,
        typer.Option(metavar="PERIOD|N", help="month, quarter, year, or blocks of N observations."),
    ] = "month",
    step: Annotated[
        int | None, typer.Option(metavar="N", help="Roll the window on by N observations.")
    ] = None,
    paths: Annotated[int, typer.Option(metavar="N", help="Euler paths for each window.")] = 20,
    seed: Seed = 0,
    as_json: Json = False,
    table: TableFile = None,
    plot: PlotFile = None,
    plot_kind: Annotated[
        str | None,
        typer.Option(
            metavar="KIND", help="What --plot draws: estimates (default), paths or tests."
        ),
    ] = None,
) -> None:
    """Fit month by month, or on a rolling window."""
    import numeric

    if plot_kind is not None and (plot is None or plot_kind not in _KINDS):
        raise InputError(f"--plot-kind goes with --plot FILE and is one of {', '.join(_KINDS)}.")
    with progress_bar("Windows") as progress:
        result = numeric.fit_windows(
            model.build(),
            data.series(),
            window=int(window) if window.isdecimal() else window,
            step=step,
            paths=paths,
            seed=seed,
            progress=progress,
            **method.keywords(),
            **search.keywords(),
        )
    emit(result, as_json, table)
    if plot is not None:
        result.plot(plot, kind=plot_kind)
