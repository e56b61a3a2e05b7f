"""Bermudan options in a Gaussian model, by convolution from one exercise time to the next.

The factors at an exercise time are a mean plus a matrix times z, where z is standard normal with
the bond due at that time as numéraire. A bond with the forward price F is then worth
F exp(-b·z - b·b/2), and the next z is normal around R (z + b), for the b of the bond due at the
next time. So no time steps are needed. The axes of z are turned to make that noise independent,
and the grid is refined until the price settles. One factor is a plane with one node across.
"""

from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from expansions.errors import ModelError
from numeric.pricing.engines.normal_grid import REACH, expectation, positive_share
from numeric.pricing.instruments.bermudan import BermudanOption, BermudanValue, Boundary
from numeric.pricing.models.term_structure import TermStructure
from numeric.processes.matrices import square_root

#: Grids are refined until two prices agree to this, a tenth of the accuracy that is promised.
_SETTLED = 1e-7
#: No finer grid is begun once a grid has this many nodes at one time, or this many at all times.
#: The last grid then takes some seconds and a few hundred megabytes.
_MOST_NODES, _MOST_IN_ALL = 20_000, 1_000_000
#: The first grid's spacing, in deviations, is at least this for one factor and for two. Noise that
#: is narrower mostly lies along the boundary, where it needs no resolving.
_FINEST_START = {1: 0.02, 2: 0.15}
#: A bond whose log price has a larger deviation than this spans too many powers of ten for a grid.
_MOST_EXPOSURE = 10.0
#: The boundary is reported within this many deviations, where the grid's edge does not move it.
_VISIBLE = 5.0
#: With two factors the boundary is a curve. These are the distances of the points that are
#: reported, in deviations along it from its likeliest point.
_ALONG = np.arange(-2, 3)
#: The short rate is the yield over this many years, which balances rounding against the slope.
_INSTANT = 1e-6


@dataclass(frozen=True)
class Convolution:
    """The engine for a Gaussian `structure` of one or two factors."""

    structure: TermStructure
    description = "convolution"

    def log_discount(self, maturities: np.ndarray) -> np.ndarray:
        """Return the log of today's bond prices."""
        return self.structure.log_discount(maturities)

    def bermudan(self, option: BermudanOption) -> BermudanValue:
        """Return the option's value. Its error is the change from the grid before the last."""
        factors = len(self.structure.state)
        if factors > 2:
            raise ModelError(
                f"Early exercise is priced on a grid of the factors, and a grid of {factors} would "
                "be too large to be accurate. Take a model of one or two factors."
            )
        dates, before = _dates(self.structure, option), np.inf
        spacings = np.maximum(_resolutions(dates), _FINEST_START[factors])
        for level in count():
            grids = [
                _grid(date, spacing / 1.4**level, factors)
                for date, spacing in zip(dates, spacings, strict=True)
            ]
            price, zeros = _roll_back(dates, grids)
            error, before = abs(price - before), price
            nodes = [len(first) * len(second) for first, second in grids]
            largest = max(nodes) > _MOST_NODES or sum(nodes) > _MOST_IN_ALL
            if not error > _SETTLED or (level and largest):
                break
        return BermudanValue(max(price, 0.0), error, _boundary(option, dates, zeros))


class _Date(NamedTuple):
    """An exercise time, in terms of its standard normal z, which always has two entries.

    The bonds are those due at each payment time, at the next exercise time, and an instant later.
    """

    amounts: np.ndarray
    log_bonds: np.ndarray  # At z = 0.
    exposures: np.ndarray  # Minus the slopes of `log_bonds` in z.
    mean: np.ndarray
    spread: np.ndarray  # The factors are mean + spread @ z.
    memory: np.ndarray  # The matrix R of the step that ends here.
    noise: np.ndarray  # The deviations of that step's noise.
    discount: float  # Today's price of the bond due at this time.

    def log_bonds_at(self, points: np.ndarray, which: int | slice) -> np.ndarray:
        return self.log_bonds[which] - points @ self.exposures[which].T


_PAYMENTS, _NEXT, _SHORTEST = slice(-2), -2, -1


def _dates(structure: TermStructure, option: BermudanOption) -> list[_Date]:
    times, size = option.exercise_times, len(structure.state)
    starts = np.array([0 * times, np.append(0, times[:-1])])
    intercept, loadings, covariance = structure.step(starts, np.array([times, times]))
    ahead = intercept[0] + loadings[0] @ structure.state
    means = ahead[:, :-1] - covariance[0, :, :-1, -1]
    discounts = np.exp(covariance[0, :, -1, -1] / 2 - ahead[:, -1])
    due = np.maximum(option.payment_times, times[:, None])
    due = np.column_stack([due, np.append(times[1:], times[-1]), times + _INSTANT])
    constants, durations = structure.log_bond_terms(times[:, None], due)
    log_bonds = constants - (durations @ means[..., None])[..., 0]
    variances = covariance[0, :, :-1, :-1]
    widest = np.einsum("kja,kab,kjb->kj", durations, variances, durations).max()
    if not (widest <= _MOST_EXPOSURE**2 and np.isfinite(log_bonds).all()):
        raise ModelError(
            "Bond prices spread too widely to price early exercise, as when a negative speed or a "
            "large volatility is carried far. Check the parameters, or take a shorter contract."
        )
    spreads, memories, noises = _standardised(square_root(variances), loadings[1, :, :-1])
    spare = (0, 2 - size)
    spreads, noises = np.pad(spreads, [(0, 0), (0, 0), spare]), np.pad(noises, [(0, 0), spare])
    memories = np.pad(memories, [(0, 0), spare, spare])
    parts = option.amounts, log_bonds, durations @ spreads, means, spreads, memories, noises
    return [*map(_Date, *parts, discounts)]


