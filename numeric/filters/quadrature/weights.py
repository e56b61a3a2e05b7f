"""The weight of each node and each edge of a grid, and the gradient of both."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Protocol

import numpy as np
import sympy as sp

from expansions.codegen.steps import Steps
from numeric.filters.prior import log_stationary_density
from numeric.filters.quadrature.axis import Axis
from numeric.filters.quadrature.grid import Grid
from numeric.filters.quadrature.recursion import Paths
from numeric.processes.linear import with_slopes

#: The log weight of what is impossible. It is finite, so that differences of logs have a value.
IMPOSSIBLE = -1e30
#: The edges are weighed in blocks of so many, which bounds the memory of their gradients.
_BLOCK = 2**16
#: The relative step of the central difference in a parameter that moves the nodes.
_NUDGE = 1e-5


class StepDensity(Protocol):
    """The law of a step, as a `Transition` has it."""

    def rows(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray:
        """Return a column for each of `steps`: its log density and then, if asked, the gradient."""


class Weights:
    """The weights on a `grid` at `theta`, with the `paths` that they give.

    The nodes lie where the parameters `placing` put them, which by default are `theta`.
    """

    def __init__(
        self,
        axis: Axis,
        grid: Grid,
        density: StepDensity,
        theta: np.ndarray,
        placing: np.ndarray | None = None,
    ) -> None:
        self.axis, self.grid, self.density, self.theta = axis, grid, density, theta
        self._observed = axis.coordinates.observed
        self._placing = theta if placing is None else placing
        nodes = grid.nodes
        self.states = axis.states(self._placing, nodes.values, nodes.dates)
        self.times, self.own = axis.times[nodes.dates], list(self._observed.dynamics(theta))

    @cached_property
    def paths(self) -> Paths:
        return Paths(self.grid, _possible(self._of_nodes(False)[0]), _possible(self.edge_logs))

    @cached_property
    def edge_logs(self) -> np.ndarray:
        """The log density of each edge."""
        blocks = _blocks(np.arange(len(self.grid.edges.own)))
        return np.concatenate(
            [self.density.rows(self.steps(b), self.own, False)[0] for b in blocks]
        )

    def steps(self, which: np.ndarray) -> Steps:
        """Return some of the edges as steps."""
        return self.between(self.grid.edges.other[which], self.grid.edges.own[which])

    def between(self, starts: np.ndarray, ends: np.ndarray) -> Steps:
        """Return the steps from the nodes `starts` to the nodes `ends`."""
        states, times = self.states.T, self.times
        return Steps(states.take(ends, 1).T, times[ends], states.take(starts, 1).T, times[starts])

    def slopes(self, least: float) -> np.ndarray:
        """Return the gradient of the log weight of the paths up to each date.

        The edges with less than the `least` share of the weight are left out, to save time.
        """
        paths, edges = self.paths, self.grid.edges
        (active,) = np.nonzero(paths.relevance[1] > least)
        slopes = _finite(self._of_nodes(True)[1:]).T.copy()
        for block in _blocks(active):
            rows = _finite(self.density.rows(self.steps(block), self.own, True)[1:])
            (firsts,) = np.nonzero(np.diff(ends := edges.own[block], prepend=-1))
            sums = np.add.reduceat(rows * paths.backward[block], firsts, axis=1)
            slopes[ends[firsts], : len(rows)] += sums.T
        # Kernels have no derivative in the state, so a difference follows nodes that move.
        for i in np.flatnonzero(self._observed.appear_in(*self.axis.coordinates.inverse)):
            step = _NUDGE * max(abs(self.theta[i]), 1e-3) * (np.arange(len(self.theta)) == i)
            ahead, behind = (
                Weights(self.axis, self.grid, self.density, self.theta, self.theta + way * step)
                for way in (1, -1)
            )
            of_edges = _finite(ahead.edge_logs - behind.edge_logs) * paths.backward
            of_nodes = _finite(ahead._of_nodes(False)[0] - behind._of_nodes(False)[0])
            slopes[:, i] += (of_nodes + np.bincount(edges.own, of_edges)) / (2 * step[i])
        return paths.slopes(slopes)

    def errors(self, with_gradient: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Return each noisy column's gap and deviation at each node, with any derivatives."""
        observed, noisy = self._observed, self.axis.coordinates.noisy
        functions = observed.compiled(
            [f[c] for f in (observed.observe, observed.noise) for c in noisy]
        )
        found = with_slopes(functions, with_gradient, self.theta, *self.states.T, self.times)
        gaps, deviations = -found[: len(noisy)], found[len(noisy) :]
        gaps[:, 0] += self.axis.values[:, noisy][self.grid.nodes.dates].T
        return gaps, deviations

    def measure(self) -> np.ndarray:
        """Return the length of the coordinate that each node stands for, or 1 if it is known."""
        nodes = self.grid.nodes
        return nodes.weights * self.axis.stretch(nodes.values, nodes.dates)

    def _of_nodes(self, with_gradient: bool) -> np.ndarray:
        """Return each node's log weight and, if asked, its gradient where the node stays put."""
        axis, observed, nodes = self.axis, self._observed, self.grid.nodes
        rows = np.zeros((1 + len(self.theta) * with_gradient, len(nodes.values)))
        rows[0], first = np.log(self.measure()), slice(0, nodes.offsets[1])
        if not axis.coordinates.are_states:
            volume = sp.Matrix(axis.coordinates.inverse).jacobian(observed.process.states).det()
            points = axis.points(nodes.values, nodes.dates)
            logs = np.log(abs(observed.evaluate([volume], self._placing, points, self.times)[:, 0]))
            logs[first] *= axis.position in axis.coordinates.columns
            rows[0] += logs
        if axis.has_stationary_prior and axis.is_open[0]:
            at = self.theta, self.states[first], self.times[0], with_gradient
            rows[:, first] += log_stationary_density(observed, axis.position, *at)
        if axis.coordinates.noisy:
            is_seen = np.isfinite(axis.values[:, axis.coordinates.noisy])[nodes.dates].T
            for gap, deviation, seen in zip(*self.errors(with_gradient), is_seen, strict=True):
                score = gap[0] / deviation[0]
                rows[0] -= np.where(seen, (score**2 + np.log(2 * np.pi * deviation[0] ** 2)) / 2, 0)
                slopes = ((score**2 - 1) * deviation[1:] - score * gap[1:]) / deviation[0]
                rows[1:] += np.where(seen, slopes, 0)
        return rows


def _blocks(positions: np.ndarray) -> Iterator[np.ndarray]:
    return (positions[start : start + _BLOCK] for start in range(0, len(positions), _BLOCK))


def _possible(logs: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(logs), logs, IMPOSSIBLE)


def _finite(slopes: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(slopes), slopes, 0)
