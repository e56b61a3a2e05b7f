"""The starts of G2++, whose errors have several minima, from a search over its two speeds.

To first order a quote's normal variance is linear in the factors' three covariances, so each pair
of speeds needs one small regression. That is far quicker than exact prices.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from numeric.families.calibration.market import Market
from numeric.pricing.instruments.volatility import Convention
from numeric.processes.linear_shortcuts import duration

_SPEEDS = np.array([-0.15, -0.08, -0.03, 0.0, *0.015 * 1.5 ** np.arange(15)])
#: The ratios of the two volatilities that are tried with a correlation on its bound.
_RATIOS = np.geomspace(0.02, 50, 25)
#: So many of the grid's best dips are followed.
_MOST = 4
#: A minimum is no rival if its log-likelihood is lower by more than this, which leaves room for the
#: regression's own error beside the gap at which a fit warns.
_WORSE = 5
#: Each step of the descent tries these shares of Gauss and Newton's step.
_SHARES = np.array([0, 1, 2.5, 0.4, 0.1])


def two_factor_starts(
    market: Market, sizes: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """Return rows of a, b, sigma, eta and rho within these bounds, the best first.

    `sizes` are the weights of the quotes' relative errors.
    """
    regression = _Regression(market, sizes, (lower[-1], upper[-1]))
    axes = (np.unique(_SPEEDS.clip(*ends)) for ends in zip(lower[:2], upper[:2], strict=True))
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    # Where the speeds have the same bounds the first is the faster. Equal speeds make one factor.
    is_ordered = lower[0] == lower[1] and upper[0] == upper[1]
    usable = (np.greater if is_ordered else np.not_equal)(*grid.T).T | (grid.size == 2)
    costs = np.full(usable.shape, np.inf)
    costs[usable] = _costs(regression(grid[usable])[0])
    around = sliding_window_view(np.pad(costs, 1, constant_values=np.inf), (3, 3)).min(axis=(2, 3))
    is_dip = usable & (costs <= around)
    dips = grid[is_dip][np.argsort(costs[is_dip])[:_MOST]]
    speeds = _descended(regression, dips, lower[:2], upper[:2])
    speeds = -np.sort(-speeds) if is_ordered else speeds
    errors, volatilities = regression(speeds)
    dispersion = _dispersion(costs := _costs(errors), len(sizes))
    kept: list[int] = []
    for row in np.argsort(costs):
        is_new = all(_costs(errors[row] - errors[other]) > 0.1 * dispersion for other in kept)
        if is_new and not costs[row] > costs.min() + 2 * _WORSE * dispersion:
            kept.append(row)
    return np.hstack([speeds, volatilities])[kept]


def _descended(
    regression: "_Regression", speeds: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """Follow every pair of `speeds` down to its minimum, by Gauss and Newton's method."""
    nudges = 1e-6 * np.vstack([[0, 0], np.diag(upper > lower)])
    errors, rows = regression(speeds[:, None] + nudges)[0], np.arange(len(speeds))
    for _ in range(12):
        here = np.nan_to_num(errors[:, :1])
        slopes = np.nan_to_num(errors[:, 1:] - here) / 1e-6
        step = -here @ np.linalg.pinv(slopes, 1e-6)
        # A step no more than halves or doubles a speed, beyond which the slopes say little.
        step /= np.maximum(abs(step) / (abs(speeds[:, None]) / 2 + 0.02), 1).max(2, keepdims=True)
        tried = (speeds[:, None] + _SHARES[:, None] * step).clip(lower, upper)
        errors = regression(tried[:, :, None] + nudges)[0]
        best = (costs := _costs(errors[:, :, 0])).argmin(axis=1)
        speeds, errors = tried[rows, best], errors[rows, best]
        # A pair that is no rival, and would not be one after twenty such steps, needs no more.
        least = costs.min(axis=1)
        behind = least - least.min() - 2 * _WORSE * _dispersion(least, errors.shape[-1])
        if not (costs[:, 0] - least > 5e-4 * least + np.maximum(behind, 0) / 20).any():
            break
    return speeds


