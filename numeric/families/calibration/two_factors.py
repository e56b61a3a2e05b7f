"""The starts of G2++, whose errors have several minima, from a grid of its two speeds.

To first order a quote's normal variance is linear in the factors' three covariances, so each pair
of speeds needs one small regression.
"""

from collections.abc import Iterator

import numpy as np

from numeric.families.calibration.market import Market
from numeric.processes.linear_shortcuts import duration

_SPEEDS = np.array([-0.03, 0.0, *0.015 * 1.5 ** np.arange(15)])
#: So many of the grid's best dips are followed.
_MOST = 3
#: A start keeps this far from a correlation of ±1.
_CORRELATION = 0.97


def two_factor_starts(
    market: Market, weights: np.ndarray, held: np.ndarray
) -> Iterator[np.ndarray]:
    """Yield a, b, sigma, eta and rho, the best first. `held` has any fixed a and b, or NaN."""
    first, second = (_SPEEDS if np.isnan(speed) else np.array([speed]) for speed in held)
    a, b = np.broadcast_arrays(first[:, None], second)
    options, scale = market.options, np.sqrt(weights) / market.normal_vols**2
    lengths, shares = (
        options.times - options.times[:, :1],
        options.annuity * np.sqrt(options.expiry),
    )
    slow, fast = (
        (options.flows * duration(s[:, None, None], lengths)).sum(axis=2) / options.annuity
        for s in (second, first)
    )
    terms = [fast[:, None] ** 2, 2 * fast[:, None] * slow, slow**2]
    variances = [
        term * duration(rate[..., None], options.expiry) / options.expiry
        for term, rate in zip(terms, (2 * a, a + b, 2 * b), strict=True)
    ]
    design = (
        np.add.reduceat(np.stack(variances, axis=-2) * shares, options.firsts, axis=-1)
        * scale
        / options.total(shares)
    )
    target = np.sqrt(weights)
    own, cross, other = np.moveaxis((target @ np.linalg.pinv(design, 1e-10)), -1, 0)
    least = 0.01 * np.maximum(abs(own), abs(other))
    own, other = np.maximum(own, least), np.maximum(other, least)
    rho = np.clip(cross / np.sqrt(own * other), -_CORRELATION, _CORRELATION)
    fitted = np.einsum("kab,abkq->abq", np.array([own, rho * np.sqrt(own * other), other]), design)
    factor = fitted @ target / np.vecdot(fitted, fitted)
    costs = np.sum((factor[..., None] * fitted - target) ** 2, axis=-1)
    # Where both speeds are free the first is the faster. Equal speeds make one factor.
    costs = np.where(
        ((a > b) if np.isnan(held).all() else (a != b) | (a.size == 1)) & np.isfinite(costs),
        costs,
        np.inf,
    )
    around = np.lib.stride_tricks.sliding_window_view(
        np.pad(costs, 1, constant_values=np.inf), (3, 3)
    )
    dips = np.where(costs <= around.min(axis=(2, 3)), costs, np.inf).ravel()
    starts = np.array([a, b, np.sqrt(factor * own), np.sqrt(factor * other), rho]).reshape(5, -1).T
    yield from starts[np.argsort(dips)[: max(min(np.isfinite(dips).sum(), _MOST), 1)]]
