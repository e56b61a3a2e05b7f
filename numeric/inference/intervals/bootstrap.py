"""The parametric bootstrap, with a correction for bias."""

from functools import partial

import numpy as np

from numeric.errors import BoundWarning, IdentificationWarning, MeanReversionWarning, RatefitWarning
from numeric.estimation.estimate import Estimate
from numeric.families.diffusion.diagnosis import model_warnings
from numeric.families.diffusion.result import FitResult, problem_of
from numeric.families.diffusion.vector.diagnosis import vector_warnings
from numeric.inference.fits import reverts_slowly, speed_is_estimated
from numeric.inference.intervals.inverted import can_invert
from numeric.inference.intervals.result import IntervalEstimate
from numeric.inference.resampling import refit, require_most, resample
from numeric.parallel import Runner

#: The interquartile range of a standard normal law.
_NORMAL_RANGE = 1.349
#: Draws have no useful mean if their deviation is this many times what their quartiles imply.
_HEAVY = 2.5


def bootstrap(fit: FitResult, level: float, runner: Runner) -> IntervalEstimate:
    """The errors of the replications stand in for the error of the fit."""
    problem, theta = problem_of(fit, "A bootstrap"), fit.params.to_numpy()
    replications = require_most(resample(fit, partial(_estimates, fit), runner))
    draws = np.array(replications.values)
    errors = draws - theta
    shares = [(1 - level) / 2, 0.25, 0.5, 0.75, (1 + level) / 2]
    low, first, median, third, high = np.quantile(errors, shares, axis=0, method="weibull")
    deviation, robust = errors.std(axis=0, ddof=1), (third - first) / _NORMAL_RANGE
    heavy = (deviation > _HEAVY * robust) & (robust > 0)
    bias = np.where(heavy, median, errors.mean(axis=0))
    corrected, lower, upper = (
        np.clip(theta - error, problem.space.lower, problem.space.upper)
        for error in (bias, high, low)
    )
    found = IntervalEstimate(corrected, lower, upper, np.where(heavy, robust, deviation), draws)
    found.settings = {
        "replications": runner.count,
        "failed": replications.failures.total(),
        "seed": runner.seed,
    }
    found.notes.append(
        "The corrected estimate is the fit's less the mean error of the replications, and the "
        "interval is the fit's estimate less their quantiles. Both assume that the model holds."
    )
    if heavy.any():
        found.notes.append(
            f"The draws of {', '.join(problem.space.named(heavy))} have long tails, so the median "
            "stands for their mean and the quartiles give the standard error."
        )
    found.warnings = replications.warnings + _warnings(fit, corrected, theta - bias)
    if speed_is_estimated(fit) and reverts_slowly(fit):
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
        names = ", ".join(problem.space.named(unidentified))
        found.warnings.append(
            IdentificationWarning(f"The bootstrap sets no limits on {names}.", "interval-unbounded")
        )
    return found


def _estimates(fit: FitResult, values: np.ndarray) -> np.ndarray:
    return refit(fit, values).params.to_numpy()


def _warnings(fit: FitResult, corrected: np.ndarray, unbounded: np.ndarray) -> list[RatefitWarning]:
    problem, told = problem_of(fit, "A bootstrap"), {warning.code for warning in fit.warnings}
    cut = [
        BoundWarning(
            f"The correction takes {name} past its bound, so it stops there.", "interval-cut"
        )
        for name in problem.space.named(corrected != unbounded)
    ]
    return cut + [
        warning.about("With the corrected estimates")
        for warning in (vector_warnings if fit.is_vector else model_warnings)(
            problem, Estimate(corrected, fit.covariance.to_numpy(), np.nan)
        )
        if warning.code not in {*told, "slow-reversion"}
    ]