class _Regression:
    """The best volatilities for the `market` at any speeds, with rho within its `bounds`."""

    def __init__(self, market: Market, sizes: np.ndarray, bounds: tuple[float, float]) -> None:
        options, self._sizes, self._bounds = market.options, sizes, bounds
        self._expiries, self._firsts = options.expiry, options.firsts
        # Three digits are enough for a start, and they limit the number of different lengths.
        lengths = (options.times - options.times[:, :1]).astype(np.float16).astype(float)
        self._lengths, places = np.unique(lengths, return_inverse=True)
        self._flows = np.zeros((len(self._lengths), len(places)))
        np.add.at(self._flows, (places, np.arange(len(places))[:, None]), options.flows)
        quoted = Convention.of("normal", 0.0).implied(options, market.time_values) ** 2
        # A cap's variance is the mean of its caplets', which weigh as their values do.
        shares = options.annuity * np.sqrt(options.expiry)
        shares *= (sizes / quoted / options.total(shares))[options.owner]
        self._weights = shares / (options.annuity**2 * options.expiry) * [[1], [2], [1]]

    def __call__(self, speeds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the variances' weighted errors, and sigma, eta and rho, for pairs of `speeds`."""
        sizes, one, other = self._sizes, [0, 0, 1], [0, 1, 1]
        moves = duration(speeds[..., None], self._lengths) @ self._flows
        variances = duration((speeds[..., one] + speeds[..., other])[..., None], self._expiries)
        variances *= moves[..., one, :] * moves[..., other, :] * self._weights
        design = np.add.reduceat(variances, self._firsts, axis=-1)
        ratio, rho = _best_mix(design @ design.mT, design @ sizes, *self._bounds)
        shape = (_mix(ratio, rho) @ design)[..., 0, :]
        scale = (shape @ sizes / np.vecdot(shape, shape))[..., None]
        volatilities = np.concatenate([np.sqrt(scale), np.sqrt(scale) * ratio, rho], axis=-1)
        return scale * shape - sizes, volatilities


def _best_mix(
    gram: np.ndarray, target: np.ndarray, lowest: float, highest: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return eta over sigma, and rho, from the normal equations of the three covariances.

    If their solution is no covariance matrix, the best one has a correlation on a bound.
    """
    ridge = (1e-12 * gram + 1e-100) * np.eye(3)
    solution = np.linalg.solve(gram + ridge, target[..., None])
    first, cross, second = (solution[..., i, :] for i in range(3))
    ratios, rhos = np.empty((2, *target.shape[:-1], 1 + 2 * len(_RATIOS)))
    ratios[..., :1] = np.sqrt(abs(second / first))
    rhos[..., :1] = (cross / np.sqrt(abs(first * second))).clip(lowest, highest)
    ratios[..., 1:], rhos[..., 1:] = np.tile(_RATIOS, 2), np.repeat([lowest, highest], len(_RATIOS))
    mixes = _mix(ratios, rhos)
    explained = np.vecdot(mixes, target[..., None, :]) / np.sqrt(np.vecdot(mixes @ gram, mixes))
    best = np.fmax(explained, 0).argmax(axis=-1, keepdims=True)
    ratio, rho = (np.take_along_axis(part, best, axis=-1) for part in (ratios, rhos))
    for _ in range(3):  # These are steps of Gauss and Newton's method in the ratio.
        pair = np.concatenate([mix := _mix(ratio, rho), mix * [0, 1, 2]], axis=-2)
        products, sums = pair @ gram @ pair.mT, np.vecdot(pair, target[..., None, :])
        own, both, turn = products[..., 0, 0], products[..., 0, 1], products[..., 1, 1]
        along, across = sums[..., 0], sums[..., 1]
        change = (own * across - both * along) / (turn * along - both * across)
        ratio = ratio * (1 + np.where(abs(change) < 0.5, change, 0)[..., None])
    return ratio, rho


def _mix(ratio: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """Return the three covariances over the first, on a new last axis."""
    mix = np.ones((*ratio.shape, 3))
    mix[..., 1], mix[..., 2] = rho * ratio, ratio**2
    return mix


def _costs(errors: np.ndarray) -> np.ndarray:
    """Return the squared errors of the prices, which are half as large as those of variances."""
    return np.fmin(np.vecdot(errors, errors) / 4, np.inf)


def _dispersion(costs: np.ndarray, quotes: int) -> float:
    return max(costs.min() / max(quotes - 5, 1), 1)
