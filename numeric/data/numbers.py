"""Columns of numbers, in any convention, with their marks for missing values."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import NoReturn

import numpy as np

from numeric.errors import DataError, InputError

MISSING_MARKS = frozenset(
    {"", ".", "..", "...", "…", ":", "-", "--", "---", "–", "—", "−", "<na>", "#n/a", "#na", "#nv"}
    | {"na", "n/a", "n.a.", "n.a", "nd", "n/d", "n.d.", "nc", "nan", "null", "none", "missing"}
    | {"#n/a n/a", "n/e"}
)
_SIGNS = {
    **str.maketrans("−–‐‑\xa0\u202f\u2009’", "----   '", "\u200b\u200e\u200f\ufeff"),
    # These are the full-width forms of ASCII.
    **{0xFF00 + i: 0x20 + i for i in range(1, 0x5F)},
}
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d{3})*([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?")
_SPACED = re.compile(r"[-+]?\d{1,3}([ ']\d{3})+([.,]\d*)?")
# For each decimal mark, this matches a number in which the other mark groups the thousands.
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
# A footnote mark follows a digit. It is a symbol, a superscript, a letter or digit in brackets, or
# the flag p, r or e for provisional, revised or estimated. Other letters may be units, as in 3 m.
_FOOTNOTE = re.compile(
    r"(?<=[\d%)])(?: ?(?:[*†‡§#]+|(?<!\b10)[⁰¹²³⁴-⁹]+⁾?|[(\[](?:[a-jnprs]{1,2}|\d)[)\]])"
    r"| [1-9][)/]| ?[pr]| [pre]{1,2}){1,3} *$",
    re.IGNORECASE | re.MULTILINE,
)
# Eurostat writes a colon for a missing value, and then flags that give the reason, as in ": m".
_FLAGGED_MISSING = re.compile(r": ?\(?[a-z@|]{1,5}\)?")
_OTHER = {".": ",", ",": "."}
_NOT_A_NUMBER = "it is not a number. Mend it, or name it with `missing` if it means no value"


@dataclass(frozen=True)
class NumberFormat:
    """The facts about a file's numbers that are known before a column is read."""

    decimal: str | None = None
    marks: frozenset[str] = MISSING_MARKS
    # The decimal mark of the other columns decides for a column whose own cells, such as 1,234, do
    # not.
    nearby_decimal: str | None = None
    semicolons: bool = False

    @property
    def spellings(self) -> set[str]:
        """The marks for a missing value, in the cases in which they are commonly written."""
        return {case(mark) for mark in self.marks for case in (str.lower, str.upper)} | {"NaN"}

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark must be '.' or ',', not {self.decimal!r:.20}.")


@lru_cache(maxsize=1024)  # The first cells of a table are looked at by many checks.
def tidy(cell: str) -> str:
    """Return `cell` in lower case, without padding, % and quotes. Points and commas stay."""
    text = cell.translate(_SIGNS).strip().lower().lstrip("='").strip("\"'")
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    if text.startswith(":") and _FLAGGED_MISSING.fullmatch(text):
        return ":"
    text = text.removesuffix("%").rstrip() or text
    return re.sub("[ ']", "", text) if _SPACED.fullmatch(text) else text


def without_footnotes(cells: list[str]) -> list[str]:
    """Return `cells` without the footnote marks that follow their last digit."""
    if not _FOOTNOTE.search("\n".join(cells)):
        return cells
    return [_FOOTNOTE.sub("", cell) for cell in cells]


def is_number(cell: str) -> bool:
    """Return whether `cell` is a number in some convention."""
    return len(cell) < 400 and bool(_NUMBER.fullmatch(tidy(_FOOTNOTE.sub("", cell))))


