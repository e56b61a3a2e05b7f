"""The ways in which one date is written."""

import re
from collections.abc import Mapping
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from numeric.data.month_names import MONTH_WORD, folded, month_of
from numeric.data.numbers import without_footnotes

_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_FILLER = re.compile(r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de) |\bd'|(?<=\d) ?(г|года|р|року|r)\.?$")
_NUMERIC = re.compile(r"(\d{1,4})([-/.]|\. )(\d\d?)\2(\d{1,4})\.?")
_YEAR_MONTH = re.compile(r"(?P<y>\d{4})(?:[-/:]|[- ]?m)(?P<m>\d\d?)|(?P<m2>\d\d?)[-/](?P<y2>\d{4})")
_FISCAL_YEAR = re.compile(r"(fy ?)?(\d{4})(?: ?[-/] ?(\d{4}|\d\d))?")
_PARTS_OF_YEAR = {"q": 3, "k": 3, "t": 3, "h": 6, "s": 6}
# This gives the first year of each Japanese era, by its initial, its name or its first character.
_ERAS = {
    name: year
    for year, names in {
        1868: "m 明治 明",
        1912: "t 大正 大",
        1926: "s 昭和 昭",
        1989: "h 平成 平",
        2019: "r 令和 令",
    }.items()
    for name in names.split()
}
# The first year of an era is also written 元. After an initial the day is needed, since H1-20 is a
# half-year.
_ERA_DATE = re.compile(rf"({'|'.join(_ERAS)})\.? ?(\d\d?|元)([-/.]) ?(\d\d?)(?:\3 ?(\d\d?))?")
# This gives the hours by which each time zone is ahead of UTC.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "jst": 9, "est": -5, "edt": -4}
_TIME = re.compile(
    r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)? ?"
    rf"({'|'.join(_ZONES)})?(?:([-+])(\d\d):?(\d\d)?)?"
)
_BEFORE_TIME = re.compile(r",?[ Tt] *(?=\d\d?:\d\d)")
_RANGE_MARK = re.compile(r" *(?:--?|[–—~/]| to | bis | au ) *")
_ZONE_NAME = re.compile(r" *\([A-Z/]{3,9}\) *$")


class Day(NamedTuple):
    """A written date. If not `ordered`, its three numbers stand as they were written."""

    year: int
    month: int
    day: int
    ordered: bool = True
    # This is the length in months of the period that is named, or 0 for one day.
    months: int = 0


def split_time(text: str) -> tuple[str, str]:
    """Split `text` into the date and the time of day, which may be empty."""
    if ":" in text and (found := _BEFORE_TIME.search(text)):
        return text[: found.start()], text[found.end() :]
    return text, ""


def read_time(text: str) -> tuple[float, float] | None:
    """Return the seconds since midnight and the zone's offset in seconds, or None."""
    if not text:
        return 0, 0
    if not (found := _TIME.fullmatch(text.strip().lower().replace("\u202f", " "))):
        return None
    hours, minutes, seconds, half, zone, sign, zone_hours, zone_minutes = found.groups("0")
    hour = int(hours) if half == "0" else int(hours) % 12 + 12 * (half == "pm")
    second = float(seconds.replace(",", "."))
    if hour > 24 or int(minutes) > 59 or second >= 61:
        return None
    offset = (3600 * int(zone_hours) + 60 * int(zone_minutes)) * (-1 if sign == "-" else 1)
    return 3600 * hour + 60 * int(minutes) + second, offset + 3600 * _ZONES.get(zone, 0)


def split_range(text: str) -> tuple[str, str]:
    """Split a period written as a range into its start and end. Other text has an empty end."""
    if len(text) < 100 and not _is_instant(text):
        for mark in _RANGE_MARK.finditer(text):
            start, end = text[: mark.start()], _ZONE_NAME.sub("", text[mark.end() :])
            if end and _is_instant(start):
                day, time = split_time(start)
                if _is_instant(end):
                    return start, end
                if time and read_time(end):
                    return start, f"{day} {end}"
    return text, ""


@lru_cache(maxsize=4096)
def is_date(text: str) -> bool:
    """Return whether `text` has the form of a date or a range of dates. A bare number does not."""
    return len(text) < 100 and _is_instant(split_range(without_footnotes([text])[0])[0])


