"""Products of matrix exponentials applied to a vector, in batches, with the adjoint.

A short step is a polynomial in one resolvent, which damps the stiffest modes whatever their size.
So the work is the same for every matrix, and the result is a smooth function of its entries.
"""

from math import factorial

import numpy as np
from numpy.polynomial import Polynomial

#: With this pole, five powers of the resolvent are L-stable and of order five.
_POLE, _DEGREE = 0.2780538411364523, 5
#: The last squarings are replaced by this many matrix-vector products, which are cheaper.
_REPEATS = 8


def _coefficients() -> np.ndarray:
    """Return the c for which the sum of c[k] / (1 - pole z)^(k + 1) approximates exp(z)."""
    series = Polynomial([1 / factorial(k) for k in range(_DEGREE)])
    numerator = (series * Polynomial([1, -_POLE]) ** _DEGREE).cutdeg(_DEGREE - 1)
    return numerator(Polynomial([1, -1]) / _POLE).coef[::-1]


_COEFFICIENTS = _coefficients()


class Propagation:
    """The product exp(A[-1]) ... exp(A[0]) `start`, for A of shape (batch, factors, n, n).

    Attributes
    ----------
    end : numpy.ndarray
        The product, with shape (batch, n).
    """

    def __init__(self, exponents: np.ndarray, start: np.ndarray, squarings: int) -> None:
        identity = np.eye(start.shape[1])
        self._scale = _POLE / (_REPEATS * 2**squarings)
        self._resolvent = resolvent = np.linalg.inv(identity - self._scale * exponents)
        self._horner, power = [], _COEFFICIENTS[-1] * resolvent
        for coefficient in _COEFFICIENTS[-2::-1]:
            self._horner.append(power + coefficient * identity)
            power = self._horner[-1] @ resolvent
        self._powers = [power]
        for _ in range(squarings):
            self._powers.append(power := power @ power)
        self._states, self.end = _repeat(power, start)

    def adjoint(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the derivatives of `weights` · `end` in the exponents and in the start."""
        # The transposed derivative is carried, since it multiplies untransposed matrices.
        duals, by_start = _repeat(self._powers[-1][:, ::-1].swapaxes(-1, -2), weights)
        slope = self._states.swapaxes(-1, -2) @ np.ascontiguousarray(duals[:, ::-1, ::-1])
        for power in self._powers[-2::-1]:
            slope = slope @ power + power @ slope
        total = np.zeros_like(slope)
        for factor in self._horner[::-1]:
            total += slope @ factor
            slope = self._resolvent @ slope
        total += _COEFFICIENTS[-1] * slope
        return self._scale * (self._resolvent @ total @ self._resolvent).swapaxes(-1, -2), by_start


def _repeat(matrices: np.ndarray, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Apply each matrix `_REPEATS` times; return the vectors before each product and at the end."""
    before = np.empty((*matrices.shape[:2], _REPEATS, vector.shape[1]))
    for factor, repeat in np.ndindex(matrices.shape[1], _REPEATS):
        before[:, factor, repeat] = vector
        vector = (matrices[:, factor] @ vector[..., None])[..., 0]
    return before, vector
