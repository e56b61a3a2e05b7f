"""Dates in formulas.

``1979-10-01`` is a date, and ``1979-10-01@16.75`` the same date at a known model time. A fit adds
the times from its series' clock, so a result's model stands on its own, also when it is saved.
"""

import datetime
import re
from collections.abc import Callable

_YEAR = r"(?<![\w.])(?:1[5-9]|2[0-9])[0-9]{2}"
_DAY = _YEAR + r"(?:-[0-9]{1,2}-|/[0-9]{1,2}/)[0-9]{1,2}(?![\w.])"
# A year and a month beside a product, as in 2*2000-10, are arithmetic.
_MONTH = r"(?<![*/^])(?<![*/^] )" + _YEAR + r"-(?:0[1-9]|1[0-2])(?![\w.]| ?[*/^])"
_TIME = r"@-?[0-9]+\.?[0-9]*(?:e[+-]?[0-9]{1,3})?"
DATE = f"(?:{_DAY}|{_MONTH})(?:{_TIME})?"
#: A date such as 01/10/1979, whose day cannot be told from its month.
YEAR_LAST = r"(?<![\w.*/^])(?<![0-9eE]-)(?:[0-9]{1,2}[-/]){2}" + _YEAR + r"(?![\w.])"


def read_date(word: str) -> tuple[datetime.date, str | None]:
    """Return the day that `word` names and the digits of its time, or raise a ValueError."""
    day, _, time = word.partition("@")
    year, month, first = [*map(int, re.split("[-/]", day)), 1][:3]
    return datetime.date(year, month, first), time or None


def with_times(text: str, time_of: Callable[[datetime.date], float]) -> str:
    """Return a formula in which every date has the time that `time_of` gives it."""

    def timed(match: re.Match[str]) -> str:
        return f"{match[0].partition('@')[0]}@{float(time_of(read_date(match[0])[0]))!r}"

    return re.sub(DATE, timed, text)


def without_times(text: str) -> str:
    """Return a formula without the model times that are attached to its dates."""
    return re.sub(_TIME, "", text)


def dates_as_arithmetic(text: str) -> str:
    """Put spaces into whatever looks like a date with no time, so that it reads as arithmetic."""

    def spaced(match: re.Match[str]) -> str:
        return match[0] if "@" in match[0] else re.sub("([-/])", r" \1 ", match[0])

    return re.sub(f"{DATE}|{YEAR_LAST}", spaced, text)
