"""`ratefit inspect`."""

import typer

from numeric.cli.console import Json, TableFile, emit
from numeric.cli.data_options import DataOptions
from numeric.cli.groups import option_groups

commands = typer.Typer()


@commands.command("inspect")
@option_groups
def inspect(data: DataOptions, as_json: Json = False, table: TableFile = None) -> None:
    """Show how a file of rates is understood.

    For each column of numbers: range, spacing, missing values, longest gap, repeated values.
    """
    from numeric.data import inspect_rates

    emit(inspect_rates(data.path(), data.column, **data.keywords()), as_json, table)
