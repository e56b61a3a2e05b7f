"""Searching an objective: locally from one start, and globally from many."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from numeric.estimation.curvature import curvature
from numeric.estimation.derivatives import (
    AnalyticGradient,
    BorrowedHessian,
    Derivatives,
    GivenInformation,
    ValuesOnly,
)
from numeric.estimation.objective import Objective
from numeric.estimation.optimiser import OptimiserResult, maximise
from numeric.estimation.progress import reported
from numeric.estimation.reparametrisation import Reparametrisation
from numeric.estimation.space import ParameterSpace
from numeric.estimation.status import Status

#: With fewer free parameters than this, exploiting sparse scores costs more than it saves.
_MANY = 10
#: A rough peak that is lower by more than this does not lead to the highest maximum.
_CLOSE = 10
#: No search starts where a score is larger, since products of such numbers overflow.
LARGEST = 1e100


def local_search(
    objective: Objective, space: ParameterSpace, start: np.ndarray, rough: bool = False
) -> OptimiserResult | None:
    """Maximise from `start` in the free parameters; return None if it has no value.

    A `rough` search only nears the peak, by the approximate information, and never converges.
    """
    free = space.free
    with np.errstate(all="ignore"):
        scores = objective.rough_scores(start)
        if scores is not None and not (abs(scores[free]) < LARGEST).all():
            return None
        coordinates = objective.reparametrisation(space, start, scores)
        derivatives = _derivatives(objective, coordinates, free, start)
        scale = 0.1 * abs(coordinates.origin) + 1e-3
        if scores is not None:
            scores = coordinates.jacobian(coordinates.origin).T @ scores[free]
            errors = np.sum(scores**2, axis=1) ** -0.5
            scale = np.where((errors > 0) & np.isfinite(errors), errors, scale)
        elif isinstance(derivatives, ValuesOnly):
            scale = derivatives.calibrated(coordinates.origin, scale)

        def approximate(point: np.ndarray) -> np.ndarray | None:
            if (found := objective.approximate_information(coordinates.theta(point))) is None:
                return None
            jacobian = coordinates.jacobian(point)
            return jacobian.T @ found[np.ix_(free, free)] @ jacobian

        if objective.trusts_information:
            derivatives = GivenInformation(partial(derivatives.evaluate, scale=scale), approximate)
        peak = maximise(
            derivatives,
            coordinates.origin,
            scale,
            coordinates.lower,
            coordinates.upper,
            lambda point: objective.infeasibility(coordinates.theta(point)),
            approximate,
            rough,
            objective.tolerance,
        )
        if peak is None:
            return None
        on_bound = np.zeros(len(start), bool)
        on_bound[free] = peak.on_bound
        information = coordinates.information(peak.point, peak.information)
        theta = space.clip(coordinates.theta(peak.point))
    return replace(peak, point=theta, information=information, on_bound=on_bound)


def global_search(objective: Objective, space: ParameterSpace) -> list[OptimiserResult]:
    """Return the peaks reached from the objective's starts and the user's, the best first."""
    peaks: list[OptimiserResult] = []
    tried: list[np.ndarray] = []

    def climb(starts: Iterable[np.ndarray]) -> None:
        for start in starts:
            if not any((abs(start - other) <= 1e-3 * abs(other)).all() for other in tried):
                tried.append(start)
                peaks.extend(filter(None, [local_search(objective, space, start)]))

    starts = objective.starts(space)
    climb([starts.best])
    if not (starts.one_basin and peaks and _is_clean(space, peaks[0], starts.may_vanish)):
        climb(starts.alternative_starts())
    if (given := space.free & np.isfinite(space.initial)).any():
        climb([objective.starts(space.holding(given, space.initial[given])).best])
    if all(peak.status not in (Status.CONVERGED, Status.STILL_RISING) for peak in peaks):
        climb(starts.fallback_starts())
    if not peaks:
        raise objective.no_value_error(tried)
    count, peaks[:] = len(peaks), ranked(objective, peaks)
    climb(starts.restarts_for_inactive_parameters(peaks[0]))
    return peaks if len(peaks) == count else ranked(objective, peaks)


def rough_peaks(
    objective: Objective, space: ParameterSpace, starts: list[np.ndarray]
) -> list[np.ndarray]:
    """Return the distinct points near peaks that `starts` lead to, the best first, or else them."""
    found = (local_search(objective, space, start, rough=True) for start in starts)
    peaks: list[OptimiserResult] = []
    for peak in ranked(objective, list(filter(None, found))):
        is_close = not peaks or peak.value > peaks[0].value - _CLOSE
        if is_close and not any(objective.is_same_fit(peak, other) for other in peaks):
            peaks.append(peak)
    return [peak.point for peak in peaks] or starts


def _derivatives(
    objective: Objective, coordinates: Reparametrisation, free: np.ndarray, start: np.ndarray
) -> Derivatives:
    if not objective.has_gradient:
        return ValuesOnly(lambda point: reported(objective.value(coordinates.theta(point))))

    def function(point: np.ndarray, whole: Callable = objective.value_and_gradient) -> np.ndarray:
        total = whole(coordinates.theta(point))
        return np.concatenate([[reported(total[0])], total[1:][free] @ coordinates.jacobian(point)])

    def scores(point: np.ndarray) -> np.ndarray:
        rows = objective.scores(coordinates.theta(point))
        assert rows is not None
        return coordinates.jacobian(point).T @ rows[free]

    if quick := objective.quick_gradient(start):
        cheap = AnalyticGradient(
            partial(function, whole=quick), coordinates.lower, coordinates.upper
        )
        return BorrowedHessian(function, cheap)
    sparse = free.sum() >= _MANY and objective.has_sparse_scores
    return AnalyticGradient(
        function, coordinates.lower, coordinates.upper, scores if sparse else None
    )


def _is_clean(space: ParameterSpace, peak: OptimiserResult, may_vanish: np.ndarray) -> bool:
    if not peak.converged or (peak.on_bound & ~may_vanish).any():
        return False
    return not curvature(peak.information, space.free & ~peak.on_bound).unidentified.any()


def ranked(objective: Objective, peaks: list[OptimiserResult]) -> list[OptimiserResult]:
    """Sort the peaks, best first. A converged one wins a near tie; meaningless values come last."""

    def merit(peak: OptimiserResult) -> tuple[bool, float]:
        # A search that stopped short of infeasible points is at a point with a valid value.
        beyond = peak.infeasibility if peak.status is not Status.INFEASIBLE_AHEAD else None
        meaningless = (beyond is not None and beyond.meaningless) or peak.is_spike
        value = peak.value - (0 if peak.converged else 1e-3)
        return not meaningless, value - objective.unreliable_part(peak.point)

    return sorted(peaks, key=merit, reverse=True) if len(peaks) > 1 else peaks
