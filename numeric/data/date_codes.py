"""Dates written as codes, such as 20001 or 2001-02, which can be read in several ways.

Each reading gets a weight from how usual it is, the heading, the share of cells that it can read
and how regular its dates are. One reading must outweigh all others, or the user is asked.
"""

import math
import re
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from numeric.data.date_formats import PERIODS, by_format, format_choices, iso_format, whole_numbers
from numeric.data.numbers import without_footnotes
from numeric.data.spelling import is_date
from numeric.errors import DataError

# A reading is ruled out if another has this many times its weight. Closer readings are ambiguous.
_MARGIN = 1.5
# These are the prior weights of readings. They lie just beyond `_MARGIN` from the usual weight, so
# that between equally regular readings a standard one wins and a rare one loses.
_STANDARD, _USUAL, _RARE = 1.6, 1.0, 0.65
# A heading that names a reading multiplies its weight by this factor. That is enough to outweigh
# gaps that leave up to three quarters of the calendar empty.
_HEADING = 4 * _MARGIN
# Dates that fill less than this share of their periods are irregular under any reading, so a lower
# share does not lower the weight further.
_IRREGULAR = 0.3
# A rare reading is considered only if the heading names it or it fills this share of its periods.
# The share lies below the 0.69 of business days.
_REGULAR = 0.6

_YEAR = r"(1[6-9]|2[01])\d\d"
_DAY = rf"{_YEAR}(0[1-9]|1[0-2])[0-3]\d"
_NUMBERED = rf"{_YEAR}\d\d?|\d{{4}} ?[-–/: ] ?(\d\d?|[ivx]+)|(\d\d?|[ivx]+)[-/. ]\d{{4}}"
_DOTTED = rf"{_YEAR}[.,]\d\d?"
_PADDED = re.compile(r"\d{4}.?\d\d|\d\d.\d{4}")
_CODE = re.compile(r"(?=.*\d)[-–/:.,\d ivx]+")


class _Reading(NamedTuple):
    date_format: str
    cells: str
    prior: float = _USUAL
    heading: str | None = None


_READINGS = (
    _Reading("%Y", _YEAR),
    _Reading("%Y%m%d", _DAY),
    _Reading("%Y%m%d%H", _DAY + r"[0-2]\d"),
    _Reading("%Y%m%d%H%M", _DAY + r"[0-2]\d[0-5]\d"),
    _Reading("%Y%m%d%H%M%S", _DAY + r"[0-2]\d[0-5]\d[0-5]\d"),
    _Reading("%y%m%d", r"\d{6}", _RARE, "yymmdd"),
    _Reading("%Y%j", _YEAR + r"[0-3]\d\d", _RARE, "ddd|doy|julian"),
    _Reading("months", f"{_NUMBERED}|{_DOTTED}", _USUAL, r"mon|mois|\bmes|maand|\by+\W?m+\b"),
    _Reading("quarters", f"{_NUMBERED}|{_DOTTED}", _USUAL, r"quart|qtr|trim|kwart|(\b|y|year)q+\b"),
    _Reading("half-years", _NUMBERED, _RARE, "half|semest|halbjahr"),
    _Reading("weeks", _NUMBERED, _RARE, r"week|woche|semaine|semana|\bwk|yww?\b"),
    _Reading(
        "fiscal-years", rf"{_YEAR}\d\d|(\d\d){{1,2}} ?[-–/] ?\d+", _USUAL, r"fiscal|\bfy|^years?$"
    ),
    _Reading("excel", r"[1-7]\d{4}([.,]\d+)?", _USUAL, "serial|excel"),
    _Reading("unix", r"-?\d{9,10}", _USUAL, "unix|epoch"),
    _Reading("unix-ms", r"-?\d{12,13}", _USUAL, "unix|epoch"),
)


def could_be_coded(cells: Iterable[str], heading: str) -> bool:
    """Return whether `cells` can be dates written as codes."""
    return bool(_weigh(_codes(cells), heading))


