"""The sum of a log density over many steps, with the work on the data done only once."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache, reduce

import numpy as np

from expansions.codegen.adjoint import gradient
from expansions.codegen.graph import ARRAY, DATA, PARAMETER, Graph, Node, ancestors
from expansions.codegen.source import compile_function, write_function
from expansions.codegen.steps import BLOCK, Steps

#: ``total(theta, with_gradient)``: the sum, followed by its gradient if asked.
Total = Callable[[np.ndarray, bool], np.ndarray]
#: A sum of products of arrays of data, each with a scalar weight.
Separated = dict[tuple[Node, ...], Node]

#: A value is not multiplied out into more sufficient statistics, since their number can explode.
_MAX_STATISTICS = 200


class Totals:
    """The sum of a `value` over the steps of a series, and its gradient, as compiled functions.

    Where the value is a sum of terms that are each parameters times data, a few sufficient
    statistics replace the data. Otherwise the costly functions of the data alone are kept, as
    far as three arrays of the data's length, or 16 MB, allow.
    """

    def __init__(
        self, graph: Graph, value: Node, parameters: Sequence[Node], columns: Sequence[str]
    ) -> None:
        terms = _separate(graph, value)
        self._sufficient = terms is not None
        if terms is not None:
            products = (reduce(graph.product, arrays, graph.one) for arrays in terms)
            total = graph.sum(*map(graph.product, terms.values(), map(graph.total, products)))
            outputs = [total, *gradient(graph, total, parameters, summed=False)]
        else:
            outputs = [_total(graph, value), *gradient(graph, value, parameters, summed=True)]
        reusable = ("total", "dot") if self._sufficient else ("total", "dot", "call")
        costly = {
            n
            for n in ancestors(outputs)
            if n.op in reusable and n.kind & (PARAMETER | DATA) == DATA
        }
        kept = [node for node in ancestors(outputs, stop=costly) if node in costly]
        data = [*columns, "count", *(f"{name}_centre" for name in columns)]
        arguments = [*(node.detail for node in parameters), *data]
        self._arrays = sum(bool(node.kind & ARRAY) for node in kept)
        self._prepare = compile_function(write_function("prepare", data, kept))
        self._function = cache(
            lambda count: compile_function(
                write_function("total", arguments, outputs[:count], given=kept)
            )
        )

    def over(self, steps: Steps) -> Total:
        """Return the function of the parameters that gives the total over these `steps`."""
        centre = steps.take(steps.size // 2).columns
        blocks = [(*block.columns, float(block.size), *centre) for _, block in steps.blocks()]
        room = max(3 * len(blocks), 2**21 // BLOCK) // max(self._arrays, 1)
        with np.errstate(all="ignore"):
            kept = [self._prepare(*block) for block in blocks[:room]]
            if self._sufficient:
                blocks, kept = [(*steps.columns, float(steps.size), *centre)], [np.add.reduce(kept)]

        def total(theta: np.ndarray, with_gradient: bool) -> np.ndarray:
            function = self._function(None if with_gradient else 1)
            with np.errstate(all="ignore"):
                parts = [
                    function(*theta, *block, *(kept[i] if i < room else self._prepare(*block)))
                    for i, block in enumerate(blocks)
                ]
                return np.add.reduce(parts)

        return total


def _total(graph: Graph, node: Node) -> Node:
    """Total a sum term by term, so that a term of data alone is added up only once."""
    if node.kind & ARRAY and node.kind & PARAMETER:
        if node.op in ("+", "-"):
            left, right = (_total(graph, argument) for argument in node.args)
            return graph.sum(left, graph.scaled(1 if node.op == "+" else -1, right))
        if node.op == "*" and not node.args[0].kind & ARRAY:
            return graph.product(node.args[0], _total(graph, node.args[1]))
    return graph.total(node)


def _separate(graph: Graph, value: Node) -> Separated | None:
    """Multiply `value` out, if it is a short polynomial in arrays of data."""
    nodes = ancestors([value])
    leaves = {n for n in nodes if n.kind & (ARRAY | PARAMETER) != ARRAY | PARAMETER}
    forms: dict[Node, Separated] = {}
    for node in ancestors([value], stop=leaves):
        terms: list[tuple[tuple[Node, ...], Node]]
        if not node.kind & ARRAY:
            terms = [((), node)]
        elif node.op == "input":  # Data is centred, or its powers would lose digits.
            centre = graph.input(f"{node.detail}_centre", DATA)
            terms = [((), centre), ((graph.node("-", node, centre),), graph.one)]
        elif node in leaves:
            terms = [((node,), graph.one)]
        elif node.op in ("+", "-"):
            sign, (left, right) = 1 if node.op == "+" else -1, (forms[a].items() for a in node.args)
            terms = [*left, *((arrays, graph.scaled(sign, weight)) for arrays, weight in right)]
        elif node.op == "*":
            left, right = (forms[argument].items() for argument in node.args)
            terms = [
                (tuple(sorted(a + b, key=lambda n: n.index)), graph.product(v, w))
                for a, v in left
                for b, w in right
            ]
        else:
            return None
        weights = defaultdict(list)
        for arrays, weight in terms:
            weights[arrays].append(weight)
        if len(weights) > _MAX_STATISTICS:
            return None
        forms[node] = {arrays: graph.sum(*parts) for arrays, parts in weights.items()}
    return forms[value]
