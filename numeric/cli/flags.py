"""Turning the arguments that the library's messages name into the running command's flags."""

import re
from collections.abc import Iterable

_ARGUMENT = re.compile(r"`([a-z_][a-z_0-9]*)(?:=([^`]*))?`")
#: Arguments whose flag is not simply their name.
_ALIASES = {"columns": "column", "params": "param", "levels": "level", "r0": "x0"}
_flags: set[str] = set()


def use_flags(flags: Iterable[str]) -> None:
    """Name the flags of the command that is about to run."""
    _flags.clear()
    _flags.update(flags)


def with_flags(message: str) -> str:
    """`message` with `name=value` as ``--name value``, wherever the command has such a flag."""

    def as_flag(match: re.Match[str]) -> str:
        name, value = match.groups()
        for stem in (name, _ALIASES.get(name, name)):
            flag = ("--no-" if value == "False" else "--") + stem.replace("_", "-")
            if flag in _flags:
                if value in (None, "True", "False"):
                    return flag
                # Quotes stay where the shell needs them.
                bare = value.strip("\"'")
                return f"{flag} {bare if re.fullmatch(r'[-+.,:/=A-Za-z0-9_]+', bare) else value}"
        return match[0]

    return _ARGUMENT.sub(as_flag, message)
