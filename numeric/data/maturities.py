"""Lengths of time in years, from a heading, from a cell or as the user gives them."""

import re
from collections.abc import Iterable
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

from numeric.checks import years
from numeric.data.clock import DAYS_PER_YEAR
from numeric.data.month_names import LANGUAGES, folded
from numeric.errors import DataError, InputError

PER_YEAR = {
    "days": DAYS_PER_YEAR,
    "weeks": DAYS_PER_YEAR / 7,
    "months": 12,
    "quarters": 4,
    "years": 1,
}
#: The units in English and east Asian scripts, and the commonest in western Europe. Babel gives the
#: rest, but takes a third of a second to load.
_UNITS = {
    folded(word): unit
    for unit, words in {
        "days": "d day days dtm tag tage tagen jour jours dia dias giorni 日 天 일",
        "weeks": "w wk wks week weeks woche wochen semaine semaines semanas 週 周 주",
        "months": "m mo mos mon mth mths mnth month months monat monate monaten mois mes meses "
        "mesi 月 ヶ月 ヵ月 か月 カ月 ケ月 箇月 个月 個月 개월",
        "quarters": "qtr qtrs quarter quarters quartale trimestres",
        "years": "y yr yrs year years jahr jahre jahren an ans annees ano anos anni jaar 年 년",
    }.items()
    for word in words.split()
}
#: Chinese, Japanese and Korean put no space after a unit, as in 10年国債.
_UNSPACED = re.compile("|".join(word for word in _UNITS if not word.isascii()))
#: Money-market deposits that end one, two and three days from today.
_OVERNIGHT = {"on": 1, "o/n": 1, "overnight": 1, "tn": 2, "t/n": 2, "sn": 3, "s/n": 3}
#: Publishers' codes, as the name of the family and a count, with how many counts make a year.
_CODES = {
    r"(riflgfc)m(\d\d)": 12,  # The Federal Reserve's H.15
    r"(riflgfc)y(\d\d)": 1,
    r"(sven(?:y|py|f|1f))(\d\d)": 1,  # Gürkaynak, Sack and Wright
    r"^(d?gs)(\d+)$": 1,  # FRED
    r"^(dtb)(\d)$": 12,
    r"^(zc)(\d{3,4})yr$": 100,  # The Bank of Canada
}
#: A number and the word after it. The number is not the end of a fraction or of a range, as in
#: "1/2 year" or "1-3 years".
_LENGTH = re.compile(r"(?<![\d.,])(?<!\d[-–/])(?<!\d to )(\d+(?:[.,]\d+)?)[ _-]?([^\W\d_]+)")
#: Decimals written as names allow them: 0_5Y, 1p5Y, and the US Treasury's BC_1_5MONTH.
_CODED_POINT = re.compile(r"(?<=(?<!\d)0)_(?=\d)|(?<=^bc_\d)_(?=\d)|(?<=\d)p(?=\d)")
#: 2_5Y may be 2.5 years or a range, and 025Y may be 25 years or a quarter of one.
_AMBIGUOUS = re.compile(r"(?<![a-z\d])\d\d?_\d\d? ?[dwmy]|(?<![\d.,])0\d\d+[ _]?y")
_TERM_WORDS = re.compile(
    r"maturit|tenor|\bterms?\b|pillar|year ?frac|laufzeit|echeance|scadenz|plazo|prazo|vencim"
    r"|looptijd|期限|年限|残存|^(t|ttm|tau|time)$"
)
RATE_WORDS = re.compile(r"rate|yield|ytm|zins|rendi|rende|taux|tas[as]|value|金利|利率", re.I)


class Length(NamedTuple):
    """A length of time that a text names, and the text with * in its place."""

    years: float
    pattern: str


def words_of(heading: str) -> str:
    """Return `heading` in lower case without accents, with words parted at capitals and _."""
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", heading)).strip()


def is_bare(length: str) -> bool:
    """Return whether a length of time is a number without a unit."""
    return re.fullmatch(r"(\d+([.,]\d*)?|\.\d+)([eE][-+]?\d+)?", length) is not None


def unit_in(heading: str) -> str | None:
    """Return the one unit of time that a heading such as "expiry (months)" names, if any."""
    text = re.sub(r"day.?count|\d[\d.,]*[ -]?\w+", " ", words_of(heading))
    # A lone letter is a unit only as a suffix, as in tenor_m or "Maturity (M)".
    words = re.findall(r"(?<=[ (\[])[dwmy](?=[)\]]|$)|[^\W\d]{2,}|[^\W\d\x00-\x7f]", text)
    found = {_UNITS[word] for word in words if word in _UNITS}
    found = found or set(re.findall("|".join(PER_YEAR), text))
    found = found or {_UNITS[word] for word in _UNSPACED.findall(text.replace("年限", ""))}
    # Den, dan and het are units in some languages, but articles or "and" in others.
    rest = [w for w in words if not _TERM_WORDS.search(w) and w not in ("den", "dan", "het")]
    found = found or {unit for word in rest if (unit := _unit_named(word))}
    return found.pop() if len(found) == 1 else None


