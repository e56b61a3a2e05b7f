"""The profile likelihood of an estimated date, and the interval that it gives."""

from dataclasses import dataclass
from typing import Self

import numpy as np

#: A statistic above this is rejected at any level below 99.99%, so the date need not be kept.
_REJECTED = 20.0
#: This margin keeps the estimate's statistic below those of its neighbours.
_TIE = 1e-4


@dataclass(frozen=True, eq=False)
class DateProfile:
    """The profile likelihood of a break date, at the dates that can end an interval.

    Attributes
    ----------
    name : str
    values, times : numpy.ndarray
        The values of the parameter and the times of the break that they set, in order of time.
    statistics : numpy.ndarray
        Twice the fall of the log-likelihood from its maximum, at the date or the best next to it.
    """

    name: str
    values: np.ndarray
    times: np.ndarray
    statistics: np.ndarray

    @classmethod
    def of(cls, name: str, values: np.ndarray, times: np.ndarray, statistics: np.ndarray) -> Self:
        """Keep only the dates that can be the end of an interval.

        A true break may lie within a step. Each date therefore fits as well as its better
        neighbour, so that an interval holds the steps on both sides of the dates not rejected.
        """
        beside = np.pad(statistics, 1, constant_values=np.inf)
        statistics = np.minimum(statistics, np.minimum(beside[:-2], beside[2:]) + _TIE)
        earliest = statistics <= np.minimum.accumulate(statistics)
        latest = statistics <= np.minimum.accumulate(statistics[::-1])[::-1]
        kept = (earliest | latest) & (statistics < _REJECTED)
        return cls(name, values[kept], times[kept], statistics[kept])

    @property
    def time(self) -> float:
        """The estimated time of the break."""
        return float(self.times[self.statistics.argmin()])

    def ends(self, level: float) -> np.ndarray:
        """Return the positions of the first and the last date that are not rejected.

        At the true date the statistic is the larger of two exponential variables, one from each
        side, and not χ². In discrete time it is a little smaller, so the interval is conservative.
        """
        (inside,) = np.nonzero(self.statistics <= -2 * np.log1p(-np.sqrt(level)))
        return inside[[0, -1]]
