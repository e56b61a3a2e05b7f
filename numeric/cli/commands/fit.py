"""`ratefit fit` and `compare`."""

import typer

from numeric.cli.console import (
    Json,
    PlotFile,
    SaveFile,
    TableFile,
    emit,
    emit_fit,
)
from numeric.cli.data_options import DataOptions
from numeric.cli.groups import option_groups
from numeric.cli.model_options import MethodOptions, ModelOptions, SearchOptions
from numeric.cli.observations import with_data
from numeric.cli.spinner import fit_spinner

commands = typer.Typer()


@commands.command("fit")
@option_groups
def fit(
    model: ModelOptions,
    data: DataOptions,
    method: MethodOptions,
    search: SearchOptions,
    save: SaveFile = None,
    as_json: Json = False,
    table: TableFile = None,
    plot: PlotFile = None,
) -> None:
    """Fit a model to a file of rates."""
    import numeric

    given = with_data(model.build(), data)
    with fit_spinner():
        result = numeric.fit(*given, **method.keywords(), **search.keywords())
    emit_fit(result, as_json, table, plot, save)


@commands.command("compare")
@option_groups
def compare(
    model: ModelOptions,
    data: DataOptions,
    search: SearchOptions,
    as_json: Json = False,
    table: TableFile = None,
    plot: PlotFile = None,
) -> None:
    """Fit a model by every method, side by side."""
    import numeric

    given = with_data(model.build(), data)
    with fit_spinner():
        comparison = numeric.compare(*given, **search.keywords())
    emit(comparison, as_json, table, plot)
    raise typer.Exit(0 if comparison.reference.converged else 1)
