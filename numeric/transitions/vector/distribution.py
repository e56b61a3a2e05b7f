"""Rosenblatt's transform under the expansion, by integrating its density.

The integrals run over the coordinates in which a Gaussian approximation to the step is standard
normal. A state above a floor is taken in logarithms.
"""

from collections.abc import Callable
from itertools import product

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy import special

from expansions.codegen.steps import Steps
from expansions.models.vector import VectorDiffusion
from numeric.quadrature import PanelRule
from numeric.transitions.vector.gaussian import applied, cholesky, whitening

#: A tail is integrated over this many standard deviations.
_REACH, _TAIL_RULE = 7, PanelRule(12)
#: Gauss-Hermite points on each whole axis, by the number of states.
_POINTS = {1: 15, 2: 9, 3: 5}
#: The series is trusted on a step where its density integrates to 1 within this.
_MASS_ERROR = 0.02
_BLOCK = 256

Terms = Callable[[Steps], np.ndarray]


def series_scores(
    model: VectorDiffusion, theta: np.ndarray, steps: Steps, terms: Terms
) -> np.ndarray:
    """Normal scores under the series with these `terms`; not finite where it diverges."""
    with np.errstate(all="ignore"):
        parts = [_Density(model, theta, part, terms).scores() for _, part in steps.blocks(_BLOCK)]
    return np.concatenate(parts)


class _Density:
    def __init__(
        self, model: VectorDiffusion, theta: np.ndarray, steps: Steps, terms: Terms
    ) -> None:
        self._steps, self._terms, self._size = steps, terms, model.dimension
        self._floors = np.array([np.nan if floor is None else floor for floor in model.floors])
        self._logs = np.isfinite(self._floors)
        length, middle = (steps.t - steps.t0)[:, None], (steps.t0 + steps.t) / 2
        # The midpoint rule, kept at least half as far from a floor as the start is.
        lowest = np.where(self._logs, (steps.x0 + self._floors) / 2, -np.inf)
        pull = model.coefficients(theta, steps.x0, middle)[0]
        drift, covariance = model.coefficients(
            theta, np.maximum(steps.x0 + pull * length / 2, lowest), middle
        )
        end = np.maximum(steps.x0 + drift * length, lowest)
        slope = np.where(self._logs, 1 / (end - self._floors), 1)
        covariance = covariance * (length * slope)[:, :, None] * slope[:, None, :]
        self._root, self._mean = cholesky(covariance), self._logged(end)
        self._mean -= self._logs * covariance.diagonal(0, 1, 2) / 2
        self._seen = applied(whitening(covariance), self._logged(steps.x) - self._mean)

    def scores(self) -> np.ndarray:
        """Only the tail beyond each observation is integrated, so outliers keep their digits."""
        nodes, weights = hermegauss(_POINTS.get(self._size, 3))
        whole = nodes[:, None], (np.log(weights) + nodes**2 / 2)[:, None]
        scores = np.empty_like(self._seen)
        for axis, seen in enumerate(self._seen.T):
            later = [whole] * (self._size - axis - 1)
            side = np.where(seen > 0, 1, -1)
            beyond = seen + side * _REACH * _TAIL_RULE.nodes[:, None]
            tail = self._log_mass([(beyond, np.log(_REACH * _TAIL_RULE.weights)[:, None]), *later])
            total = self._log_mass([whole, *later])
            scores[:, axis] = -side * special.ndtri_exp(tail - total)
            if axis == 0:
                trusted = abs(total) < _MASS_ERROR
        return np.where(trusted[:, None], scores, np.nan)

    def _log_mass(self, rules: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
        """The integral over the last axes, each by its nodes and the logs of its weights."""
        choices = np.array(list(product(*(range(len(nodes)) for nodes, _ in rules)))).T
        points = np.tile(self._seen, (choices.shape[1], 1, 1))
        logs = np.log(self._root.diagonal(0, 1, 2)).sum(axis=1)
        for axis, ((nodes, weights), choice) in enumerate(zip(rules, choices, strict=True)):
            points[..., axis - len(rules)], logs = nodes[choice], logs + weights[choice]
        logged = self._mean + applied(self._root, points)
        ends = np.where(self._logs, self._floors + np.exp(logged), logged)
        rest = (np.concatenate([part] * len(ends)) for part in self._steps[1:])
        terms = self._terms(Steps(ends.reshape(-1, self._size), *rest))
        # Far out the series can grow without bound, where the true density is nil.
        density = np.where(abs(terms[-1]) < 1, terms.sum(axis=0), np.nan).reshape(logs.shape)
        logs = logs + density + logged[..., self._logs].sum(axis=-1)
        return np.logaddexp.reduce(np.where(np.isfinite(logs), logs, -np.inf))

    def _logged(self, states: np.ndarray) -> np.ndarray:
        return np.where(self._logs, np.log(states - self._floors), states)
