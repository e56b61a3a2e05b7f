"""A Gaussian guess at the law of each step, which tells where its mass lies."""

import numpy as np

from expansions.codegen.steps import Steps
from numeric.processes.matrices import applied, whitening
from numeric.processes.process import Process, middle


class GaussianGuess:
    """The midpoint rule's mean and covariance. A state above a floor is taken in logarithms."""

    def __init__(self, process: Process, theta: np.ndarray, steps: Steps) -> None:
        self._floors, self._logs = process.floors, np.isfinite(process.floors)
        length, times = (steps.t - steps.t0)[:, None], middle(steps)
        # The mean stays at least half as far from a floor as the start is.
        lowest = (steps.x0 + self._floors) / 2
        pull = process.coefficients(theta, steps.x0, times)[0]
        halfway = np.maximum(steps.x0 + pull * length / 2, lowest)
        drift, root = process.coefficients(theta, halfway, times)
        end = np.maximum(steps.x0 + drift * length, lowest)
        slope = np.where(self._logs, 1 / (end - self._floors), 1)
        self._root = root * (np.sqrt(length) * slope)[:, :, None]
        self._mean = self._logged(end) - self._logs * (self._root**2).sum(axis=2) / 2

    def scores(self, ends: np.ndarray) -> np.ndarray:
        """Return the standard normal values that stand for these `ends` of the steps."""
        return applied(whitening(self._root), self._logged(ends) - self._mean)

    def ends(self, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the ends that have these `scores`, and the log of the Jacobian of that map."""
        logged = self._mean + applied(self._root, scores)
        scale = np.log(self._root.diagonal(0, 1, 2)).sum(axis=1)
        ends = np.where(self._logs, self._floors + np.exp(logged), logged)
        return ends, scale + logged[..., self._logs].sum(axis=-1)

    def _logged(self, states: np.ndarray) -> np.ndarray:
        return np.where(self._logs, np.log(states - self._floors), states)
