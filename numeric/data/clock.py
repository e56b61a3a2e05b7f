"""How dates become model time, and back."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
import pandas as pd

from numeric.data.dates import period_of
from numeric.errors import InputError

DAYS_PER_YEAR = 365.25
MONTHS_IN = {"years": 12, "quarters": 3, "months": 1}
# Holidays and weekends move a monthly observation by up to this many days.
MONTHLY_SLACK = 7
_UNITS_PER_YEAR = {"years": 1, "quarters": 4, "months": 12, "weeks": 52.18, "days": DAYS_PER_YEAR}


@dataclass(frozen=True)
class Clock:
    """The rule that gave a series its times, for use beyond its last observation.

    Attributes
    ----------
    convention : {"months", "quarters", "years", "days", "numeric"}
        Whole calendar periods, days/365.25, or times that are not dates.
    origin : pandas.Timestamp or None
        The date at t = 0; None where there are no dates.
    dt : float or None
        The step, if equal steps were forced.
    stretch : float
        Model time per calendar year. It is 1 unless `dt` was forced on dated observations:
        then it gives the first and the last date their times exactly, the others on average.
    month_end : bool
        Whether whole periods are dated at the end of a month.
    """

    convention: str = "numeric"
    origin: pd.Timestamp | None = None
    dt: float | None = None
    stretch: float = 1.0
    month_end: bool = False

    @property
    def time_unit(self) -> str:
        """The unit of model time, in the plural. It is "years" unless a forced `dt` changes it."""
        if self.dt is None or self.origin is None:
            return "years"
        # Weekends or missing periods shrink a year by up to 40%. A step of 1/252 on seven days
        # a week stretches it by 45%.
        period = MONTHS_IN.get(self.convention, 0) / 12
        if (self.dt <= 1 / 240 or is_near(self.dt, period)) and 0.6 < self.stretch < 1.6:
            return "years"
        for name, per_year in _UNITS_PER_YEAR.items():
            if is_near(self.stretch, per_year):
                return name
        if 230 < self.stretch < DAYS_PER_YEAR:
            return "business days"
        return "steps" if self.dt == 1 else "units of time"

    def time_of(self, date: Any) -> float:
        """Return the model time of `date`, or with whole periods the time of its period."""
        if self.origin is None:
            raise InputError(f"The data has no dates, so {date} has no time. Give a number.")
        first = period_of(date, "date")[0]
        return float(self._times_of(pd.DatetimeIndex(np.array([first.asm8])))[0])

    def date_of(self, t: float) -> pd.Timestamp | None:
        """Return the date at model time `t`, or None if there are no dates or none so far away."""
        years = float(t) / self.stretch
        if self.origin is None or not 1 < self.origin.year + years < 9998:
            return None
        if self.convention == "days":
            seconds = round(years * DAYS_PER_YEAR * 86400)
            return pd.Timestamp(self.origin.as_unit("us").asm8 + np.timedelta64(seconds, "s"))
        months, part = divmod(round(12 * years, 9), 1)
        before, after = (
            _add_months(self.origin, int(months) + more, self.month_end) for more in (0, 1)
        )
        return before + pd.DateOffset(days=round(part * (after - before).days))

    def to_dict(self) -> dict[str, Any]:
        """Return the clock as plain JSON values."""
        return {**vars(self), "origin": None if self.origin is None else self.origin.isoformat()}

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> Self:
        """Rebuild a clock from what `to_dict` returned. Anything else raises an InputError."""
        names = [field.name for field in fields(cls)]
        if not isinstance(saved, Mapping) or not set(names) <= set(saved):
            raise InputError(f"A saved clock needs the entries {', '.join(names)}.")
        convention, origin, dt, stretch, month_end = (saved[name] for name in names)
        sound = {
            "convention": convention in (*MONTHS_IN, "days", "numeric"),
            "origin": origin is None if convention == "numeric" else isinstance(origin, str),
            "dt": dt is None or _is_positive(dt),
            "stretch": _is_positive(stretch),
            "month_end": isinstance(month_end, bool),
        }
        for name in names:
            if not sound[name]:
                raise InputError(f"The {name} of a saved clock cannot be {saved[name]!r:.40}.")
        date = None if origin is None else period_of(origin, "origin of a saved clock")[0]
        return cls(convention, date, dt, stretch, month_end)

    def _times_of(self, dates: pd.DatetimeIndex) -> np.ndarray:
        assert self.origin is not None
        if self.convention == "days":
            elapsed = dates.as_unit("us").to_numpy() - self.origin.as_unit("us").asm8
            return elapsed / np.timedelta64(1, "D") / DAYS_PER_YEAR * self.stretch
        size = MONTHS_IN[self.convention]
        periods = month_number(dates) // size - month_number(self.origin) // size
        return periods * size / 12 * self.stretch


def time_dates(
    dates: pd.DatetimeIndex, origin: pd.Timestamp | None, dt: float | None
) -> tuple[Clock, np.ndarray]:
    """Return the clock that suits ascending `dates`, and their times."""
    convention = convention_of(dates)
    month_end = convention != "days" and _at_month_ends(dates) and dates.day.max() > 28
    if origin is None:
        origin = dates[0]
    elif convention != "days":
        # t = 0 is where the observation of the origin's period lies, or would lie.
        periods = Clock(convention, dates[0]).time_of(origin)
        origin = _add_months(dates[0], round(12 * periods), month_end)
    times = Clock(convention, origin)._times_of(dates)
    stretch = 1.0
    if dt is not None:
        if len(dates) > 1:
            stretch = float(dt * (len(dates) - 1) / (times[-1] - times[0]))
        times = times[0] * stretch + dt * np.arange(len(dates))
    return Clock(convention, origin, dt, stretch, bool(month_end)), times


def convention_of(dates: pd.DatetimeIndex) -> str:
    """Return the name of the whole period between ascending `dates`, or else "days".

    Dates count as whole periods if they keep one place in their months.
    """
    # More dates than months cannot be monthly. This spares a long series the work below.
    if not 1 < len(dates) <= month_number(dates[-1]) - month_number(dates[0]) + 1:
        return "days"
    steps = np.diff(month_number(dates))
    keeps_place = np.ptp(dates.day) < MONTHLY_SLACK or _at_month_ends(dates)
    if steps.min() == 0 or not keeps_place:
        return "days"
    return next(name for name, size in MONTHS_IN.items() if not (steps % size).any())


def is_near(value: float, target: float) -> bool:
    """Return whether two lengths of time agree to 10%, as four weeks and a month do."""
    return abs(value - target) <= 0.1 * target


def month_number(dates: Any) -> Any:
    """Return the number of months since the year 0, for one date or for many."""
    return 12 * np.asarray(dates.year, dtype=np.int64) + np.asarray(dates.month) - 1


def _at_month_ends(dates: pd.DatetimeIndex) -> bool:
    return bool((dates.days_in_month - dates.day).max() <= MONTHLY_SLACK)


def _add_months(date: pd.Timestamp, months: int, month_end: bool) -> pd.Timestamp:
    if months == 0:
        return date
    return date.as_unit("us") + pd.DateOffset(months=months, day=31 if month_end else date.day)


def _is_positive(value: Any) -> bool:
    return type(value) in (int, float) and 0 < value < math.inf
