"""`LastState`: the filter's law of the state on the last date, from which the future starts."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from numeric.filters.base import Filter, Filtered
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

    def marginals(
        self, times: np.ndarray, shares: list[float]
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """Return each column's mean at later `times` and its quantiles, if their law is known."""
        own = self.filter
        if own.method != "kalman":
            return None
        missing = np.full((len(times), own.values.shape[1]), np.nan)
        longer = type(own)(
            own.coordinates, np.vstack([own.values, missing]), np.append(own.times, times)
        )
        means, deviations = (part[-len(times) :] for part in longer.run(self.theta).predictions())
        scores = np.array([NormalDist().inv_cdf(share) for share in shares])
        return means, means + scores[:, None, None] * deviations


def last_state_of(result: object) -> LastState | None:
    """Return the `last_state` of a result that offers one."""
    return getattr(result, "last_state", None)


def carried_process_of(result: object) -> FittedProcess | None:
    """Return the process that carries a fit forward, whether or not its states were seen."""
    return last.fitted if (last := last_state_of(result)) else fitted_process_of(result)
