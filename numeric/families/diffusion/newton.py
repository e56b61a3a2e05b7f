"""The one optimiser: Newton's method in a trust region, scaled by the curvature itself.

SciPy's bounded methods stop on tolerances that depend on the units, and cannot be told that a
point is off limits. Here all is measured in standard errors, so the units do not matter.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

#: The objective followed by its gradient.
Objective = Callable[[np.ndarray], np.ndarray]

STILL_RISING = "the likelihood was still rising when the search gave up"

_MAX_ITERATIONS = 100
_MAX_OBJECTIONS = 12
#: The squared distance to the maximum, in standard errors, at which the search ends.
_TOLERANCE = 1e-8
_FLAT = 1e-10


@dataclass(frozen=True)
class Peak:
    """Where a search ended. `failure` says why it is no maximum, if it is none."""

    point: np.ndarray
    value: float
    #: Minus the Hessian.
    information: np.ndarray
    on_bound: np.ndarray
    failure: str | None


def maximise(
    objective: Objective,
    start: np.ndarray,
    scale: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    objection: Callable[[np.ndarray], str | None],
) -> Peak | None:
    """Climb from `start`, where `scale` is a rough standard error of each parameter.

    The search never moves to a point where the objective is not finite or `objection` gives a
    reason. The result is None if the objective has no value at the start.
    """
    point, here = start, objective(start)
    if not np.isfinite(here).all():
        return None
    radius, delicate = np.inf, False
    objections: list[str] = []
    failure: str | None = STILL_RISING
    heights: list[float] = []
    while len(heights) < _MAX_ITERATIONS and not _crawling(heights):
        heights.append(here[0])
        information = _information(objective, point, here[1:], scale, lower, upper, delicate)
        curvature = abs(information.diagonal())
        with np.errstate(divide="ignore"):
            scale = np.where(
                curvature > 0, np.clip(curvature**-0.5, scale / 1e3, scale * 10), scale
            )
        held = ((point <= lower) & (here[1:] < 0)) | ((point >= upper) & (here[1:] > 0))
        model = _Quadratic(information, here[1:], np.where(held, 0, scale))
        if model.delicate and not delicate:
            delicate = True
            continue
        if model.distance < _TOLERANCE:
            failure = None
            if not model.delicate and model.distance > 0:  # The last step comes for nothing.
                point = np.clip(point + model.step(np.inf)[0], lower, upper)
                here[0] += model.distance / 2
            break
        edge = False
        while radius > 1e-7 and len(objections) < _MAX_OBJECTIONS:
            step, length, promised = model.step(radius)
            trial = np.clip(point + step, lower, upper)
            there = objective(trial)
            gain, rounding = there[0] - here[0], 1e-14 * (abs(here[0]) + 100)
            edge = not np.isfinite(there).all()
            if not edge and gain > (-rounding if promised < rounding else 0):
                if (reason := objection(trial)) is None:
                    break
                objections.append(reason)
            radius = length / 4
        else:
            failure = _why_stuck(model.distance, objections, edge)
            break
        radius = max(radius, 3 * length) if gain > promised / 2 else length / 2
        point, here = trial, there
    if len(set(heights)) == 1 and (reason := objection(point)):
        failure = f"{reason} at every starting point"
    return Peak(point, here[0], information, held, failure)


def _crawling(heights: list[float]) -> bool:
    return len(heights) > 15 and heights[-1] - heights[-15] < 0.01


def _why_stuck(distance: float, objections: list[str], edge: bool) -> str | None:
    if distance < 1e-4:  # Rounding hides the last hundredth of a standard error.
        return None
    if objections:
        return f"the likelihood rises towards values at which {objections[-1]}"
    if edge:
        return "the likelihood rises towards the edge of the values that the model allows"
    return "no step raises the likelihood, although its slope is not zero"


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
        self.delicate = abs(curvatures).min(initial=1) < 1e-3

    def step(self, radius: float) -> tuple[np.ndarray, float, float]:
        """The damped Newton step within `radius`, its scaled length and its promised gain."""
        damping = 0.0
        while (
            length := float(np.linalg.norm(move := self._slopes / (self._curvatures + damping)))
        ) > radius:
            damping = max(2 * damping, self._curvatures.min() / 2)
        return self._axes @ move, length, float(move @ (self._slopes - self._curvatures * move / 2))


def _information(
    objective: Objective,
    point: np.ndarray,
    gradient: np.ndarray,
    scale: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    central: bool,
) -> np.ndarray:
    """Minus the Hessian, by differences of the analytic gradient."""
    rows = np.zeros((len(point), len(point)))
    for i, size in enumerate(np.maximum(scale * (1e-4 if central else 1e-5), 1e-13 * abs(point))):
        slopes = []
        for step in (size, -size):
            moved = point.copy()
            moved[i] += step
            if lower[i] <= moved[i] <= upper[i] and np.isfinite(there := objective(moved)).all():
                slopes.append((gradient - there[1:]) / (moved[i] - point[i]))
                if not central:
                    break
        rows[i] = sum(slopes) / max(len(slopes), 1)
    return (rows + rows.T) / 2
