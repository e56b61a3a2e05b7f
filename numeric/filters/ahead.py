"""`LastState`: the filter's law of the state on the last date, from which the future starts."""

from dataclasses import dataclass

import numpy as np

from numeric.filters.base import Filter, Filtered
from numeric.filters.linear import KalmanFilter
from numeric.processes.fitted import FittedProcess, fitted_process_of
from numeric.processes.observation import ObservedProcess


@dataclass(frozen=True, eq=False)
class LastState:
    """The outcome of a filter at the estimates `theta`.

    `fitted` is the diffusion alone, whose last value is the mean of the filtered state.
    """

    fitted: FittedProcess
    theta: np.ndarray
    filter: Filter
    filtered: Filtered

    @property
    def observed(self) -> ObservedProcess:
        """The model as numbers."""
        return self.filter.observed

    def draw(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Draw the state, as users give it to `simulate`."""
        return self.fitted.process.as_typed(self.filtered.draw(-1, count, random))

    def normal_law(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """Return the mean and the deviation of each column at later `times`, if they are normal."""
        own = self.filter
        if not isinstance(own, KalmanFilter):
            return None
        missing = np.full((len(times), own.values.shape[1]), np.nan)
        longer = KalmanFilter(
            own.coordinates, np.vstack([own.values, missing]), np.append(own.times, times)
        )
        means, deviations = longer.run(self.theta).predictions()
        return means[-len(times) :], deviations[-len(times) :]


def last_state_of(result: object) -> LastState | None:
    """Return the `last_state` of a result that offers one."""
    return getattr(result, "last_state", None)


def carried_process_of(result: object) -> FittedProcess | None:
    """Return the process that carries a fit forward, whether or not its states were seen."""
    return last.fitted if (last := last_state_of(result)) else fitted_process_of(result)
