"""Gaussian steps from frozen coefficients: Euler's, and Shoji and Ozaki's local linearisation."""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np
import sympy as sp

from expansions.codegen.graph import Graph, Node
from expansions.codegen.kernel import Kernel
from expansions.codegen.steps import Steps
from expansions.codegen.translate import Translator
from expansions.density.breaks import INSIDE
from expansions.formulas.special import exprel
from expansions.symbols import side, t, t0
from numeric.estimation.status import Infeasibility
from numeric.processes.matrices import applied, whitening
from numeric.processes.process import Process, middle
from numeric.transitions.base import FORGETFUL, Transition

#: A speed × step above this on one step alone shrinks its variance, and makes a false peak.
_FASTEST = 8


class EulerTransition(Transition):
    """The coefficients are frozen at the start of the step, for an error of the step's order."""

    has_quick_scores = True

    @property
    def kernel(self) -> Kernel:
        return _kernel(self.process, linearised=False)

    def rows(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray:
        return self.kernel.rows("scores" if with_gradient else "value", steps, theta)

    def normal_scores(self, steps: Steps, theta: np.ndarray) -> np.ndarray:
        length = (steps.t - steps.t0)[:, None]
        drift, root = self.process.coefficients(theta, steps.x0, steps.t0 + INSIDE * length[:, 0])
        return applied(whitening(root), (steps.x - steps.x0 - drift * length) / np.sqrt(length))


class LinearisedTransition(EulerTransition):
    """Each drift is taken as linear in its own state, with the coefficients at the step's middle.

    It costs little more than Euler's step and is exact for a constant Vasicek model, so searches
    use it to rank many candidates. Users cannot ask for it.
    """

    @property
    def kernel(self) -> Kernel:
        return _kernel(self.process, linearised=True)

    def infeasibility(self, steps: Steps, theta: np.ndarray) -> Infeasibility | None:
        if (slopes := _varying_slopes(self.process)) is not None:
            speeds = self.process.evaluate(slopes, theta, steps.x0, middle(steps))
            if not (abs(speeds.T) * (steps.t - steps.t0) < _FASTEST).all():
                return FORGETFUL
        return super().infeasibility(steps, theta)


@lru_cache(maxsize=128)
def _varying_slopes(process: Process) -> tuple[sp.Expr, ...] | None:
    return tuple(s for s in process.slope.diagonal() if s.has(t, side)) or None


@lru_cache(maxsize=256)
def _kernel(process: Process, linearised: bool) -> Kernel:
    starts, step = {state: sp.Dummy() for state in process.states}, t - t0
    kernel = Kernel(process.symbols, states=list(starts.items()))
    translate = Translator(kernel.graph, kernel.bindings)
    # A step that starts on a break takes the coefficients from after the break.
    when = (
        dict.fromkeys([t, side], (t + t0) / 2) if linearised else {t: t0, side: t0 + INSIDE * step}
    )
    scores, normaliser = [], sp.S.Zero
    for i, state in enumerate(process.states):
        formulas = process.drift[i], process.volatility[i], process.log_volatility[i]
        drift, sigma, log_sigma = (formula.xreplace(starts | when) for formula in formulas)
        reach = spread = step
        if linearised:
            growth = process.slope[i, i].xreplace(starts | when) * step
            reach, spread = step * exprel(growth), step * exprel(2 * growth)
        scores.append(
            translate((state - starts[state] - drift * reach) / (sigma * sp.sqrt(spread)))
        )
        normaliser += log_sigma + sp.log(2 * sp.pi * spread) / 2
    correlation = [
        list(map(translate, row)) for row in process.correlation.xreplace(starts | when).tolist()
    ]
    kernel.value = kernel.graph.sum(
        _correlated(kernel.graph, scores, correlation), translate(-normaliser)
    )
    return kernel


def _correlated(graph: Graph, scores: list[Node], correlation: list[list[Node]]) -> Node:
    """Return -½ (zᵀ R⁻¹ z + log det R), by conditioning on one score after another."""
    terms = []
    while scores:
        (first, *scores), ((pivot, *links), *rows) = scores, correlation
        inverse = graph.power(pivot, -1)
        terms.append(graph.product(first, first, inverse))
        terms += [] if pivot is graph.one else [graph.call(sp.log, pivot)]
        gains = [graph.scaled(-1, graph.product(link, inverse)) for link in links]
        scores = [graph.sum(z, graph.product(g, first)) for z, g in zip(scores, gains, strict=True)]
        correlation = [
            [
                graph.sum(r, graph.product(gain, link))
                for r, link in zip(row[1:], links, strict=True)
            ]
            for row, gain in zip(rows, gains, strict=True)
        ]
    return graph.scaled(Fraction(-1, 2), graph.sum(*terms))
