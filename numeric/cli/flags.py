"""Turning the arguments that the library's messages name into the running command's flags."""

import re
import shlex
from collections.abc import Iterable

_ARGUMENT = r"(?<![\w`])`(?P<name>[a-z_][a-z_0-9]*)(?:=(?P<value>[^`]*))?`(?![\w`])"
#: Messages put headings and cells in quotes. An apostrophe follows a letter, and opens none.
_QUOTED = r"""(?<![\w`)])(?:'[^'\n]*'|"[^"\n]*")(?!\w)"""
#: Arguments whose flag is not simply their name.
_ALIASES = {"columns": "column", "params": "param", "levels": "level", "r0": "x0"}
_flags: set[str] = set()
_typed: list[str] = []


def use_flags(flags: Iterable[str], typed: Iterable[str] = ()) -> None:
    """Name the flags of the command that is about to run, and the words that it was given."""
    _flags.clear()
    _flags.update(flags)
    values = (word.partition("=")[2] if word.startswith("--") else word for word in typed)
    _typed[:] = [value for value in values if value.count("`") > 1]


def with_flags(message: str) -> str:
    """Rewrite each `name=value` in `message` as ``--name value``, if the command has the flag.

    The user's own text stays as it is: what was typed, and what the message puts in quotes.
    """
    return re.sub("|".join([*map(re.escape, _typed), _QUOTED, _ARGUMENT]), _as_flag, message)


def _as_flag(match: re.Match[str]) -> str:
    name, value = match["name"], match["value"]
    for stem in (name, _ALIASES.get(name, name)) if name else ():
        flag = ("--no-" if value == "False" else "--") + stem.replace("_", "-")
        if flag in _flags:
            if value in (None, "True", "False"):
                return flag
            quoted = re.fullmatch(r"""(["'])(.*)\1""", value)
            return f"{flag} {shlex.quote(quoted[2] if quoted else value)}"
    return match[0]