def decimal_shown(cells: Iterable[str]) -> str | None:
    """Return the decimal mark of most of the tidy `cells` that can be read in only one way."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        if "." in cell or "," in cell:
            fits = [mark for mark in votes if _fits(cell, mark)]
            if len(fits) == 1:
                votes[fits[0]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def read_numbers(
    cells: np.ndarray, style: NumberFormat, name: str, where: Callable[[int], str], notes: list[str]
) -> np.ndarray:
    """Parse `cells` as floats, with NaN where missing. `where` names the row of a faulty cell."""
    values = np.full(len(cells), np.nan)
    places = np.flatnonzero(
        ~np.fromiter(map(style.spellings.__contains__, cells), bool, len(cells))
    )
    texts = cells[places].tolist()

    def refuse(i: int, why: str) -> NoReturn:
        cell = cells[places[i]].strip()
        raise DataError(f"Cannot read {cell!r:.50} at {where(places[i])} of {name}: {why}.")

    joined = "\n".join(texts)
    if joined.encode().translate(None, b"0123456789.,+-eE\n") or joined.count("\n") >= len(texts):
        tidied = {text: tidy(text).replace("\n", " ") for text in set(texts)}
        places = places[[tidied[text] not in style.marks for text in texts]]
        bare = {t: tidy(_FOOTNOTE.sub("", t)) for t in set(cells[places]) if _FOOTNOTE.search(t)}
        if bare := {text: number for text, number in bare.items() if is_number(text)}:
            notes.append(f"Footnote marks in {name} are left off, as in {min(bare).strip()}.")
        texts = [bare.get(text) or tidied[text] for text in cells[places]]
        if "%" in joined or "％" in joined:
            signed = np.array(["%" in cell or "％" in cell for cell in cells[places]], dtype=bool)
            odd = signed != (signed.sum() > len(signed) / 2)
            for i in np.flatnonzero(odd).tolist():
                if texts[i].strip("0.,"):
                    refuse(i, "some values have a % sign and some have none, so units may differ")
            notes.append(f"The % signs in {name} are left off: 4.5% is 4.5 unless `percent=True`.")
        joined = "\n".join(texts)
    if not texts:
        return values

    mark = style.decimal or _decimal_mark(texts, joined, style, name)
    other, mixed = _OTHER[mark], f"the decimal mark of this column is '{mark}'"
    grouped = [i for i, text in enumerate(texts) if other in text] if other in joined else []
    for i in grouped:
        if not _GROUPED[mark].fullmatch(texts[i]):
            refuse(i, mixed if is_number(texts[i]) else _NOT_A_NUMBER)
    if mark == "," or grouped:
        texts = joined.replace(other, "").replace(",", ".").split("\n")
        notes.append(f"The decimal mark of {name} is '{mark}'.")
    try:
        if "_" in joined:  # Python reads 1_0 as ten.
            raise ValueError
        numbers = np.array(texts, dtype=float)
    except ValueError:
        refuse(next(i for i, text in enumerate(texts) if not _is_float(text)), _NOT_A_NUMBER)
    # A few grouped numbers among small ones, such as 3.242 among 3,233 and 3,25, are slips and not
    # thousands.
    if 0 < len(grouped) < len(texts) / 2 and np.abs(np.delete(numbers, grouped)).max() < 100:
        refuse(grouped[0], mixed)
    # A mark such as -1 also stands for -1.00.
    marked = np.isin(numbers, [float(mark) for mark in style.marks if _is_float(mark)])
    values[places] = np.where(marked, np.nan, numbers)
    return values


def _decimal_mark(texts: list[str], joined: str, style: NumberFormat, name: str) -> str:
    commas, points = "," in joined, "." in joined
    if not commas and not (points and (style.semicolons or style.nearby_decimal == ",")):
        return "."
    if shown := decimal_shown(texts[:1000]) or decimal_shown(set(texts)):
        return shown
    # Every mark has three digits after it. Beside 987, a value of 1,234 is likely a thousand.
    hundreds = re.search(r"^-?\d{3}$", joined, re.MULTILINE)
    used = "," if commas else "."
    if used == style.nearby_decimal and not re.search(r"^-?\d\d?[.,]", joined, re.MULTILINE):
        hundreds = None  # Beside 134, the value 135.125 is of the same size as a decimal.
    likely = style.nearby_decimal or (used if style.semicolons else None)
    if likely is not None and commas != points and (likely == used) != bool(hundreds):
        return likely
    example = next((text for text in texts if used in text and is_number(text)), None)
    if example is None or (likely == "." and not points):
        return "."
    raise DataError(
        f"The numbers in {name} are ambiguous: in {example} the '{used}' may mark decimals or "
        'thousands. Give the decimal mark as `decimal=","` or `decimal="."`.'
    )


def _fits(text: str, mark: str) -> bool:
    if _OTHER[mark] in text:
        return bool(_GROUPED[mark].fullmatch(text))
    return _is_float(text.replace(",", "."))


def _is_float(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return "_" not in text
