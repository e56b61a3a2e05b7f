"""`ratefit accuracy`."""

from typing import Annotated, Any

import typer

from numeric.cli.console import Json, PlotFile, TableFile, emit
from numeric.cli.groups import option_groups
from numeric.cli.model_options import (
    ModelOptions,
    Params,
    items,
    named_numbers,
    numbers,
    rate_or_state,
)
from numeric.errors import InputError

commands = typer.Typer()


@commands.command("accuracy")
@option_groups
def accuracy(
    model: ModelOptions,
    param: Params = None,
    order: Annotated[
        list[str] | None, typer.Option(metavar="K,...", help="The orders; 0,1,2,3,4,6 by default.")
    ] = None,
    step: Annotated[
        list[str] | None,
        typer.Option(metavar="YEARS,...", help="The steps; 1/252,1/52,1/12,1/4 by default."),
    ] = None,
    x0: Annotated[
        str | None,
        typer.Option("--x0", metavar="RATE", help="The rate (0.05), or the states, at the start."),
    ] = None,
    t0: Annotated[
        float, typer.Option("--t0", metavar="YEARS", help="The time at the start of a step.")
    ] = 0.0,
    as_json: Json = False,
    table: TableFile = None,
    plot: PlotFile = None,
) -> None:
    """Measure the expansion's error against exact laws or the numerical density."""
    import numeric

    chosen: dict[str, Any] = {}
    if orders := items(order):
        if wrong := [word for word in orders if not word.isdecimal()]:
            raise InputError(f"--order takes whole numbers such as 1,2,4, not {wrong[0]!r:.40}.")
        chosen["orders"] = [int(word) for word in orders]
    if step:
        chosen["steps"] = numbers(step, "--step")
    built, params = model.build() if model.given else None, named_numbers(param, "--param")
    start = rate_or_state(x0, "--x0")
    emit(numeric.accuracy(built, params, x0=start, t0=t0, **chosen), as_json, table, plot)
