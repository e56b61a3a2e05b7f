"""The coordinates in which a search moves."""

import numpy as np

from numeric.families.diffusion.problem import Problem
from numeric.families.diffusion.regression import regression_of


class Chart:
    """The free parameters, changed so that the likelihood's bent ridges become straight.

    In a drift a*(b - x), b passes through infinity as a changes sign, so each level b is replaced
    by a*(b - centre). The centre makes that uncorrelated with a in `scores`, the gradients of
    some steps, however far from zero the data lies. A factor of the volatility, as in
    s*exp(k*t) or s*x**g, is replaced by its logarithm.
    """

    def __init__(
        self, problem: Problem, start: np.ndarray, free: np.ndarray, scores: np.ndarray
    ) -> None:
        self._start, self._free = start, free
        self.origin, self.lower, self.upper = start[free], problem.lower[free], problem.upper[free]
        self._logs = np.array(problem.model.coefficients.is_noise_factor, bool)[free]
        self._logs &= self.origin > 0
        with np.errstate(divide="ignore"):
            for values in (self.origin, self.lower, self.upper):
                values[self._logs] = np.log(np.maximum(values[self._logs], 0))
        self._speed, self._levels = _speed_and_levels(problem, start, free)
        if len(self._levels):
            speed = self.origin[self._speed]
            lean = np.linalg.lstsq(scores[self._levels].T, scores[self._speed])[0]
            self._centre = self.origin[self._levels] - speed * lean
            self.origin[self._levels] = speed**2 * lean
            # A bound of 0 on the speed can only be approached.
            self.lower[self._speed] = self.lower[self._speed] or 1e-6 * abs(speed)
            self.upper[self._speed] = self.upper[self._speed] or -1e-6 * abs(speed)

    def theta(self, point: np.ndarray) -> np.ndarray:
        """All the model's parameters at `point`."""
        theta, values = self._start.copy(), point.copy()
        values[self._logs] = np.exp(point[self._logs])
        if len(self._levels):
            values[self._levels] = self._centre + point[self._levels] / point[self._speed]
        theta[self._free] = values
        return theta

    def jacobian(self, point: np.ndarray) -> np.ndarray:
        """The derivative of each free parameter (row) in each coordinate (column)."""
        matrix = np.diag(np.exp(point * self._logs))
        if len(self._levels):
            speed = point[self._speed]
            matrix[self._levels, self._levels] = 1 / speed
            matrix[self._levels, self._speed] = -point[self._levels] / speed**2
        return matrix

    def information(self, point: np.ndarray, information: np.ndarray) -> np.ndarray:
        """Curvature in these coordinates, as curvature in all the model's parameters."""
        back = np.linalg.inv(self.jacobian(point))
        whole = np.zeros((len(self._free), len(self._free)))
        whole[np.ix_(self._free, self._free)] = back.T @ information @ back
        return whole


def _speed_and_levels(
    problem: Problem, start: np.ndarray, free: np.ndarray
) -> tuple[int, np.ndarray]:
    """Positions among the free parameters. There are no levels where the change cannot be made."""
    model, places = problem.model, np.cumsum(free) - 1
    quiet = (
        i
        for i, s in enumerate(model.symbols)
        if free[i] and s not in model.coefficients.noise_symbols
    )
    drift = regression_of(model.coefficients.drift, model.symbols, tuple(quiet))
    bounded = np.isfinite([problem.lower[drift.levels], problem.upper[drift.levels]]).any()
    if not drift.levels or bounded or start[drift.nonlinear[0]] == 0:
        return 0, places[:0]
    return places[drift.nonlinear[0]], places[drift.levels]