def names_maturities(heading: str) -> bool:
    """Return whether `heading` is that of a column of maturities, such as "Tenor" or "Monate"."""
    text = words_of(heading)
    if re.search(r"premium|spread|structure|day.?count", text) or RATE_WORDS.search(text):
        return False
    named = _TERM_WORDS.search(text) or (len(text) > 1 and text.strip(":() ") in _UNITS)
    return bool(named) and not length_in(heading)  # "10-year maturity" heads one yield.


def with_unit(cell: str, heading: str) -> str | None:
    """Return a bare number with the unit that `heading` names, such as "6 months"; else None."""
    unit = unit_in(heading) if is_bare(cell) else None
    return unit and f"{cell} {unit}"


@lru_cache(maxsize=4096)
def length_in(text: str, letter_j: str = "years") -> Length | None:
    """Return the one length of time that `text` names; None if it names none, or several.

    `letter_j` is the unit that J stands for: years in German, but days in French.
    """
    text = _CODED_POINT.sub(".", folded(text).strip())
    if text in _OVERNIGHT:
        return Length(_OVERNIGHT[text] / PER_YEAR["days"], "*")
    for code, per_year in _CODES.items():
        if found := re.search(code, text):
            return Length(int(found[2]) / per_year, f"{text[: found.end(1)]}*")
    if _AMBIGUOUS.search(text):
        return None
    lengths: list[float] = []
    end, last_unit, pattern = 0, None, ""
    for found in _LENGTH.finditer(text):
        # A, for année or año, is too common a letter to be a unit within a longer text.
        letters = {"j": letter_j} | ({"a": "years"} if found[0] == text else {})
        # The letters within a code such as SVEN1FXX are not worth loading other languages for.
        in_code = text[: found.start()][-1:].isalpha() and found[2].isascii()
        if not (
            unit := letters.get(found[2]) or (_UNITS.get if in_code else _unit_named)(found[2])
        ):
            continue
        # Days are whole, so the mark in 1,825 days groups the thousands.
        grouped = unit == "days" and re.fullmatch(r"[1-9]\d?[.,]\d{3}", found[1])
        count = float(re.sub("[.,]", "" if grouped else ".", found[1]))
        if unit != "days" and count > 1500:  # This is a date, as in 2020年.
            continue
        if lengths and not text[end : found.start()].strip(" x"):
            if (last_unit, unit) != ("years", "months"):  # 5y5y is a forward rate.
                return None
            lengths[-1] += count / 12
        else:
            lengths.append(count / PER_YEAR[unit])
            pattern += text[end : found.start()] + "*"
        end, last_unit = found.end(), unit
    return Length(lengths[0], pattern + text[end:]) if len(set(lengths)) == 1 else None


def lengths_in(texts: Iterable[str], unit: str | None = None) -> list[Length | None]:
    """Return the length that each of the labels of one curve names, and refuse ambiguous ones.

    `unit` is the unit that the user stated for numbers that lack one.
    """
    texts = list(texts)
    for text in texts:
        if not length_in(text) and _AMBIGUOUS.search(_CODED_POINT.sub(".", folded(text))):
            raise DataError(
                f"The maturity in {text!r:.40} is ambiguous, since its number may have lost a "
                "decimal point. Write it as in 1.5M or 0.25Y."
            )
    in_years, in_days = ([length_in(text, j) for text in texts] for j in ("years", "days"))
    if in_years == in_days:
        return in_years
    if unit in ("years", "days"):
        return in_years if unit == "years" else in_days
    pairs = [(y.years, d.years) for y, d in zip(in_years, in_days, strict=True) if y and d]
    if any(y == d > 1 for y, d in pairs):  # Years have another letter, as in 7J, 3M, 2A.
        return in_days
    # No bond with a German label is longer than 60 years. French lists start with the days.
    ascending = all(a[1] < b[1] for a, b in pairwise(pairs))
    if max(pairs)[0] > 60 or (ascending and pairs[-1][0] == pairs[-1][1]):
        raise DataError(
            "J may stand for years or for days in these maturities. Write them as in 7D or 7Y."
        )
    return in_years


def maturity_of(given: Any) -> float:
    """Return the years in a positive number, or in text such as 1/12, 3M or 10Y."""
    length = length_in(given) if isinstance(given, str) else None
    return years(length.years if length and length.pattern == "*" else given, "A maturity")


def check_unit(unit: str | None) -> None:
    """Refuse a `maturity_units` that is no unit of time."""
    if unit not in (None, *PER_YEAR):
        raise InputError(f"`maturity_units` must be {', '.join(PER_YEAR)}, not {unit!r:.40}.")


def _unit_named(word: str) -> str | None:
    if word in _UNITS or len(word) < 2:
        return _UNITS.get(word)
    if start := _UNSPACED.match(word):
        return _UNITS[start[0]]
    return _foreign_units().get(word)


@cache
def _foreign_units() -> dict[str, str]:
    """Return the full names of the units in each language, in all their plural forms."""
    from babel.units import format_unit

    return {
        word: unit
        for language in LANGUAGES.split()
        for unit in ("days", "weeks", "months", "years")
        for count in (1, 2, 3, 5, 11, 1.5)
        for word in re.findall(
            r"[^\W\d]{2,}", folded(format_unit(count, f"duration-{unit[:-1]}", locale=language))
        )
        # Romanian and Filipino put de and na before the unit, and Catalan's "any" is English too.
        if word not in ("de", "na", "any")
    }
