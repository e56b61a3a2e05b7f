"""Expectations under a normal law, of functions that are known on an even grid in the plane.

The trapezoidal rule converges exponentially for a smooth integrand, but only as h² across a kink.
So `positive_share` gives the weights that integrate the sinc interpolant exactly from each zero
on, which restores the exponential rate (Stenger's indefinite integration).
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.special import sici

#: The normal law has a mass of 1e-12 beyond this many standard deviations.
REACH = 7.0
#: The nodes resolve a normal density whose deviation is at least this many spacings.
_NARROWEST = 1.4
#: The nodes around a cell that interpolate a zero in it, and the map from values to coefficients.
_STENCIL = np.arange(6)
_TO_POWERS = np.linalg.inv(np.vander(_STENCIL, increasing=True))


def expectation(
    values: np.ndarray,
    axes: Sequence[np.ndarray],
    means: np.ndarray,
    deviations: np.ndarray,
    growth: np.ndarray,
) -> np.ndarray:
    """Return the mean of the `values` under independent normals, for each row of `means`.

    Along each axis the values may grow exponentially at the rate `growth`. Off the grid they are 0.
    """
    (columns, weights), (others, factors) = map(_kernel, axes, means.T, deviations, growth)
    starts = np.arange(len(means) + 1) * columns.shape[1]
    first = csr_array((weights.ravel(), columns.ravel(), starts), (len(means), len(values)))
    return np.einsum("ij,ij->i", np.take_along_axis(first @ values, others, axis=1), factors)


def positive_share(gain: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each node's weight in an integral over where `gain` is positive, and the zeros.

    The zeros are sought along the first axis. Each is a row of two indices, the first fractional.
    """
    positive = gain > 0
    cells, lines = np.nonzero(positive[1:] != positive[:-1])
    zeros = _zeros(gain, cells, lines)
    steps = 0.5 + sici(np.pi * (np.arange(len(gain)) - zeros[:, None]))[0] / np.pi
    share = np.tile(positive[0], (len(gain), 1)).astype(float)
    np.add.at(share.T, lines, np.where(positive[cells, lines, None], -steps, steps))
    return share, np.column_stack([zeros, lines])


def _zeros(gain: np.ndarray, cells: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """Return the zero in each cell, by Newton's method on the polynomial through six nodes."""
    first = np.clip(cells - 2, 0, len(gain) - len(_STENCIL))
    powers = gain[first[:, None] + _STENCIL, lines[:, None]] @ _TO_POWERS.T
    left, right, low = gain[cells, lines], gain[cells + 1, lines], cells - first
    zeros = low + left / (left - right)
    for _ in range(2):
        terms = zeros[:, None] ** _STENCIL
        value = (powers * terms).sum(axis=1)
        slope = (powers[:, 1:] * _STENCIL[1:] * terms[:, :-1]).sum(axis=1)
        zeros = np.clip(zeros - value / np.where(slope == 0, np.inf, slope), low, low + 1)
    return first + zeros


def _kernel(
    nodes: np.ndarray, means: np.ndarray, deviation: float, growth: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes near each mean, and their weights in an expectation along one axis."""
    if len(nodes) == 1:
        return np.zeros((len(means), 1), int), np.ones((len(means), 1))
    spacing = nodes[1] - nodes[0]
    width = max(deviation, _NARROWEST * spacing)
    count = min(2 * int((REACH + growth * width) * width / spacing) + 3, len(nodes))
    nearest = np.rint((means - nodes[0]) / spacing).astype(int)
    first = np.clip(nearest - count // 2, 0, len(nodes) - count)
    squares = (((nodes[first] - means)[:, None] + spacing * np.arange(count)) / width) ** 2
    weights = np.exp(-squares / 2) * (spacing / width / np.sqrt(2 * np.pi))
    if width > deviation:
        # The law is too narrow for the grid. Its Gram-Charlier series about the wider density has
        # the same moments up to the seventh, and at a deviation of 0 it interpolates.
        excess = ((deviation / width) ** 2 - 1) / 2
        hermite = np.array([[0, 0, 0, 1], [0, 0, 1, -1], [0, 1, -6, 3], [1, -15, 45, -15]])
        weights *= np.polyval(excess ** np.arange(4) / [1, 1, 2, 6] @ hermite, squares)
    return first[:, None] + np.arange(count), weights
