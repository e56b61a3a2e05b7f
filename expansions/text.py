"""Keeping users' text inert in a terminal and in LaTeX."""

import unicodedata

_LATEX = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    "²": "$^2$",
}


def printable(text: str) -> str:
    """Return `text` with control characters, such as terminal escapes, spelled out."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def greek_name(letter: str) -> str | None:
    """Return the name of a Greek letter as LaTeX spells it, ``"alpha"`` or ``"Delta"``."""
    match unicodedata.name(letter, "").lower().replace("lamda", "lambda").split():
        case ["greek", "small", "letter", name] if name != "omicron":
            return name
        case ["greek", "capital", "letter", name] if letter in "ΓΔΘΛΞΠΣΥΦΨΩ":
            return name.capitalize()
    return None


def latex_text(text: str) -> str:
    """Return `text` as LaTeX that typesets those characters and runs no command."""
    return "".join(
        f"$\\{name}$" if (name := greek_name(c)) else _LATEX.get(c, c) for c in printable(text)
    )


def normal_name(name: str) -> str:
    """Return `name` in the Unicode form that Python gives to keyword arguments."""
    return unicodedata.normalize("NFKC", name)
