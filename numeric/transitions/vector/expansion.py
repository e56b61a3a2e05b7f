"""The expansion of a vector model's density, on steps that span no break."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from expansions.choi.vector.recursion import max_order
from expansions.codegen.kernel import Kernel
from expansions.codegen.steps import Steps
from expansions.density.vector_callable import refuse_breaks
from expansions.density.vector_series import vector_kernel
from expansions.models.values import require_formulas
from numeric.estimation.status import Infeasibility
from numeric.transitions.expansion import CLEAR_OF_FLOOR, ExpansionTransition
from numeric.transitions.vector.base import VectorTransition


class VectorExpansionTransition(ExpansionTransition, VectorTransition):
    """The series to `order`, which is watched for divergence as that of one rate is."""

    model: Any

    def __init__(self, model: Any, order: Any) -> None:
        require_formulas(model)
        self.model, self.order, self._kernel = model, order, vector_kernel(model, order)

    @classmethod
    def applies_to(cls, model: Any) -> bool:
        return model.coefficients.smooth_in_state

    @property
    def max_order(self) -> int:
        """The highest order that is tried unasked. Judging it takes the next, which costs more."""
        dimension = self.model.dimension
        cheap = dimension <= 2 or self.model.coefficients.gaussian
        return max_order(dimension) if cheap else max(max_order(dimension) - 1, 1)

    @property
    def kernel(self) -> Kernel | None:
        return None if self.model.coefficients.switches else self._kernel

    def rows(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray:
        refuse_breaks(self.model, steps, theta)
        return self._kernel.rows("scores" if with_gradient else "value", steps, theta)

    def terms(self, steps: Steps, theta: Any, order: int) -> np.ndarray:
        """The Gaussian part and what each order adds, with a column for each step."""
        refuse_breaks(self.model, steps, theta)
        return vector_kernel(self.model, order).rows("terms", steps, list(theta))

    def feels_floor(self, steps: Steps, theta: np.ndarray) -> np.ndarray:
        ends, floors = np.array([steps.x0, steps.x]), np.array(self.model.floors, float)
        covariance = self.model.coefficients(theta, ends, (steps.t0 + steps.t) / 2)[1]
        variance = np.sqrt(covariance.diagonal(0, -2, -1).prod(axis=0))
        clearance = np.prod(ends - floors, axis=0) / CLEAR_OF_FLOOR  # NaN where there is no floor.
        return (clearance < variance * (steps.t - steps.t0)[:, None]).any(axis=1)

    def normal_scores(self, steps: Steps, theta: np.ndarray) -> np.ndarray:
        from numeric.transitions.vector.distribution import series_scores  # SciPy loads slowly.

        return series_scores(
            self.model, theta, steps, lambda points: self.terms(points, theta, self.order)
        )

    @property
    def divergence(self) -> Infeasibility:
        gaussian = self.model.coefficients.gaussian
        remedy = (
            'Try `method="exact"`.' if gaussian else "Try another `transform`, or shorter steps."
        )
        return Infeasibility("the series diverges", remedy, meaningless=True)
