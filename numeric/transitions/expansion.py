"""Choi's expansion of the density, and the measure of how far to trust it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from expansions.choi.derivation import derivation
from expansions.codegen.kernel import Kernel
from expansions.codegen.steps import Steps
from expansions.density.breaks import breaks_of
from expansions.density.composed import series_rows
from expansions.density.series import series_kernel
from expansions.errors import ModelError
from expansions.models.scalar import Diffusion
from numeric.estimation.status import Infeasibility
from numeric.transitions.base import Transition
from numeric.transitions.exact import ExactTransition

#: During a search the series is watched on this many steps; its end is judged on all.
_WATCHED = 16_384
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
#: Paths that touch the floor carry about exp(-2 d d0) of the density, where the ends lie d and d0
#: deviations above it. No term of the series shows them. At this product they carry 5e-5.
CLEAR_OF_FLOOR = 5


@dataclass(frozen=True)
class NextTerm:
    """The first term left out, which tells a true maximum from a false one.

    `diverging` lists the steps on which it is large, and `size` is its total on all.
    `drift` is the mean size of the first-order term.
    """

    diverging: np.ndarray
    size: float
    drift: float
    #: Whether it is so large that the likelihood as a whole means nothing.
    ruinous: bool


class ExpansionTransition(Transition):
    """The series to `order`. Far from the maximum it can grow without bound."""

    order: int

    def __init__(self, model: Diffusion, order: Any) -> None:
        super().__init__(model)
        self.order, self._breaks = order, breaks_of(model)
        self._kernel = series_kernel(model, order)

    @classmethod
    def applies_to(cls, model: Diffusion) -> bool:
        try:
            derivation(model)
        except ModelError:
            return False
        return True

    @property
    def max_order(self) -> int:
        """The highest order that is evaluated in numbers."""
        return derivation(self.model).max_order

    @property
    def kernel(self) -> Kernel | None:
        return None if self._breaks.any else self._kernel

    def rows(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray:
        what = "scores" if with_gradient else "value"
        return series_rows(self.model, self.order, what, steps, theta)

    def terms(self, steps: Steps, theta: Any, order: int) -> np.ndarray:
        """The Gaussian part and what each order adds, with a column for each step."""
        return series_rows(self.model, order, "terms", steps, list(theta))

    def feels_floor(self, steps: Steps, theta: np.ndarray) -> np.ndarray:
        """For each step, whether paths that touch the floor may matter."""
        if self.model.floor is None:
            return np.zeros(steps.size, bool)
        floor, times = self.model.floor, (steps.t0 + steps.t) / 2
        heights = np.array([steps.x0, steps.x]) - floor
        sigma, lower = (
            self.model.coefficients(theta, floor + h, times)[1] for h in (heights, heights / 2)
        )
        with np.errstate(all="ignore"):
            # Where σ is a power p of the height, the floor lies height / ((1 - p) σ) below.
            distances = heights / (np.maximum(1 - np.log2(sigma / lower), 0) * sigma)
        return distances.prod(axis=0) < CLEAR_OF_FLOOR * (steps.t - steps.t0)

    def normal_scores(self, steps: Steps, theta: np.ndarray) -> np.ndarray:
        from numeric.transitions.series_distribution import series_scores  # SciPy loads slowly.

        return series_scores(self.model, theta, steps, self.order)

    def infeasibility(self, steps: Steps, theta: np.ndarray) -> Infeasibility | None:
        if self.next_term(steps.thinned(_WATCHED), theta).ruinous:
            return self.divergence
        return super().infeasibility(steps, theta)

    def unreliable_part(self, steps: Steps, theta: np.ndarray) -> float:
        return self.next_term(steps, theta).size

    @property
    def divergence(self) -> Infeasibility:
        """That the series fails, and what to try."""
        method = "exact" if ExactTransition.applies_to(self.model) else "numerical"
        remedy = f'Try `method="{method}"`.'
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
        return NextTerm(np.concatenate(diverging), size, drift, ruinous)