def _standardised(roots: np.ndarray, decays: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return each date's spread, memory and noise, on the axes that make its noise independent.

    `roots` are square roots of the factors' covariances. Where one is singular, as it is today,
    the spare entry of z is fresh noise on which nothing depends.
    """
    scales = np.linalg.norm(roots, axis=-1, keepdims=True)
    scales[scales == 0] = 1
    # The root of a rounding error is 1e-8, so a direction below 1e-6 counts as absent.
    inverses = np.linalg.pinv(roots / scales, 1e-6) / scales.mT
    memories = inverses @ decays @ np.concatenate([0 * roots[:1], roots[:-1]])
    axes, correlations, _ = np.linalg.svd(memories)
    noises = np.sqrt(np.maximum(1 - correlations**2, 0))
    return roots @ axes, axes.mT @ memories @ np.roll(axes, 1, axis=0), noises


def _resolutions(dates: list[_Date]) -> np.ndarray:
    """Return the width of the integrand's narrowest features along each axis at each date.

    The integrand is the density of the last step's noise, times a value whose kinks the next
    step's noise has smoothed. So the two precisions add.
    """
    precisions = 1 / np.maximum([date.noise for date in dates], 1e-6) ** 2
    memories = np.array([date.memory for date in dates])
    precisions[:-1] += np.einsum("ka,kab->kb", precisions[1:], memories[1:] ** 2)
    return precisions**-0.5


def _grid(date: _Date, spacings: np.ndarray, factors: int) -> list[np.ndarray]:
    """Return the nodes on each axis. They cover the law of z with any of the bonds as numéraire."""
    lows, highs = -date.exposures.max(axis=0) - REACH, -date.exposures.min(axis=0) + REACH
    axes = [*map(np.arange, lows, highs + spacings, spacings)]
    return axes if factors == 2 else [axes[0], np.zeros(1)]


def _roll_back(dates: list[_Date], grids: list[list[np.ndarray]]) -> tuple[float, list[np.ndarray]]:
    """Return the price, and for each date the points z of the boundary that cross the grid."""

    def expected(k: int, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        date = dates[k]
        growth = abs(date.exposures).max(axis=0)
        return expectation(values, grids[k], points @ date.memory.T, date.noise, growth)

    values = np.empty(0)
    found: list[np.ndarray] = []
    for k, (date, axes) in reversed([*enumerate(zip(dates, grids, strict=True))]):
        points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        waiting = np.zeros(points.shape[:2])
        if values.size:
            later = expected(k + 1, values, points.reshape(-1, 2) + date.exposures[_NEXT])
            waiting = later.reshape(waiting.shape) * np.exp(date.log_bonds_at(points, _NEXT))
        paid = np.flatnonzero(date.amounts)
        first, second = (np.exp(-np.outer(axes[i], date.exposures[paid, i])) for i in (0, 1))
        gain = first * date.amounts[paid] * np.exp(date.log_bonds[paid]) @ second.T - waiting
        share, zeros = _exercised(gain, points)
        values = waiting + share * gain
        found.append(zeros)
    return float(dates[0].discount * expected(0, values, np.zeros((1, 2)))[0]), found[::-1]


def _exercised(gain: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each node's weight in the region of exercise, and the points z of its boundary.

    The kink is followed along the axis that crosses the likely part of the boundary more often.
    The integral along that axis is then smooth along the other.
    """
    density, positive = np.exp(-(points**2).sum(axis=-1) / 2), gain > 0
    down = density[1:][positive[1:] != positive[:-1]].sum()
    across = density[:, 1:][positive[:, 1:] != positive[:, :-1]].sum()
    share, indices = positive_share(gain.T if across > down else gain)
    if across > down:
        share, indices = share.T, indices[:, ::-1]
    spacings = (points[-1, -1] - points[0, 0]) / np.maximum(np.subtract(gain.shape, 1), 1)
    return share, points[0, 0] + indices * spacings


def _boundary(option: BermudanOption, dates: list[_Date], zeros: list[np.ndarray]) -> Boundary:
    parts = []
    for time, date, crossings in zip(option.exercise_times, dates, zeros, strict=True):
        points = crossings[np.linalg.norm(crossings, axis=1) < _VISIBLE]
        if len(date.mean) == 2 and len(points):
            points = _spread_out(points)
        rates = -date.log_bonds_at(points, _SHORTEST) / (time + _INSTANT - time)
        points, rates = points[rates.argsort()], np.sort(rates)
        discounts = np.exp(date.log_bonds_at(points, _PAYMENTS))
        factors = date.mean + points @ date.spread.T
        parts.append((np.full(len(points), time), rates, factors, discounts))
    return Boundary(*map(np.concatenate, zip(*parts, strict=True)))


def _spread_out(points: np.ndarray) -> np.ndarray:
    """Return the likeliest of the `points` of a curve, and a few on either side of it."""
    offsets = points - points[np.linalg.norm(points, axis=1).argmin()]
    along = offsets @ np.linalg.svd(offsets, full_matrices=False)[2][0]
    return points[np.unique(abs(along - _ALONG[:, None]).argmin(axis=1))]
