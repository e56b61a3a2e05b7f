"""The coordinates in which a search moves."""

import numpy as np

from numeric.estimation.space import ParameterSpace


class Reparametrisation:
    """The free parameters, with those that `logs` marks replaced by their logarithms.

    A subclass may change further coordinates, to straighten the ridges of its likelihood.

    Attributes
    ----------
    origin, lower, upper : numpy.ndarray
        The start and the bounds, in these coordinates.
    """

    def __init__(self, space: ParameterSpace, start: np.ndarray, logs: np.ndarray) -> None:
        self._start, self._free = start, space.free
        free = space.free
        self.origin, self.lower, self.upper = start[free], space.lower[free], space.upper[free]
        self._logs = logs[free] & (self.origin > 0)
        with np.errstate(divide="ignore"):
            for values in (self.origin, self.lower, self.upper):
                values[self._logs] = np.log(np.maximum(values[self._logs], 0))

    def theta(self, point: np.ndarray) -> np.ndarray:
        """Return all the parameters at `point`."""
        theta = self._start.copy()
        theta[self._free] = self._values(point)
        return theta

    def jacobian(self, point: np.ndarray) -> np.ndarray:
        """Return the derivative of each free parameter (row) in each coordinate (column)."""
        return np.diag(np.exp(point * self._logs))

    def information(self, point: np.ndarray, information: np.ndarray) -> np.ndarray:
        """Convert an information matrix from these coordinates to all the parameters."""
        back = np.linalg.inv(self.jacobian(point))
        whole = np.zeros((len(self._free), len(self._free)))
        whole[np.ix_(self._free, self._free)] = back.T @ information @ back
        return whole

    def _values(self, point: np.ndarray) -> np.ndarray:
        """Return the free parameters at `point`."""
        values = point.copy()
        values[self._logs] = np.exp(point[self._logs])
        return values
