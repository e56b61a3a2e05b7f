"""The exact law of the rate after a step: its quantiles, its mean and its normal scores."""

import numpy as np
from scipy import special

import numeric.noncentral as noncentral
from expansions.codegen import compiled
from expansions.models.scalar import Diffusion
from expansions.symbols import x, y
from numeric.transitions.laws.moments import step_moments


class StepLaw:
    """The law at each time `t` given `x0` at `t0`, for a model that has an exact one.

    It is NaN on a step where the model has no value or no positive volatility.
    """

    def __init__(
        self, model: Diffusion, theta: np.ndarray, x0: np.ndarray, t0: np.ndarray, t: np.ndarray
    ) -> None:
        moments = step_moments(model)
        law, self._theta = moments.law, theta
        self._state = compiled((law.state, law.state.diff(x)), (x,), model.symbols)
        self._inverse = compiled((law.inverse,), (y,), model.symbols)
        self._linear = law.inverse.diff(y, 2) == 0
        log_decay, shift, self._spread = moments(theta, t0, t)[:, 0]
        start, slope = self._state(theta, x0)
        self._direction = np.sign(slope)  # The state 1/x falls as the rate rises.
        self._dimension = None
        #: The Gaussian mean, or the noncentrality of the χ².
        self._centre = start * np.exp(log_decay)
        if law.dimension is None:
            self._centre += shift
        else:
            dimension = compiled((law.dimension,), (), model.symbols)(theta)[0]
            self._dimension = dimension
            self._centre /= self._spread

    def quantile(self, probability: float) -> np.ndarray:
        """The rate below which the law has this probability."""
        share = np.where(self._direction > 0, probability, 1 - probability)
        if self._dimension is None:
            return self._rate(self._centre + np.sqrt(self._spread) * special.ndtri(share))
        return self._rate(self._spread * noncentral.ppf(share, self._dimension, self._centre))

    def mean(self) -> np.ndarray:
        """The expected rate, which is linear in the state u, in exp(u) or in 1/u."""
        centre, spread, dimension = self._centre, self._spread, self._dimension
        if dimension is None:
            return self._rate(centre if self._linear else centre + spread / 2)
        if self._linear:
            return self._rate(spread * (dimension + centre))
        harmonic = max(dimension - 2, 0) / special.hyp1f1(1, dimension / 2, -centre / 2)
        return self._rate(spread * harmonic)

    def normal_scores(self, rates: np.ndarray) -> np.ndarray:
        """The standard normal values with the same cumulative probability as `rates`."""
        state = self._state(self._theta, rates)[0]
        if self._dimension is None:
            return self._direction * (state - self._centre) / np.sqrt(self._spread)
        value, dimension, centre = state / self._spread, self._dimension, self._centre
        high = value > dimension + centre
        scores = np.empty(len(value))
        scores[high] = -special.ndtri(noncentral.sf(value[high], dimension, centre[high]))
        scores[~high] = special.ndtri(noncentral.cdf(value[~high], dimension, centre[~high]))
        # Where the tail probability underflows, the root of a χ² is as good as normal.
        far = np.sqrt(value) - np.sqrt(centre + max(dimension - 1, 0))
        return self._direction * np.where(np.isfinite(scores), scores, far)

    def _rate(self, state: np.ndarray) -> np.ndarray:
        return self._inverse(self._theta, state)[0]
