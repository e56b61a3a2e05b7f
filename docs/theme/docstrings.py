"""A Griffe extension that shows the entries of NumPy-style docstrings as they are written.

Griffe's own parser splits an entry such as ``paths, seed : int`` and gives each name the type and
the default of the first. It also reads a choice such as "relative-price" as a subtraction.
"""

import re
from typing import Any

import griffe

_SECTION = re.compile(
    r"^(Parameters|Attributes|Returns)\n-+\n(.*?)(?=^\w[\w ]*\n-+$|\Z)", re.MULTILINE | re.DOTALL
)
_ENTRY = re.compile(r"^(\S.*)\n?((?: .*\n?)*)", re.MULTILINE)


def _as_list(section: re.Match[str]) -> str:
    items = []
    for heading, description in _ENTRY.findall(section[2]):
        names, _, kind = heading.partition(" : ")
        label = f"**`{names}`**" + (f" (`{kind}`)" if kind else "")
        items.append(": ".join(filter(None, [f"- {label}", " ".join(description.split())])))
    return "\n".join([f"**{section[1]}:**\n", *items, "\n"])


class Entries(griffe.Extension):
    """Turn the sections that list names into Markdown, before the docstring is parsed."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = _SECTION.sub(_as_list, obj.docstring.value).strip()
