"""Questions about a fit that several kinds of inference ask."""

from dataclasses import replace
from typing import Any, TypeVar

from numeric.errors import EstimationError, MeanReversionWarning, RatefitWarning
from numeric.estimation.estimate import listed
from numeric.estimation.result import LikelihoodResult
from numeric.estimation.status import describe
from numeric.filters.ahead import carried_process_of, last_state_of
from numeric.processes.fitted import fitted_process_of

R = TypeVar("R", bound=LikelihoodResult)
#: From this speed × span on, the large-sample laws of the drift hold: at 5%, χ² rejects a true
#: constant level in under 6% of samples, against 10% at 25. `ratefit study size` measures it.
LARGE_SAMPLE = 150


def converged(fit: R) -> R:
    """Return one fit among many, or raise the short error under which its failure is counted."""
    if fit.converged:
        return fit
    raise EstimationError(f"The fit did not converge: {describe(fit.status)}.")


def slow_drift_parameters(fit: LikelihoodResult) -> list[str]:
    """Return the drift's free parameters, if its speed is estimated and is slow for the data."""
    fitted = fitted_process_of(fit)
    if last := last_state_of(fit):  # The fit has judged its speeds on the smoothed states.
        fitted, is_slow = last.fitted, any(w.code == "slow-reversion" for w in fit.warnings)
    else:
        is_slow = bool(
            fitted and fitted.solved and fitted.speed_is_estimated and fitted.reverts_slowly()
        )
    if not (fitted and is_slow):
        return []
    return fitted.space.named(fitted.space.free & fitted.process.in_drift)


def slow_reversion_warnings(
    fit: LikelihoodResult, method: str, names: list[str]
) -> list[RatefitWarning]:
    """Warn if any of `names` is in a drift that is too slow for this kind of interval."""
    if not (affected := [name for name in slow_drift_parameters(fit) if name in names]):
        return []
    message = (
        f"The rate reverts slowly for the length of the sample, so the {method} intervals of "
        f"{listed(affected)} cover too little. Test a value that matters with `lr_test`, which "
        "simulates its p-value."
    )
    return [MeanReversionWarning(message, "slow-reversion")]


def is_rejected(fit: LikelihoodResult) -> bool:
    """Return whether the fit's own residuals reject its model."""
    return any(warning.code == "misfit" for warning in fit.warnings)


def has_jumps(fit: LikelihoodResult) -> bool:
    """Return whether the fit is that of a process with jumps, whose rate is not held at 0."""
    if not ((fitted := carried_process_of(fit)) and (jumps := fitted.process.jumps)):
        return False
    held = {s: fit.params[s.name] for s in fitted.process.symbols if s.name in fit.fixed}
    return bool(jumps.times) or not jumps.intensity.subs(held).is_zero


def holding_break_dates(fit: Any) -> LikelihoodResult:
    """Fix the break dates, for a method that needs a likelihood that is smooth in them."""
    if not (dates := break_dates(fit)):
        return fit
    covariance = fit.covariance.copy()
    covariance.loc[dates, :] = covariance.loc[:, dates] = 0.0
    return replace(fit, fixed=(*fit.fixed, *dates), covariance=covariance, _std_errors=None)


def break_dates(fit: LikelihoodResult) -> list[str]:
    """Return the estimated parameters that say where a coefficient has a break."""
    fitted = fitted_process_of(fit)
    return fitted.space.named(fitted.space.free & fitted.process.is_date) if fitted else []
