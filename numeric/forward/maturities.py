"""Maturities in years, from the headings of a yield file or as the user gives them."""

import re
from collections.abc import Sequence

import numpy as np

from numeric.checks import years
from numeric.errors import InputError

_PER_YEAR = {"d": 365.25, "w": 365.25 / 7, "m": 12, "y": 1}
_HEADINGS = (
    r"RIFLGFC(?P<unit>[MY])(?P<count>\d\d)",  # The Federal Reserve's H.15
    r"SVENP?(?P<unit>Y)(?P<count>\d\d)",  # Gürkaynak, Sack and Wright
    r"^D?GS(?P<count>\d+)(?P<unit>MO|)$",  # FRED
    r"(?<![\d.,])(?P<count>\d+(?:\.\d+)?)[ _-]?"
    r"(?P<unit>d(?:ays?)?|w(?:ks?|eeks?)?|m(?:os?|onths?)?|y(?:rs?|ears?)?)(?![a-z])",
)


def maturities_of(columns: Sequence[str], given: Sequence[float | str] | None) -> np.ndarray:
    """One maturity per column: those `given`, else what the headings say."""
    if given is None:
        found = np.array([maturity_in(column) for column in columns])
    else:
        found = np.array([years(value, "A maturity") for value in np.ravel(given).tolist()])
    if len(found) != len(columns):
        raise InputError(f"There are {len(columns)} columns of yields but {len(found)} maturities.")
    if len(set(found)) != len(found) or len(found) < 2 or not found.all():
        raise InputError("A yield curve needs two or more maturities, each positive and distinct.")
    return found


def maturity_in(heading: str) -> float:
    """The maturity, in years, that a heading such as "3 Mo" names."""
    for pattern in _HEADINGS:
        if match := re.search(pattern, heading, re.IGNORECASE):
            return float(match["count"]) / _PER_YEAR[match["unit"][:1].lower() or "y"]
    raise InputError(
        f"The heading {heading!r:.60} names no maturity. Choose the columns of yields, "
        "or give their maturities in years (--maturities 1/12,1/4,1,...)."
    )
