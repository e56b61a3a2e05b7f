"""The model's parameters, and the state-space system that they give."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from numeric.filters.kalman import System
from numeric.processes.linear_shortcuts import duration, duration_slope, independent_step
from numeric.quadrature import PanelRule

_RULE = PanelRule(8)


class Parameters(NamedTuple):
    """The model r = level + Σ x, dx = -speed·x dt + sigma dW, with yield errors of deviation h."""

    level: float
    speeds: np.ndarray
    sigmas: np.ndarray
    lambdas: np.ndarray
    h: np.ndarray
    correlation: np.ndarray

    @property
    def covariance(self) -> np.ndarray:
        """The covariance of the factors' noise in a year."""
        return self.correlation * self.sigmas * self.sigmas[:, None]

    @property
    def drift(self) -> np.ndarray:
        """The term that the pricing measure adds to the drift of each factor."""
        return -self.lambdas * self.sigmas

    def by_speed(self) -> "Parameters":
        """Return the parameters with the factors sorted from the slowest."""
        order = np.argsort(self.speeds)
        speeds, sigmas, lambdas = self.speeds[order], self.sigmas[order], self.lambdas[order]
        correlation = self.correlation[np.ix_(order, order)]
        return Parameters(self.level, speeds, sigmas, lambdas, self.h, correlation)


@dataclass(frozen=True)
class FactorModel:
    """The names of a factor model's parameters, and their positions in `theta`."""

    factors: int
    correlated: bool
    deviations: int

    @cached_property
    def names(self) -> list[str]:
        def numbered(name: str, count: int) -> list[str]:
            return [name] if count == 1 else [f"{name}{i + 1}" for i in range(count)]

        rhos = [f"rho{i + 1}{j + 1}" for i, j in self._pairs.T]
        return [
            "level",
            *(n for name in ("speed", "sigma", "lambda") for n in numbered(name, self.factors)),
            *numbered("h", self.deviations),
            *(["rho"] if len(rhos) == 1 else rhos),
        ]

    def marks(self, *kinds: str) -> np.ndarray:
        """Return a mask of the parameters of these kinds, such as "speed"."""
        return np.array([kind in kinds for kind in self._kinds])

    def unpack(self, theta: np.ndarray) -> Parameters:
        end = 1 + 3 * self.factors
        speeds, sigmas, lambdas = theta[1:end].reshape(3, -1)
        correlation, (i, j) = np.eye(self.factors, dtype=theta.dtype), self._pairs
        correlation[i, j] = correlation[j, i] = theta[end + self.deviations :]
        h = theta[end : end + self.deviations]
        return Parameters(theta[0], speeds, sigmas, lambdas, h, correlation)

    def pack(self, p: Parameters) -> np.ndarray:
        h, rhos = np.broadcast_to(p.h, self.deviations), p.correlation[tuple(self._pairs)]
        return np.concatenate([[p.level], p.speeds, p.sigmas, p.lambdas, h, rhos])

    def covariance_slopes(self, p: Parameters) -> np.ndarray:
        """Return the derivative of the factors' covariance in each sigma, then in each rho."""
        unit, (i, j) = np.eye(self.factors), self._pairs
        in_sigmas = unit[:, :, None] * p.correlation * p.sigmas
        in_rhos = (unit * p.sigmas)[i, :, None] * (unit * p.sigmas)[j, None]
        halves = np.concatenate([in_sigmas, in_rhos])
        return halves + halves.mT

    @cached_property
    def _kinds(self) -> list[str]:
        return [name.rstrip("0123456789") for name in self.names]

    @cached_property
    def _pairs(self) -> np.ndarray:
        pairs = list(combinations(range(self.factors), 2)) if self.correlated else []
        return np.array(pairs, int).reshape(-1, 2).T


