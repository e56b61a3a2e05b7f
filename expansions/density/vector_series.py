"""The kernel of a vector model's truncated log density, on a step that spans no break.

The recursion runs on the nodes of the graph, so no formula for a coefficient is ever written out.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy as sp

from expansions.choi.vector.recursion import solve, symbolic_jets
from expansions.choi.vector.series import Series, Term
from expansions.codegen.graph import Graph, Node
from expansions.codegen.kernel import Kernel
from expansions.codegen.translate import Translator
from expansions.models.coordinates import coordinates
from expansions.models.vector import VectorDiffusion
from expansions.symbols import side, t, t0


class GraphRing:
    """A ring whose elements are the nodes of a graph, for the vector recursion."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self.one = graph, graph.one

    def dot(self, terms: Sequence[Term]) -> Node | None:
        graph = self.graph
        total = graph.sum(*(graph.product(graph.number(n), a, b) for n, a, b in terms))
        return None if total is graph.zero else total

    def reciprocal(self, value: Any) -> Node:
        return self.graph.power(value or self.graph.zero, -1)


def blank_kernel(model: VectorDiffusion, inside: float) -> tuple[Kernel, Translator, Translator]:
    """Return an empty kernel, with translators for the end and for the start of a step.

    Both translators use the branch that holds at a share `inside` of the way through the step.
    """
    pairs = [(state, sp.Dummy()) for state in model.coefficients.states]
    kernel = Kernel(model.symbols, states=pairs)
    bindings = kernel.bindings
    bindings[side] = Translator(kernel.graph, bindings)(t0 + sp.Float(inside) * (t - t0))
    start = bindings | {symbol: bindings[first] for symbol, first in [*pairs, (t, t0)]}
    return kernel, Translator(kernel.graph, bindings), Translator(kernel.graph, start)


def log_normaliser(graph: Graph, pivots: Sequence[Node], step: Node) -> Node:
    """Return -½ log det(2πΔ v0), which is NaN unless v0 is positive definite."""
    scale = graph.call(sp.log, graph.product(graph.number(2), graph.node("pi"), step))
    logs = [graph.call(sp.log, pivot or graph.zero) for pivot in pivots]
    return graph.scaled(Fraction(-1, 2), graph.sum(graph.scaled(len(pivots), scale), *logs))


@lru_cache(maxsize=32)
def vector_kernel(model: VectorDiffusion, order: int) -> Kernel:
    """Return the kernel of the series. Its terms are the Gaussian part and each order from 0."""
    where = coordinates(model)
    kernel, end, start = blank_kernel(model, 0.5)
    graph = kernel.graph
    solution = solve(GraphRing(graph), where, symbolic_jets(where, start), order)
    variables = [graph.sum(end(u), graph.scaled(-1, start(u))) for u in where.transform]
    variables.append(step := end(t - t0))

    def value(part: Series) -> Node:
        return _horner(graph, part, variables)

    gaussian = graph.sum(
        value(solution.parts[0]),
        log_normaliser(graph, solution.pivots, step),
        _log_jacobian(graph, end(where.determinant), start(where.determinant)),
    )
    parts = [{}, *solution.parts[1:]]
    kernel.terms = [gaussian, *(value(parts[2 * k] | parts[2 * k + 1]) for k in range(order + 1))]
    kernel.value = graph.sum(*kernel.terms)
    return kernel


def _horner(graph: Graph, series: Series, variables: Sequence[Node]) -> Node:
    if not (series and variables):
        return series.get((), graph.zero)
    powers = sorted({monomial[0] for monomial in series}, reverse=True)
    result, above = graph.zero, powers[0]
    for power in powers:
        inner = {m[1:]: c for m, c in series.items() if m[0] == power}
        raised = graph.product(result, graph.power(variables[0], above - power))
        result, above = graph.sum(raised, _horner(graph, inner, variables[1:])), power
    return graph.product(result, graph.power(variables[0], above))


def _log_jacobian(graph: Graph, end: Node, start: Node) -> Node:
    """Return log|end| for the Jacobians at the ends of a step, or NaN if their signs differ."""
    both = graph.call(sp.log, graph.product(end, start))
    return graph.sum(both, graph.scaled(Fraction(-1, 2), graph.call(sp.log, graph.power(start, 2))))
