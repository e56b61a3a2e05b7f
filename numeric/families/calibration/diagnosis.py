"""What speaks against a calibration."""

import numpy as np

from numeric.errors import BoundWarning, DataWarning, IdentificationWarning, RatefitWarning
from numeric.estimation.estimate import Estimate
from numeric.families.calibration.objective import Pricer

#: Speeds in use lie between about 0 and 0.1, and a standard error of this size spans that range.
_VAGUE_SPEED = 0.05
#: One factor often misses a real quote by a tenth. Twice that points to the input.
_POOR_FIT = 0.2


def hull_white_warnings(pricer: Pricer, estimate: Estimate) -> list[RatefitWarning]:
    """Return what the quotes say against `estimate`, which holds the speed and each σ²."""
    if not estimate.converged:
        return []
    speed = estimate.theta[0]
    variances = estimate.theta[1:]
    error = estimate.covariance[0, 0] ** 0.5
    found = []
    if (is_zero := (variances == 0) & (estimate.covariance.diagonal()[1:] != 0)).any():
        misses = _misses(pricer, np.append(speed, np.sqrt(variances)))
        found = _unreachable(pricer, is_zero, misses)
    if _VAGUE_SPEED < error < np.inf:
        message = (
            f"These quotes hardly determine the speed: it is {speed:.2g} ± "
            f"{error:.2g}. Add quotes of other lengths, or hold alpha with `fixed`."
        )
        found.append(IdentificationWarning(message, "vague-speed"))
    return found


def poor_fit_warnings(pricer: Pricer, estimate: Estimate) -> list[RatefitWarning]:
    """Warn of the quote that the model misses most, if that is by much."""
    market, found = pricer.market, list[RatefitWarning]()
    misses = _misses(pricer, estimate.theta) if estimate.converged else np.zeros(1)
    if abs(misses[worst := int(abs(misses).argmax())]) > _POOR_FIT:
        steps = "" if pricer.stepwise else ', try `sigma="steps"`'
        message = (
            f"The model misses the price of {market.label(worst)} by {misses[worst]:+.0%}. Check "
            f"that quote{steps}, or keep only quotes like the options that you will price."
        )
        found.append(DataWarning(message, "poor-fit"))
    return found


def _misses(pricer: Pricer, params: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return (pricer.values_at(params) - pricer.market.time_values) / pricer.market.prices


def _unreachable(pricer: Pricer, at_zero: np.ndarray, misses: np.ndarray) -> list[RatefitWarning]:
    """Warn of each step whose σ is 0, and name the quote that would need less."""
    found: list[RatefitWarning] = []
    market = pricer.market
    steps = np.searchsorted(pricer.breaks, market.last_expiries)
    for step in np.flatnonzero(at_zero):
        worst = int(np.where(steps == step, misses, -np.inf).argmax())
        message = (
            f"No σ reaches the quote of {market.label(worst)}. Even with sigma{step} = 0, the "
            f"earlier quotes leave so much variance that its price is {misses[worst]:.1%} too "
            "high. Check these quotes, or try another speed."
        )
        found.append(BoundWarning(message, "unreachable-quote"))
    return found
