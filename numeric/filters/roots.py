"""Where a monotone function of a state takes a given value, with no starting point."""

from collections.abc import Callable

import numpy as np

#: The search spans sizes from e⁻⁴⁰ to e¹⁴, which holds any rate, variance or log of one.
_SMALLEST, _LARGEST = 40, 14
_HALVINGS = 50


def crossing(gap: Callable[[np.ndarray], np.ndarray], count: int, floor: float) -> np.ndarray:
    """Return `count` values above `floor`, each a zero of its entry of `gap`, or NaN if none is.

    Where the ends of the range do not bracket a zero, its positive half is tried.
    """

    def state(u: np.ndarray) -> np.ndarray:
        return np.exp(-_SMALLEST) * np.sinh(u) + (0 if np.isinf(floor) else floor)

    with np.errstate(all="ignore"):
        high = np.full(count, float(_SMALLEST + _LARGEST))
        above, lowest = np.sign(gap(state(high))), np.arcsinh(1e4 + 0 * high)
        low = np.where(np.isinf(floor) & (np.sign(gap(state(-high))) == -above), -high, lowest)
        exists = (np.sign(gap(state(low))) == -above) & (above != 0)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            is_past = np.sign(gap(state(middle))) == above
            low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
    return np.where(exists, state(high), np.nan)
