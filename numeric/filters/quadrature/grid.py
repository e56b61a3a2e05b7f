"""The nodes of each date, the steps between them, and how both follow the filter's weight."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

#: Towards a limit the nodes close in double exponentially, over so many nodes. The last lies
#: within e⁻²⁰ of a spacing from the limit, which integrates a pole there as well as a cut.
_APPROACH = 6
#: An end moves out by at most so many widths, as it does when it holds all the weight.
_MOST_GROWTH = 2
#: A finer grid has this share of the spacing, which squares its error.
FINER = 0.7
#: A grid has at most so many edges, which take 3 GB.
MOST_EDGES = 4e7


class Nodes(NamedTuple):
    """The nodes of all dates in one array, of which date t has ``offsets[t]:offsets[t + 1]``."""

    values: np.ndarray
    weights: np.ndarray
    dates: np.ndarray
    offsets: np.ndarray

    def moments(self, shares: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean and the deviation of `values` on each date, with these `shares`."""
        starts = self.offsets[:-1]
        # Measured from a date's first node, a value that all its nodes share keeps every digit.
        gaps = values - values[starts][self.dates]
        means = np.add.reduceat(shares * gaps, starts) / np.add.reduceat(shares, starts)
        variances = np.add.reduceat(shares * (gaps - means[self.dates]) ** 2, starts)
        return values[starts] + means, np.sqrt(variances)


class Edges(NamedTuple):
    """Steps between nodes of consecutive dates, grouped by one of their ends.

    Node i is the `own` end of the steps ``offsets[i]:offsets[i + 1]``, whose `other` ends are
    consecutive nodes. A node of the first or the last date may have none.
    """

    own: np.ndarray
    other: np.ndarray
    offsets: np.ndarray


