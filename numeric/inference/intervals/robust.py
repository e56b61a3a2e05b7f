"""The default intervals, widened by as much as the robust standard errors exceed the plain ones."""

import numpy as np
from scipy import special

from numeric.errors import InputError
from numeric.estimation.result import LikelihoodResult


def stretches(fit: LikelihoodResult, level: float) -> np.ndarray:
    """Return the factor, at least 1, by which each interval must be wider if the model is wrong.

    Student's quantile allows for the error of the robust variance, which is large where a few
    moves or a few clusters make up most of it.
    """
    robust, plain = fit.robust_std_errors.to_numpy(), fit.std_errors.to_numpy()
    if np.isnan(robust).all():
        raise InputError("A robust interval needs a likelihood that is a sum over observations.")
    share = (1 + level) / 2
    quantiles = special.stdtrit(fit.sandwich.degrees.clip(1, 1e9), share) / special.ndtri(share)
    with np.errstate(all="ignore"):
        return np.fmax(robust / plain * quantiles, 1)
