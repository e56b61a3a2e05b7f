"""The names of the months. Western European names are listed here, and Babel gives the rest."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import cache

from numeric.errors import DataError

# Loading Babel's languages takes a third of a second, which most files can do without.
_WESTERN_NAMES = [
    "january januar janvier enero gennaio januari janeiro janner",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marts marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maj maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre desember dezembro",
]
_WESTERN = {
    name[:length]: month
    for month, names in enumerate(_WESTERN_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
# Persian and Thai are left out, because their years are usually not Gregorian.
LANGUAGES = (
    "af ar az be bg bs ca cs cy da de el es et eu fi fil fr gl he hi hr hu hy id is it ka kk lt "
    "lv mk ms nb nl pl pt ro ru sk sl sq sr sr_Latn sv sw tr uk uz"
)
#: A word that is long enough to name a month. Indic scripts need only two letters, as in मई.
MONTH_WORD = r"(?:[^\W\d]{3,}|[\u0900-\u0dff]{2,})"
# Devanagari writes most vowels as combining signs. Dropping them like accents would make June (जून)
# the same word as January (जन॰), so each becomes the letter of its vowel, 56 code points earlier.
_DEVANAGARI = {**{sign: sign - 56 for sign in range(0x093E, 0x094D)}, ord("॰"): ord(".")}


def folded(text: str) -> str:
    """Return `text` in lower case, without accents and invisible characters."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ı", "i")).translate(
        _DEVANAGARI
    )
    return "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Mc", "Cf"))


def month_of(word: str, any_language: bool = True) -> int | None:
    """Return the month that the folded `word` names in some language."""
    if word in _WESTERN or not any_language or not re.fullmatch(MONTH_WORD, word):
        return _WESTERN.get(word)
    return next((names[word] for names in _languages() if word in names), None)


def months_named(words: Iterable[str]) -> Mapping[str, int]:
    """Return the months that the folded `words` name, in the language that knows most of them.

    One word is not always enough: "listopad" is November in Polish and October in Croatian.
    """
    found = {word for word in words if month_of(word)}
    if found <= set(_WESTERN):
        return _WESTERN
    tables = [{word: names[word] for word in found if word in names} for names in _languages()]
    most = max(map(len, tables))
    first, *others = (table for table in tables if len(table) == most)
    for other in others:
        if differing := [word for word in first if other.get(word, first[word]) != first[word]]:
            raise DataError(
                f"{min(differing)!r} names different months in different languages, and no other "
                "row shows the language. Write the months as numbers."
            )
    return {**_WESTERN, **first}


@cache
def _languages() -> list[dict[str, int]]:
    from babel.dates import get_month_names

    return [
        {
            word: month
            for width in ("wide", "abbreviated")
            for context in ("format", "stand-alone")
            for month, name in get_month_names(width, context, language).items()
            for word in re.findall(MONTH_WORD, folded(name))[-1:]
        }
        for language in LANGUAGES.split()
    ]
