"""The noise that a fit implies, and predictions one step ahead."""

import numpy as np
import pandas as pd
from scipy import linalg

from numeric.errors import InputError
from numeric.families.fractional.arguments import Array
from numeric.families.fractional.noise import Noise, increment_autocovariance

_MOST_LAGS = 100


def shocks(gaps: Array, pull: Array) -> Array:
    """Return σΔX = Δr + Θ(r − b)Δ at mid-step, from `gaps` r − b and `pull` ΘΔ."""
    return np.diff(gaps, axis=0) + (gaps[1:] + gaps[:-1]) / 2 @ pull


def predict(gaps: Array, pull: Array, noise: Noise, dt: float, first: int) -> Array:
    """Predict the gaps r − b from row `first` on, each row from those before it.

    The next shock is the best linear function of the last ones; Brownian noise gives zero.
    """
    past, lags = shocks(gaps, pull), min(_MOST_LAGS, first - 1)
    covariances = increment_autocovariance(noise, dt, lags)
    expected = np.column_stack(
        [
            np.convolve(column[first - 1 - lags : -1], _weights(covariance), "valid")
            for column, covariance in zip(past.T, covariances.T, strict=True)
        ]
    )
    last = gaps[first - 1 : -1]
    return last + np.linalg.solve(np.eye(len(pull)) + pull / 2, (expected - last @ pull).T).T


def score(predicted: pd.DataFrame, values: Array) -> pd.DataFrame:
    """Return the errors of `predicted`, the last rows of `values`, beside a random walk's."""
    count = len(predicted)
    errors = {"": predicted.to_numpy() - values[-count:]}
    errors["random_walk_"] = np.diff(values[-count - 1 :], axis=0)
    scores = pd.DataFrame(index=pd.Index(predicted.columns, name="rate"))
    for name, power in (("rmse", 2), ("mae", 1)):
        for who, error in errors.items():
            scores[who + name] = (abs(error) ** power).mean(axis=0) ** (1 / power)
    return scores.assign(rmse_ratio=scores["rmse"] / scores["random_walk_rmse"])


def _weights(covariance: Array) -> Array:
    try:
        return linalg.solve(linalg.toeplitz(covariance[:-1]), covariance[1:], assume_a="pos")
    except linalg.LinAlgError:
        raise InputError(
            "No noise with stationary increments has this V(t): the covariance of its steps is "
            "not positive definite. V may grow no faster than t²."
        ) from None
