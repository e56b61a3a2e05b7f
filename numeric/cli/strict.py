"""Checks for every command on mistakes that the parser would let through."""

import os
from pathlib import Path
from typing import Any

import typer
from typer.core import TyperCommand

from numeric.cli.console import say
from numeric.cli.flags import use_flags
from numeric.errors import InputError
from numeric.output.files import check_writable, is_stream

_READ = ("file", "fit", "curve", "initial_curve", "model_file", "jump_times")
_WRITTEN = (
    "save",
    "curves",
    "jumps",
    "states",
    "output",
    "table",
    "plot",
    "residuals",
    "increments",
    "predictions",
)


class StrictCommand(TyperCommand):
    """A command that drops no option, and writes over none of its own files."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        use_flags((f for p in self.get_params(ctx) for f in (*p.opts, *p.secondary_opts)), args)
        typed, _, order = self.make_parser(ctx).parse_args(list(args))
        if "help" not in typed:
            self._check_options(ctx, typed, order)
        rest = super().parse_args(ctx, args)
        _check_files(ctx.params)
        return rest

    def _check_options(self, ctx: Any, typed: dict[str, Any], order: list[Any]) -> None:
        flags = {flag for option in self.get_params(ctx) for flag in option.opts if flag[0] == "-"}
        for option in order:
            if option.param_type_name != "option" or option.is_flag:
                continue
            values = typed[option.name] if option.multiple else [typed[option.name]]
            if swallowed := [value for value in values if value.partition("=")[0] in flags]:
                raise InputError(f"{option.opts[0]} needs a value before {swallowed[0]}.")
            if not option.multiple and order.count(option) > 1:
                raise InputError(f"{option.opts[0]} is given twice, and this command takes one.")


def say_unused(context: typer.Context, *names: str, since: str) -> None:
    """Print a note for each of these options that was typed but has no effect in this run."""
    for name in names:
        source = context.get_parameter_source(name)
        if source is not None and source.name == "COMMANDLINE":
            say(f"Note: {_flag(name)} has no effect, since {since}.")


def _check_files(values: dict[str, Any]) -> None:
    taken: dict[str, str] = {}
    for name in (*_READ, *_WRITTEN):
        given = values.get(name)
        if given is None:
            continue
        for path in map(Path, given if isinstance(given, list | tuple) else [given]):
            if name in _WRITTEN:
                _check_writable(path, _flag(name), taken)
            taken[os.path.realpath(path)] = _flag(name)


def _check_writable(path: Path, flag: str, taken: dict[str, str]) -> None:
    """Refuse a file that cannot be written before the work, not after it."""
    check_writable(path)
    if not is_stream(path) and (other := taken.get(os.path.realpath(path))):
        raise InputError(f"{flag} would write over {path}, which is also {other}. Rename one.")


def _flag(name: str) -> str:
    return "FILE" if name == "file" else "--" + name.replace("_", "-")
