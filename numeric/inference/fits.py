"""What inference asks of the fit of a diffusion before it builds on it."""

import numpy as np

from expansions.codegen import compiled
from expansions.symbols import t, x
from numeric.errors import EstimationError, MeanReversionWarning, RatefitWarning
from numeric.estimation.estimate import listed
from numeric.estimation.result import LikelihoodResult
from numeric.estimation.status import describe
from numeric.families.diffusion.diagnosis import SLOW_REVERSION
from numeric.families.diffusion.result import FitResult, series_of
from numeric.families.diffusion.vector.diagnosis import has_free_speed, slowest_speed

#: From this speed × span on, the large-sample laws of the drift serve: χ² rejects a true constant
#: level in under 6% of samples at 5%. It rejects 10% at 25. `ratefit study size` measures it.
LARGE_SAMPLE = 150


def converged(fit: FitResult) -> FitResult:
    """One fit among many, or the short error under which its failure is counted."""
    if fit.converged:
        return fit
    raise EstimationError(f"The fit did not converge: {describe(fit.status)}.")


def reverts_slowly(fit: FitResult, below: float = SLOW_REVERSION) -> bool:
    """Whether the mean speed at the observed rates, times the span, is `below` a threshold."""
    model, series = fit.model, series_of(fit, "This")
    if fit.is_vector:
        return bool(
            slowest_speed(model, fit.params.to_numpy(), series) * np.ptp(series.times) < below
        )
    slope = compiled((model.coefficients.drift.diff(x),), (x, t), model.symbols)
    speed = -np.nanmean(slope(fit.params.to_numpy(), series.values, series.times))
    return bool(speed * np.ptp(series.times) < below)


def speed_is_estimated(fit: FitResult) -> bool:
    """Whether a free parameter sets how the drift changes with the rate."""
    if fit.is_vector:
        return has_free_speed(fit.model, fit.fixed)
    slope = fit.model.coefficients.drift.diff(x)
    return any(slope.has(s) for s in fit.model.symbols if s.name not in fit.fixed)


def slow_reversion_warnings(fit: FitResult, method: str, names: list[str]) -> list[RatefitWarning]:
    """A warning if any of `names` is in a drift that is too slow for this kind of interval."""
    drift = {symbol.name for symbol in fit.model.coefficients.drift.free_symbols}
    doubtful = [name for name in names if name in drift and name not in fit.fixed]
    if not (doubtful and speed_is_estimated(fit) and reverts_slowly(fit)):
        return []
    message = (
        f"The rate reverts slowly for the length of the sample, so the {method} intervals of "
        f"{listed(doubtful)} cover too little. Test a value that matters with `lr_test`, which "
        "simulates its p-value."
    )
    return [MeanReversionWarning(message, "slow-reversion")]


def break_dates(fit: LikelihoodResult) -> list[str]:
    """The estimated parameters that say where a coefficient jumps."""
    if not isinstance(fit, FitResult):
        return []
    jumps = {symbol.name for symbol in fit.model.coefficients.jump_symbols}
    return [name for name in fit.params.index if name in jumps and name not in fit.fixed]
