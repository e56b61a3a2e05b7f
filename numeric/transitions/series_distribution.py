"""Rosenblatt's transform under the expansion, by integrating its density.

The integrals run over the coordinates in which a Gaussian guess at the step is standard normal.
"""

from collections.abc import Callable
from itertools import product

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from expansions.codegen.steps import Steps
from numeric.processes.process import Process
from numeric.quadrature import PanelRule
from numeric.transitions.guess import GaussianGuess

#: A tail is integrated over so many deviations by so many points. One state can afford more.
_TAIL_OF_ONE, _TAIL_OF_MANY = (10, PanelRule(24)), (7, PanelRule(12))
#: Each whole axis has so many Gauss-Hermite points, by the number of states.
_POINTS = {1: 31, 2: 9, 3: 5}
#: The series is trusted on a step where its density integrates to 1 within this.
_MASS_ERROR = 0.02
_BLOCK = 256

Terms = Callable[[Steps], np.ndarray]


def series_scores(process: Process, theta: np.ndarray, steps: Steps, terms: Terms) -> np.ndarray:
    """Return the normal scores under the series with these `terms`, or NaN where it diverges."""
    with np.errstate(all="ignore"):
        parts = [_Density(process, theta, part, terms).scores() for _, part in steps.blocks(_BLOCK)]
    return np.concatenate(parts)


class _Density:
    def __init__(self, process: Process, theta: np.ndarray, steps: Steps, terms: Terms) -> None:
        self._steps, self._terms, self._size = steps, terms, process.dimension
        self._guess = GaussianGuess(process, theta, steps)
        self._seen = self._guess.scores(steps.x)

    def scores(self) -> np.ndarray:
        """Return normal scores from the tail beyond each observation, so outliers keep digits."""
        from scipy import special  # SciPy loads slowly.

        reach, rule = _TAIL_OF_ONE if self._size == 1 else _TAIL_OF_MANY
        nodes, weights = hermegauss(_POINTS.get(self._size, 3))
        whole = nodes[:, None], (np.log(weights) + nodes**2 / 2)[:, None]
        scores = np.empty_like(self._seen)
        for axis, seen in enumerate(self._seen.T):
            later = [whole] * (self._size - axis - 1)
            side = np.where(seen > 0, 1, -1)
            beyond = seen + side * reach * rule.nodes[:, None]
            tail = self._log_mass([(beyond, np.log(reach * rule.weights)[:, None]), *later])
            total = self._log_mass([whole, *later])
            scores[:, axis] = -side * special.ndtri_exp(tail - total)
            if axis == 0:
                trusted = abs(total) < _MASS_ERROR
        return np.where(trusted[:, None], scores, np.nan)

    def _log_mass(self, rules: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
        """Integrate over the last axes. Each rule holds an axis's nodes and their log weights."""
        choices = np.array(list(product(*(range(len(nodes)) for nodes, _ in rules)))).T
        points = np.tile(self._seen, (choices.shape[1], 1, 1))
        logs = np.zeros(1)
        for axis, ((nodes, weights), choice) in enumerate(zip(rules, choices, strict=True)):
            points[..., axis - len(rules)], logs = nodes[choice], logs + weights[choice]
        ends, jacobian = self._guess.ends(points)
        rest = (np.concatenate([part] * len(ends)) for part in self._steps[1:])
        terms = self._terms(Steps(ends.reshape(-1, self._size), *rest))
        # Far out the series can grow without bound, where the true density is nil.
        density = np.where(abs(terms[-1]) < 1, terms.sum(axis=0), np.nan).reshape(jacobian.shape)
        logs = logs + density + jacobian
        return np.logaddexp.reduce(np.where(np.isfinite(logs), logs, -np.inf))
