"""Choi's expansion of the density, and the measure of how far to trust it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from expansions.choi.derivation import derivation
from expansions.choi.vector.recursion import checked_order, max_order
from expansions.codegen.kernel import Kernel
from expansions.codegen.steps import Steps
from expansions.density.composed import series_rows
from expansions.density.series import series_kernel
from expansions.density.vector_callable import refuse_breaks
from expansions.density.vector_series import vector_kernel
from expansions.errors import ModelError
from expansions.jumps.orders import checked_jump_order, highest_order, require_expandable
from expansions.jumps.series import jump_series
from expansions.models.coordinates import coordinates
from expansions.models.scalar import Diffusion
from expansions.models.vector import VectorDiffusion
from numeric.estimation.status import Infeasibility
from numeric.processes.process import Process, middle, scalar_steps
from numeric.transitions.base import Transition
from numeric.transitions.series_distribution import series_scores

#: During a search the series is watched on this many steps; its end is judged on all.
_WATCHED = 16_384
#: A next term below this changes a step's density by less than 1%, whatever the terms before it.
_NEGLIGIBLE = 0.01
#: A next term above this changes the density more than e-fold, so the step's value is useless.
_USELESS = 1.0
#: Between those two sizes, the series diverges on a step unless its terms at least halve.
_SHRINKING = 0.5
#: Diverging steps ruin the whole likelihood once their terms add up to a decisive likelihood
#: ratio, or to 1% of a unit for each step of a long sample. A few dates near zero stay below it.
_RUINOUS_TOTAL, _RUINOUS_A_STEP = 10, 0.01
#: A mean term of this size ruins it too. At the false maxima of a truncated series it is above 1.
_RUINOUS_MEAN = 0.25
#: Paths that touch the floor carry about exp(-2 d d0) of the density, where the ends lie d and d0
#: deviations above it. No term of the series shows them. At this product they carry 5e-5.
_CLEAR_OF_FLOOR = 5
DIVERGES = Infeasibility("the series diverges", meaningless=True)


@dataclass(frozen=True)
class NextTerm:
    """The first term left out, which tells a true maximum from a false one.

    `diverging` lists the steps on which it is large, and `size` is its total on all.
    `drift` is the mean size of the first-order term.
    """

    diverging: np.ndarray
    size: float
    drift: float
    #: A ruinous term is so large that the likelihood as a whole means nothing.
    ruinous: bool


class ScalarSeries:
    """Choi's recursion for one rate. A step across a break is composed of its smooth pieces.

    Attributes
    ----------
    max_order : int
        The highest order that may be asked for.
    automatic_order : int
        The highest order that a fit tries unasked.
    usual_orders : tuple of int
        The orders that a comparison shows.
    """

    def __init__(self, model: Diffusion) -> None:
        self._model, self.checked = model, derivation(model).checked
        self.max_order, self.usual_orders = derivation(model).max_order, (0, 1, 2, 4)
        # A series that has not settled by order 10 converges too slowly to be worth the wait.
        self.automatic_order = min(self.max_order, 10)

    def kernel(self, order: int) -> Kernel:
        """Return the compiled series for steps that span no break."""
        return series_kernel(self._model, order)

    def rows(self, order: int, what: str, steps: Steps, theta: Sequence) -> np.ndarray:
        """Return the "value", the "scores" or the "terms" of the series, by step."""
        return series_rows(self._model, order, what, scalar_steps(steps), theta)


class VectorSeries:
    """The Taylor recursion for any dimension, with the members of `ScalarSeries`."""

    def __init__(self, model: VectorDiffusion) -> None:
        coordinates(model)  # This call refuses a model that has no series.
        self._model, self.max_order = model, max_order(model.dimension)
        self.usual_orders = tuple(k for k in (1, 2) if k <= self.max_order)
        # Judging an order takes the next, which is slow to derive in three dimensions or more.
        is_cheap = model.dimension <= 2 or model.coefficients.gaussian
        self.automatic_order = max(self.max_order - (not is_cheap), 1)

    def checked(self, order: Any) -> int:
        return checked_order(order, self._model.dimension)

    def kernel(self, order: int) -> Kernel:
        return vector_kernel(self._model, order)

    def rows(self, order: int, what: str, steps: Steps, theta: Sequence) -> np.ndarray:
        refuse_breaks(self._model, steps, theta)
        return self.kernel(order).rows(what, steps, theta)


class SeriesWithJumps:
    """The Poisson mixture and its corrections, with the members of `ScalarSeries`."""

    def __init__(self, model: Diffusion | VectorDiffusion) -> None:
        require_expandable(model)
        self._model, self.max_order = model, highest_order(model)
        # Judging an order takes the next, which has about twenty times as many terms.
        self.automatic_order = max(self.max_order - 2, 1)
        self.usual_orders = tuple(range(self.automatic_order + 1))

    def checked(self, order: Any) -> int:
        return checked_jump_order(self._model, order)

    def kernel(self, order: int) -> None:
        jump_series(self._model, order)  # This call refuses a series that is too long.

    def rows(self, order: int, what: str, steps: Steps, theta: Sequence) -> np.ndarray:
        refuse_breaks(self._model, steps, theta)
        return jump_series(self._model, order).rows(what, steps, theta)


def series_of(process: Process) -> ScalarSeries | VectorSeries | SeriesWithJumps:
    """Return the recursion that expands `process`, or raise a ModelError that says why not."""
    model = process.model
    if model.jumps:
        return SeriesWithJumps(model)
    return ScalarSeries(model) if isinstance(model, Diffusion) else VectorSeries(model)


class ExpansionTransition(Transition):
    """The series to `order`. Far from the maximum it can grow without bound."""

    order: int

    def __init__(self, process: Process, order: Any) -> None:
        super().__init__(process)
        self.order, self.series = order, series_of(process)
        self._kernel = self.series.kernel(order)

    @classmethod
    def applies_to(cls, process: Process) -> bool:
        try:
            series_of(process)
        except ModelError:
            return False
        return True

    @property
    def kernel(self) -> Kernel | None:
        return None if self.process.breaks.any else self._kernel

    def rows(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray:
        return self.series.rows(self.order, "scores" if with_gradient else "value", steps, theta)

    def terms(self, steps: Steps, theta: Any, order: int) -> np.ndarray:
        """Return the Gaussian part and what each order adds, with a column for each step."""
        return self.series.rows(order, "terms", steps, list(theta))

    def normal_scores(self, steps: Steps, theta: np.ndarray) -> np.ndarray:
        return series_scores(
            self.process, theta, steps, lambda points: self.terms(points, theta, self.order)
        )

    def infeasibility(self, steps: Steps, theta: np.ndarray) -> Infeasibility | None:
        if self.next_term(steps.thinned(_WATCHED), theta).ruinous:
            return DIVERGES
        return super().infeasibility(steps, theta)

    def unreliable_part(self, steps: Steps, theta: np.ndarray) -> float:
        return self.next_term(steps, theta).size

    def next_term(self, steps: Steps, theta: np.ndarray) -> NextTerm:
        """Measure the term of order + 1 on `steps`."""
        size = excess = drift = 0.0
        diverging = []
        for rows, block in steps.blocks():
            terms = self.terms(block, theta, self.order + 1)[1:]
            last = np.fmin(abs(terms[-1]), 1e100)  # A term that is NaN counts as huge.
            (large,) = np.nonzero(last > _NEGLIGIBLE)
            # The term is compared with two earlier ones, since one can be small by accident.
            earlier = abs(terms[-3:-1, large]).max(axis=0)
            growing = (last[large] > _SHRINKING * earlier) & (self.order > 0)
            large = large[(last[large] > _USELESS) | growing]
            diverging.append(rows.start + large)
            size, excess = size + last.sum(), excess + last[large].sum()
            drift += abs(terms[1]).sum() / steps.size
        ruinous = excess > max(_RUINOUS_TOTAL, _RUINOUS_A_STEP * steps.size)
        ruinous |= size > _RUINOUS_MEAN * steps.size
        return NextTerm(np.concatenate(diverging), size, drift, ruinous)


def feels_floor(process: Process, steps: Steps, theta: np.ndarray) -> np.ndarray:
    """Return, for each step, whether paths that touch a floor may matter."""
    near = np.zeros(steps.size, bool)
    if any(floor is not None for floor in process.floor_formulas):
        for rows, block in steps.blocks():
            near[rows] = _near_floor(process, block, theta)
    return near


def _near_floor(process: Process, steps: Steps, theta: np.ndarray) -> np.ndarray:
    near, ends, times = np.zeros(steps.size, bool), np.array([steps.x0, steps.x]), middle(steps)
    for state, sigma, floor in zip(
        process.states, process.volatility, process.floor_formulas, strict=True
    ):
        if floor is not None:
            formulas = state - floor, sigma, sigma.xreplace({state: (state + floor) * sp.S.Half})
            height, here, halfway = process.evaluate(formulas, theta, ends, times).T
            with np.errstate(all="ignore"):
                # Where σ is a power p of the height, the floor lies height / ((1 - p) σ) below.
                distances = height / (np.maximum(1 - np.log2(here / halfway), 0) * here)
            near |= distances.prod(axis=1) < _CLEAR_OF_FLOOR * (steps.t - steps.t0)
    return near
