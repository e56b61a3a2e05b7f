"""The likelihood of Choi's expansion, and the measure of how far to trust it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from expansions.codegen.kernel import Kernel
from expansions.codegen.steps import Steps
from expansions.density.breaks import breaks_of
from expansions.density.composed import series_rows
from expansions.density.series import series_kernel
from expansions.models.scalar import Diffusion
from numeric.likelihoods.base import Likelihood

DIVERGES = "the series diverges"
#: During a search the series is watched on this many steps; its end is judged on all.
_WATCHED = 16_384


@dataclass(frozen=True)
class NextTerm:
    """The first term left out, which tells a true maximum from a false one.

    `diverging` lists the steps on which it is large, and `excess` is its size on those.
    `drift` is the mean size of the first-order term.
    """

    diverging: np.ndarray
    excess: float
    drift: float
    #: Whether it is so large that the likelihood as a whole means nothing.
    ruinous: bool


class ExpansionLikelihood(Likelihood):
    """The series to `order`. Far from the maximum it can grow without bound."""

    order: int

    def __init__(self, model: Diffusion, steps: Steps, order: int) -> None:
        super().__init__(model, steps)
        self.order, self._breaks = order, breaks_of(model)
        self._kernel = series_kernel(model, order)

    @property
    def kernel(self) -> Kernel | None:
        return None if self._breaks.any else self._kernel

    def rows(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray:
        what = "scores" if with_gradient else "value"
        return series_rows(self.model, self.order, what, steps, theta)

    def objection(self, theta: np.ndarray) -> str | None:
        if self.next_term(theta, self.steps.thinned(_WATCHED)).ruinous:
            return DIVERGES
        return super().objection(theta)

    def next_term(self, theta: np.ndarray, steps: Steps | None = None) -> NextTerm:
        """The term of order + 1, on all the steps or on some."""
        steps = self.steps if steps is None else steps
        size = excess = drift = 0.0
        diverging = []
        for rows, block in steps.blocks():
            terms = series_rows(self.model, self.order + 1, "terms", block, list(theta))[1:]
            last = np.fmin(abs(terms[-1]), 1e100)  # NaN counts as huge.
            (large,) = np.nonzero(last > 0.01)
            # Two earlier terms, since one of them can be small by accident.
            earlier = abs(terms[-3:-1, large]).max(axis=0)
            large = large[(last[large] > 1) | ((last[large] > earlier / 2) & (self.order > 0))]
            diverging.append(rows.start + large)
            size, excess = size + last.sum(), excess + last[large].sum()
            drift += abs(terms[1]).sum() / steps.size
        ruinous = excess > max(10, steps.size / 100) or size > steps.size / 4
        return NextTerm(np.concatenate(diverging), excess, drift, ruinous)
