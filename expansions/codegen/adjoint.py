"""Analytic gradients by one backward sweep over the graph, whatever the number of parameters."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import sympy as sp

from expansions.codegen.graph import ARRAY, GRID, PARAMETER, Graph, Node, ancestors
from expansions.codegen.translate import Translator

_ARGUMENT = sp.Symbol("<argument>")


def gradient(graph: Graph, output: Node, parameters: Sequence[Node], *, summed: bool) -> list[Node]:
    """Return the derivatives of `output` on each step or, if `summed`, of its total."""
    nodes = ancestors([output])
    # A branch that is not taken may hold NaN. Its adjoint is 0, but 0 * NaN is NaN, so each share
    # is set to 0 wherever the adjoint is 0.
    guarded = any(
        node.op == "choose" and node.kind & ARRAY and node.kind & PARAMETER for node in nodes
    )
    shares: dict[Node, list[Node]] = defaultdict(list)
    shares[output].append(
        graph.total(graph.one) if summed and not output.kind & ARRAY else graph.one
    )
    for node in reversed(nodes):
        if not node.args or node not in shares:
            continue
        adjoint = graph.sum(*shares.pop(node))
        for argument, share in _pull_back(graph, node, adjoint):
            if not argument.kind & PARAMETER:
                continue
            if guarded and node.op in ("*", "1/", "call") and adjoint.kind & ARRAY:
                share = graph.choose(adjoint, share, graph.zero)
            if share.kind & GRID and not argument.kind & GRID:
                share = graph.linear("collapse", share, loses=GRID)
            if summed and node.kind & ARRAY and not argument.kind & ARRAY:
                share = graph.total(share)
            shares[argument].append(share)
    return [graph.sum(*shares[parameter]) for parameter in parameters]


def _pull_back(graph: Graph, node: Node, adjoint: Node) -> Iterator[tuple[Node, Node]]:
    """Yield each argument of `node` with its share of the derivative."""
    first, last = node.args[0], node.args[-1]
    match node.op:
        case "+" | "-":
            yield first, adjoint
            yield last, graph.scaled(1 if node.op == "+" else -1, adjoint)
        case "*":
            yield first, graph.product(adjoint, last)
            yield last, graph.product(adjoint, first)
        case "1/":
            yield first, graph.scaled(-1, graph.product(adjoint, graph.power(node, 2)))
        case "call":
            slope = Translator(graph, {_ARGUMENT: first})(_slope(node.detail))
            yield first, graph.product(adjoint, slope)
        case "choose":
            yield node.args[1], graph.choose(first, adjoint, graph.zero)
            yield last, graph.choose(first, graph.zero, adjoint)
        case "mean":
            yield first, graph.linear("mean_transposed", adjoint, detail=node.detail)
        case "end":
            yield first, graph.product(adjoint, graph.node("is_end", graph.along))
        case "above":
            pass  # An indicator is constant on each side of its break.
        case _:
            raise NotImplementedError(f"No derivative is defined for the operation {node.op!r}.")


@cache
def _slope(function: Any) -> sp.Expr:
    return function(_ARGUMENT).diff(_ARGUMENT)
