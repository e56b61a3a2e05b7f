"""The positive part of a payoff, corrected so that its sum over a mesh is of fourth order.

A kink between two nodes leaves an error of second order that depends on where it lies, which no
extrapolation removes. The formula of Euler and Maclaurin gives that error.
"""

from typing import NamedTuple

import numpy as np


class Zeros(NamedTuple):
    """Where columns change sign: the node before, the column, and the share of the cell beyond.

    The `slope` and the `bend` are the first two derivatives there, in units of a cell.
    """

    node: np.ndarray
    column: np.ndarray
    share: np.ndarray
    slope: np.ndarray
    bend: np.ndarray


def zeros_of(gains: np.ndarray) -> Zeros:
    """Find the zeros of the cubics through each column, except in the two outer cells."""
    node, column = np.nonzero((gains[1:-2] > 0) != (gains[2:-1] > 0))
    before, left, right, after = (gains[node + k, column] for k in range(4))
    square, cube = (before + right) / 2 - left, (after - before) / 6 + (left - right) / 2
    linear, share = right - left - square - cube, left / (left - right)
    for _ in range(2):
        value = left + share * (linear + share * (square + share * cube))
        slope = linear + share * (2 * square + 3 * share * cube)
        share = np.clip(share - np.nan_to_num(value / slope), 0, 1)
    return Zeros(node + 1, column, share, slope, 2 * square + 6 * share * cube)


def positive_part(gains: np.ndarray) -> np.ndarray:
    """Return the positive part of each column, with a correction at the nodes beside each zero."""
    node, column, share, slope, bend = zeros_of(gains)
    is_rising = gains[node + 1, column] > 0
    inner, outer = np.where(is_rising, [node + 1, node], [node, node + 1])
    # The first node inside lies this far from the zero. These are Bernoulli's polynomials of that.
    gap, slope = np.where(is_rising, 1 - share, share), abs(slope)
    second, third = gap**2 - gap + 1 / 6, gap * (gap - 0.5) * (gap - 1)
    total, moment = second * slope / 2 + third * bend / 6, third * slope / 3
    found = np.maximum(gains, 0)
    np.add.at(found, (inner, column), moment + (1 - gap) * total)
    np.add.at(found, (outer, column), gap * total - moment)
    return found
