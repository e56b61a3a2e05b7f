"""The ways in which one date is written."""

import re
import unicodedata
from datetime import date
from functools import lru_cache
from typing import NamedTuple

_MONTH_NAMES = [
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
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_FILLER = re.compile(r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de) ")
_NUMERIC = re.compile(r"(\d{1,4})([-/.]|\. )(\d\d?)\2(\d{1,4})\.?")
_YEAR_MONTH = re.compile(r"(?P<y>\d{4})(?:[-/:]|[- ]?m)(?P<m>\d\d?)|(?P<m2>\d\d?)[-/](?P<y2>\d{4})")
_PARTS_OF_YEAR = {"q": 3, "k": 3, "t": 3, "h": 6, "s": 6}
# Hours ahead of UTC.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "jst": 9, "est": -5, "edt": -4}
_TIME = re.compile(
    r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)? ?"
    rf"({'|'.join(_ZONES)})?(?:([-+])(\d\d):?(\d\d)?)?"
)
_BEFORE_TIME = re.compile(r",?[ Tt] *(?=\d\d?:\d\d)")


class Day(NamedTuple):
    """A written date. If not `ordered`, its three numbers stand as they were written."""

    year: int
    month: int
    day: int
    ordered: bool = True
    months: int = 0  # The length of the period that is named; 0 for one day.


def split_time(text: str) -> tuple[str, str]:
    """The date and the time of day, which may be empty."""
    if ":" in text and (found := _BEFORE_TIME.search(text)):
        return text[: found.start()], text[found.end() :]
    return text, ""


def read_time(text: str) -> tuple[float, float] | None:
    """Seconds since midnight, and the zone's offset in seconds."""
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


@lru_cache(maxsize=4096)
def is_date(text: str) -> bool:
    """Whether `text` has the form of a date. Bare numbers have not."""
    day, time = split_time(text)
    return read_day(day) is not None and read_time(time) is not None


def read_day(text: str) -> Day | None:
    """The numbers in a date, unchecked; a two-digit year stays below 100."""
    if len(text) > 60:
        return None
    if not text.isascii():
        text = _in_ascii(text)
    text = text.strip(" \t'\"=").lower()
    if found := _NUMERIC.fullmatch(text):
        first, _, second, third = found.groups()
        if len(first) == 4 and len(third) <= 2:
            return Day(int(first), int(second), int(third)) if first >= "0100" else None
        if len(first) <= 2 and len(third) in (2, 4):
            return Day(int(first), int(second), int(third), ordered=False)
        return None
    if found := _YEAR_MONTH.fullmatch(text):
        return Day(int(found["y"] or found["y2"]), int(found["m"] or found["m2"]), 1, months=1)
    text = _FILLER.sub("", _WEEKDAY.sub("", text))
    if _NUMERIC.fullmatch(text):
        return read_day(text)
    if re.search(r"[^a-z0-9 ,./'-]|\d[.,]\d", text):
        return None
    return _from_words(re.findall(r"[a-z]+|\d+", text))


def _from_words(words: list[str]) -> Day | None:
    """A date with a month's name, or with a letter for a quarter, half-year or week."""
    names = [word for word in words if word.isalpha()]
    digits = [word for word in words if word.isdigit()]
    if len(names) != 1 or len(digits) not in (1, 2):
        return None
    if len(digits) == 1:
        # "20-Jan" is not taken: spreadsheets write a day without its year that way.
        is_year = len(digits[0]) == 4 or (len(digits[0]) == 2 and words[0] == names[0])
        named = is_year and names[0] in _MONTHS
        return Day(int(digits[0]), _MONTHS[names[0]], 1, months=1) if named else None
    year_first = len(digits[0]) == 4 or (names[0] in _PARTS_OF_YEAR and len(digits[1]) == 1)
    year, other = digits if year_first else digits[::-1]
    if len(year) not in (2, 4) or len(other) > 2:
        return None
    if names[0] in _MONTHS:
        return Day(int(year), _MONTHS[names[0]], int(other))
    if (months := _PARTS_OF_YEAR.get(names[0])) and len(other) == 1:
        return Day(int(year), months * (int(other) - 1) + 1, 1, months=months)
    if names[0] == "w" and len(year) == 4:
        try:
            return Day(*date.fromisocalendar(int(year), int(other), 1).timetuple()[:3])
        except ValueError:
            return None
    return None


def _in_ascii(text: str) -> str:
    text = re.sub("[年月년월] ?|[‐‑–−]", "-", text).rstrip("-日일")
    letters = unicodedata.normalize("NFKD", text)
    return "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
