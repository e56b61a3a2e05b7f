"""Columns, and finding one by what the user calls it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from numeric.data.maturities import names_maturities, with_unit
from numeric.data.month_names import folded
from numeric.errors import DataError

# A message lists this many columns, which is a few lines.
_LISTED = 30
_JOINT = " / "


@dataclass(frozen=True)
class Column:
    """A column with all its headings, the first being its name.

    In a long table, which stacks series, `rows` marks those of one series.
    """

    place: int
    headings: tuple[str, ...]
    rows: np.ndarray | None = field(default=None, compare=False)

    @property
    def name(self) -> str:
        return self.headings[0]

    def also(self, aliases: Iterable[str]) -> "Column":
        return replace(self, headings=tuple(dict.fromkeys([*self.headings, *aliases])))


def squeezed(text: str) -> str:
    """Return `text` without case and spacing."""
    return "".join(unicodedata.normalize("NFKC", text).casefold().split()).replace("\u200b", "")


def is_place(heading: str) -> bool:
    """Return whether `heading` is one such as "column 3", which every column has."""
    return re.fullmatch(r"column \d+", heading) is not None


def is_pattern(wanted: str) -> bool:
    """Return whether `wanted` has a wildcard: * for any text, or ? for one character."""
    return "*" in wanted or "?" in wanted


def matching(columns: Sequence[Column], wanted: str) -> list[Column]:
    """Return the columns that have the heading `wanted`.

    Failing that, it is sought as a word or code within a heading, and then used as a pattern.
    """
    for parts in ([wanted], wanted.split(_JOINT)):
        for tests in zip(*map(_tests, parts), strict=True):
            found = [c for c in columns if all(any(map(test, c.headings)) for test in tests)]
            if found:
                return found
    return []


def _tests(wanted: str) -> list[Callable[[str], object]]:
    plain = squeezed(wanted)
    inside = re.compile(r"(?<![\w.])" + r"\s*".join(map(re.escape, plain)) + r"(?!\.?\w)")
    return [
        lambda heading: heading == wanted,
        lambda heading: squeezed(heading) == plain,
        lambda heading: plain and not is_place(heading) and inside.search(heading.casefold()),
        lambda heading: (
            is_pattern(wanted)
            and not is_place(heading)
            and fnmatchcase(squeezed(folded(heading)), squeezed(folded(wanted)).replace("[", "[[]"))
        ),
    ]


def find_column(columns: Sequence[Column], wanted: str) -> Column:
    """Return the one column called `wanted`."""
    found = matching(columns, wanted)
    if not found:
        raise DataError(f"There is no column {wanted!r:.80}. The columns are {listed(columns)}.")
    if len(found) > 1:
        raise DataError(f"{wanted!r:.80} fits several columns: {listed(found)}. Name one.")
    return found[0]


def listed(columns: Sequence[Column]) -> str:
    """Return the names of `columns` as a list for a message."""
    names = ", ".join(f"{column.name[:160]!r}" for column in told_apart(columns)[:_LISTED])
    more = len(columns) - _LISTED
    return names + (f" and {more} more (ratefit inspect lists all)" if more > 0 else "")


def told_apart(columns: Sequence[Column]) -> list[Column]:
    """Return `columns`, each named by the first of its headings that no other has."""
    counts = Counter(heading for column in columns for heading in column.headings)
    names = (next((h for h in c.headings if counts[h] == 1), c.name) for c in columns)
    return [
        replace(column, headings=tuple(dict.fromkeys([name, *column.headings])))
        for column, name in zip(columns, names, strict=True)
    ]


def constant_words(columns: Iterable[np.ndarray]) -> list[str]:
    """Return the words that stand on every row of a series and so name it, such as its code."""
    return [word for cells in columns if (word := cells[0].strip()) and (cells == cells[0]).all()]


def unstack(
    stamps: np.ndarray, cells: dict[Column, np.ndarray], numeric: list[Column]
) -> list[Column] | None:
    """Split a long table into its series, or return None if no labels tell them apart.

    A long table has several rows for one stamp, and a column of labels that says which series each
    row belongs to.
    """
    pairs, _ = pd.factorize(stamps)
    deepest = np.bincount(pairs).max()
    groups = np.zeros(len(stamps), dtype=np.int64)
    keys: list[Column] = []
    # Columns of words are tried as labels before columns of numbers, such as maturities. The last
    # column of numbers is never tried, since it must hold the values.
    for column in [*(c for c in cells if c not in numeric), *numeric[:-1]]:
        codes, labels = pd.factorize(cells[column])
        finer, distinct = pd.factorize(pairs * len(labels) + codes)
        # A label has few values, and tells apart over a tenth more rows. Values and flags do not.
        if len(labels) <= 2 * deepest and len(distinct) > 1.1 * (pairs.max() + 1):
            pairs, groups = finer, pd.factorize(groups * len(labels) + codes)[0]
            keys.append(column)
        if keys and pairs.max() + 1 > 0.99 * len(stamps):
            break
    if not keys:
        return None
    values = [column for column in numeric if column not in keys]
    words = [cells[column] for column in cells if column not in numeric]
    series = []
    for group in range(groups.max() + 1):
        rows = groups == group
        label = [cells[key][rows.argmax()].strip() or "(blank)" for key in keys]
        aliases = constant_words(text[rows] for text in words)
        for key, text in zip(keys, label, strict=True):  # Below "months", the label 6 is 6 months.
            if names_maturities(key.name) and (length := with_unit(text, key.name)):
                aliases.insert(0, length)
        for column in values:
            name = _JOINT.join(label + [column.name] * (len(values) > 1))
            series.append(
                Column(column.place, (name,), rows).also([*label, *aliases, *column.headings])
            )
    return series
