"""Chebyshev quadrature along the segment from y0 to y, refined step by step."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev, legendre

#: The grids that are tried in turn. Eight points resolve most monthly steps.
SIZES = (8, 16, 32, 64, 128)
#: The error in a log density that is aimed at, and the most that is accepted on the finest grid.
#: Over 10,000 steps, the accepted error moves a log-likelihood by no more than 0.01.
TARGET, ACCEPTED = 1e-10, 1e-6


class ChebyshevGrid:
    """Chebyshev points on [0, 1]. A function on them is an array with one row for each."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.along = (1 + chebyshev.chebpts2(size)[:, None]) / 2
        self._to_series = np.linalg.inv(chebyshev.chebvander(2 * self.along[:, 0] - 1, size - 1))
        self._matrix = cache(self._mean_matrix)

    def _mean_matrix(self, power: int) -> np.ndarray:
        roots, weights = legendre.leggauss((self.size + power) // 2 + 1)
        u = (1 + roots) / 2
        basis = chebyshev.chebvander(2 * self.along * u - 1, self.size - 1)
        return np.einsum("q,iqn->in", weights / 2 * u**power, basis) @ self._to_series

    def mean(self, f: np.ndarray, power: int) -> np.ndarray:
        """Return the integral of f(u s) u^power over u from 0 to 1, at each point s."""
        return self._matrix(power) @ f

    def mean_transposed(self, f: np.ndarray, power: int) -> np.ndarray:
        """Apply the transpose of `mean`, which carries a gradient back through it."""
        return self._matrix(power).T @ f

    def tail(self, f: np.ndarray) -> np.ndarray:
        """Return the error of the grid for `f`: the size of its last two Chebyshev coefficients.

        It is absolute while `f` is below 100, and relative beyond, where rounding would dominate.
        """
        return abs(self._to_series[-2:] @ f).sum(axis=0) / (1 + abs(f).max(axis=0) / 100)


_grid = cache(ChebyshevGrid)


def integrate(function: Callable, arguments: list) -> np.ndarray:
    """Run `function`, whose last output is its error, on grids fine enough for each step.

    A step that no grid resolves gets NaN.
    """
    count = len(arguments[0])
    todo, result = np.arange(count), None
    for size in SIZES:
        grid = _grid(size)
        part = [value[todo] if np.ndim(value) else value for value in arguments]
        along = grid.along * np.ones(len(todo))
        *rows, error = np.broadcast_arrays(*function(*part, grid, along), along[0])[:-1]
        result = np.empty((len(rows), count)) if result is None else result
        result[:, todo] = rows
        todo, error = todo[error > TARGET], error[error > TARGET]
        if not len(todo):
            break
    assert result is not None
    result[:, todo[error > ACCEPTED]] = np.nan
    return result