def coded_format(cells: np.ndarray, heading: str) -> str | None:
    """Return the format of coded dates, or None for other cells and for months like 2020-03."""
    first = list(islice(filter(None, cells), 200))
    if all(map(iso_format, first)) or not _codes(first):
        return None
    codes = _codes(pd.unique(cells)[:5000])
    if not (weighed := _weigh(codes, heading)):
        return None
    best = max(weighed, key=lambda name: weighed[name][0])
    weight, dates = weighed[best]
    rivals = [
        name
        for name, (other, read) in weighed.items()
        if other * _MARGIN > weight and not np.array_equal(read, dates, equal_nan=True)
    ]
    if rivals:
        raise DataError(
            f"The dates are ambiguous: {', '.join(codes[:3])}, ... can be read in several ways, "
            f"and neither the heading nor their sequence settles it. "
            f"Give {format_choices([best, *rivals])}."
        )
    return None if best == "months" and is_date(codes[0]) else best


def check_serial_system(cells: np.ndarray, date_format: str) -> None:
    """Refuse serial numbers that are business days only in the other Excel date system."""
    systems = ("excel-1900", "excel-1904")
    used, other = systems[::-1] if date_format == "excel-1904" else systems

    def weekdays(system: str) -> set[int]:
        return set(pd.DatetimeIndex(by_format(cells[:500], system, [])).dropna().day_of_week)

    # Ten rows are two working weeks. Fewer may miss the weekend by chance.
    if len(cells) >= 10 and weekdays(other) == {0, 1, 2, 3, 4}:
        raise DataError(
            f"The dates are ambiguous: serial numbers count from {used[-4:]} here, but they run "
            f"from Monday to Friday only if counted from {other[-4:]}. "
            f"Give {format_choices([other, used])}."
        )


def _codes(cells: Iterable[str]) -> list[str]:
    """Return the distinct cells that look like codes, or none if under half of the cells do."""
    filled = [text for cell in without_footnotes(list(cells)) if (text := cell.strip().lower())]
    codes = [text for text in filled if len(text) < 30 and _CODE.fullmatch(text)]
    if 2 * len(codes) < len(filled):
        return []
    return list(dict.fromkeys(whole_numbers(np.array(codes, object))))


def _weigh(codes: list[str], heading: str) -> dict[str, tuple[float, np.ndarray]]:
    """Return the weight and the dates of each reading that suits over 3/4 of `codes`."""
    weighed = {}
    for name, pattern, prior, cue in _READINGS if codes else ():
        if name == "%Y" and re.search("(?i)year|date", heading):
            pattern = r"[12]\d{3}"
        cells = np.array([code if re.fullmatch(pattern, code) else "" for code in codes], object)
        if np.mean(cells != "") <= 0.75:
            continue
        dates = by_format(cells, name, [])
        named = bool(cue and re.search(cue, heading.lower().replace("_", " ")))
        share, filled = np.mean(~np.isnat(dates)), _filled_share(dates, name)
        if share <= 0.75 or (prior == _RARE and not named and filled < _REGULAR):
            continue
        if name in PERIODS and not named and _like_decimal_years(codes):
            continue
        if name == "months" and np.mean([bool(_PADDED.search(code)) for code in codes]) > 0.9:
            prior = _STANDARD
            # Within two years a single gap could halve the share, which is too little evidence to
            # reject months.
            if len(np.unique(dates.astype("M8[Y]"))) <= 2:
                filled = max(filled, 0.5)
        # The eighth power halves the weight if one cell in twelve cannot be read.
        weight = prior * (_HEADING if named else 1) * max(filled, _IRREGULAR) * share**8
        weighed[name] = weight, dates
    return weighed


def _filled_share(dates: np.ndarray, date_format: str) -> float:
    """Return the number of steps as a share of the number that the usual step would make."""
    known = np.unique(dates[~np.isnat(dates)])
    if len(known) < 2:
        return 1.0
    in_months = date_format in PERIODS and date_format != "weeks"
    steps: np.ndarray = np.diff((known.astype("M8[M]") if in_months else known).astype(np.int64))
    usual = int(np.quantile(steps, 0.5, method="lower"))
    # A regular step divides the year, so a step of 13 months counts as one month with gaps.
    if in_months:
        usual = math.gcd(usual, 12)
    if date_format == "weeks":
        usual = 7 * 86400 * 10**6
    return min(1.0, usual / steps.mean())


def _like_decimal_years(codes: list[str]) -> bool:
    """Return whether `codes` such as 2019.8 may be years in tenths.

    Quarters differ from tenths in that they go from .4 to .1.
    """
    if not all(re.fullmatch(r"\d{4}([.,]\d)?", code) for code in codes):
        return False
    years, tenths = {code[:4] for code in codes}, {code[5:] for code in codes}
    return not (len(years) > 1 and {"1", "4"} <= tenths <= set("1234"))
