"""`ratefit study`: Monte Carlo studies, the papers' and your own."""

from typing import Annotated

import typer

from numeric.cli.console import Json, TableFile, emit, print_json, progress_bar
from numeric.cli.run_options import Jobs, Scheduler, Seed

commands = typer.Typer()


@commands.command("study")
def study(
    name: Annotated[
        str | None, typer.Argument(help="The study to run. Leave it out to list them.")
    ] = None,
    replications: Annotated[
        int | None, typer.Option(metavar="N", help="How many samples. Default: the study's own.")
    ] = None,
    seed: Seed = 0,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    as_json: Json = False,
    table: TableFile = None,
) -> None:
    """Run a Monte Carlo study: a paper's, beside its published figures, or your own."""
    from numeric.studies.catalogue import reproduce

    if name is None:
        _list_studies(as_json)
        return
    with progress_bar("Replications") as progress:
        result = reproduce(
            name,
            replications=replications,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    emit(result, as_json, table)


def _list_studies(as_json: bool) -> None:
    import pandas as pd

    from numeric.output.report import FORMAT_VERSION, plain
    from numeric.output.tables import to_text
    from numeric.studies.catalogue import named_studies

    known = pd.DataFrame(
        [(s.name, s.replications, s.description) for s in named_studies().values()],
        columns=["name", "replications", "description"],
    ).set_index("name")
    if as_json:
        print_json({"format_version": FORMAT_VERSION, "studies": plain(known)})
    else:
        print(to_text(known))
