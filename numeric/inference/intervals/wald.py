"""Intervals from a standard error: the fit's own, or the sandwich."""

import numpy as np
from scipy import special

from numeric.errors import InputError
from numeric.families.diffusion.result import FitResult
from numeric.inference.fits import maximised_likelihood
from numeric.inference.intervals.result import Found


def wald(fit: FitResult, level: float) -> Found:
    """The intervals of the fit's own summary."""
    return _around(fit, level, fit.std_errors.to_numpy())


def sandwich(fit: FitResult, level: float, lags: int) -> Found:
    """The covariance of the scores between two inverses of the information."""
    likelihood = maximised_likelihood(fit, "A sandwich interval")
    if lags >= fit.n_transitions:
        raise InputError(f"lags must be below the number of steps, {fit.n_transitions}.")
    covariance = fit.covariance.to_numpy()
    lost = np.isinf(covariance.diagonal())
    used = ~lost & ~fit.params.index.isin(fit.fixed)
    scores = likelihood.rows(likelihood.steps, list(fit.params), True)[1:]
    # How far each step moves each estimate.
    influence = np.where(lost[:, None], 0, covariance)[:, used] @ scores[used]
    variances = np.sum(influence**2, axis=1)
    for lag in range(1, lags + 1):
        weight = 2 * (1 - lag / (lags + 1))
        variances += weight * np.sum(influence[:, lag:] * influence[:, :-lag], axis=1)
    found = _around(fit, level, np.where(lost, np.inf, np.sqrt(variances)))
    found.settings["lags"] = lags
    return found


def _around(fit: FitResult, level: float, errors: np.ndarray) -> Found:
    theta, reach = fit.params.to_numpy(), special.ndtri((1 + level) / 2) * errors
    return Found(theta, theta - reach, theta + reach, errors, notes=fit._bias_notes())
