"""Maturities in years, from the headings of a yield file or as the user gives them."""

import re
from typing import Any

from numeric.checks import years
from numeric.data.clock import DAYS_PER_YEAR
from numeric.errors import InputError

_PER_YEAR = {"d": DAYS_PER_YEAR, "w": DAYS_PER_YEAR / 7, "m": 12, "y": 1}
_HEADINGS = (
    r"RIFLGFC(?P<unit>[MY])(?P<count>\d\d)",  # The Federal Reserve's H.15
    r"SVENP?(?P<unit>Y)(?P<count>\d\d)",  # Gürkaynak, Sack and Wright
    r"^D?GS(?P<count>\d+)(?P<unit>MO|)$",  # FRED
    # Not the end of a fraction or of a range, as in 1/2 year or 1-3 years.
    r"(?<![\d.,])(?<!\d[-–/])(?P<count>\d+(?:\.\d+)?)[ _-]?"
    r"(?P<unit>d(?:ays?)?|w(?:ks?|eeks?)?|m(?:os?|onths?)?|y(?:rs?|ears?)?)(?![a-z])",
)
_YEARS_AND_MONTHS = re.compile(
    r"(?<![\d.,])(\d{1,3})[ -]?y(?:rs?|ears?)? ?(\d\d?)[ -]?m(?:os?|onths?)?(?![a-z])", re.I
)
_SHORT_UNIT = re.compile(
    r"days|weeks|months|mths|(?<![a-z])(?:day(?!.?count)|week|month)(?![a-z])"
    r"|(?<=[_(\[])(?:[dwm]|mos?)(?![a-z/])",
    re.I,
)


def maturity_of(given: Any) -> float:
    """Years, from a number or from text such as 1/12, 3M or 10Y."""
    tenor = isinstance(given, str) and re.fullmatch(r"(?i)[\d.]+ ?[dwmy][a-z]*", given)
    return years(maturity_in(given) if tenor else given, "A maturity")


def unit_in(heading: str) -> str:
    """The letter d, w or m if a heading such as "expiry (months)" counts in that unit, else ""."""
    found = _SHORT_UNIT.search(heading)
    return found[0][0].lower() if found else ""


def is_bare(length: str) -> bool:
    """Whether a length of time is a number without a unit."""
    return re.fullmatch(r"\d+([.,]\d*)?|\.\d+", length) is not None


def maturity_in(heading: str) -> float:
    """The one maturity, in years, that a heading such as "3 Mo" names."""
    text = _YEARS_AND_MONTHS.sub(lambda both: f"{12 * int(both[1]) + int(both[2])}m", heading)
    for pattern in _HEADINGS:
        found = {
            float(match["count"]) / _PER_YEAR[match["unit"][:1].lower() or "y"]
            for match in re.finditer(pattern, text, re.IGNORECASE)
        }
        if len(found) == 1:  # A spread or a forward rate names two.
            return found.pop()
    raise InputError(
        f"The heading {heading!r:.60} names no maturity, or several. Choose the columns of yields, "
        "or give their `maturities` in years, such as 1/12, 1/4, 1."
    )
