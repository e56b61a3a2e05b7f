"""What a fit keeps of its data, and the times that follow the last observation."""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from numeric.checks import whole_number
from numeric.data import Clock
from numeric.data.series import Observations
from numeric.errors import InputError

#: A forecast reaches at most this many years, in at most this many steps.
_LONGEST, _MOST_STEPS = 1000, 100_000


@dataclass(frozen=True)
class SampleSummary:
    """What a fit keeps of its data, also when it is saved."""

    first_time: float
    last_time: float
    #: The last observation: a number, or for a vector model a list with one for each state.
    last_value: Any
    #: The largest rate in size, which tells percent from decimals.
    largest_value: float
    typical_step: float
    n_transitions: int
    percent: bool
    clock: Clock
    description: str
    reading: dict[str, Any]

    @classmethod
    def of(cls, series: Observations) -> SampleSummary:
        times, values = series.times, series.values
        return cls(
            float(times[0]),
            float(times[-1]),
            values[-1].tolist(),
            float(max(np.nanmax(values), -np.nanmin(values))),
            float(np.median(np.diff(times[-10_001:]))),
            len(series) - 1,
            series.percent,
            series.clock,
            series.describe(),
            series.to_dict(),
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the entries that describe the data in a fit's JSON."""
        return {
            "n_transitions": self.n_transitions,
            "units": {
                "time": "years",
                "divided_by_100": self.percent,
                "largest_value": self.largest_value,
            },
            "time": {
                "clock": self.clock.to_dict(),
                "first": self.first_time,
                "step": self.typical_step,
            },
            "last_observation": {
                "time": self.last_time,
                "date": self.clock.date_of(self.last_time),
                "value": self.last_value,
            },
            "data": {**self.reading, "description": self.description},
        }


def steps_ahead(clock: Clock, last_time: float, horizon: Any, steps: int) -> np.ndarray:
    """Return the years from `last_time` in equal `steps` to a `horizon` in years or as a date."""
    if isinstance(horizon, numbers.Real) and not isinstance(horizon, bool):
        years = float(horizon)
    else:
        years = clock.time_of(horizon) - last_time
    if not 1e-9 < years <= _LONGEST:
        raise InputError(
            f"The horizon must be a number of years above 0 and at most {_LONGEST}, or a date "
            f"after the last observation such as 2030-12, not {horizon!s:.40}."
        )
    if whole_number(steps, "steps") > _MOST_STEPS:
        raise InputError(f"steps must be at most {_MOST_STEPS:,}.")
    return np.linspace(0, years, steps + 1)[1:]
