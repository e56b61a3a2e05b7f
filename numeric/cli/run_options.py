"""Options of every command that draws random numbers or replicates."""

from typing import Annotated

import typer

Seed = Annotated[
    int | None,
    typer.Option("--seed", metavar="N", help="Seed: the same one gives the same numbers."),
]
Jobs = Annotated[
    int, typer.Option("--jobs", metavar="N", help="Processes to work on; -1 takes every core.")
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Work on the Dask cluster at this address (needs ratefit[cluster]).",
    ),
]
