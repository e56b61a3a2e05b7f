"""The law of a likelihood ratio under the restricted model: when χ² fails, and its simulation."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from numeric.errors import BoundWarning, IdentificationWarning, MeanReversionWarning, RatefitWarning
from numeric.estimation.result import LikelihoodResult
from numeric.estimation.search import local_search
from numeric.estimation.status import Status
from numeric.inference.fits import (
    LARGE_SAMPLE,
    break_dates,
    converged,
    has_jumps,
    is_rejected,
    slow_drift_parameters,
)
from numeric.inference.linear_gaussian import LinearGaussian, linear_gaussian
from numeric.inference.nesting import Nesting
from numeric.inference.resampling import require_most, resample, with_shocks_of
from numeric.parallel import Replications, Runner
from numeric.processes.fitted import FittedProcess, fitted_process_of
from numeric.selection.breaks.table import break_times

#: The default number of replications, where each needs only a regression.
_REGRESSIONS = 999
#: Where each replication needs a search: the most replications, how many statistics at or above the
#: observed one stop them early, and how many run between checks. A wide search, over many peaks, is
#: slow and so gets fewer.
_SEARCHES, _WIDE_SEARCHES = (199, 10, 25), (99, 5, 10)
#: A statistic over its robust scale that exceeds this for each degree of freedom, of at least four,
#: is beyond clusters. GARCH(0.1, 0.85) reaches it in about 1% of the tests of a break.
_BEYOND_CLUSTERS = 10
_BATCH_VALUES = 500_000
#: With fewer steps for each parameter, χ² rejects more than 5.6% at 5% even in a plain regression.
_STEPS_PER_PARAMETER = 20


def chi2_failures(
    restricted: LikelihoodResult, full: LikelihoodResult, nested: Nesting | None
) -> dict[type[RatefitWarning], str]:
    """Return the reasons why the χ² law fails, each under its kind of warning."""
    reasons: dict[type[RatefitWarning], str] = {}
    unidentified = list(nested.unidentified) if nested else []
    if len(break_dates(full)) > len(break_dates(restricted)):
        dates = [name for name in break_dates(full) if name not in break_dates(restricted)]
        if _count_of_breaks(full) > _count_of_breaks(restricted):
            unidentified += dates
        else:
            reasons[IdentificationWarning] = f"the likelihood is not smooth in {', '.join(dates)}"
    if unidentified:
        reasons[IdentificationWarning] = (
            f"under the restriction the data cannot determine {', '.join(unidentified)}"
        )
    if adds_jumps(restricted, full):
        reasons[IdentificationWarning] = "with no jumps, their rate is 0 and their size has no law"
    elif adds_unseen(restricted, full):
        reasons[IdentificationWarning] = "with no unseen state, its parameters have no effect"
    elif full.traits.noisy > restricted.traits.noisy:
        reasons[BoundWarning] = "no noise is the least that there can be"
    elif nested and nested.on_bound:
        reasons[BoundWarning] = f"the restriction puts {', '.join(nested.on_bound)} on a bound"
    small, large = fitted_process_of(restricted), fitted_process_of(full)
    if not (small and large):
        if len(slow_drift_parameters(full)) > len(slow_drift_parameters(restricted)) > 0:
            reasons[MeanReversionWarning] = "the model reverts slowly for the length of the sample"
        return reasons
    if (
        _drift_parameters(large) > _drift_parameters(small)
        and large.speed_is_estimated
        and small.reverts_slowly(LARGE_SAMPLE)
    ):
        reasons[MeanReversionWarning] = (
            "the restricted model reverts slowly or not at all for the length of the sample, "
            "and a test of the drift then rejects too often"
        )
    if full.sample_size < _STEPS_PER_PARAMETER * full.n_free:
        reasons[RatefitWarning] = f"{full.sample_size} steps are few for {full.n_free} parameters"
    return reasons


class NullLaw:
    """The law of the statistic on paths of the restricted fit, from the first observation.

    Where either fit is rejected, the paths take their shocks from the residuals.
    """

    def __init__(self, restricted: LikelihoodResult, full: LikelihoodResult) -> None:
        self._restricted, self._full = restricted, full
        if resamples(restricted, full):
            self._restricted = with_shocks_of(_source(restricted, full), restricted, full.lags)
        # Euler's steps give the statistic nearly the same law, and with jumps are far quicker.
        self._searched = [
            _by_euler(fit) if is_quick_by_euler(full) else fit for fit in (restricted, full)
        ]
        self._theta = _less_biased(restricted)
        small, large = linear_gaussian(restricted), linear_gaussian(full)
        self._regressions = (small, large) if small and large else None

    def statistic(self, values: np.ndarray) -> float:
        """Return the likelihood ratio on one path."""
        if self._regressions is None:
            return _by_search(self._searched[0], self._searched[1], values)
        return float(_ratios(*self._regressions, values[:, None])[0])

    def p_value(self, statistic: float, runner: Runner) -> tuple[float, Replications]:
        """Return the Monte Carlo p-value from the runner's count of paths, and their statistics."""
        if self._regressions is None:
            drawn = resample(self._restricted, self._theta, self.statistic, runner)
        else:
            batch = max(1, _BATCH_VALUES // self._full.sample_size)
            drawn = runner(
                partial(_by_regression, self._restricted, self._theta, *self._regressions), batch
            )
        return _rank(statistic, require_most(drawn)), drawn

    def quick_p_value(
        self, statistic: float, runner: Runner, wide: bool
    ) -> tuple[float, Replications]:
        """Return the p-value from a default number of paths, which is lower for `wide` searches.

        Searches stop as soon as the p-value is plainly large, by the rule of Besag and Clifford.
        """
        if self._regressions is not None:
            return self.p_value(statistic, replace(runner, count=_REGRESSIONS))
        most, enough, between = _WIDE_SEARCHES if wide else _SEARCHES
        drawn = Replications([], runner.seed)
        while (done := len(drawn.outcomes)) < most:
            seed = int(np.random.SeedSequence([runner.seed, done]).generate_state(1)[0])
            report = runner.progress and partial(_progress, runner.progress, done, most)
            part = replace(runner, count=min(between, most - done), seed=seed, progress=report)
            outcomes = resample(
                self._restricted, self._theta, self.statistic, part, few=True
            ).outcomes
            drawn = Replications(
                [*drawn.outcomes, *outcomes], runner.seed, part.warnings or drawn.worker_warnings
            )
            (reached,) = np.nonzero(_reaches(statistic, require_most(drawn)))
            if len(reached) >= enough:
                return enough / (1 + int(reached[enough - 1])), drawn
        return _rank(statistic, drawn), drawn


def adds_jumps(restricted: LikelihoodResult, full: LikelihoodResult) -> bool:
    """Return whether the test is that of no jumps."""
    return has_jumps(full) and not has_jumps(restricted)


def is_quick_by_euler(fit: LikelihoodResult) -> bool:
    """Return whether the fit has jumps and a method, Euler's, that refits it quickly."""
    return has_jumps(fit) and fitted_process_of(fit) is not None


def adds_hidden(restricted: LikelihoodResult, full: LikelihoodResult) -> bool:
    """Return whether the test is that of no noise, or of no unseen state."""
    return full.traits.noisy > restricted.traits.noisy or adds_unseen(restricted, full)


def adds_unseen(restricted: LikelihoodResult, full: LikelihoodResult) -> bool:
    """Return whether the test is that of no unseen state, which the full model has as a limit."""
    return full.traits.unseen > restricted.traits.unseen


def is_rejected_anyway(restricted: LikelihoodResult, full: LikelihoodResult) -> bool:
    """Return whether the residuals reject a model for more than what the test is about."""
    is_tested = adds_jumps(restricted, full) or adds_hidden(restricted, full)
    return is_rejected(full) or (is_rejected(restricted) and not is_tested)


def ready_for_test(
    restricted: LikelihoodResult, full: LikelihoodResult
) -> tuple[LikelihoodResult, LikelihoodResult]:
    """Let a test of no jumps or no unseen state take a fit that ended at an edge, as it may."""
    are_fits = isinstance(restricted, LikelihoodResult) and isinstance(full, LikelihoodResult)
    if not (are_fits and _ends_at_edge(restricted, full, full)):
        return restricted, full
    if full.traits.is_discretised:  # The search ended before it left the frozen likelihood.
        restricted = _by_euler(restricted).refit(restricted.observations()[0])
    return restricted, _changed(full, status=Status.CONVERGED)


def _source(restricted: LikelihoodResult, full: LikelihoodResult) -> LikelihoodResult:
    """Return the fit whose residuals serve as the shocks, which is as a rule the restricted one.

    The full model's lack their largest cluster, so a test by them rejects too often. But runs of
    the restricted model's bring along a real change of volatility, however large it is.
    """
    if adds_hidden(restricted, full):  # The restricted model's residuals hold what is tested.
        return full
    fitted = fitted_process_of(full)
    if not (fitted and full.lags):
        return restricted
    ratios = (full.robust_std_errors / full.std_errors)[fitted.process.in_noise] ** 2
    scaled = (
        2
        * (full.loglik - restricted.loglik)
        / ratios.drop(break_dates(full), errors="ignore").mean()
    )
    return (
        full if scaled > _BEYOND_CLUSTERS * max(full.n_free - restricted.n_free, 4) else restricted
    )


def _ends_at_edge(
    restricted: LikelihoodResult, full: LikelihoodResult, fit: LikelihoodResult
) -> bool:
    """Return whether `fit` of the full model stopped where the part that is tested fades away."""
    can_fade = adds_jumps(restricted, full) or adds_unseen(restricted, full)
    return can_fade and not fit.converged and fit.status is not Status.NO_MAXIMUM


def _by_euler(fit: LikelihoodResult) -> LikelihoodResult:
    return _changed(fit, method="euler", order=None)


def _changed(fit: Any, **fields: Any) -> LikelihoodResult:
    return replace(fit, **fields)


def resamples(restricted: LikelihoodResult, full: LikelihoodResult) -> bool:
    """Return whether paths take their shocks from the residuals.

    With jumps they do not: the residuals of a model without them would bring the jumps along.
    """
    return is_rejected_anyway(restricted, full) and restricted.can_resample and not has_jumps(full)


def _less_biased(fit: LikelihoodResult) -> np.ndarray:
    """Fit again with the bias 4/span taken from the speed, but leave at least a quarter of it.

    The amount is measured. On 20 years of months at speed 0.2, a test of a break in the level at 5%
    rejects about 8% of samples if only half of the bias is taken out.
    """
    theta, fitted, space = fit.params.to_numpy(copy=True), fitted_process_of(fit), fit.space
    line = fitted.process.linear_drift if fitted and fitted.process.dimension == 1 else None
    if not (fitted and line and line.speed[0] in fitted.process.symbols):
        return theta
    if not space.free[which := fitted.process.symbols.index(line.speed[0])] or theta[which] <= 0:
        return theta
    bias, held = 4 / np.ptp(fitted.problem.series.times), fitted.process.is_date.copy()
    theta[which], held[which] = max(theta[which] - bias, theta[which] / 4, space.lower[which]), True
    peak = local_search(fit.likelihood(), space.holding(held, theta[held]), theta)
    return peak.point if peak and peak.converged else fitted.theta


def _reaches(statistic: float, drawn: Replications) -> np.ndarray:
    # On a bound, a statistic of 0 comes out as a rounding error.
    return np.array(drawn.values) >= statistic - 1e-6


def _rank(statistic: float, drawn: Replications) -> float:
    return float((1 + _reaches(statistic, drawn).sum()) / (1 + len(drawn.values)))


def _progress(
    report: Callable[[int, int], None], before: int, most: int, done: int, _: int
) -> None:
    report(before + done, most)


def _by_search(restricted: LikelihoodResult, full: LikelihoodResult, values: np.ndarray) -> float:
    larger = full.refit(values)
    if not _ends_at_edge(restricted, full, larger):
        converged(larger)
    return max(0.0, 2 * (larger.loglik - converged(restricted.refit(values)).loglik))


def _by_regression(
    fit: LikelihoodResult,
    theta: np.ndarray,
    small: LinearGaussian,
    large: LinearGaussian,
    rng: np.random.Generator,
    size: int,
) -> np.ndarray:
    return _ratios(small, large, fit.draw_samples(theta, size, rng).T)


def _ratios(small: LinearGaussian, large: LinearGaussian, paths: np.ndarray) -> np.ndarray:
    return np.maximum(0, 2 * (large.loglik(paths) - small.loglik(paths)))


def _count_of_breaks(fit: LikelihoodResult) -> int:
    fitted = fitted_process_of(fit)
    return len(break_times(fitted.process.model, fitted.theta)) if fitted else 0


def _drift_parameters(fitted: FittedProcess) -> int:
    return int(np.sum(fitted.space.free & fitted.process.in_drift))
