"""What speaks against a calibration."""

import numpy as np

from numeric.errors import (
    BoundWarning,
    ConvergenceWarning,
    DataWarning,
    IdentificationWarning,
    RatefitWarning,
)
from numeric.estimation.estimate import listed
from numeric.estimation.optimiser import OptimiserResult
from numeric.families.calibration.market import Market

#: Speeds in use lie between about 0 and 0.1, and a standard error of this size spans that range.
_VAGUE_SPEED = 0.05
#: One factor often misses a real quote by a tenth. Twice that points to the input.
_POOR_FIT = 0.2
#: A log-likelihood this close to the best lies in a 95% region for the speed and σ.
_CLOSE = 3.0


def calibration_warnings(
    market: Market, peak: OptimiserResult, std_errors: np.ndarray
) -> list[RatefitWarning]:
    """The warnings at `peak`, whose point holds the speed and each σ²."""
    if not peak.converged:
        message = (
            "The calibration did not converge, so these values are only where the search stopped. "
            "Hold the speed with `fixed`, or check the quotes and their units."
        )
        return [ConvergenceWarning(message, peak.status.value)]
    with np.errstate(all="ignore"):
        misses = market.model_values(peak.point[0], peak.point[1:])[0] - market.time_values
    misses /= market.prices
    found = _unreachable(market, peak.on_bound[1:], misses)
    if (flat := np.isinf(std_errors) & ~peak.on_bound).any():
        names = listed(np.array(market.names)[flat].tolist())
        message = f"These quotes do not determine {names}. Hold a parameter with `fixed`."
        found.append(IdentificationWarning(message, "flat-objective"))
    elif std_errors[0] > _VAGUE_SPEED:
        message = (
            f"These quotes hardly determine the speed: it is {peak.point[0]:.2g} ± "
            f"{std_errors[0]:.2g}. Add quotes of other lengths, or hold alpha with `fixed`."
        )
        found.append(IdentificationWarning(message, "vague-speed"))
    if abs(misses[worst := int(abs(misses).argmax())]) > _POOR_FIT:
        steps = "" if market.stepwise else ', try `sigma="steps"`'
        message = (
            f"The model misses the price of {market.label(worst)} by {misses[worst]:+.0%}. Check "
            f"that quote{steps}, or keep only quotes like the options that you will price."
        )
        found.append(DataWarning(message, "poor-fit"))
    return found


def rival_warnings(
    best: OptimiserResult, others: list[OptimiserResult], scatter: float
) -> list[RatefitWarning]:
    """Warn of another speed that fits about as well, given the `scatter` of the errors."""
    for other in others:
        close = best.converged and other.converged and best.value - other.value < _CLOSE * scatter
        if close and abs(other.point[0] - best.point[0]) > _VAGUE_SPEED:
            how = "slightly better than" if other.value > best.value else "about as well as"
            message = (
                f"A speed of {other.point[0]:.2g} fits these quotes {how} {best.point[0]:.2g}, "
                "which the standard errors do not show. Add quotes of other lengths, or hold alpha "
                "with `fixed`."
            )
            return [IdentificationWarning(message, "rival-peak")]
    return []


def _unreachable(market: Market, at_zero: np.ndarray, misses: np.ndarray) -> list[RatefitWarning]:
    """A warning for each step whose σ is 0, with the quote that would need less."""
    found: list[RatefitWarning] = []
    steps = np.searchsorted(market.breaks, market.last_expiries)
    for step in np.flatnonzero(at_zero):
        worst = int(np.where(steps == step, misses, -np.inf).argmax())
        message = (
            f"No σ reaches the quote of {market.label(worst)}. Even with sigma{step} = 0, the "
            f"earlier quotes leave so much variance that its price is {misses[worst]:.1%} too "
            "high. Check these quotes, or try another speed."
        )
        found.append(BoundWarning(message, "unreachable-quote"))
    return found