class Maturities:
    """Ascending maturities, with a rule for the mean of a function from 0 to each.

    The closed forms of these means cancel at small speeds. Panels that double in length integrate
    an exponential to twelve digits at any speed that a fit allows.
    """

    def __init__(self, years: np.ndarray) -> None:
        self.years = years
        doubling = years[0] * 2.0 ** np.arange(-4, np.log2(years[-1] / years[0]))
        edges = np.unique(np.r_[0, doubling, years])
        self.nodes = _RULE.times(edges[:-1], np.diff(edges)).ravel()
        weights = np.outer(_RULE.weights, np.diff(edges)).ravel()
        self.mean = weights * (self.nodes < years[:, None]) / years[:, None]


class YieldSystem:
    """The yields and the steps of the factors, at one value of the parameters.

    Attributes
    ----------
    premium_loadings : numpy.ndarray
        The effect on each yield of a unit of each factor's risk-neutral drift.
    convexity : numpy.ndarray
        The effect on each yield of the variance of the rate, which is negative.
    """

    def __init__(self, p: Parameters, maturities: Maturities) -> None:
        self._p, self._maturities = p, maturities
        self._durations = duration(p.speeds, maturities.nodes[:, None])
        self.premium_loadings = maturities.mean @ self._durations
        self.convexity = self.convexity_of(p.covariance)
        years = maturities.years[:, None]
        self.premium = self.premium_loadings @ p.drift + self.convexity
        self.intercept = p.level + self.premium
        self.loadings = duration(p.speeds, years) / years

    def convexity_of(self, covariances: np.ndarray) -> np.ndarray:
        """Return the convexity that each of the `covariances` would give, as a column."""
        variances = np.sum(self._durations @ covariances * self._durations, axis=-1)
        return -self._maturities.mean @ variances.T / 2

    def speed_slopes(self, drift: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the derivatives of the loadings and the intercept in each speed, at `drift`."""
        p, maturities = self._p, self._maturities
        years = maturities.years[:, None]
        slopes = duration_slope(p.speeds, maturities.nodes[:, None])
        in_intercept = maturities.mean @ (slopes * (drift - self._durations @ p.covariance))
        return duration_slope(p.speeds, years) / years, in_intercept

    def state_space(self, steps: np.ndarray) -> System:
        """Return the state-space system. Step 0 is the first date, whose factors are stationary."""
        decay, spans = self._over(steps)
        variances = np.broadcast_to(self._p.h**2, len(self.intercept))
        matrices, noise = decay[:, None] * np.eye(decay.shape[1]), self._p.covariance * spans
        return System(self.intercept, self.loadings, variances, matrices, 0 * decay, noise)

    def pull_back(self, slopes: System, steps: np.ndarray, lambdas: np.ndarray) -> Parameters:
        """Convert a gradient in the state-space system to one in the parameters, at `lambdas`."""
        p, maturities = self._p._replace(lambdas=lambdas), self._maturities
        decay, spans = self._over(steps)
        by_node = (slopes.intercept @ maturities.mean)[:, None]
        weighted = by_node * self._durations
        in_drift = weighted.sum(axis=0)
        in_covariance = np.sum(slopes.noise * spans, axis=0) - self._durations.T @ weighted / 2

        in_loadings, in_intercept = self.speed_slopes(p.drift)
        rates = p.speeds + p.speeds[:, None]
        span_slopes = duration_slope(rates, steps[:, None, None])
        span_slopes[0] = -(rates**-2.0)
        in_speeds = (
            slopes.intercept @ in_intercept
            + np.sum(slopes.loadings * in_loadings, axis=0)
            - steps @ (slopes.decay.diagonal(0, 1, 2) * decay)
            + 2 * np.sum(slopes.noise * p.covariance * span_slopes, axis=(0, 2))
        )
        return Parameters(
            slopes.intercept.sum(),
            in_speeds,
            2 * (in_covariance * p.correlation) @ p.sigmas - in_drift * p.lambdas,
            -in_drift * p.sigmas,
            2 * p.h * slopes.variances.reshape(len(p.h), -1).sum(axis=1),
            2 * in_covariance * p.sigmas * p.sigmas[:, None],
        )

    def _over(self, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return independent_step(self._p.speeds, np.r_[np.inf, steps[1:]])
