"""What the commands print: results on standard output, the rest on standard error."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from expansions.text import printable
from numeric.cli.flags import with_flags
from numeric.cli.streams import output_is_lost

if TYPE_CHECKING:
    import pandas as pd

    from numeric.estimation.result import EstimationResult
    from numeric.output.report import Report

_FORMATS = {".csv", ".json", ".tex", ".xlsx", ".xls", ".ods", ".png", ".svg", ".pdf"}


def _ending_in(*suffixes: str) -> Callable[[Path | None], Path | None]:
    def check(path: Path | None) -> Path | None:
        if path is not None and path.suffix.lower() not in suffixes:
            raise typer.BadParameter(f"the name must end in {' or '.join(suffixes)}")
        return path

    return check


def _named_as(suffix: str) -> Callable[[Path | None], Path | None]:
    """Return a check that refuses a file name whose suffix promises another format."""

    def check(path: Path | None) -> Path | None:
        if path is not None and path.suffix.lower() in _FORMATS - {suffix}:
            raise typer.BadParameter(f"this writes a {suffix} file, not a {path.suffix} one")
        return path

    return check


def file_option(suffix: str, text: str) -> Any:
    """Return an option for a file that is written in one format only."""
    return typer.Option(metavar="FILE", help=text, callback=_named_as(suffix))


def option(metavar: str, text: str, *names: str) -> Any:
    """Return a Typer option with this metavar, help text and any flag names."""
    return typer.Option(*names, metavar=metavar, help=text)


Json = Annotated[bool, typer.Option("--json", help="Print one JSON document instead of text.")]
SaveFile = Annotated[
    Path | None, file_option(".json", "Save the fit as JSON, to use it again without the data.")
]
PathsFile = Annotated[
    Path | None, file_option(".csv", "Write the CSV here instead of printing it.")
]
TableFile = Annotated[
    Path | None,
    typer.Option(
        "--table",
        metavar="FILE",
        callback=_ending_in(".csv", ".tex"),
        help="Also write the table, as .csv or .tex.",
    ),
]
PlotFile = Annotated[
    Path | None,
    typer.Option(
        "--plot",
        metavar="FILE",
        callback=_ending_in(".png", ".svg", ".pdf"),
        help="Also draw the result, as .png, .svg or .pdf.",
    ),
]


def say(message: str) -> None:
    """Print a message on standard error."""
    print("\n".join(map(printable, with_flags(message).split("\n"))), file=sys.stderr)


def print_json(document: Any) -> None:
    """Print one JSON document."""
    print(json.dumps(document, indent=2, allow_nan=False))


def emit(
    report: Report, as_json: bool, table: Path | None = None, plot: Path | None = None
) -> None:
    """Print a result, and write its table and its picture."""
    from numeric.output.report import summary_of

    if as_json:
        print_json(report.to_dict())
    else:
        print(summary_of(report, with_flags))
    # A summary holds the warnings, but nobody sees one that is redirected.
    if as_json or not sys.stdout.isatty():
        for warning in report.warnings:
            say(f"{type(warning).__name__}: {warning}")
    if table is not None:
        (report.to_csv if table.suffix.lower() == ".csv" else report.to_latex)(table)
    if plot is not None:
        report.plot(plot)


def emit_fit(
    fit: EstimationResult, as_json: bool, table: Path | None, plot: Path | None, save: Path | None
) -> None:
    """Print a fit, and save it if it converged. One that did not exits with 1."""
    try:
        emit(fit, as_json, table, plot)
    finally:
        if save is not None and fit.converged:
            fit.save(save)
    if not fit.converged:
        if save is not None:
            say(f"Nothing is saved to {save}, since the fit did not converge.")
        raise typer.Exit(1)


def emit_paths(
    table: pd.DataFrame,
    fields: dict[str, Any],
    as_json: bool,
    output: Path | None,
    seed: int | None,
) -> None:
    """Write or print simulated paths, and name a drawn seed so that they can be repeated."""
    from numeric.output.files import descriptor_of, write_atomically
    from numeric.output.report import FORMAT_VERSION
    from numeric.output.streaming import csv_pieces, json_pieces

    if output is not None:
        pieces = csv_pieces(table)
        write_atomically(output, _while_read(pieces) if descriptor_of(output) == 1 else pieces)
    if as_json:
        sys.stdout.writelines(
            _while_read(json_pieces({"format_version": FORMAT_VERSION, **fields}))
        )
        print()
    elif output is None:
        sys.stdout.writelines(_while_read(csv_pieces(table)))
    if output_is_lost():
        return
    if output is not None:
        say(f"Wrote {output} with --seed {fields['seed']}.")
    elif seed is None and not as_json:
        say(f"Simulated with --seed {fields['seed']}.")


def _while_read(pieces: Iterator[str]) -> Iterator[str]:
    return takewhile(lambda _: not output_is_lost(), pieces)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a ``progress(done, total)`` callback that draws a bar if stderr is a terminal."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    if not (console := Console(stderr=True)).is_terminal:
        yield lambda done, total: None  # Rich 13 prints an empty line even for a disabled bar.
        return
    with Progress(console=console, transient=True) as bar:
        task = bar.add_task(escape(label), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
