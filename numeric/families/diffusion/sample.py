"""What a fit keeps of its data."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from numeric.data import Clock, RateSeries


@dataclass(frozen=True)
class SampleSummary:
    """What a fit keeps of its data, also when it is saved."""

    first_time: float
    last_time: float
    #: A number, or for a vector model a list with one for each state.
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
    def of(cls, series: RateSeries) -> SampleSummary:
        times, values = series.times, series.values
        return cls(
            float(times[0]),
            float(times[-1]),
            values[-1].tolist(),
            float(max(values.max(), -values.min())),
            float(np.median(np.diff(times[-10_001:]))),
            len(series) - 1,
            series.percent,
            series.clock,
            series.describe(),
            series.to_dict(),
        )
