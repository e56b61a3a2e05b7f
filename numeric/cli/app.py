"""The entry point: gathers the commands and turns errors into exit codes."""

import atexit
import gc
import importlib
import pkgutil
import sys
import warnings
from typing import Annotated

import typer

from expansions import __version__
from expansions.errors import RatefitError
from numeric.cli import commands
from numeric.cli.console import say
from numeric.cli.streams import watching_output
from numeric.cli.strict import StrictCommand
from numeric.errors import EstimationError, RatefitWarning

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
_LISTED_FIRST = ["fit", "derive", "inspect", "inference", "selection", "price", "simulate"]
_found = (module.name for module in pkgutil.iter_modules(commands.__path__))
for _name in dict.fromkeys([*_LISTED_FIRST, *_found]):
    for _command in importlib.import_module(
        f"{commands.__name__}.{_name}"
    ).commands.registered_commands:
        app.command(_command.name, cls=StrictCommand)(_command.callback)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"ratefit {__version__}")
        raise typer.Exit


@app.callback()
def _ratefit(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Derive, verify and fit short-rate models.

    Start with: ratefit compare --example tbill --percent --model vasicek
    """


def main(arguments: list[str] | None = None) -> None:
    """Run the command. Exit 0: done; 1: a fit or a proof failed; 2: bad input or lost output."""
    if arguments is None:
        # The libraries load as a million objects that live to the end; do not keep scanning them.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    with watching_output():
        _run(arguments)


def _run(arguments: list[str] | None) -> None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RatefitWarning)  # The commands print them.
            app(arguments, prog_name="ratefit")
    except RatefitError as error:
        say(f"Error: {error}")
        sys.exit(1 if isinstance(error, EstimationError) else 2)
    except OSError as error:
        say(f"Error: {error}.")
        sys.exit(2)
    except MemoryError:
        say("Error: This needs more memory than there is. Ask for fewer paths or steps.")
        sys.exit(2)
