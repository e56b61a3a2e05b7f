"""What the commands print: results on standard output, the rest on standard error."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from expansions.text import printable

if TYPE_CHECKING:
    from numeric.output.report import Report


def _check_table_path(path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() not in (".csv", ".tex"):
        raise typer.BadParameter("the name must end in .csv or .tex")
    return path


Json = Annotated[bool, typer.Option("--json", help="Print one JSON document instead of text.")]
TableFile = Annotated[
    Path | None,
    typer.Option(
        "--table",
        metavar="FILE",
        callback=_check_table_path,
        help="Also write the table, as .csv or .tex.",
    ),
]
PlotFile = Annotated[
    Path | None,
    typer.Option("--plot", metavar="FILE", help="Also draw the result, as .png, .svg or .pdf."),
]


def say(message: str) -> None:
    """Print a message on standard error."""
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)


def print_json(document: Any) -> None:
    """Print one JSON document."""
    print(json.dumps(document, indent=2, allow_nan=False))


def emit(
    report: Report, as_json: bool, table: Path | None = None, plot: Path | None = None
) -> None:
    """Print a result, then write its table and its picture where asked."""
    if as_json:
        print_json(report.to_dict())
    else:
        print(report.summary())
    # A summary holds the warnings, but nobody sees one that is redirected.
    if as_json or not sys.stdout.isatty():
        for warning in report.warnings:
            say(f"{type(warning).__name__}: {warning}")
    if table is not None:
        (report.to_csv if table.suffix.lower() == ".csv" else report.to_latex)(table)
    if plot is not None:
        report.plot(plot)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """A ``progress(done, total)`` callback that draws a bar while standard error is a terminal."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(escape(label), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
