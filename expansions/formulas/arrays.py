"""Vectors and matrices of formulas, given as lists or as text such as ``"a, b; c, d"``."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from expansions.errors import ModelError


def entries(given: Any, what: str) -> list[Any]:
    """Return the entries of a vector. In text, commas or semicolons separate them."""
    if isinstance(given, str):
        return _split(given, ",;")
    if isinstance(given, Mapping | set | frozenset):
        raise ModelError(f"`{what}` must be a list, in the order of the state.")
    return list(given) if _is_list(given) else [given]


def rows(given: Any, what: str) -> list[list[Any]]:
    """Return the rows of a matrix. In text, semicolons separate them."""
    if isinstance(given, sp.MatrixBase):
        return given.tolist()
    listed = _split(given, ";") if isinstance(given, str) else entries(given, what)
    return [entries(row, what) for row in listed]


def _is_list(given: Any) -> bool:
    return isinstance(given, sp.MatrixBase) or hasattr(given, "__iter__")


def _split(text: str, marks: str) -> list[str]:
    """Cut `text` at the `marks` that stand outside brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character in marks and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts]
