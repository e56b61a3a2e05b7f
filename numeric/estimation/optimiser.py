"""The one optimiser: Newton's method in a trust region, scaled by the curvature itself.

SciPy's bounded methods stop on tolerances that depend on the units, and cannot be told that a
point is off limits. Here every distance is measured in standard errors, so the units do not matter.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from numeric.estimation.derivatives import Derivatives
from numeric.estimation.status import Infeasibility, Status

_MAX_ITERATIONS = 100
#: Fisher scoring converges linearly, so Newton steps take over before `_crawling` could stop it.
_MAX_SCORING = 12
#: Each infeasible trial quarters the step, so after this many the search is at the region's edge.
_MAX_REFUSALS = 12
#: The squared distance to the maximum, in standard errors, at which a search and a rough one end.
_TOLERANCE, _ROUGH_TOLERANCE = 1e-8, 1e-2
#: The squared distance that counts as converged once no step gains, since rounding can hide the
#: last hundredth of a standard error.
_ROUNDING_TOLERANCE = 1e-4
#: The least curvature, relative to a parameter's own, that a Newton step divides by.
_FLAT = 1e-10


@dataclass(frozen=True, eq=False)
class OptimiserResult:
    """Where a search ended, and how.

    Attributes
    ----------
    information : numpy.ndarray
        Minus the Hessian.
    infeasibility : Infeasibility or None
        The reason, if infeasible points stopped the search.
    """

    point: np.ndarray
    value: float
    information: np.ndarray
    on_bound: np.ndarray
    status: Status
    infeasibility: Infeasibility | None = None

    @property
    def converged(self) -> bool:
        return self.status is Status.CONVERGED

    @property
    def is_spike(self) -> bool:
        """Whether the search was stopped on its way to an unbounded likelihood."""
        return self.infeasibility is not None and self.infeasibility.unbounded


def maximise(
    objective: Derivatives,
    start: np.ndarray,
    scale: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    infeasibility: Callable[[np.ndarray], Infeasibility | None],
    approximate: Callable[[np.ndarray], np.ndarray | None] = lambda point: None,
    rough: bool = False,
    tolerance: float | None = None,
) -> OptimiserResult | None:
    """Climb from `start`, where `scale` is a rough standard error of each parameter.

    The search never moves to a point where the objective is not finite or is infeasible. It steps
    by the `approximate` information, if there is one, for as long as that makes good progress.
    A `rough` search uses nothing else, and ends a tenth of a standard error from the top.
    Any other ends at the squared distance `tolerance`, which by default is next to nothing.
    The result is None if the objective has no value at the start.
    """
    point, here = start, objective.evaluate(start, scale)
    if not np.isfinite(here).all():
        return None
    tolerance = tolerance or _TOLERANCE
    radius, precise, scoring, met_edge = np.inf, False, True, False
    refusals: list[Infeasibility] = []
    status = Status.STILL_RISING
    values: list[float] = []
    while len(values) < _MAX_ITERATIONS and not _crawling(values):
        values.append(here[0])
        scoring &= rough or len(values) < _MAX_SCORING
        information = approximate(point) if scoring else None
        scoring = information is not None
        if information is None:
            information = objective.information(point, here, scale, precise)
        curvature = abs(information.diagonal())
        with np.errstate(divide="ignore"):
            scale = np.where(
                curvature > 0, np.clip(curvature**-0.5, scale / 1e3, scale * 10), scale
            )
        held = ((point <= lower) & (here[1:] < 0)) | ((point >= upper) & (here[1:] > 0))
        model = _Quadratic(information, here[1:], np.where(held, 0, scale))
        if rough and (model.distance < _ROUGH_TOLERANCE or len(values) > 2 * _MAX_SCORING):
            break
        if scoring and model.distance < tolerance:
            scoring, precise = False, model.ill_conditioned
            continue
        if model.ill_conditioned and not (precise or scoring):
            precise = True
            continue
        if model.distance < tolerance:
            status = Status.CONVERGED
            if not model.ill_conditioned and model.distance > 0:
                # The quadratic model gives the last step and its gain without an evaluation.
                point = np.clip(point + model.step(np.inf)[0], lower, upper)
                here[0] += model.distance / 2
            break
        edge = met_edge = False
        while radius > 1e-7 and len(refusals) < _MAX_REFUSALS:
            step, length, predicted = model.step(radius)
            trial = np.clip(point + step, lower, upper)
            there = objective.evaluate(trial, scale)
            gain, rounding = there[0] - here[0], 1e-14 * (abs(here[0]) + 100)
            edge = not np.isfinite(there).all()
            met_edge |= edge
            if not edge and gain > (-rounding if predicted < rounding else 0):
                if (reason := infeasibility(trial)) is None:
                    break
                refusals.append(reason)
            radius = length / 4
        else:
            if scoring and not rough:
                scoring, radius = False, np.inf
                continue
            status = _why_stuck(model.distance, bool(refusals), edge)
            break
        radius = max(radius, 3 * length) if gain > predicted / 2 else length / 2
        point, here = trial, there
    if status is Status.STILL_RISING and met_edge:
        status = Status.DOMAIN_EDGE
    if status is not Status.CONVERGED and refusals and refusals[-1].unbounded:
        status = Status.INFEASIBLE_AHEAD
    cause = refusals[-1] if status is Status.INFEASIBLE_AHEAD else None
    if len(set(values)) == 1 and (reason := infeasibility(point)):
        status, cause = Status.INFEASIBLE_START, reason
    assert information is not None
    return OptimiserResult(point, here[0], information, held, status, cause)


def _crawling(values: list[float]) -> bool:
    """Return whether fifteen steps have gained next to nothing, as on a ridge with no top."""
    return len(values) > 15 and values[-1] - values[-15] < 0.01


def _why_stuck(distance: float, refused: bool, edge: bool) -> Status:
    if distance < _ROUNDING_TOLERANCE:
        return Status.CONVERGED
    if refused:
        return Status.INFEASIBLE_AHEAD
    return Status.DOMAIN_EDGE if edge else Status.STALLED


class _Quadratic:
    """The objective's quadratic model in scaled coordinates; a scale of 0 holds a parameter."""

    def __init__(self, information: np.ndarray, gradient: np.ndarray, scale: np.ndarray) -> None:
        scaled = information * scale * scale[:, None] + np.diag(scale == 0)
        curvatures, axes = np.linalg.eigh(scaled)
        self._axes, self._slopes = axes * scale[:, None], (gradient * scale) @ axes
        self._curvatures = np.maximum(abs(curvatures), _FLAT)
        if curvatures.min(initial=0) < -1e-5 and abs(self._slopes).max() < 1e-3:
            # A saddle has no slope to follow, so push along its rising axis.
            self._slopes[0] = np.copysign(np.sqrt(self._curvatures[0]) / 10, self._slopes[0])
        self.distance = float(self._slopes**2 @ (1 / self._curvatures))
        #: Whether one-sided differences are too rough for so narrow a ridge.
        self.ill_conditioned = abs(curvatures).min(initial=1) < 1e-3

    def step(self, radius: float) -> tuple[np.ndarray, float, float]:
        """Return the damped Newton step within `radius`, its scaled length and predicted gain."""
        damping = 0.0
        while (
            length := float(np.linalg.norm(move := self._slopes / (self._curvatures + damping)))
        ) > radius:
            damping = max(2 * damping, self._curvatures.min() / 2)
        return self._axes @ move, length, float(move @ (self._slopes - self._curvatures * move / 2))
