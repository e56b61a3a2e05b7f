"""`intervals`: one fit, one kind of interval."""

from collections.abc import Callable

from numeric.checks import probability, whole_number
from numeric.errors import InputError, announce
from numeric.estimation.result import LikelihoodResult, require_estimate
from numeric.families.diffusion.result import FitResult
from numeric.inference.intervals.bootstrap import bootstrap
from numeric.inference.intervals.median_unbiased import median_unbiased
from numeric.inference.intervals.profile import profile
from numeric.inference.intervals.result import IntervalEstimate, Intervals
from numeric.inference.intervals.wald import sandwich, wald
from numeric.parallel import Progress, Runner

#: The methods that simulate, with their usual number of replications.
_SIMULATED = {"bootstrap": (bootstrap, 499), "median-unbiased": (median_unbiased, 4000)}


def intervals(
    fit: LikelihoodResult,
    method: str = "profile",
    level: float = 0.95,
    *,
    lags: int = 0,
    replications: int | None = None,
    seed: int | None = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Intervals:
    """Confidence intervals for the parameters of a fit.

    Parameters
    ----------
    fit : FitResult or another fit with a likelihood
        Every method but "wald" needs its data, which a fit from `load_fit` does not have.
    method : str
        "wald" takes the fit's standard errors. "sandwich" allows for steps that do not follow
        the model's law. "profile" follows the likelihood where it is not quadratic. "bootstrap"
        refits paths of the fitted model and corrects the bias. "median-unbiased" gives the
        Vasicek speed an estimate and an interval that hold in small samples.
    level : float
        The share of samples in which an interval is meant to hold the true value.
    lags : int
        For "sandwich", the Newey-West lags, where the residuals are autocorrelated.
    replications : int, optional
        By default 499 for "bootstrap" and 4000 for "median-unbiased".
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
    name, level = str(method).lower().replace("_", "-"), probability(level)
    direct: dict[str, Callable[[], IntervalEstimate]] = {
        "wald": lambda: wald(fit, level),
        "sandwich": lambda: sandwich(fit, level, lags),
        "profile": lambda: profile(fit, level, progress),
    }
    if name not in (known := [*direct, *_SIMULATED]):
        raise InputError(f"The interval must be one of {', '.join(known)}, not {method!r:.40}.")
    if whole_number(lags, "lags", least=0) and name != "sandwich":
        raise InputError(f"lags is for sandwich intervals, not for {name}.")
    if name in direct:
        if replications is not None:
            raise InputError(f"replications is for {' and '.join(_SIMULATED)}, not for {name}.")
        found = direct[name]()
    else:
        require_estimate(fit, f"A {name} interval", FitResult)
        assert isinstance(fit, FitResult)
        simulated, usual = _SIMULATED[name]
        fewest = round(2 / (1 - level)) - 1  # With fewer, no draw lies as far out as an end.
        count = max(usual, fewest) if replications is None else replications
        whole_number(count, f"At level {level:g}, replications", fewest)
        found = simulated(fit, level, Runner(count, seed, jobs, scheduler, progress))
    result = Intervals(fit, name, level, found)
    announce(result.warnings)
    return result
