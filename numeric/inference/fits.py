"""What inference asks of a fit before it builds on it."""

from typing import Any

import numpy as np

from expansions.codegen import compiled
from expansions.symbols import t, x
from numeric.errors import ConvergenceWarning, EstimationError, InputError
from numeric.families.diffusion.result import FitResult
from numeric.likelihoods import LIKELIHOODS, likelihood_of
from numeric.likelihoods.base import Likelihood

#: Below this speed × span, the large-sample laws of the drift's estimates are poor.
_SLOW = 20


def require_estimate(fit: Any, purpose: str) -> None:
    """Refuse anything but a fit that converged."""
    if not isinstance(fit, FitResult):
        raise InputError(
            f"{purpose} needs the result of fit or load_fit, not a {type(fit).__name__}."
        )
    if not fit.converged:
        raise EstimationError(
            f"{purpose} needs estimates, but the fit of {name_of(fit)} did not converge. "
            "Try a simpler model, bounds, other initial values or another method."
        )


def converged(fit: FitResult) -> FitResult:
    """One fit among many, or the short error under which its failure is counted."""
    if fit.converged:
        return fit
    reasons = (str(w) for w in fit.warnings if isinstance(w, ConvergenceWarning))
    raise EstimationError(next(reasons, "The fit did not converge.").partition(" These values")[0])


def maximised_method(fit: FitResult, purpose: str) -> str:
    """The name of the likelihood whose maximum `fit` is."""
    method = "exact" if fit.method == "closed-form" else fit.method
    if method not in LIKELIHOODS:
        raise InputError(
            f"{purpose} needs the maximum of a likelihood, which the {method} method does not "
            "give. Fit by the exact method or the expansion."
        )
    return method


def maximised_likelihood(fit: FitResult, purpose: str) -> Likelihood:
    """The likelihood whose maximum `fit` is."""
    method = maximised_method(fit, purpose)
    return likelihood_of(fit.model, fit._problem(purpose).steps, method, fit.order)


def name_of(fit: FitResult) -> str:
    """The model's name or equation, with the values that were held."""
    held = ", ".join(f"{name} = {fit.params[name]:g}" for name in fit.fixed)
    return (fit.model.name or fit.model.equation) + (f" ({held})" if held else "")


def reverts_slowly(fit: FitResult) -> bool:
    """Whether the drift pulls weakly at the observed rates, for the length of the sample."""
    model, series = fit.model, fit._data("This")
    slope = compiled((model.coefficients.drift.diff(x),), (x, t), model.symbols)
    speed = -np.nanmean(slope(fit.params.to_numpy(), series.values, series.times))
    return bool(speed * np.ptp(series.times) < _SLOW)


def speed_is_estimated(fit: FitResult) -> bool:
    """Whether a free parameter sets how the drift changes with the rate."""
    slope = fit.model.coefficients.drift.diff(x)
    return any(slope.has(s) for s in fit.model.symbols if s.name not in fit.fixed)


def facts_of(fit: FitResult) -> dict[str, Any]:
    """The lines of a summary that say which fit it builds on."""
    facts = fit.facts()
    kept: dict[str, Any] = {
        key: text for key, text in facts.items() if key in ("Data", "Time", "Method", "Fixed")
    }
    return {"Model": fit.title()} | kept


def fields_of(fit: FitResult) -> dict[str, Any]:
    """The same for a JSON document."""
    fields = fit._fields()
    return {key: fields[key] for key in ("model", "method", "order", "params", "fixed", "data")}
