"""Fitting the multivariate Vasicek model."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from numeric.checks import whole_number
from numeric.data import as_panel
from numeric.errors import EstimationError, InputError, announce
from numeric.families.fractional import arguments, sample
from numeric.families.fractional.bootstrap import block_bootstrap
from numeric.families.fractional.diagnosis import explain
from numeric.families.fractional.estimator import NoSolutionError
from numeric.families.fractional.noise import FractionalNoise, GivenNoise, Noise
from numeric.families.fractional.problem import SHORTEST_LAG, VARIANTS, RiccatiProblem
from numeric.families.fractional.result import MultivariateResult, multivariate_result
from numeric.parallel import Progress


def fit_multivariate(
    values: Any,
    *,
    dt: float | None = None,
    times: ArrayLike | None = None,
    hurst: ArrayLike | None = None,
    variance: Callable[[float], Any] | None = None,
    horizon: float | None = None,
    variant: str = "corrected",
    correlated: bool = False,
    holdout: float = 0,
    bootstrap: int = 200,
    block: int | None = None,
    seed: int | None = 0,
    jobs: int = 1,
    progress: Progress | None = None,
) -> MultivariateResult:
    """Fit dr = Θ(b − r)dt + σdX, where X has stationary increments of variance V(t).

    Parameters
    ----------
    values : array_like, DataFrame or RatePanel
        A column for each rate. Θ is symmetric, so the rates must be in the same units.
    dt, times : optional
        The step, or the times, of data without dates. Uneven steps count as the mean step,
        with a warning; a gap of more than ten of them is refused.
    hurst : array_like, optional
        H in V(t) = t^(2H), for all rates or for each; 0.5 is Brownian noise.
        Without `hurst` and `variance`, H is estimated for each rate.
    variance : callable, optional
        V(t) instead, for t up to the length of the sample: a number, or one for each rate.
    horizon : float, optional
        The t of the Riccati equation, in the units of `dt`, rounded to whole steps. By default,
        the time over which mean reversion halves the variance of every rate's change.
    variant : {"corrected", "published"}
        The published estimator leaves the drift in σ and is biased.
    correlated : bool
        Let the components of X be correlated, as those of yields of one currency are.
    holdout : float or int
        The share, or the number, of last rows to keep out of the fit and predict.
    bootstrap : int
        The number of block-bootstrap draws behind the standard errors; 0 for none.
    block : int, optional
        The steps in a block. By default it grows with the sample and with its memory.
    seed, jobs, progress
        The seed of the bootstrap, its processes, and a callback ``progress(done, total)``.

    Returns
    -------
    MultivariateResult

    Raises
    ------
    EstimationError
        If the Riccati equation has no positive definite solution. The message gives the cause
        and the settings that do have one.

    References
    ----------
    P. Ilmonen, M. Laurikkala, K. Ralchenko, T. Sottinen and L. Viitasaari (2025), "Data driven
    modeling of multiple interest rates with generalized Vasicek-type models", arXiv:2509.03208.
    """
    if variant not in VARIANTS:
        raise InputError(f"variant must be {' or '.join(VARIANTS)}, not {variant!r}.")
    data = as_panel(values, dt=dt, times=times)
    fitted = data[: sample.rows_to_fit(data, holdout)]
    sample.check_rates(fitted)
    step, uneven = sample.equal_step(data)
    noise = _noise(hurst, variance, len(data.columns))
    if whole_number(bootstrap, "bootstrap", 0) == 1:
        raise InputError("bootstrap must be at least 2, or 0 for no standard errors.")
    if block is not None and whole_number(block, "block", 1) > len(fitted) // 2:
        raise InputError(f"block must be at most half the sample, {len(fitted) // 2} steps.")

    problem = RiccatiProblem(
        fitted.values, data.columns, step, SHORTEST_LAG, noise, variant, correlated
    )
    problem = replace(problem, lag=_lag(problem, horizon))
    try:
        estimate = problem.solve()
    except NoSolutionError as failure:
        raise EstimationError(explain(problem, failure)) from None
    errors = None
    if bootstrap:
        errors = block_bootstrap(
            problem, estimate, bootstrap, block=block, seed=seed, jobs=jobs, progress=progress
        )
    result = multivariate_result(data, problem, estimate, errors, [*data.warnings, *uneven])
    announce(result.warnings)
    return result


def _noise(hurst: ArrayLike | None, variance: Any, dimension: int) -> Noise | None:
    if variance is None:
        return None if hurst is None else FractionalNoise(arguments.hurst_indices(hurst, dimension))
    if hurst is not None:
        raise InputError("Give `hurst` or `variance`, not both: each sets V(t).")
    if not callable(variance):
        raise InputError("variance must be a function of t, such as lambda t: t**1.4.")
    return GivenNoise(variance, dimension)


def _lag(problem: RiccatiProblem, horizon: float | None) -> int:
    if horizon is None:
        return problem.natural_lag()
    steps, longest = arguments.positive(horizon, "horizon") / problem.dt, len(problem.values) // 2
    if not SHORTEST_LAG - 0.5 <= steps < longest + 0.5:
        raise InputError(
            f"horizon is a time, and must lie between {SHORTEST_LAG} steps and half the sample: "
            f"{SHORTEST_LAG * problem.dt:.6g} to {longest * problem.dt:.6g}, not {horizon:g}."
        )
    # Round twice, so that rounding error in the step cannot decide a tie such as 5 / 0.4.
    return round(round(steps, 6))
