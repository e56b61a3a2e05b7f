"""The noncentral χ² law, at any dimension and noncentrality.

SciPy sums a series whose length grows with the root of the noncentrality, and gives up when that
is huge. There the saddlepoint score r* = w + log(u/w)/w is used, whose error falls as the size of
the law to the power -3/2. All arguments broadcast together.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import ndtr, ndtri

#: From this dimension + noncentrality on, the saddlepoint is right to 1e-11.
_LARGE = 1e7
#: SciPy has no χ² of dimension 0.
_LEAST_DIMENSION = 1e-14
#: The Taylor series of (log(1 + d) - d + d²/2)/d³, which is right to rounding for |d| up to 0.1.
_LOG_REMAINDER = [(-1) ** n / (n + 3) for n in range(16)]


def cdf(value: Any, dimension: Any, noncentrality: Any) -> np.ndarray:
    """Return the probability up to `value`."""
    return _by_size("cdf", lambda *law: ndtr(_score(*law)), value, dimension, noncentrality)


def sf(value: Any, dimension: Any, noncentrality: Any) -> np.ndarray:
    """Return the probability above `value`."""
    return _by_size("sf", lambda *law: ndtr(-_score(*law)), value, dimension, noncentrality)


def ppf(probability: Any, dimension: Any, noncentrality: Any) -> np.ndarray:
    """Return the quantile at `probability`."""
    return _by_size("ppf", _quantile, probability, dimension, noncentrality)


def _by_size(name: str, saddlepoint: Callable[..., np.ndarray], *arguments: Any) -> np.ndarray:
    at, dimension, noncentrality = np.broadcast_arrays(*(np.asarray(a, float) for a in arguments))
    large = dimension + noncentrality >= _LARGE
    found = np.empty(at.shape)
    with np.errstate(all="ignore"):
        found[large] = saddlepoint(at[large], dimension[large], noncentrality[large])
    if (small := ~large).any():
        from scipy.stats import ncx2

        dimension = np.where(dimension == 0, _LEAST_DIMENSION, dimension)
        found[small] = getattr(ncx2, name)(at[small], dimension[small], noncentrality[small])
    return found


def _score(value: np.ndarray, dimension: np.ndarray, noncentrality: np.ndarray) -> np.ndarray:
    """Return the saddlepoint score r*, in a form in which nothing cancels at the centre."""
    mean, slope = dimension + noncentrality, dimension + 2 * noncentrality
    # A tenth away from the mean, the tail of so large a law has underflowed.
    excess = np.clip(value - mean, -0.09 * mean, 0.09 * mean) / slope
    # With the saddlepoint s, the tilt is 1/(1 - 2s) - 1.
    tilt = 2 * excess / (1 + np.sqrt(1 + 4 * excess * noncentrality / slope))
    remainder = polyval(tilt, _LOG_REMAINDER)
    curvature = noncentrality + dimension * (0.5 - tilt * remainder)
    skew = (noncentrality + dimension * remainder) / curvature
    growth = tilt * skew  # u²/w² - 1
    correction = skew * np.where(growth == 0, 1, np.log1p(growth) / growth) / 2
    return (tilt * curvature + correction) / np.sqrt(curvature)


def _quantile(share: np.ndarray, dimension: np.ndarray, noncentrality: np.ndarray) -> np.ndarray:
    target, deviation = ndtri(share), np.sqrt(2 * dimension + 4 * noncentrality)
    value = dimension + noncentrality + deviation * target
    for _ in range(8):  # The score is so nearly linear that each round gains two digits.
        value = value + deviation * (target - _score(value, dimension, noncentrality))
    return np.maximum(value, 0)
