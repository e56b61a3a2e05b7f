"""The noise X: its variance V(t), and exact draws of its increments."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from numeric.errors import InputError
from numeric.families.fractional.arguments import Array, per_component


@dataclass(frozen=True)
class FractionalNoise:
    """Fractional Brownian noise: V(t) = t^(2H), with one H for each component."""

    hurst: Array

    def variance(self, times: Iterable[float]) -> Array:
        """Return V(t), with a row for each time."""
        return np.power.outer(np.fromiter(times, float), 2 * self.hurst)


@dataclass(frozen=True)
class GivenNoise:
    """Noise whose variance V(t) is a function that the user gave."""

    function: Callable[[float], Any]
    dimension: int

    def variance(self, times: Iterable[float]) -> Array:
        """Return V(t), with a row for each time."""
        return np.array([self._at(float(time)) for time in times])

    def _at(self, time: float) -> Array:
        name = f"V(t) at t = {time:g}"
        try:
            with np.errstate(all="ignore"):
                value = self.function(time)
        except ArithmeticError:
            value = np.nan
        variance = per_component(value, name, self.dimension)
        if (variance <= 0).any():
            raise InputError(f"{name} is {variance.min():g}, but a variance must be positive.")
        return variance


Noise = FractionalNoise | GivenNoise


def increment_autocovariance(noise: Noise, dt: float, lags: int) -> Array:
    """Return the autocovariance of the steps of X at lags 0 … `lags`, by lag and component."""
    variance = noise.variance(dt * np.arange(1, lags + 2))
    return np.diff(np.vstack([variance[0], 0 * variance[0], variance]), 2, axis=0) / 2


def fractional_gaussian_noise(hurst: float, size: int, rng: np.random.Generator) -> Array:
    """Draw unit steps of fractional Brownian motion exactly, by circulant embedding."""
    if hurst == 0.5:
        return rng.standard_normal(size)
    half = fft.next_fast_len(size, real=True)
    # The embedding is positive for every H; only rounding can take an eigenvalue below zero.
    eigenvalues = np.maximum(fft.dct(_fractional_autocovariance(hurst, half), type=1), 0)
    return fft.irfft(np.sqrt(eigenvalues) * fft.rfft(rng.standard_normal(2 * half)))[:size]


def compound_poisson_noise(jumps: float, size: int, rng: np.random.Generator) -> Array:
    """Draw steps of variance 1, each a sum of normal jumps in a Poisson number of mean `jumps`."""
    return np.sqrt(rng.poisson(jumps, size) / jumps) * rng.standard_normal(size)


def _fractional_autocovariance(hurst: float, lags: int) -> Array:
    """Return ½((k + 1)^2H − 2k^2H + (k − 1)^2H) for k = 0 … `lags`, without cancellation."""
    k, power = np.arange(2.0, lags + 1), 2 * hurst
    bend = np.expm1(power * np.log1p(1 / k)) + np.expm1(power * np.log1p(-1 / k))
    return np.concatenate([[1, 2 ** (power - 1) - 1], k**power * bend / 2])
