"""The covariance of estimates whose model may not hold, after Huber, White, Newey and West."""

import numpy as np

from numeric.estimation.objective import Objective

#: The step of a difference, in standard errors. It is short, since correlated parameters have
#: errors far wider than the range over which each alone acts linearly.
_STEP = 1e-5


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


def sandwich_covariance(inverse: np.ndarray, scores: np.ndarray, lags: int) -> np.ndarray:
    """Return inverse · S · inverse, where S is the Newey-West covariance of the `scores`."""
    influence = inverse @ scores  # This is how far each observation moves each estimate.
    covariance = influence @ influence.T
    for lag in range(1, lags + 1):
        lagged = influence[:, lag:] @ influence[:, :-lag].T
        covariance += (1 - lag / (lags + 1)) * (lagged + lagged.T)
    return covariance
