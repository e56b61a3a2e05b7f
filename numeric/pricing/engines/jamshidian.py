"""The exact value of an option on a swap in a Gaussian model.

With the bond due at the expiry as numéraire, a flow that is worth w today is worth
w exp(-b·z - b·b/2) at the expiry, where z is standard normal. With one factor the swap is worth
nothing at a single z*, and a payer swaption is worth Σ w Φ(-z* - b): Jamshidian's sum of bond
options. With more, z is turned so that its first axis moves the swap most, and the other axes
are integrated numerically. Bonds may then move against each other along the first axis, which
gives the swap's value a second zero.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import ndtr

from expansions.errors import ModelError
from numeric.pricing.instruments.rate_options import RateOptions
from numeric.pricing.models.term_structure import TermStructure

#: The normal tail underflows before this many standard deviations.
_FAR = 40.0
#: A value of several factors is refined until two rules agree to `_SETTLED` of the notional, and
#: is refused if the two finest differ by more than `_ACCURACY`.
_SETTLED, _ACCURACY = 1e-10, 1e-8
#: No rule has more nodes than this, which takes about a second for one long swap.
_MOST_NODES = 100_000
#: So many flows are valued at once, which keeps them in the processor's cache.
_BLOCK = 2**15


def time_values(structure: TermStructure, options: RateOptions) -> np.ndarray:
    """Return the value of each instrument above its intrinsic value."""
    exposures = structure.exposures(options.times[:, :1], options.times)
    return options.total(values_of(options, exposures)[0])


def values_of(options: RateOptions, exposures: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each option's time value, and its derivatives by the `exposures`."""
    if exposures.shape[-1] > 1:
        return _several_factors(options.flows, exposures, options.outward)
    values, slopes = one_factor(options.flows, exposures[..., 0], options.outward)
    return values, slopes[..., None]


