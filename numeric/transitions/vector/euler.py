"""The Euler method: a Gaussian step with the drift and the covariance frozen at its start."""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np

from expansions.choi.vector.series import Algebra
from expansions.codegen.kernel import Kernel
from expansions.codegen.steps import Steps
from expansions.density.breaks import INSIDE
from expansions.density.vector_series import GraphRing, blank_kernel, log_normaliser
from expansions.models.vector import VectorDiffusion
from expansions.symbols import t, t0
from numeric.transitions.vector.base import VectorTransition
from numeric.transitions.vector.gaussian import applied, whitening


class VectorEulerTransition(VectorTransition):
    """Works for any model, with an error of the order of the step."""

    @property
    def kernel(self) -> Kernel:
        return _euler_kernel(self.model)

    def rows(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray:
        return self.kernel.rows("scores" if with_gradient else "value", steps, theta)

    def normal_scores(self, steps: Steps, theta: np.ndarray) -> np.ndarray:
        length = steps.t - steps.t0
        drift, covariance = self.model.coefficients(theta, steps.x0, steps.t0 + INSIDE * length)
        errors = (steps.x - steps.x0 - drift * length[:, None]) / np.sqrt(length)[:, None]
        return applied(whitening(covariance), errors)


@lru_cache(maxsize=128)
def _euler_kernel(model: VectorDiffusion) -> Kernel:
    kernel, end, start = blank_kernel(model, INSIDE)  # A step that starts on a break is past it.
    graph, given, step = kernel.graph, model.coefficients, end(t - t0)
    ring, axes = GraphRing(graph), range(model.dimension)
    errors = [
        graph.sum(end(state), graph.scaled(-1, start(state)), graph.product(start(-drift), step))
        for state, drift in zip(given.states, given.drift, strict=True)
    ]
    covariance = [[start(entry) for entry in row] for row in given.covariance.tolist()]
    precision, pivots = Algebra(ring, model.dimension).inverse(covariance)
    square = graph.sum(
        *(
            graph.product(precision[i][j], graph.product(errors[i], errors[j]))
            for i in axes
            for j in axes
            if precision[i][j]
        )
    )
    kernel.value = graph.sum(
        graph.product(graph.number(Fraction(-1, 2)), square, graph.power(step, -1)),
        log_normaliser(graph, pivots, step),
    )
    return kernel
