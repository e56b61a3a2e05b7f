"""A Gaussian guess at the law of each step, which tells where its mass lies."""

import numpy as np

from expansions.codegen.steps import Steps
from expansions.models.vector import VectorDiffusion
from numeric.transitions.vector.gaussian import applied, cholesky, whitening


class GaussianGuess:
    """The midpoint rule's mean and covariance. A state above a floor is taken in logarithms."""

    def __init__(self, model: VectorDiffusion, theta: np.ndarray, steps: Steps) -> None:
        self._floors = np.array([np.nan if floor is None else floor for floor in model.floors])
        self._logs = np.isfinite(self._floors)
        length, middle = (steps.t - steps.t0)[:, None], (steps.t0 + steps.t) / 2
        # The mean stays at least half as far from a floor as the start is.
        lowest = np.where(self._logs, (steps.x0 + self._floors) / 2, -np.inf)
        pull = model.coefficients(theta, steps.x0, middle)[0]
        halfway = np.maximum(steps.x0 + pull * length / 2, lowest)
        drift, covariance = model.coefficients(theta, halfway, middle)
        end = np.maximum(steps.x0 + drift * length, lowest)
        slope = np.where(self._logs, 1 / (end - self._floors), 1)
        self._covariance = covariance * (length * slope)[:, :, None] * slope[:, None, :]
        self._mean = self._logged(end) - self._logs * self._covariance.diagonal(0, 1, 2) / 2
        self._root = cholesky(self._covariance)

    def scores(self, ends: np.ndarray) -> np.ndarray:
        """The standard normal values that stand for these `ends` of the steps."""
        return applied(whitening(self._covariance), self._logged(ends) - self._mean)

    def ends(self, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The inverse of `scores`, and the logarithm of its Jacobian."""
        logged = self._mean + applied(self._root, scores)
        scale = np.log(self._root.diagonal(0, 1, 2)).sum(axis=1)
        ends = np.where(self._logs, self._floors + np.exp(logged), logged)
        return ends, scale + logged[..., self._logs].sum(axis=-1)

    def _logged(self, states: np.ndarray) -> np.ndarray:
        return np.where(self._logs, np.log(states - self._floors), states)