def one_factor(
    flows: np.ndarray, exposures: np.ndarray, sign: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the value of each option, and its derivatives by the exposures b."""
    shares, slopes = _along_one_axis(flows, exposures, sign)
    return np.maximum(shares.sum(axis=1), 0), slopes


def critical(flows: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """Return the z above which a payer's swap, worth Σ flows exp(-slopes z), is in the money."""
    single = np.where((flows > 0).sum(axis=1) > 1, -1.0, 1.0)
    ends = _interval(single[:, None] * flows * np.exp(slopes**2 / 2), slopes)
    return np.where(single > 0, ends[0], ends[1])


def _several_factors(
    flows: np.ndarray, exposures: np.ndarray, sign: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return what `one_factor` does, where the `exposures` have a last axis for the factors."""
    main = np.einsum("ij,ijk->ik", flows, exposures)
    turn = np.linalg.qr(np.nan_to_num(main)[..., None], mode="complete")[0]
    turned, slopes = exposures @ turn, np.empty(exposures.shape)
    values, errors = np.full((2, len(flows)), np.inf)
    rough = np.arange(len(flows))
    for nodes, weights in _rules(turned[..., 1:]):
        size = max(_BLOCK // (len(nodes) * flows.shape[1]), 1)
        for rows in np.split(rough, range(size, len(rough), size)):
            found, slopes[rows], missed = _integrated(
                flows[rows], turned[rows], sign[rows], nodes, weights
            )
            values[rows], errors[rows] = found, abs(found - values[rows]) + missed
        if not len(rough := np.flatnonzero(errors > _SETTLED)):
            break
    if (errors > _ACCURACY).any():
        raise ModelError(
            f"The price does not settle to {_ACCURACY:g}, since bond prices spread too widely by "
            "the expiry. Check the parameters, or take a shorter swap."
        )
    return values, slopes @ turn.mT


def _rules(exposures: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield ever finer nodes and weights for the standard normals that have these `exposures`.

    Gauss-Hermite rules nearly always suffice. Even grids follow, since they converge faster where
    the two zeros meet and the integrand is not smooth.
    """
    size = exposures.shape[-1]
    yield from (_hermite(points, size) for points in (5, 8, 16))
    reach, points = 7 + min(abs(exposures).max(), _FAR), 64
    while points**size <= _MOST_NODES:
        nodes = np.linspace(-reach, reach, points)
        yield _product(nodes, np.exp(-(nodes**2) / 2), size)
        points *= 2


@cache
def _hermite(points: int, size: int) -> tuple[np.ndarray, np.ndarray]:
    return _product(*hermegauss(points), size)


def _product(nodes: np.ndarray, weights: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    picks = np.indices([len(nodes)] * size).reshape(size, -1).T
    return nodes[picks], (weights / weights.sum())[picks].prod(axis=1)


def _integrated(
    flows: np.ndarray, turned: np.ndarray, sign: np.ndarray, nodes: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return values and slopes by one rule, and its error on the flows, which shows missed mass."""
    first, others = turned[..., 0], turned[..., 1:]
    given = flows[:, None] * np.exp(-nodes @ others.mT - (others**2).sum(axis=2)[:, None] / 2)
    each = (np.repeat(part, len(nodes), axis=0) for part in (first, sign))
    parts = _along_one_axis(given.reshape(-1, flows.shape[1]), *each)
    shares, along = (part.reshape(given.shape) for part in parts)
    across = -shares.mT @ (weights[:, None] * nodes) - (weights @ shares)[..., None] * others
    slopes = np.concatenate([(weights @ along)[..., None], across], axis=-1)
    values = np.maximum(shares.sum(axis=2), 0) @ weights
    return values, slopes, abs(weights @ given - flows).sum(axis=1)


def _along_one_axis(
    flows: np.ndarray, exposures: np.ndarray, sign: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each flow's share in its option's value, and the value's slope in its exposure.

    One leg of a swap is a single flow: the first, or the last if the strike is negative. It
    outweighs the other leg on an interval of z, and the option is exercised inside or outside it.
    """
    single = np.where((flows > 0).sum(axis=1) > 1, -1.0, 1.0)[:, None]
    low, high = _interval(single * flows, exposures)[..., None]
    # Mirror z so that the nearer zero is the lower one, which keeps small tails accurate.
    mirror, inside = np.copysign(1, low + high), sign[:, None] * single
    near, far = mirror * (np.where(mirror > 0, [low, high], [high, low]) + exposures)
    shares = sign[:, None] * flows * (ndtr(-inside * near) - inside * ndtr(-far))
    # The value is stationary in the zeros, so they count as fixed.
    densities = (np.exp(-(far**2) / 2) - np.exp(-(near**2) / 2)) / np.sqrt(2 * np.pi)
    return shares, single * mirror * flows * densities


def _interval(flows: np.ndarray, exposures: np.ndarray) -> np.ndarray:
    """Return the ends of the interval of z on which the one positive flow outweighs the others.

    The log of the ratio of the others to that flow is convex and nearly straight. So Newton's
    method, started outside on either side, moves inwards and never passes a zero.
    """
    count, single = len(flows), (np.arange(len(flows)), flows.argmax(axis=1))
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(abs(flows)) - exposures**2 / 2
        logs -= logs[single][:, None]
    logs[single] = -np.inf
    slopes = exposures - exposures[single][:, None]
    reach = _FAR + np.fmax.reduce(abs(exposures), axis=None)
    ends, rows = np.full(2 * count, -reach), np.arange(count)
    # An upper end needs a flow that grows with z. It is the lower end of the mirrored problem.
    if len(turning := np.flatnonzero((slopes < 0).any(axis=1))):
        logs, slopes = np.vstack([logs, logs[turning]]), np.vstack([slopes, -slopes[turning]])
        rows = np.append(rows, count + turning)
    # No zero lies where one of the other flows alone outweighs the single one.
    alone = np.divide(logs, slopes, np.full(logs.shape, -reach), where=slopes > 0)
    ends[rows] = np.minimum(alone.max(axis=1, initial=-reach), reach)
    for _ in range(100):
        terms = logs - slopes * (before := ends[rows])[:, None]
        largest = terms.max(axis=1)
        weights = np.exp(terms - largest[:, None])
        sums = weights.sum(axis=1)
        descent = np.maximum(np.vecdot(weights, slopes) / sums, 1e-100)
        after = np.minimum(before + np.maximum(largest + np.log(sums), 0) / descent, reach)
        ends[rows] = after
        # Newton's error is the square of its last step, and the value's error the square of that.
        if not (moving := after - before > 1e-4).any():
            return np.array([ends[:count], np.maximum(ends[:count], -ends[count:])])
        if 2 * moving.sum() < len(rows) > 50:  # For fewer, it is quicker to go on with all.
            rows, logs, slopes = rows[moving], logs[moving], slopes[moving]
    return np.full((2, count), np.nan)
