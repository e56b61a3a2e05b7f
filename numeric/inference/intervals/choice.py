"""`intervals`: one fit, one kind of interval."""

from collections.abc import Callable

import numpy as np

from numeric.checks import probability, whole_number
from numeric.errors import InputError, announce
from numeric.estimation.result import LikelihoodResult, require_estimate
from numeric.inference.fits import (
    LARGE_SAMPLE,
    break_dates,
    has_jumps,
    holding_break_dates,
    is_rejected,
    slow_reversion_warnings,
)
from numeric.inference.intervals.bootstrap import bootstrap
from numeric.inference.intervals.inverted import can_invert, inverted
from numeric.inference.intervals.median_unbiased import median_unbiased
from numeric.inference.intervals.profile import profile
from numeric.inference.intervals.result import IntervalEstimate, Intervals
from numeric.inference.intervals.robust import stretches
from numeric.inference.intervals.wald import sandwich, wald
from numeric.parallel import Progress, Runner
from numeric.processes.fitted import fitted_process_of

#: The methods that simulate, with their usual number of replications.
_SIMULATED = {
    "bootstrap": (bootstrap, 499),
    "median-unbiased": (median_unbiased, 4000),
    "inverted": (inverted, 4000),
}


def intervals(
    fit: LikelihoodResult,
    method: str | None = "auto",
    level: float = 0.95,
    *,
    lags: int | None = None,
    replications: int | None = None,
    seed: int | None = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Intervals:
    """Return confidence intervals for the parameters of a fit.

    Parameters
    ----------
    fit : FitResult or another fit with a likelihood
        Every method but "wald" needs its data, which a fit from `load_fit` does not have.
    method : str
        "auto" is "robust" where the residuals reject the model. Otherwise it is "inverted" for a
        Vasicek fit whose speed × years is below 150, and "profile" for any other. "robust" widens
        those two for heavy tails and clustered volatility.
        With jumps or the quadrature filter a profile takes minutes, so "auto" is "wald", or
        "sandwich" for a rejected fit.
        "inverted" inverts simulated tests, which hold however slow the reversion.
        "wald" takes the fit's standard errors. "sandwich" allows for steps that do not follow
        the model's law. "profile" follows the likelihood where it is not quadratic. "bootstrap"
        refits paths of the fitted model and corrects the bias. "median-unbiased" gives the
        Vasicek speed an estimate and an interval that hold in small samples.
    level : float
        The share of samples in which an interval is meant to hold the true value.
    lags : int, optional
        For "sandwich", the Newey-West lags. By default the data chooses them.
    replications : int, optional
        By default 499 for "bootstrap" and 4000 for "median-unbiased" and "inverted".
    seed : int or None
        One seed gives the same numbers on any number of workers. None draws one.
    jobs : int
        Processes on this machine; -1 takes every core.
    scheduler : str, optional
        The address of a Dask scheduler to work on instead.
    progress : callable, optional
        Called as ``progress(done, total)``.

    Returns
    -------
    Intervals
    """
    require_estimate(fit, "An interval")
    name, level = str(method or "auto").lower().replace("_", "-"), probability(level)
    held, stretch = holding_break_dates(fit), None
    if name == "auto" and (has_jumps(fit) or fit.traits.has_slow_profile):
        name, replications = "sandwich" if is_rejected(fit) else "wald", None
    if name == "robust" or (name == "auto" and is_rejected(fit)):
        stretch = stretches(held, level)
    if name in ("auto", "robust"):
        name = "inverted" if _needs_inverting(fit) else "profile"
        replications = replications if name in _SIMULATED else None
    direct: dict[str, Callable[[], IntervalEstimate]] = {
        "wald": lambda: wald(held, level),
        "sandwich": lambda: sandwich(held, level, lags),
        "profile": lambda: profile(held, level, progress, None, stretch),
    }
    if name not in (known := [*direct, *_SIMULATED, "robust", "auto"]):
        raise InputError(f"The interval must be one of {', '.join(known)}, not {method!r:.40}.")
    if lags is not None and whole_number(lags, "lags", least=0) and name != "sandwich":
        raise InputError(f"lags is for sandwich intervals, not for {name}.")
    if name in direct:
        if replications is not None:
            raise InputError(f"replications is for {', '.join(_SIMULATED)}, not for {name}.")
        found = direct[name]()
        found.warnings += slow_reversion_warnings(held, name, list(fit.params.index))
    else:
        require_estimate(fit, f"The {name} interval", offers="can_simulate")
        simulated, usual = _SIMULATED[name]
        fewest = round(2 / (1 - level)) - 1  # With fewer, no draw lies as far out as an end.
        count = max(usual, fewest) if replications is None else replications
        whole_number(count, f"At level {level:g}, replications", fewest)
        runner = Runner(count, seed, jobs, scheduler, progress)
        if stretch is None:
            found = simulated(held, level, runner)
        else:
            found = inverted(held, level, runner, stretch)
        found.warnings += [one for one in runner.warnings if one not in found.warnings]
    if (dates := fit.params.index.isin(break_dates(fit))).any():
        found.lower[dates], found.upper[dates] = fit.conf_int(level).to_numpy()[dates].T
        if found.std_errors is not None:
            found.std_errors = np.where(dates, fit.std_errors, found.std_errors)
        found.notes.append(
            "A break date has the fit's own likelihood-ratio interval. It is held at its estimate "
            "for the other intervals."
        )
    if name == "sandwich" and str(method or "auto").lower() == "auto":
        found.notes.append("The residuals reject the model, so these use the robust errors.")
    found.allows_slow_reversion = name in ("inverted", "median-unbiased")
    if stretch is not None:
        found.settings["lags"] = held.lags
        found.notes.append(
            ("The residuals reject the model, so these" if is_rejected(fit) else "These")
            + f" are the {name} intervals, each widened by as much as its robust standard error "
            f"exceeds the plain one: up to {stretch.max():.2g} times. No interval cures a bias."
        )
    result = Intervals(fit, name if stretch is None else "robust", level, found)
    announce(result.warnings)
    return result


def _needs_inverting(fit: LikelihoodResult) -> bool:
    # The threshold lies far above the speeds at which the profile fails. Were it near them, the
    # profile would go to the samples with the highest estimates, where it misses most often.
    fitted = fitted_process_of(fit)
    return bool(
        fitted and fitted.solved and can_invert(fit) and fitted.reverts_slowly(LARGE_SAMPLE)
    )
