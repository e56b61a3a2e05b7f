"""Pearson's χ² test of normal residuals, and t-tests of simulated means."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

#: With fewer residuals, the test would expect under two in each class.
FEWEST_RESIDUALS = 10
#: The significance level of the paper's tests.
SIZE = 0.05


@dataclass(frozen=True)
class ChiSquare:
    """Pearson's test on classes of equal probability.

    Attributes
    ----------
    statistic, p_value : float
    df : int
        The classes, less one for their total and two for the mean and the variance.
    counts : numpy.ndarray
        The residuals in each class, from the lowest up.
    """

    statistic: float
    df: int
    p_value: float
    counts: np.ndarray


def chi_square(samples: Sequence[np.ndarray]) -> ChiSquare | None:
    """Test that each sample is normal, with a mean and a variance of its own.

    Samples that are too short are left out, and the result is None if that leaves none.
    """
    shares = [_probabilities(sample) for sample in samples if is_testable(sample)]
    if not shares:
        return None
    pooled = np.concatenate(shares)
    classes = math.ceil(2 * len(pooled) ** 0.4)
    counts = np.histogram(pooled, classes, (0, 1))[0]
    statistic = float(np.sum((counts - counts.mean()) ** 2) / counts.mean())
    return ChiSquare(statistic, classes - 3, float(special.chdtrc(classes - 3, statistic)), counts)


def is_testable(sample: np.ndarray) -> bool:
    """Return whether `chi_square` uses this sample."""
    return len(sample) >= FEWEST_RESIDUALS and np.isfinite(sample).all() and sample.std() > 0


def _probabilities(sample: np.ndarray) -> np.ndarray:
    """Transform a sample to values that are uniform if it is normal.

    Standardised by its own mean and deviation, a normal value follows a beta law between
    ±√(n - 1). Judged by the normal law instead, many short windows would reject a true model.
    """
    count = len(sample)
    place = (sample - sample.mean()) / sample.std() / np.sqrt(count - 1)
    return special.betainc(count / 2 - 1, count / 2 - 1, np.clip((1 + place) / 2, 0, 1))


def t_tests(paths: np.ndarray, mean: np.ndarray, error: np.ndarray) -> dict[str, np.ndarray]:
    """Test the average of `paths` at each time against a `mean` with a Monte Carlo `error`."""
    with np.errstate(all="ignore"):
        average, spread = paths.mean(axis=0), paths.var(axis=0, ddof=1) / len(paths)
        statistic = (average - mean) / np.sqrt(spread + error**2)
    statistic[0] = np.nan  # Every path starts on the curve.
    p_value = 2 * special.stdtr(len(paths) - 1, -abs(statistic))
    return {"simulated": average, "t": statistic, "p_value": p_value}
