"""A log density of one step, compiled on demand and run over blocks of steps."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import sympy as sp

from expansions import symbols
from expansions.codegen.adjoint import gradient
from expansions.codegen.functions import stack
from expansions.codegen.graph import ARRAY, DATA, PARAMETER, STEP, Graph, Node, ancestors
from expansions.codegen.grid import integrate
from expansions.codegen.source import compile_function, write_function
from expansions.codegen.translate import Translator

#: Steps at a time: enough to hide Python's overhead, few enough to stay in the processor's cache.
BLOCK = 8192
_GRID_BLOCK = 1024


class Steps(NamedTuple):
    """Transitions from (x0, t0) to (x, t), as flat arrays of one length."""

    x: np.ndarray
    t: np.ndarray
    x0: np.ndarray
    t0: np.ndarray

    @property
    def size(self) -> int:
        return len(self.x)

    def take(self, which: slice | np.ndarray) -> "Steps":
        return Steps(self.x[which], self.t[which], self.x0[which], self.t0[which])

    def blocks(self, size: int = BLOCK) -> Iterator[tuple[slice, "Steps"]]:
        for start in range(0, self.size, size):
            yield (rows := slice(start, start + size)), self.take(rows)


class Kernel:
    """The graph of a log density and the functions compiled from it.

    A builder translates with `bindings`, then sets `value`, and for a series `terms`. Where
    it uses the grid it sets `error` too. Undefined `functions` of time are further arguments.
    """

    def __init__(self, parameters: Sequence[sp.Symbol], functions: Sequence[str] = ()) -> None:
        self.graph = graph = Graph()
        self.parameters = [graph.input(f"p{i}", PARAMETER) for i in range(len(parameters))]
        self.bindings = dict(zip(parameters, self.parameters, strict=True))
        self.bindings |= {getattr(symbols, name): graph.input(name, STEP) for name in Steps._fields}
        self.bindings |= {
            sp.Function(f): graph.input(f"f{i}", DATA) for i, f in enumerate(functions)
        }
        self._arguments = [*Steps._fields, *(node.detail for node in self.parameters)]
        self._arguments += [f"f{i}" for i in range(len(functions))]
        self.bindings[symbols.along] = graph.along
        self.value: Node = graph.zero
        self.terms: list[Node] = []
        self.error: Node | None = None
        self._function = cache(lambda what: compile_function(self.source(what)))

    @classmethod
    def of(cls, log_density: sp.Expr, parameters: Sequence[sp.Symbol]) -> "Kernel":
        """The kernel of an expression in x, t, x0 and t0."""
        kernel = cls(parameters)
        kernel.value = Translator(kernel.graph, kernel.bindings)(log_density)
        return kernel

    def source(self, what: str, *, exact: bool = False) -> str:
        """The function that gives each step's "value", "terms" or "scores" (value first)."""
        outputs = self.terms if what == "terms" else [self.value]
        if what == "scores":
            outputs += gradient(self.graph, self.value, self.parameters, summed=False)
        if self.error is None:
            return write_function(f"_{what}", self._arguments, outputs, exact=exact)
        arguments = [*self._arguments, "grid", "along"]
        return write_function(f"_{what}", arguments, [*outputs, self.error], exact=exact)

    def rows(self, what: str, steps: Steps, theta: Sequence) -> np.ndarray:
        """The outputs of `source` with a column for each step. A parameter may be an array."""
        function = self._function(what)
        count = {"value": 1, "terms": len(self.terms), "scores": 1 + len(self.parameters)}[what]
        result = np.empty((count, steps.size))
        with np.errstate(all="ignore"):
            for rows, block in steps.blocks(BLOCK if self.error is None else _GRID_BLOCK):
                arguments = [*block, *(p[rows] if np.ndim(p) else np.float64(p) for p in theta)]
                if self.error is None:
                    result[:, rows] = stack(function(*arguments), (block.size,))
                else:
                    result[:, rows] = integrate(function, arguments)
        return result

    def summed(self, steps: Steps) -> Callable[[np.ndarray, bool], np.ndarray]:
        """``total(theta, with_gradient)``: the sum over `steps`, followed by its gradient.

        Costly values that are free of the parameters are kept between calls, as far as three
        arrays of the data's length or 16 MB allow.
        """
        if self.error is not None:
            return lambda theta, with_gradient: sum(
                self.rows("scores" if with_gradient else "value", block, list(theta)).sum(axis=1)
                for _, block in steps.blocks()
            )
        prepare, totals, arrays = self._totals
        blocks = [(*block, float(block.size)) for _, block in steps.blocks()]
        room = max(3 * len(blocks), 2**21 // BLOCK) // max(arrays, 1)
        with np.errstate(all="ignore"):
            kept = [prepare(*block) for block in blocks[:room]]

        def total(theta: np.ndarray, with_gradient: bool) -> np.ndarray:
            function = totals(with_gradient)
            with np.errstate(all="ignore"):
                parts = [
                    function(*theta, *block, *(kept[i] if i < room else prepare(*block)))
                    for i, block in enumerate(blocks)
                ]
                return np.add.reduce(parts)

        return total

    @cached_property
    def _totals(self) -> tuple[Callable, Callable[[bool], Callable], int]:
        graph = self.graph
        outputs = [
            self._total(self.value),
            *gradient(graph, self.value, self.parameters, summed=True),
        ]
        costly = {node for node in ancestors(outputs) if _is_costly_data(node)}
        kept = [node for node in ancestors(outputs, stop=costly) if node in costly]
        data = [*Steps._fields, "count"]

        @cache
        def totals(with_gradient: bool) -> Callable:
            arguments = [*(node.detail for node in self.parameters), *data]
            wanted = outputs if with_gradient else outputs[:1]
            return compile_function(write_function("total", arguments, wanted, given=kept))

        prepare = compile_function(write_function("prepare", data, kept))
        return prepare, totals, sum(bool(node.kind & ARRAY) for node in kept)

    def _total(self, node: Node) -> Node:
        """The total of a sum, term by term: a term of data alone is then added up only once."""
        graph = self.graph
        if node.kind & ARRAY and node.kind & PARAMETER:
            if node.op in "+-":
                left, right = map(self._total, node.args)
                return graph.sum(left, graph.scaled(1 if node.op == "+" else -1, right))
            if node.op == "*" and not node.args[0].kind & ARRAY:
                return graph.product(node.args[0], self._total(node.args[1]))
        return graph.total(node)


def _is_costly_data(node: Node) -> bool:
    return node.op in ("call", "total", "dot") and node.kind & (PARAMETER | DATA) == DATA
