"""Intervals from a standard error: the fit's own, or the sandwich."""

import numpy as np
from scipy import special

from numeric.errors import InputError
from numeric.estimation.result import LikelihoodResult
from numeric.estimation.sandwich import sandwich_of
from numeric.inference.intervals.result import IntervalEstimate


def wald(fit: LikelihoodResult, level: float) -> IntervalEstimate:
    """Return the intervals of the fit's own summary."""
    return _around(fit, level, fit.std_errors.to_numpy())


def sandwich(fit: LikelihoodResult, level: float, lags: int | None) -> IntervalEstimate:
    """Return intervals from the sandwich (Huber-White or Newey-West) covariance."""
    if lags is not None and lags >= fit.sample_size:
        raise InputError(f"`lags` must be below the number of steps, {fit.sample_size}.")
    robust = sandwich_of(fit.likelihood(), fit.params.to_numpy(), fit.covariance.to_numpy(), lags)
    if robust is None:
        raise InputError("A sandwich interval needs a likelihood that is a sum over observations.")
    found = _around(fit, level, np.sqrt(robust.covariance.diagonal()))
    found.settings["lags"] = robust.lags
    return found


def _around(fit: LikelihoodResult, level: float, errors: np.ndarray) -> IntervalEstimate:
    theta, reach = fit.params.to_numpy(), special.ndtri((1 + level) / 2) * errors
    return IntervalEstimate(theta, theta - reach, theta + reach, errors)
