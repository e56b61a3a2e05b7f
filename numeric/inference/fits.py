"""What inference asks of the fit of a diffusion before it builds on it."""

import numpy as np

from expansions.codegen import compiled
from expansions.symbols import t, x
from numeric.errors import EstimationError
from numeric.estimation.status import describe
from numeric.families.diffusion.result import FitResult, series_of

#: Below this speed × span, the large-sample laws of the drift's estimates are poor.
_SLOW = 20


def converged(fit: FitResult) -> FitResult:
    """One fit among many, or the short error under which its failure is counted."""
    if fit.converged:
        return fit
    raise EstimationError(f"The fit did not converge: {describe(fit.status)}.")


def reverts_slowly(fit: FitResult) -> bool:
    """Whether the drift pulls weakly at the observed rates, for the length of the sample."""
    model, series = fit.model, series_of(fit, "This")
    slope = compiled((model.coefficients.drift.diff(x),), (x, t), model.symbols)
    speed = -np.nanmean(slope(fit.params.to_numpy(), series.values, series.times))
    return bool(speed * np.ptp(series.times) < _SLOW)


def speed_is_estimated(fit: FitResult) -> bool:
    """Whether a free parameter sets how the drift changes with the rate."""
    slope = fit.model.coefficients.drift.diff(x)
    return any(slope.has(s) for s in fit.model.symbols if s.name not in fit.fixed)
