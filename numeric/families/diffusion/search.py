"""One local search on a likelihood, and the curvature that it ends with."""

from dataclasses import dataclass, replace

import numpy as np

from numeric.families.diffusion.chart import Chart
from numeric.families.diffusion.newton import Peak, maximise
from numeric.families.diffusion.problem import Problem
from numeric.likelihoods.base import Likelihood

#: Parameters are not told apart along a direction with less curvature than this, relative to
#: what each has alone.
_RIDGE = 1e-7
_SCALE_STEPS = 4096


def search(
    problem: Problem, likelihood: Likelihood, start: np.ndarray, free: np.ndarray | None = None
) -> Peak | None:
    """Climb from `start` in the `free` parameters. None if the likelihood has no value there."""
    free = problem.free if free is None else free
    steps = likelihood.steps
    sample = steps.thinned(_SCALE_STEPS)
    scores = likelihood.rows(sample, list(start), True)[1:][free]
    if not (abs(scores) < 1e100).all():
        return None
    chart = Chart(problem, start, free, scores)

    def objective(point: np.ndarray) -> np.ndarray:
        total = likelihood.total(chart.theta(point))
        return np.concatenate([total[:1], total[1:][free] @ chart.jacobian(point)])

    with np.errstate(all="ignore"):
        scores = chart.jacobian(chart.origin).T @ scores
        scale = (np.mean(scores**2, axis=1) * steps.size) ** -0.5
        scale = np.where((scale > 0) & np.isfinite(scale), scale, 0.1 * abs(chart.origin) + 1e-3)
        peak = maximise(
            objective,
            chart.origin,
            scale,
            chart.lower,
            chart.upper,
            lambda point: likelihood.objection(chart.theta(point)),
        )
    if peak is None:
        return None
    on_bound = np.zeros(len(start), bool)
    on_bound[free] = peak.on_bound
    information = chart.information(peak.point, peak.information)
    theta = np.clip(chart.theta(peak.point), problem.lower, problem.upper)
    return replace(peak, point=theta, information=information, on_bound=on_bound)


@dataclass(frozen=True)
class Curvature:
    """The inverse of the information on the directions that the data determines.

    `lost` marks the parameters that take part in any other direction.
    """

    inverse: np.ndarray
    lost: np.ndarray


def curvature(information: np.ndarray, free: np.ndarray) -> Curvature:
    """Invert `information` on the `free` parameters, whatever their units."""
    inverse, lost = np.zeros_like(information), np.zeros(len(free), bool)
    block = information[np.ix_(free, free)]
    scale = np.sqrt(np.where(block.diagonal() == 0, 1, abs(block.diagonal())))
    values, axes = np.linalg.eigh(block / scale / scale[:, None])
    firm = values > _RIDGE
    directions = axes[:, firm] / scale[:, None]
    inverse[np.ix_(free, free)] = directions / values[firm] @ directions.T
    lost[free] = np.linalg.norm(axes[:, ~firm], axis=1) > 0.01
    return Curvature(inverse, lost)
