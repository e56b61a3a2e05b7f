"""The likelihood of Choi's expansion, and the measure of how far to trust it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from expansions.codegen.kernel import Kernel
from expansions.codegen.steps import Steps
from expansions.density.breaks import breaks_of
from expansions.density.composed import series_rows
from expansions.density.series import series_kernel
from expansions.models import Diffusion
from numeric.likelihoods.base import Likelihood

DIVERGES = "the series diverges"


@dataclass(frozen=True)
class NextTerm:
    """The first term left out: the sum of its sizes, and the steps where it is large.

    `excess` is its size on those steps. `drift` is the mean size of the first-order term.
    """

    size: float
    diverging: np.ndarray
    excess: float
    drift: float


class ExpansionLikelihood(Likelihood):
    """The series to `order`. Far from the maximum it can grow without bound."""

    order: int

    def __init__(self, model: Diffusion, steps: Steps, order: int) -> None:
        super().__init__(model, steps)
        self.order, self._breaks = order, breaks_of(model)
        self._kernel = series_kernel(model, order)
        self._last: tuple[bytes, NextTerm] | None = None

    @property
    def kernel(self) -> Kernel | None:
        return None if self._breaks.any else self._kernel

    def rows(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray:
        what = "scores" if with_gradient else "value"
        return series_rows(self.model, self.order, what, steps, theta)

    def objection(self, theta: np.ndarray) -> str | None:
        term, count = self.next_term(theta), self.steps.size
        if term.excess > max(10, count / 100) or not term.size < count / 4:
            return DIVERGES
        return super().objection(theta)

    def next_term(self, theta: np.ndarray) -> NextTerm:
        """The term of order + 1, which tells a true maximum from a false one."""
        if self._last is None or self._last[0] != theta.tobytes():
            self._last = theta.tobytes(), self._measure(theta)
        return self._last[1]

    def _measure(self, theta: np.ndarray) -> NextTerm:
        size = excess = drift = 0.0
        diverging = []
        for rows, block in self.steps.blocks():
            terms = series_rows(self.model, self.order + 1, "terms", block, list(theta))[1:]
            last = np.nan_to_num(abs(terms[-1]), nan=1e100, posinf=1e100)
            (large,) = np.nonzero(last > 0.01)
            # Two earlier terms, since one of them can be small by accident.
            earlier = abs(terms[-3:-1, large]).max(axis=0)
            large = large[(last[large] > 1) | ((last[large] > earlier / 2) & (self.order > 0))]
            diverging.append(rows.start + large)
            size, excess = size + last.sum(), excess + last[large].sum()
            drift += abs(terms[1]).sum() / self.steps.size
        return NextTerm(size, np.concatenate(diverging), excess, drift)
