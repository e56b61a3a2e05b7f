"""The Gauss-Legendre rule on panels, with running integrals and a measure of its own error."""

import numpy as np
from numpy.polynomial import legendre


class PanelRule:
    """The Gauss-Legendre rule of `points` nodes, for many panels at once.

    The last axis of `values` runs over the panels, and the one before it over the nodes.

    Attributes
    ----------
    nodes, weights : array
        The nodes and the weights of the rule on the interval from 0 to 1.
    """

    def __init__(self, points: int) -> None:
        nodes, weights = legendre.leggauss(points)
        self.nodes, self.weights = (1 + nodes) / 2, weights / 2
        to_series = np.linalg.inv(legendre.legvander(nodes, points - 1))
        at_nodes = legendre.legvander(nodes, points) / 2
        self._to_end = -at_nodes @ legendre.legint(to_series, lbnd=1)
        self._last_terms = to_series[-2:]

    def times(self, left: np.ndarray, width: np.ndarray) -> np.ndarray:
        """Return the nodes of the panels that start at `left`."""
        return left + width * self.nodes[:, None]

    def integral(self, values: np.ndarray, width: np.ndarray) -> np.ndarray:
        """Return the integral over each panel."""
        return width * (self.weights @ values)

    def to_end(self, values: np.ndarray, width: np.ndarray) -> np.ndarray:
        """Return the integral from each node to the end of the panel."""
        return width * (self._to_end @ values)

    def to_end_transposed(self, weights: np.ndarray, width: np.ndarray) -> np.ndarray:
        """Return the weight of each node in the sum of `weights` times `to_end`."""
        return width * (self._to_end.T @ weights)

    def tail(self, values: np.ndarray) -> np.ndarray:
        """Return the size of the last two Legendre terms, which is small on a resolved panel."""
        return abs(self._last_terms @ values).sum(axis=-2)
