"""Intervals from a standard error: the fit's own, or the sandwich."""

import numpy as np
from scipy import special

from numeric.errors import InputError
from numeric.estimation.result import LikelihoodResult
from numeric.estimation.sandwich import sandwich_covariance, scores_of
from numeric.inference.intervals.result import IntervalEstimate


def wald(fit: LikelihoodResult, level: float) -> IntervalEstimate:
    """Return the intervals of the fit's own summary."""
    return _around(fit, level, fit.std_errors.to_numpy())


def sandwich(fit: LikelihoodResult, level: float, lags: int) -> IntervalEstimate:
    """Return robust intervals from the sandwich (Huber-White or Newey-West) covariance."""
    covariance = fit.covariance.to_numpy()
    unidentified = np.isinf(covariance.diagonal())
    used = ~unidentified & ~fit.params.index.isin(list(fit.fixed))
    scales = np.where(used, np.sqrt(covariance.diagonal()), 0)
    scores = scores_of(fit.likelihood(), fit.params.to_numpy(), scales)
    if scores is None:
        raise InputError("A sandwich interval needs a likelihood that is a sum over observations.")
    if lags >= scores.shape[1]:
        raise InputError(f"`lags` must be below the number of steps, {scores.shape[1]}.")
    known = np.where(unidentified | unidentified[:, None], 0, covariance)
    variances = sandwich_covariance(known[:, used], scores[used], lags).diagonal()
    found = _around(fit, level, np.where(unidentified, np.inf, np.sqrt(variances)))
    found.settings["lags"] = lags
    return found


def _around(fit: LikelihoodResult, level: float, errors: np.ndarray) -> IntervalEstimate:
    theta, reach = fit.params.to_numpy(), special.ndtri((1 + level) / 2) * errors
    return IntervalEstimate(theta, theta - reach, theta + reach, errors)
