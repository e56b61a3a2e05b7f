"""Observations in time order, with a record of how they were read."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from numeric.data.clock import DAYS_PER_YEAR, MONTHS_IN, Clock
from numeric.errors import DataWarning, InputError, RatefitWarning
from numeric.output.report import plain
from numeric.output.tables import show

_MONTHLY_NAMES = {1: "monthly", 3: "quarterly", 6: "half-yearly", 12: "annual"}


@dataclass
class Record:
    """A record of where observations came from, and of all that was done to them.

    The notes state what was decided. The warnings say what the user should check.
    """

    source: str | None = None
    sheet: str | None = None
    row_word: str = "position"
    resample: str | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[RatefitWarning] = field(default_factory=list)
    #: The lines of text above the table.
    titles: tuple[str, ...] = ()
    #: All the headings of each column that was read, by its name.
    headings: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def warn(self, code: str, message: str) -> None:
        self.warnings.append(DataWarning(message, code))

    def copy(self, **changes: Any) -> Self:
        return replace(self, notes=[*self.notes], warnings=[*self.warnings], **changes)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Observations:
    """The base of `RateSeries` and `RatePanel`."""

    values: np.ndarray
    times: np.ndarray
    dates: pd.DatetimeIndex | None
    clock: Clock
    percent: bool
    names: tuple[str, ...]
    record: Record
    row_numbers: np.ndarray | range
    # For each missing row, this holds the number of observations before it.
    missing_at: np.ndarray

    def __post_init__(self) -> None:
        # Results keep a reference to these arrays, so nobody may change them.
        self.values.flags.writeable = self.times.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Protect the arrays again, since pickle and deepcopy make them writeable."""
        vars(self).update(state)
        self.__post_init__()

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, part: slice) -> Self:
        if not isinstance(part, slice) or part.step not in (None, 1):
            raise TypeError("Take a run of observations as [a:b], or index .values.")
        first, stop, _ = part.indices(len(self))
        if first >= stop:
            raise InputError(f"[{first}:{stop}] holds none of the {len(self)} observations.")
        return replace(
            self,
            values=self.values[part],
            times=self.times[part],
            dates=None if self.dates is None else self.dates[part],
            row_numbers=self.row_numbers[part],
            missing_at=self.missing_at[(first < self.missing_at) & (self.missing_at < stop)]
            - first,
        )

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.describe()}>"

    @property
    def index(self) -> pd.Index:
        """The date of each observation, or its time if there are no dates."""
        if self.dates is None:
            return pd.Index(self.times, name="time", copy=True)
        return self.dates.rename("date")

    def label(self, i: int) -> str:
        """Return text that names observation `i`: its date, else its row or position."""
        if self.dates is not None:
            return show(self.dates[i])
        return f"{self.record.row_word} {self.row_numbers[i]}"

    @cached_property
    def warnings(self) -> tuple[RatefitWarning, ...]:
        """The warnings about the data. They are not issued here, since a fit takes them over."""
        remedy = "longer steps"
        if self.dates is not None and self.clock.convention == "days" and len(self) > 1:
            days = np.median(self._calendar_steps())
            if days < 28:
                remedy = f'`resample="{"weekly" if days < 7 else "monthly"}"`'
        constant = (
            DataWarning(
                f"{share:.0%} of the steps of {name} are exactly zero, as with a policy rate or "
                f"filled weekends. A diffusion never stands still. Try {remedy}, or a market rate.",
                "repeated-values",
            )
            for name, share in zip(self.names, self._repeated, strict=True)
            if share > 0.5  # Rounding alone makes some steps zero, but seldom most of them.
        )
        return (*self.record.warnings, *constant)

    def describe(self) -> str:
        """Return one line with the name, count, range, spacing, missing values and repeats."""
        missing = f"{len(self.missing_at)} missing"
        if outside := int(np.isin(self.missing_at, (0, len(self))).sum()):
            missing += f" ({outside} at the ends)"
        ends = [self.label(0), self.label(-1)]
        if self.dates is None:
            ends = [f"t = {self.times[0]:.6g}", f"{self.times[-1]:.6g}"]
        parts = [
            f"{len(self)} observation{'s' * (len(self) != 1)}",
            " to ".join(ends),
            self._spacing(),
            missing,
            f"{self._repeated.max():.0%} repeated",
            *(["divided by 100"] if self.percent else []),
        ]
        return show(f"{', '.join(self.names)}: {', '.join(parts)}")

    def to_dict(self) -> dict[str, Any]:
        """Describe how the data was read, as plain JSON values without the observations."""
        ends = self.times if self.dates is None else self.dates
        return plain(
            {
                "source": self.record.source,
                "sheet": self.record.sheet,
                "columns": self.names,
                "n_observations": len(self),
                "first": ends[0],
                "last": ends[-1],
                "spacing": self._spacing(),
                "n_missing": len(self.missing_at),
                "longest_gap": self._longest_gap(),
                "share_repeated": self._repeated.max(),
                "percent": self.percent,
                "resample": self.record.resample,
                "clock": self.clock.to_dict(),
                "notes": self.record.notes,
            }
        )

    @cached_property
    def _repeated(self) -> np.ndarray:
        """The share of steps that are exactly zero, by column."""
        columns = self.values.reshape(len(self), -1).T
        repeats = [np.count_nonzero(column[1:] == column[:-1]) for column in columns]
        return np.array(repeats) / max(len(self) - 1, 1)

    def _calendar_steps(self) -> np.ndarray:
        """Return the steps in days if there are dates, whatever `dt` was forced."""
        if self.dates is None:
            return np.diff(self.times)
        return np.diff(self.dates.to_numpy()) / np.timedelta64(1, "D")

    def _longest_gap(self) -> dict[str, Any] | None:
        if len(self) < 2:
            return None
        steps = self._calendar_steps()
        i = int(steps.argmax())
        unit = "years" if self.dates is None else "days"
        return {"length": steps[i], "unit": unit, "from": self.label(i), "to": self.label(i + 1)}

    def _spacing(self) -> str:
        dt = self.clock.dt
        if len(self) < 2:
            return "no steps"
        if self.dates is None and dt is not None:
            return f"steps of {dt:.6g}"
        steps = self._calendar_steps()
        typical = float(np.quantile(steps, 0.5, method="lower"))
        if self.dates is None:
            even = np.ptp(steps) <= 1e-6 * typical
            return f"steps of {typical:.6g}" if even else f"uneven steps (median {typical:.6g})"
        if self.clock.convention in MONTHS_IN:
            months = round(12 * typical / DAYS_PER_YEAR)
            name = _MONTHLY_NAMES.get(months, f"every {months} months")
        elif round(typical, 1) == 1:
            name = "daily" if (self.dates.day_of_week > 4).mean() > 0.2 else "business days"
        elif round(typical, 1) == 7:
            name = "weekly"
        else:
            length = f"{typical:.4g} days" if typical > 1 else f"{typical * 1440:.4g} minutes"
            name = f"median step {length}"
        resampled = " (resampled)" if self.record.resample else ""
        return name + resampled + ("" if dt is None else f" as equal steps of {dt:.6g}")


class RateSeries(Observations):
    """One rate over time. Make one with `read_rates`, `load_example` or `as_series`.

    ``series[a:b]`` is a run of observations that keeps their times and the clock.

    Attributes
    ----------
    values, times : numpy.ndarray
        Finite, read-only copies, in ascending order of time. Times are in years.
    dates : pandas.DatetimeIndex or None
        Without a time zone.
    clock : Clock
        The rule that turned dates into times.
    percent : bool
        Whether the values were divided by 100.
    """

    @property
    def name(self) -> str:
        """The heading of the column."""
        return self.names[0]


class RatePanel(Observations):
    """Several rates at common times. Make one with `read_panel` or `as_panel`.

    It has the attributes of a `RateSeries`, with `values` of shape (times, columns).
    """

    @property
    def columns(self) -> tuple[str, ...]:
        """The headings of the columns."""
        return self.names
