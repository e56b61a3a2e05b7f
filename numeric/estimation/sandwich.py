"""The covariance of estimates whose model may not hold, after Huber, White, Newey and West."""

from dataclasses import dataclass

import numpy as np

from numeric.estimation.curvature import with_infinite_variances
from numeric.estimation.objective import Objective

#: The step of a difference, in standard errors. It is short, since correlated parameters have
#: errors far wider than the range over which each alone acts linearly.
_STEP = 1e-5
#: Andrews' constant for Bartlett's weights is 1.14. His lags minimise the error of the variance,
#: and leave a bias that three times as many remove from the coverage of an interval.
_LAG_FACTOR = 3.4
#: The lags are at most this share of the sample, which leaves about nine degrees of freedom.
_MOST_LAGS = 1 / 6
#: The dependence of the scores is measured on no more than so many observations.
_SURVEYED = 2**16


@dataclass(frozen=True, eq=False)
class Sandwich:
    """A robust `covariance`, its Newey-West `lags`, and each variance's `degrees` of freedom."""

    covariance: np.ndarray
    lags: int
    degrees: np.ndarray

    @classmethod
    def without_scores(cls, covariance: np.ndarray, lags: int = 0) -> "Sandwich":
        """Return a covariance that was found earlier, whose degrees of freedom were not kept."""
        return cls(covariance, lags, np.full(len(covariance), np.inf))


def scores_of(objective: Objective, theta: np.ndarray, errors: np.ndarray) -> np.ndarray | None:
    """Return the objective's scores, or else differences in the parameters with an error > 0."""
    if (scores := objective.scores(theta)) is not None:
        return scores
    if (middle := objective.contributions(theta)) is None:
        return None
    scores = np.zeros((len(theta), len(middle)))
    for i in np.flatnonzero(errors > 0):
        step = np.where(np.arange(len(theta)) == i, _STEP * errors[i], 0)
        ahead, behind = objective.contributions(theta + step), objective.contributions(theta - step)
        assert ahead is not None and behind is not None
        scores[i] = (ahead - behind) / (2 * step[i])
    return scores


def influence_of(
    objective: Objective, theta: np.ndarray, covariance: np.ndarray
) -> np.ndarray | None:
    """Return how far each observation (column) moves each estimate that has a standard error."""
    inverse = np.where(np.isinf(covariance), 0, covariance)
    used = inverse.diagonal() > 0
    with np.errstate(all="ignore"):
        scores = scores_of(objective, theta, np.sqrt(inverse.diagonal()))
        if scores is None:
            return None
        return inverse @ scores if used.all() else inverse[:, used] @ scores[used]


def sandwich_of(
    objective: Objective, theta: np.ndarray, covariance: np.ndarray, lags: int | None = None
) -> Sandwich | None:
    """Return the robust form of the plain `covariance`, or None if the objective is not a sum."""
    if (influence := influence_of(objective, theta, covariance)) is None:
        return None
    found = automatic(influence) if lags is None else newey_west(influence, lags)
    robust = with_infinite_variances(found.covariance, np.isinf(covariance.diagonal()))
    return Sandwich(robust, found.lags, found.degrees)


def newey_west(influence: np.ndarray, lags: int) -> Sandwich:
    """Return the covariance of the sums of the rows, with Bartlett's weights on so many lags."""
    sums = _moving_sums(influence, lags + 1)
    with np.errstate(all="ignore"):
        covariance = sums @ sums.T / (lags + 1)
        # Satterthwaite's degrees of freedom are few where a few runs of dates make up the variance.
        shares = (np.square(row) / (row @ row) for row in sums)
        degrees = np.array([3 / (lags + 1) / (share @ share) for share in shares])
    return Sandwich(covariance, lags, np.where(degrees > 0, degrees, np.inf))


def automatic(influence: np.ndarray, lags: int | None = None) -> Sandwich:
    """Return the Newey-West covariance without its bias, by default with automatic lags.

    Scores sum to zero, so lags make every variance too small. They leave nothing of that of a
    parameter which acts on fewer dates than there are lags, so none falls below that with no lags.
    """
    lags = automatic_lags(influence) if lags is None else lags
    found = newey_west(influence, lags)
    variances = found.covariance.diagonal()
    least = np.einsum("ij,ij->i", influence, influence)
    with np.errstate(all="ignore"):
        scale = np.sqrt(np.fmax(least / variances, 1 / (1 - lags / influence.shape[1])))
    return Sandwich(found.covariance * scale * scale[:, None], lags, found.degrees)


def automatic_lags(influence: np.ndarray) -> int:
    """Return no lags for independent rows, and otherwise more as their dependence is stronger."""
    ratio = max((_variance_ratio(row[:_SURVEYED]) for row in influence), default=0)
    count = influence.shape[1]
    return int(min(_LAG_FACTOR * np.cbrt(count * ratio**2), _MOST_LAGS * count))


def _variance_ratio(row: np.ndarray) -> float:
    """Return the most by which dependence significantly raises the variance of a sum, or 0."""
    row = row[row != 0]
    if len(row) * _MOST_LAGS < 2 or not np.isfinite(row).all():
        return 0.0
    row = (row - row.mean()) / (abs(row).max() or 1)
    widths = 2 ** np.arange(1, int(np.log2(len(row) * _MOST_LAGS)) + 1)
    variances = (
        np.array([np.square(_moving_sums(row, width)).sum() for width in widths.tolist()]) / widths
    )
    ratios = variances / (row @ row or 1)
    # The log of a ratio has the variance 4/3 × width / count. Three deviations are significant.
    return ratios[ratios > np.exp(3 * np.sqrt(4 / 3 * widths / len(row)))].max(initial=0)


def _moving_sums(values: np.ndarray, width: int) -> np.ndarray:
    """Return the sum in each window of `width` that overlaps the last axis."""
    if width == 1:
        return values
    sums = np.cumsum(np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, width - 1)]), axis=-1)
    sums[..., width:] -= sums[..., :-width]
    return sums
