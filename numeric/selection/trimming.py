"""Choosing shapes on moves whose outliers are cut back, since a regime would else isolate each."""

from dataclasses import replace

import numpy as np

from numeric.selection.base import E, Fitter, Selection

#: The local scale of the innovations is the largest of their median sizes over runs of steps, each
#: given by its length and its offset. A short run follows the shortest regime, and a long one
#: steadies it. The runs on either side keep the first move of a regime from passing for an outlier.
_AROUND, _BESIDE = ((13, 0), (101, 0)), ((51, -25), (51, 25))
#: The tails are heavy if more than two innovations and a share of 0.2% exceed this many local
#: scales. A normal share is below 0.05%.
_LARGE, _SHARE = 3.5, 0.002
#: Heavy tails are cut at the first of these sizes, which leaves Student's t(4) about as light as a
#: normal law. Otherwise only an outlier beyond the second is, so that the rest can date a break.
_CUT, _EXTREME = 2.5, 4.5
#: The median size of a standard normal value.
_MEDIAN = 0.6745


def trimmed(constant: Selection[E], fitter: Fitter[E]) -> np.ndarray | None:
    """Return the ends of the steps with outliers cut back, or None if there are none.

    `constant` is the fit without the shapes. A move is judged beside those around it, so a real
    regime of high volatility stays as it is.
    """
    from scipy.ndimage import median_filter

    problem, estimate = constant.problem, constant.estimate
    if problem.ends is not None or not estimate.converged:
        return None
    innovations = fitter.likelihood(problem, estimate).innovations(estimate.theta)
    if innovations is None:
        return None
    sizes = np.nan_to_num(abs(innovations))

    def largest_over(*runs: tuple[int, int]) -> np.ndarray:
        medians = [median_filter(sizes, (n, 1), mode="mirror", origin=(i, 0)) for n, i in runs]
        # Where a rate mostly stays put, the median is no measure of its moves.
        scale = np.maximum(np.max(medians, axis=0), sizes.mean(axis=0) / 5) / _MEDIAN
        return (sizes / scale).max(axis=1)

    largest, limit = largest_over(*_AROUND), _CUT
    if np.sum(largest > _LARGE) <= 2 + _SHARE * sizes.size:
        largest, limit = largest_over(*_AROUND, *_BESIDE), _EXTREME
    if not (cut := largest > limit).any():
        return None
    steps, kept = problem.steps, np.where(cut, _CUT / np.maximum(largest, _CUT), 1)[:, None]
    return np.where(kept < 1, steps.x0 + kept * (steps.x - steps.x0), steps.x)


def untrimmed(chosen: Selection[E], fitter: Fitter[E]) -> Selection[E]:
    """Fit the model that trimmed moves chose to the observed ones, at the same break dates."""
    problem, before = replace(chosen.problem, ends=None), chosen.estimate
    dates = np.flatnonzero(problem.free_dates)
    estimate = fitter.estimate(problem.holding(dates, before.theta[dates]))
    estimate.covariance[dates, dates] = before.covariance[dates, dates]
    if estimate.std_errors is not None:
        estimate.std_errors[dates] = np.sqrt(before.covariance[dates, dates])
    estimate.warnings += [w for w in before.warnings if w.code.startswith(("date-", "count-"))]
    cut = np.sum((chosen.problem.steps.x != problem.steps.x).any(axis=1))
    estimate.notes.append(
        f"Outlying moves, {cut} in all, were cut back to {_CUT} local deviations to "
        "choose the shapes and any dates. The other estimates are those of the observed moves."
    )
    return replace(chosen, problem=problem, estimate=estimate, chosen_on=chosen)
