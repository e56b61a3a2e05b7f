"""The maturity of each column in a history of curves, and which columns make one curve."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from numeric.data.files.columns import is_place
from numeric.data.maturities import PER_YEAR, Length, is_bare, lengths_in, maturity_of
from numeric.data.quoting import Quoting
from numeric.data.series import RatePanel, Record
from numeric.errors import InputError

_GIVE_MATURITIES = "give their `maturities` in years, such as 1/12, 1/4, 1"
#: Words that differ between the short and the long end of one curve.
_INSTRUMENT = re.compile(r"\b(t-?)?(bill|note|bond)s?\b|[\W_]")


def by_maturity(data: RatePanel, given: Any, quoting: Quoting) -> tuple[RatePanel, np.ndarray]:
    """Return the columns of `data` that make a curve, and their maturities as `maturities_of` does.

    The panel gains warnings about columns left out, and about headings that contradict `quoting`.
    """
    record = data.record.copy()
    found = maturities_of(data.columns, given, record, quoting)
    if len(used := np.flatnonzero(~np.isnan(found))) < 2:
        raise InputError("A yield curve needs two or more maturities, each positive and distinct.")
    names = tuple(data.columns[j] for j in used)
    headings = [record.headings.get(name, (name,)) for name in names]
    if message := next(filter(None, map(quoting.contradiction, headings)), None):
        code = "heading-names-other-quotes" if quoting.quotes else "quotes-not-stated"
        record.warn(code, message)
    quoting.check_context([heading for own in headings for heading in own], record)
    return replace(data, values=data.values[:, used], names=names, record=record), found[used]


def maturities_of(
    columns: Sequence[str],
    given: Sequence[float | str] | None,
    record: Record | None = None,
    quoting: Quoting | None = None,
    unit: str | None = None,
    advice: str = _GIVE_MATURITIES,
) -> np.ndarray:
    """Return the years of each column: those `given`, else what its headings say.

    A column that is no part of the curve gets NaN, and is mentioned in the `record`. Of several
    families of columns, the one whose headings name the kind in `quoting` is used. `unit` is the
    stated unit of bare numbers, and `advice` ends a message about headings that cannot be read.
    """
    if given is not None:
        found = np.array([maturity_of(value) for value in np.ravel(given).tolist()])
        if len(found) != len(columns):
            raise InputError(
                f"There are {len(columns)} columns of yields but {len(found)} maturities."
            )
        if len(set(found)) < len(found):
            raise InputError("The `maturities` must be distinct.")
        return found
    record = record or Record()
    headings = [record.headings.get(name, (name,)) for name in columns]
    lengths = _lengths(headings, unit, advice)
    unread = [name for j, name in enumerate(columns) if j not in lengths]
    if unread and len(lengths) < 2:
        raise InputError(
            f"The heading {unread[0]!r:.60} names no maturity, or several. Choose the columns of "
            f"yields with `columns`, or {advice}."
        )
    if _repeats(lengths):
        places = list(lengths)
        fitting = (quoting or Quoting()).best_fits([headings[j] for j in places])
        lengths = {places[i]: lengths[places[i]] for i in fitting}
        unread = []  # The kind has chosen one family, to which the other columns do not belong.
    _check_one_curve(columns, lengths, record)
    if left_out := [name for j, name in enumerate(columns) if j not in lengths]:
        record.notes.append(f"Other columns are left out: {_some(left_out)}.")
    # A heading with a digit may be a maturity in a form that is not known.
    if doubtful := [name for name in unread if re.search(r"\d", name) and not is_place(name)]:
        record.warn(
            "columns-left-out",
            f"These columns name no maturity, and are left out: {_some(doubtful)}. Choose the "
            "`columns` of the curve, or write headings such as 3M and 10Y.",
        )
    return np.array([lengths[j].years if j in lengths else np.nan for j in range(len(columns))])


def named_lengths(headings: Sequence[Sequence[str]], unit: str | None = None) -> dict[int, Length]:
    """Return, by position, the length of time that the first telling heading of a column names."""
    # A heading that all columns share, such as "EURIBOR 6M", is not the maturity of any.
    shared = set.intersection(*map(set, headings)) if len(headings) > 1 else set()
    texts = [(j, text) for j, own in enumerate(headings) for text in own if text not in shared]
    found: dict[int, Length] = {}
    for (j, _), length in zip(texts, lengths_in((text for _, text in texts), unit), strict=True):
        if length and length.years:
            found.setdefault(j, length)
    return found


def _lengths(headings: Sequence[Sequence[str]], unit: str | None, advice: str) -> dict[int, Length]:
    """Return the named lengths, and those of headings that are numbers without a unit."""
    found = named_lengths(headings, unit)
    bare: dict[int, Length] = {}
    # With a stated unit a code such as r120 is read too, unless other headings name their own.
    codes = unit is not None and not found
    for j in set(range(len(headings))) - set(found):
        for text in (h for h in headings[j] if is_bare(h) or (codes and not is_place(h))):
            parts = ("", text, "") if is_bare(text) else re.split(r"(\d+(?:[.,]\d+)?)", text)
            if len(parts) == 3 and (count := float(parts[1].replace(",", "."))):
                bare.setdefault(j, Length(count / PER_YEAR[unit or "years"], f"{parts[0]}*"))
    if bare and unit is None:
        # Months and days are counted from 1, so only a shorter maturity shows that these are years.
        shortest, named = min(bare.values()).years, [length.years for length in found.values()]
        if not (max(named) <= min(shortest, 1) if named else shortest < 1):
            raise InputError(
                f"Headings such as {headings[max(bare)][0]!r:.20} may count months or years. Write "
                f"them as 3M, 10Y, or {advice}."
            )
    return dict(sorted((found | bare).items()))


def _repeats(lengths: dict[int, Length]) -> list[int]:
    """Return the positions of two columns that have one maturity, if there are such."""
    seen: dict[float, int] = {}
    for j, length in lengths.items():
        if (first := seen.setdefault(round(length.years, 9), j)) != j:
            return [first, j]
    return []


def _check_one_curve(columns: Sequence[str], lengths: dict[int, Length], record: Record) -> None:
    """Refuse columns that repeat a maturity, and warn of headings that differ in other words."""
    families: dict[str, int] = {}
    for j, length in lengths.items():
        families.setdefault(_INSTRUMENT.sub("", length.pattern), j)
    patterns = [lengths[j].pattern for j in families.values() if lengths[j].pattern != "*"]
    advice = "Choose the columns of one curve with `columns`, by name or by a pattern"
    advice += f": {_some(patterns)}." if patterns and len(families) > 1 else "."
    if twice := _repeats(lengths):
        first, second = (columns[j] for j in twice)
        raise InputError(f"{first!r:.60} and {second!r:.60} have the same maturity. {advice}")
    if len(families) > 1:
        examples = _some([columns[j] for j in families.values()])
        record.warn("mixed-columns", f"The columns may not be of one kind: {examples}. {advice}")


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - 5} more" if len(names) > 5 else ""
    return ", ".join(f"{name[:60]!r}" for name in names[:5]) + more