@dataclass(frozen=True, eq=False)
class Grid:
    """For each date a window of evenly spaced nodes, and a band for the moves that lead to it.

    The arrays of pairs have a row of lower and a row of upper ends. A window with no width is a
    known value. No window passes its `limits`, and one that reaches a limit integrates up to it.
    """

    windows: np.ndarray
    bands: np.ndarray
    spacing: np.ndarray
    limits: np.ndarray

    @cached_property
    def at_limits(self) -> np.ndarray:
        """Whether each end of each window is closed, by a limit or as a known value."""
        return np.array([self.windows[0] <= self.limits[0], self.windows[1] >= self.limits[1]])

    @cached_property
    def size(self) -> float:
        """Roughly the number of edges, which is found without making them."""
        counts = self._counts
        reach = np.ptp(self.bands, axis=0)[1:] / self.spacing[:-1] + _APPROACH
        return float(counts[1:] @ np.minimum(counts[:-1], reach))

    @cached_property
    def nodes(self) -> Nodes:
        counts = self._counts.astype(int)
        dates, rank, offsets = _runs(counts)
        (low, high), (closed_low, closed_high) = self.windows[:, dates], self.at_limits[:, dates]
        # The unit is two spacings, which keeps the map smooth on the scale of the nodes.
        inner = np.maximum(counts - 1 - _APPROACH * self.at_limits.sum(axis=0), 1)[dates] / 2
        unit, u = (high - low) / inner, (rank - _APPROACH * closed_low) / 2
        before, after = closed_low * np.exp(-u), closed_high * np.exp(np.minimum(u - inner, 9))
        v, speed = u - before + after, 1 + before + after
        rise, fall = np.logaddexp(0, v), np.logaddexp(0, v - inner)
        values = np.where(closed_low, rise, v) - closed_high * fall
        slopes = np.where(closed_low, -np.expm1(-rise), 1) + closed_high * np.expm1(-fall)
        is_known = counts[dates] == 1
        weights = np.where(is_known, 1, unit / 2 * speed * slopes)
        return Nodes(np.where(is_known, low, low + unit * values), weights, dates, offsets)

    @cached_property
    def edges(self) -> Edges:
        """The steps that lead to each node. A node outside the band gets the nearest."""
        return self._joined(-1)

    def onward_edges(self) -> Edges:
        """Return the steps that leave each node."""
        return self._joined(1)

    def spill(self, node_weights: np.ndarray, edge_weights: np.ndarray) -> np.ndarray:
        """Return the weight at each open end of each window, and then of each band."""
        nodes, edges = self.nodes, self.edges
        ends = np.array([nodes.offsets[:-1], nodes.offsets[1:] - 1])
        later = slice(nodes.offsets[1], None)
        dates, outer = nodes.dates[later], (edges.offsets[1:][later] - 1, edges.offsets[:-1][later])
        cut = [
            np.bincount(dates, edge_weights[i] * (edges.other[i] != end[dates - 1]))
            for i, end in zip(outer, ends[::-1], strict=True)
        ]
        return np.vstack([node_weights[ends] * ~self.at_limits, cut])

    def fitted(
        self,
        node_weights: np.ndarray,
        edge_weights: np.ndarray,
        spacing: np.ndarray,
        least: float,
        haste: float = 1,
    ) -> "Grid":
        """Return a grid with this `spacing` that holds what weighs more than the `least`.

        An end that still has weight moves out `haste` times as far as a normal tail would need.
        """
        nodes, edges, spill = self.nodes, self.edges, self.spill(node_weights, edge_weights)
        moves = nodes.values[edges.own] - nodes.values[edges.other]
        windows = _support(nodes.values, node_weights, nodes.offsets[:-1], least)
        bands = _support(moves, edge_weights, edges.offsets[nodes.offsets[1:-1]], least / 10)
        bands = np.pad(bands, ((0, 0), (1, 0)))
        far, near = np.sqrt(-2 * np.log(least)), np.sqrt(-2 * np.log(spill.clip(least, 1)))
        share, outward = (far - near) / (far + near), np.array([[-1], [1]])
        growth = np.minimum(haste * share * (1 + share), _MOST_GROWTH)
        widest = np.maximum(self.spacing, np.roll(self.spacing, 1))
        windows += outward * (self.spacing + growth[:2] * np.ptp(self.windows, axis=0))
        bands += outward * (widest + growth[2:] * np.ptp(self.bands, axis=0))
        return replace(self, windows=windows, bands=bands, spacing=spacing).within(self.limits)

    def covering(self, other: "Grid") -> "Grid":
        """Return the grid with windows and bands that hold those of `other` too."""

        def hull(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
            return np.array([np.minimum(ours[0], theirs[0]), np.maximum(ours[1], theirs[1])])

        return replace(
            self, windows=hull(self.windows, other.windows), bands=hull(self.bands, other.bands)
        )

    def scaled(self, factor: float) -> "Grid":
        """Return the grid with its spacing times `factor`, and a node more beyond each end."""
        outward = np.array([[-1], [1]]) * self.spacing * (factor < 1)
        wider = Grid(
            self.windows + outward, self.bands + outward, factor * self.spacing, self.limits
        )
        return wider.within(self.limits)

    def within(self, limits: np.ndarray) -> "Grid":
        """Return the grid with these `limits`. A window that comes near one runs up to it."""
        room = np.minimum(self.spacing, np.ptp(limits, axis=0))
        low = np.minimum(self.windows[0], limits[1] - room)
        high = np.maximum(self.windows[1], limits[0] + room)
        windows = [
            np.where(low < limits[0] + room, limits[0], low),
            np.where(high > limits[1] - room, limits[1], high),
        ]
        return replace(self, windows=np.array(windows), limits=limits)

    @cached_property
    def _counts(self) -> np.ndarray:
        width = np.ptp(self.windows, axis=0)
        counts = np.ceil(width / self.spacing).clip(2) + 1 + _APPROACH * self.at_limits.sum(axis=0)
        return np.where(width > 0, counts, 1)

    def _joined(self, way: int) -> Edges:
        """Link each node with those of the date before (`way` -1) or after (1) it."""
        nodes, last = self.nodes, len(self.spacing) - 1
        others = (nodes.dates + way).clip(0, last)
        low, width = self.windows[0], np.ptp(self.windows, axis=0) + 1e-300

        def keys(values: np.ndarray, dates: np.ndarray) -> np.ndarray:
            """Return numbers that sort by the date first and by the value next."""
            return dates + ((values - low[dates]) / width[dates]).clip(-0.5, 1.5) / 4

        ranges = nodes.values + way * self.bands[::way, np.maximum(nodes.dates, others)]
        first, stop = keys(nodes.values, nodes.dates).searchsorted(keys(ranges, others))
        first = np.minimum(first, nodes.offsets[others + 1] - 1)
        counts = np.maximum(stop - first, 1) * (others != nodes.dates)
        own, rank, offsets = _runs(counts)
        return Edges(own, first[own] + rank, offsets)


def _runs(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each item's run and its rank in it, and the offsets of runs of these lengths."""
    offsets = np.append(0, counts.cumsum())
    runs = np.arange(len(counts)).repeat(counts)
    return runs, np.arange(offsets[-1]) - offsets[runs], offsets


def _support(
    values: np.ndarray, weights: np.ndarray, starts: np.ndarray, least: float
) -> np.ndarray:
    """Return the lowest and the highest of the `values` that weigh enough, in each run."""
    kept = weights > least
    return np.array(
        [
            np.minimum.reduceat(np.where(kept, values, np.inf), starts),
            np.maximum.reduceat(np.where(kept, values, -np.inf), starts),
        ]
    )
