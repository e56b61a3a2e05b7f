"""Sums over all the paths through a grid: forward for the filter, backward for the smoother."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from numeric.filters.quadrature.grid import Grid


class Paths:
    """The paths through `grid`, whose weight is a product over their nodes and their edges.

    Attributes
    ----------
    totals : numpy.ndarray
        The log of the weight of all the paths up to each date.
    filtered : numpy.ndarray
        The share of that weight that ends at each node.
    backward : numpy.ndarray
        For each edge, its share of the weight that arrives at its end.
    """

    def __init__(self, grid: Grid, node_logs: np.ndarray, edge_logs: np.ndarray) -> None:
        self._nodes, self._edges = nodes, edges = grid.nodes, grid.edges
        self._starts = edges.offsets[:-1] - edges.offsets[nodes.offsets[nodes.dates]]
        # Logs cannot underflow, however far out an observation lies.
        logs, terms = node_logs.copy(), edge_logs + node_logs[edges.own]
        for own, into in self._dates():
            terms[into] += logs[edges.other[into]]
            logs[own] = np.logaddexp.reduceat(terms[into], self._starts[own])
        self.totals = np.logaddexp.reduceat(logs, nodes.offsets[:-1])
        self.filtered = np.exp(logs - self.totals[nodes.dates])
        self.backward = np.exp(terms - logs[edges.own])

    @cached_property
    def smoothed(self) -> np.ndarray:
        """The share of the weight of the whole paths that passes through each node."""
        edges, offsets, shares = self._edges, self._nodes.offsets, self.filtered.copy()
        ranks = edges.other - offsets[self._nodes.dates[edges.other]]
        for start, (own, into) in zip(
            offsets[-3::-1].tolist(), [*self._dates()][::-1], strict=True
        ):
            weights = self.backward[into] * shares[edges.own[into]]
            shares[start : own.start] = np.bincount(ranks[into], weights, own.start - start)
        return shares

    @cached_property
    def relevance(self) -> tuple[np.ndarray, np.ndarray]:
        """The largest share that each node and each edge has, in the filter or the smoother."""
        edges, shares = self._edges, np.maximum(self.filtered, self.smoothed)
        of_edges = self.backward * shares[edges.own]
        return np.maximum(shares, np.bincount(edges.other, of_edges, len(shares))), of_edges

    def slopes(self, own_slopes: np.ndarray) -> np.ndarray:
        """Return the gradient of each of `totals`.

        `own_slopes` has a row for each node: the gradient of its log weight, plus that of each edge
        into it times `backward`.
        """
        slopes, shares, other = own_slopes.copy(), self.backward[:, None], self._edges.other
        for own, into in self._dates():
            slopes[own] += np.add.reduceat(
                slopes.take(other[into], 0) * shares[into], self._starts[own]
            )
        return np.add.reduceat(slopes * self.filtered[:, None], self._nodes.offsets[:-1])

    def _dates(self) -> Iterator[tuple[slice, slice]]:
        """Yield the nodes of each date after the first, and the edges into them."""
        bounds = self._nodes.offsets[1:]
        pairs = pairwise(bounds.tolist()), pairwise(self._edges.offsets[bounds].tolist())
        return ((slice(*own), slice(*into)) for own, into in zip(*pairs, strict=True))
