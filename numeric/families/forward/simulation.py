"""Arbitrage-free paths of the forward curve, with bond prices and the discount factor."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from expansions.arguments import finite_number
from numeric.checks import finite_numbers, generator, whole_number
from numeric.errors import InputError
from numeric.families.forward.field import Field
from numeric.transitions.simulation import MAX_VALUES

#: Drawing this many shocks takes several minutes.
_MOST_SHOCKS = 10**10
#: Daily maturities out to a century are only 36,525.
_MOST_MATURITIES = 10**6


@dataclass(frozen=True, eq=False)
class ForwardPaths:
    """Simulated forward curves over K steps, each out to maturity L.

    Attributes
    ----------
    initial_curve : numpy.ndarray
        f(0, ℓ) for ℓ = 0 … L + K.
    forwards : numpy.ndarray
        The rates f(k, ℓ) for k = 1 … K, in shape (paths, K, L + 1). ``forwards[i]`` can be fitted.
    discount : numpy.ndarray
        The stochastic discount factor M(k) for k = 0 … K, in shape (paths, K + 1).
    """

    initial_curve: np.ndarray
    forwards: np.ndarray
    discount: np.ndarray

    @cached_property
    def bond_prices(self) -> np.ndarray:
        """The price at step k of 1 paid 0 … L + 1 steps later, in shape (paths, K + 1, L + 2)."""
        paths, steps, width = self.forwards.shape
        rates = np.zeros((paths, steps + 1, width + 1))
        rates[:, 0, 1:], rates[:, 1:, 1:] = self.initial_curve[:width], self.forwards
        with np.errstate(over="ignore"):
            return np.exp(-np.cumsum(rates, axis=2))


def simulate_forward_field(
    initial_curve: ArrayLike,
    *,
    beta: float,
    a: ArrayLike,
    rho: float,
    steps: int,
    longest: int,
    risk: ArrayLike | None = None,
    paths: int = 1,
    seed: int | np.random.Generator | None = None,
) -> ForwardPaths:
    """Simulate forward rates whose drift makes discounted bond prices martingales.

    Parameters
    ----------
    initial_curve : float or array_like
        f(0, ℓ) for ℓ = 0 … `longest` + `steps`, as rates per step. A number is a flat curve.
    beta : float
        The volatility, per step, of the shortest forward rate.
    a : float or sequence
        The ratios a_1, a_2, … of each maturity's volatility to the one before; the last repeats.
    rho : float
        The share of a maturity's shock that carries over to the next.
    steps, longest : int
        K, the number of steps, and L, the longest maturity that is kept.
    risk : (b, q), optional
        The market price of risk β·b·q^ℓ. By default there is none.
    paths : int
    seed : int or numpy.random.Generator, optional

    Returns
    -------
    ForwardPaths

    References
    ----------
    W. Peeters (2007), "Volatility estimation for different structures of random field interest rate
    models in discrete time".
    """
    from scipy.signal import lfilter

    field, beta = Field.of(a, rho, risk), finite_number(beta, "beta")
    if beta <= 0:
        raise InputError(f"beta must be positive, not {beta:g}.")
    steps, longest = whole_number(steps, "steps"), whole_number(longest, "longest")
    if (paths := whole_number(paths, "paths")) * steps * (longest + 1) > MAX_VALUES:
        raise InputError(f"paths × steps × maturities must be at most {MAX_VALUES:,}.")
    if longest > _MOST_MATURITIES:
        raise InputError(f"`longest` must be at most {_MOST_MATURITIES:,}, not {longest:,}.")
    if (shocks_needed := paths * steps * (longest + steps // 2)) > _MOST_SHOCKS:
        raise InputError(
            f"This needs {shocks_needed:,} shocks, and the limit is {_MOST_SHOCKS:,}. Each step "
            "moves every later maturity, so the work grows as the square of `steps`. Take fewer."
        )
    start = _starting_curve(initial_curve, longest + steps + 1)
    rng = generator(seed)

    def carried(values: np.ndarray, share: float = field.rho) -> np.ndarray:
        """Return Σ share^(ℓ − j)·values_j over j ≤ ℓ."""
        return lfilter([1.0], [1.0, -share], values)

    forwards = np.empty((paths, steps, longest + 1))
    log_discount = np.zeros((paths, steps + 1))
    with np.errstate(over="ignore", invalid="ignore"):
        volatility = beta * np.cumprod(field.ratios(start.size))
        loadings = beta * field.risk_loadings(start.size)
        # The drift is the covariance of a rate's shock with the shorter rates' shocks, plus half
        # its variance, less its covariance with the shock to the discount factor.
        own = volatility * carried(np.ones(start.size), field.rho * field.rho)
        drift = volatility * (carried(own) - own / 2 - carried(loadings))
        risk_variance = loadings[0] ** 2 / (1 - field.q**2)

        curve = np.tile(start, (paths, 1))
        for k in range(steps):
            width = curve.shape[1] - 1
            shocks = rng.standard_normal((paths, width))
            # The shocks past the end of the curve reach the discount factor alone, as one normal.
            beyond = loadings[width] / np.sqrt(1 - field.q**2) * rng.standard_normal(paths)
            priced = shocks @ loadings[:width] + beyond - risk_variance / 2
            log_discount[:, k + 1] = log_discount[:, k] - curve[:, 0] + priced
            curve = curve[:, 1:] + drift[:width] + volatility[:width] * carried(shocks)
            forwards[:, k] = curve[:, : longest + 1]
        discount = np.exp(log_discount)
    if not np.isfinite(forwards).all():
        raise InputError(
            f"The forward rates overflow within {steps} steps. "
            "Take fewer steps, or |a| and |rho| of at most 1."
        )
    return ForwardPaths(start, forwards, discount)


def _starting_curve(given: ArrayLike, length: int) -> np.ndarray:
    curve = finite_numbers(given, "initial_curve")
    if curve.ndim == 0:
        return np.full(length, curve)
    if curve.ndim != 1 or curve.size < length:
        raise InputError(
            f"initial_curve must be one number, or at least longest + steps + 1 = {length} rates; "
            f"it has {curve.size}."
        )
    return curve[:length]
