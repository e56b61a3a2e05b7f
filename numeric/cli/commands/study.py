"""`ratefit study`: Monte Carlo studies, the papers' and your own."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer

from numeric.cli.console import Json, PlotFile, TableFile, emit, print_json, progress_bar
from numeric.cli.groups import option_groups
from numeric.cli.model_options import (
    ModelOptions,
    Params,
    items,
    named_numbers,
    number,
    rate_or_state,
)
from numeric.cli.run_options import Jobs, Scheduler, Seed
from numeric.cli.strict import say_unused
from numeric.errors import InputError

commands = typer.Typer()


def _custom(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=f"For custom: {text}")


@dataclass(frozen=True)
class _Design:
    """The options that `study custom` takes beside the model."""

    param: Params = None
    size: Annotated[
        list[str] | None, _custom("N,...", "transitions in a sample. Default: 120,480.")
    ] = None
    dt: Annotated[str | None, _custom("YEARS", "the step. Default: 1/12.")] = None
    x0: Annotated[str | None, _custom("RATE", "the first rate, or states. Default: the level.")] = (
        None
    )
    method: Annotated[
        list[str] | None, _custom("NAME,...", "methods of fit; expansion:2 names an order.")
    ] = None
    fixed: Annotated[
        list[str] | None, _custom("NAME,...", "parameters held at their true values.")
    ] = None
    level: Annotated[float | None, _custom("P", "the intervals' level. Default: 0.95.")] = None

    def keywords(self) -> dict[str, Any]:
        """Return the options given, as keyword arguments of `study`."""
        # A size that is not a whole number stays text, for the library to refuse by name.
        sizes = [int(size) if size.isdecimal() else size for size in items(self.size)]
        keywords = {
            "params": named_numbers(self.param, "--param"),
            "sizes": sizes or None,
            "dt": None if self.dt is None else number(self.dt, "--dt"),
            "x0": rate_or_state(self.x0, "--x0"),
            "methods": items(self.method) or None,
            "fixed": items(self.fixed) or None,
            "level": self.level,
        }
        return {name: value for name, value in keywords.items() if value is not None}


@commands.command("study")
@option_groups
def run_study(
    *,
    context: typer.Context,
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="NAME", help="A paper's study, or custom. Leave it out to list them."
        ),
    ] = None,
    replications: Annotated[
        int | None, typer.Option(metavar="N", help="How many samples. Default: the study's own.")
    ] = None,
    seed: Seed = 0,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    as_json: Json = False,
    table: TableFile = None,
    plot: PlotFile = None,
    model: ModelOptions,
    design: _Design,
) -> None:
    """Run a Monte Carlo study: a paper's, or your own.

    \b
    Try: ratefit study custom --model vasicek --param alpha=0.5,beta=0.05,sigma=0.02
    """  # noqa: D301 - the backspace keeps the example on one line.
    from numeric.studies.catalogue import reproduce
    from numeric.studies.custom import study

    if name != "custom" and (model.given or design != _Design()):
        raise InputError("A model and its design belong to: ratefit study custom ...")
    if name is None:
        if table or plot:
            raise InputError("--table and --plot need the name of a study. To list: ratefit study")
        say_unused(context, "replications", "seed", "jobs", "scheduler", since="no study is named")
        _list_studies(as_json)
        return
    with progress_bar("Replications") as progress:
        run: dict[str, Any] = {"seed": seed, "jobs": jobs, "scheduler": scheduler}
        run |= {"progress": progress, "replications": replications}
        if name == "custom":
            result = study(model.build(), **design.keywords(), **run)
        else:
            result = reproduce(name, **run)
    emit(result, as_json, table, plot)
    if result.estimates["estimate"].isna().all():
        raise typer.Exit(1)


def _list_studies(as_json: bool) -> None:
    import pandas as pd

    from numeric.output.report import FORMAT_VERSION, plain
    from numeric.output.tables import to_text
    from numeric.studies.catalogue import named_studies
    from numeric.studies.custom import REPLICATIONS

    lines = [(s.name, s.replications, s.description) for s in named_studies().values()]
    lines.append(("custom", REPLICATIONS, "Your own model, methods and sample sizes"))
    known = pd.DataFrame(lines, columns=["name", "replications", "description"]).set_index("name")
    if as_json:
        print_json({"format_version": FORMAT_VERSION, "studies": plain(known)})
    else:
        print(to_text(known))
