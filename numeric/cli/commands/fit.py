"""`ratefit fit` and `compare`."""

from pathlib import Path
from typing import Annotated

import typer

from numeric.cli.console import (
    Json,
    PlotFile,
    SaveFile,
    TableFile,
    emit,
    emit_fit,
    file_option,
)
from numeric.cli.data_options import DataOptions
from numeric.cli.groups import option_groups
from numeric.cli.model_options import MethodOptions, ModelOptions, SearchOptions
from numeric.cli.observations import with_data
from numeric.cli.spinner import fit_spinner
from numeric.errors import InputError

commands = typer.Typer()


@commands.command("fit")
@option_groups
def fit(
    model: ModelOptions,
    data: DataOptions,
    method: MethodOptions,
    search: SearchOptions,
    save: SaveFile = None,
    curves: Annotated[
        Path | None, file_option(".csv", "Also write α(t), β(t) and σ(t) with their bands, as CSV.")
    ] = None,
    jumps: Annotated[
        Path | None,
        file_option(".csv", "Also write each date's probability and size of a jump, as CSV."),
    ] = None,
    states: Annotated[
        Path | None,
        file_option(".csv", "Also write the smoothed and filtered states with bands, as CSV."),
    ] = None,
    as_json: Json = False,
    table: TableFile = None,
    plot: PlotFile = None,
) -> None:
    """Fit a model to a file of rates."""
    import numeric
    from expansions import StateSpace
    from numeric.output.files import write_atomically
    from numeric.output.tables import to_csv

    built, observed = with_data(model.build(), data)
    if isinstance(built, StateSpace) and (curves or jumps):
        raise InputError(
            f"{'--curves' if curves else '--jumps'} needs a model whose states are all seen "
            "exactly. For this one, --states writes the states."
        )
    if states is not None and not isinstance(built, StateSpace):
        raise InputError("--states needs noise or an unseen state: add --noise or --observe.")
    if jumps is not None and not built.jumps:
        raise InputError("--jumps needs a model with jumps: add --jump-rate and --jump-size.")
    with fit_spinner():
        result = numeric.fit(built, observed, **method.keywords(), **search.keywords())
    emit_fit(result, as_json, table, plot, save)
    if curves is not None:
        write_atomically(curves, to_csv(result.curves()))
    if jumps is not None and result.jumps is not None:
        write_atomically(jumps, to_csv(result.jumps))
    if states is not None:
        filtered = result.state_bands(smoothed=False).add_prefix("filtered ")
        write_atomically(states, to_csv(result.state_bands().join(filtered)))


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
