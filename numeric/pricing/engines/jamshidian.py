"""The exact value of an option on a swap in a Gaussian model.

With the bond due at the expiry as numéraire, a flow that is worth w today is worth
w exp(-b·z - b·b/2) at the expiry, where z is standard normal. With one factor the swap is worth
nothing at a single z*, and a payer swaption is worth Σ w Φ(-z* - b): Jamshidian's sum of bond
options. With more, z is turned so that its first axis moves the swap most, and the other axes
are integrated by the Gauss-Hermite rule.
"""

from itertools import product

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import ndtr

from expansions.errors import ModelError
from numeric.pricing.instruments.rate_options import RateOptions
from numeric.pricing.models.term_structure import TermStructure

#: The normal tail underflows before this many standard deviations.
_FAR = 40.0
_HERMITE_POINTS = 12
#: A bond whose exposure to the main axis is below this could give the swap's value a second zero.
_AGAINST = -0.1


def time_values(structure: TermStructure, options: RateOptions) -> np.ndarray:
    """Return the value of each instrument above its intrinsic value."""
    exposures = structure.exposures(options.times[:, :1], options.times)
    if exposures.shape[-1] == 1:
        values = one_factor(options.flows, exposures[..., 0], options.outward)[0]
    else:
        values = np.array([*map(_several_factors, options.flows, exposures, options.outward)])
    return options.total(values)


def one_factor(
    flows: np.ndarray, exposures: np.ndarray, sign: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the value of each option, and its derivatives by the exposures b."""
    scores = _critical(flows, exposures)[:, None] + exposures
    values = sign * (flows * ndtr(-sign[:, None] * scores)).sum(axis=1)
    # The value is stationary in z*, so z* counts as fixed.
    return np.maximum(values, 0), -flows * np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi)


def _critical(flows: np.ndarray, exposures: np.ndarray) -> np.ndarray:
    """Find the critical z*, by Newton's method on the log of the ratio of the two legs.

    One leg is a single flow. So that function is monotone, convex or concave, and nearly straight.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        legs = np.log(np.maximum([flows, -flows], 0)) - exposures**2 / 2
    reach = _FAR + exposures.max(axis=1)
    critical = np.zeros(len(flows))
    for _ in range(100):
        logs = legs - exposures * critical[:, None]
        largest = logs.max(axis=2)
        weights = np.exp(logs - largest[..., None])
        sums = weights.sum(axis=2)
        values, slopes = largest + np.log(sums), (weights * exposures).sum(axis=2) / sums
        step = (values[1] - values[0]) / np.maximum(slopes[1] - slopes[0], 1e-300)
        before, critical = critical, np.minimum(np.maximum(critical + step, -reach), reach)
        # Newton's error is the square of its last step, and the value's error the square of that.
        if not (abs(critical - before) > 1e-5).any():
            return critical
    return np.full(len(flows), np.nan)


def _several_factors(flows: np.ndarray, exposures: np.ndarray, sign: float) -> float:
    main = -flows @ exposures
    axes = np.linalg.qr(main[:, None], mode="complete")[0]
    turned = exposures @ axes * np.copysign(1, main @ axes[:, 0])
    first, others = turned[:, 0], turned[:, 1:]
    if first.min() < _AGAINST:
        raise ModelError(
            "The factors move the bonds of this swap in opposite directions, and there is no "
            "exact price for that. Price it on scenarios."
        )
    nodes, weights = (
        np.array([*product(part, repeat=others.shape[1])]) for part in hermegauss(_HERMITE_POINTS)
    )
    given = flows * np.exp(-nodes @ others.T - (others**2).sum(axis=1) / 2)
    values = one_factor(given, np.broadcast_to(first, given.shape), np.full(len(given), sign))[0]
    return float(np.average(values, weights=weights.prod(axis=1)))
