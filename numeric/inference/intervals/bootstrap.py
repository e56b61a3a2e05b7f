"""The parametric bootstrap, with a correction for bias."""

from functools import partial

import numpy as np

from numeric.errors import BoundWarning, IdentificationWarning, MeanReversionWarning, RatefitWarning
from numeric.estimation.estimate import Estimate
from numeric.estimation.result import LikelihoodResult
from numeric.families.diffusion.diagnosis import model_warnings
from numeric.inference.fits import converged, is_rejected, slow_drift_parameters
from numeric.inference.intervals.inverted import can_invert
from numeric.inference.intervals.result import IntervalEstimate
from numeric.inference.resampling import require_most, resample, with_shocks_of
from numeric.parallel import Runner
from numeric.processes.fitted import fitted_process_of

#: The interquartile range of a standard normal law.
_NORMAL_RANGE = 1.349
#: Draws have no useful mean if their deviation is this many times what their quartiles imply.
_HEAVY = 2.5


def bootstrap(fit: LikelihoodResult, level: float, runner: Runner) -> IntervalEstimate:
    """Take the errors of the replications as a sample of the error of the fit."""
    space, theta = fit.space, fit.params.to_numpy()
    drawn_from = with_shocks_of(fit, fit, fit.lags) if is_rejected(fit) else fit
    replications = require_most(resample(drawn_from, theta, partial(_estimates, fit), runner))
    draws = np.array(replications.values)
    errors = draws - theta
    shares = [(1 - level) / 2, 0.25, 0.5, 0.75, (1 + level) / 2]
    low, first, median, third, high = np.quantile(errors, shares, axis=0, method="weibull")
    deviation, robust = errors.std(axis=0, ddof=1), (third - first) / _NORMAL_RANGE
    heavy = (deviation > _HEAVY * robust) & (robust > 0)
    bias = np.where(heavy, median, errors.mean(axis=0))
    corrected, lower, upper = (
        np.clip(theta - error, space.lower, space.upper) for error in (bias, high, low)
    )
    found = IntervalEstimate(corrected, lower, upper, np.where(heavy, robust, deviation), draws)
    found.settings = {
        "replications": runner.count,
        "failed": replications.failures.total(),
        "seed": runner.seed,
    }
    found.notes.append(
        "The corrected estimate is the fit's less the mean error of the replications, and the "
        "interval is the fit's estimate less their quantiles. "
        + (
            "Both assume that the model holds."
            if drawn_from is fit
            else "The residuals reject the model, so the paths take their shocks from them."
        )
    )
    if heavy.any():
        found.notes.append(
            f"The draws of {', '.join(space.named(heavy))} have long tails, so the median "
            "stands for their mean and the quartiles give the standard error."
        )
    found.warnings = replications.warnings + _warnings(fit, corrected, theta - bias)
    if slow_drift_parameters(fit):
        remedy = "Test a value that matters with `lr_test`."
        remedy = "The default intervals do better." if can_invert(fit) else remedy
        found.warnings.append(
            MeanReversionWarning(
                "The rate reverts slowly for the length of the sample. Some bias is then left in "
                f"the speed, and the interval of a level is far too narrow. {remedy}",
                "slow-reversion",
            )
        )
    # The draws of a parameter that is not identified only stay where their search began.
    if (unidentified := np.isinf(fit.std_errors.to_numpy())).any():
        corrected[unidentified], lower[unidentified], upper[unidentified] = (
            theta[unidentified],
            -np.inf,
            np.inf,
        )
        found.std_errors = np.where(unidentified, np.inf, found.std_errors)  # type: ignore[arg-type]
        names = ", ".join(space.named(unidentified))
        found.warnings.append(
            IdentificationWarning(f"The bootstrap sets no limits on {names}.", "interval-unbounded")
        )
    return found


def _estimates(fit: LikelihoodResult, values: np.ndarray) -> np.ndarray:
    return converged(fit.refit(values)).params.to_numpy()


def _warnings(
    fit: LikelihoodResult, corrected: np.ndarray, unbounded: np.ndarray
) -> list[RatefitWarning]:
    fitted, reported = fitted_process_of(fit), {warning.code for warning in fit.warnings}
    cut: list[RatefitWarning] = [
        BoundWarning(
            f"The correction takes {name} past its bound, so it stops there.", "interval-cut"
        )
        for name in fit.space.named(corrected != unbounded)
    ]
    estimate = Estimate(corrected, fit.covariance.to_numpy(), np.nan)
    return cut + [
        warning.about("With the corrected estimates")
        for warning in (model_warnings(fitted.problem, estimate) if fitted else [])
        if warning.code not in {*reported, "slow-reversion"}
    ]
