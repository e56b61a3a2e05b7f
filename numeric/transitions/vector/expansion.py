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
from numeric.transitions.expansion import ExpansionTransition, NextTerm
from numeric.transitions.vector.base import VectorTransition

#: A next term below this changes a step's density by less than 1%, whatever the terms before it.
_NEGLIGIBLE = 0.01
#: A next term above this changes the density more than e-fold, so the step's value is useless.
_USELESS = 1.0
#: Between the two, the series diverges on a step unless its terms at least halve.
_SHRINKING = 0.5
#: Diverging steps ruin the whole likelihood once their terms add up to a decisive likelihood
#: ratio, or to 1% of a unit for each step of a long sample. A few dates near zero stay below it.
_RUINOUS_TOTAL, _RUINOUS_A_STEP = 10, 0.01
#: So does a mean term of this size. At the false maxima of a truncated series it is above 1.
_RUINOUS_MEAN = 0.25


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

    def next_term(self, steps: Steps, theta: np.ndarray) -> NextTerm:
        """The term of order + 1 on `steps`."""
        size = excess = drift = 0.0
        diverging = []
        for rows, block in steps.blocks():
            terms = self.terms(block, theta, self.order + 1)[1:]
            last = np.fmin(abs(terms[-1]), 1e100)  # NaN counts as huge.
            (large,) = np.nonzero(last > _NEGLIGIBLE)
            # Two earlier terms, since one of them can be small by accident.
            earlier = abs(terms[-3:-1, large]).max(axis=0)
            growing = (last[large] > _SHRINKING * earlier) & (self.order > 0)
            large = large[(last[large] > _USELESS) | growing]
            diverging.append(rows.start + large)
            size, excess = size + last.sum(), excess + last[large].sum()
            drift += abs(terms[1]).sum() / steps.size
        ruinous = excess > max(_RUINOUS_TOTAL, _RUINOUS_A_STEP * steps.size)
        ruinous |= size > _RUINOUS_MEAN * steps.size
        return NextTerm(np.concatenate(diverging), excess, drift, ruinous)