def _is_instant(text: str) -> bool:
    day, time = split_time(text)
    return read_time(time) is not None and read_day(day) is not None


def month_words(text: str) -> list[str]:
    """Return the words in `text` that are long enough to name a month."""
    return re.findall(MONTH_WORD, _WEEKDAY.sub("", folded(text)))


def read_day(text: str, months: Mapping[str, int] | None = None) -> Day | None:
    """Return the numbers in a date, unchecked; a two-digit year stays below 100.

    `months` holds the names of the months, if the language is known.
    """
    if len(text) > 60:
        return None
    if not text.isascii():
        text = folded(re.sub("[年月년월] ?|[‐‑–−]", "-", text).rstrip("-日일")).replace("’", "'")
    text = text.strip(" \t'\"=").lower()
    if found := _NUMERIC.fullmatch(text):
        first, _, second, third = found.groups()
        if len(first) == 4 and len(third) <= 2:
            return Day(int(first), int(second), int(third)) if first >= "0100" else None
        if len(first) <= 2 and len(third) in (2, 4):
            return Day(int(first), int(second), int(third), ordered=False)
        return None
    if (found := _ERA_DATE.fullmatch(text)) and (found[5] or not found[1].isascii()):
        year = _ERAS[found[1]] + int(found[2].replace("元", "1")) - 1
        return Day(year, int(found[4]), int(found[5] or 1), months=0 if found[5] else 1)
    if found := _YEAR_MONTH.fullmatch(text):
        return Day(int(found["y"] or found["y2"]), int(found["m"] or found["m2"]), 1, months=1)
    if found := _FISCAL_YEAR.fullmatch(text):
        follows = str(int(found[2]) + 1).endswith(found[3]) if found[3] else found[1]
        # Several years, as in 1950-1955, are a range.
        follows = follows or (
            found[3] and "1000" < found[2] < found[3] < "2200" and len(found[3]) == 4
        )
        return Day(int(found[2]), 1, 1, months=12) if follows else None
    text = _FILLER.sub("", _WEEKDAY.sub("", text))
    if _NUMERIC.fullmatch(text):
        return read_day(text)
    if re.search(r"[^\w ,./'-]|_|\d[.,]\d", text):
        return None
    return _from_words(text, months)


def _from_words(text: str, known: Mapping[str, int] | None) -> Day | None:
    """Parse a date with a month's name, or with a letter for a quarter, half-year or week."""
    words = re.findall(r"[^\W\d]+|\d+", text)
    names = [word for word in words if not word.isdecimal()]
    digits = [word for word in words if word.isdecimal()]

    def month_in(name: str) -> int | None:
        # Codes such as DGS10 are common, and are not worth loading other languages for.
        return month_of(name, not text.isalnum()) if known is None else known.get(name)

    # This is a range of months, as in Jan-Mar 2020.
    if len(names) == 2 and len(digits) == 1 and len(words[2]) == 4 and "-" in text:
        first, last = map(month_in, names)
        if not (first and last):
            return None
        return Day(int(digits[0]) - (first > last), first, 1, months=(last - first) % 12 + 1)
    if len(names) != 1 or len(digits) not in (1, 2):
        return None
    if len(digits) == 1:
        # "20-Jan" is not taken: spreadsheets write a day without its year that way.
        is_year = len(digits[0]) == 4 or (len(digits[0]) == 2 and words[0] == names[0])
        month = month_in(names[0]) if is_year else None
        return Day(int(digits[0]), month, 1, months=1) if month else None
    year_first = len(digits[0]) == 4 or (names[0] in _PARTS_OF_YEAR and len(digits[1]) == 1)
    year, other = digits if year_first else digits[::-1]
    if len(year) not in (2, 4) or len(other) > 2:
        return None
    if month := month_in(names[0]):
        return Day(int(year), month, int(other))
    if (months := _PARTS_OF_YEAR.get(names[0])) and len(other) == 1:
        return Day(int(year), months * (int(other) - 1) + 1, 1, months=months)
    if names[0] == "w" and len(year) == 4:
        try:
            return Day(*date.fromisocalendar(int(year), int(other), 1).timetuple()[:3])
        except ValueError:
            return None
    return None
