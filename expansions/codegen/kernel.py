"""A log density of one step, compiled on demand and run over blocks of steps."""

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np
import sympy as sp

from expansions import symbols
from expansions.codegen.adjoint import gradient
from expansions.codegen.dialects import NUMPY, Dialect
from expansions.codegen.functions import stack
from expansions.codegen.graph import DATA, PARAMETER, STEP, Graph, Node
from expansions.codegen.grid import integrate
from expansions.codegen.source import compile_function, write_function
from expansions.codegen.steps import BLOCK, Steps, column_names
from expansions.codegen.totals import Total, Totals
from expansions.codegen.translate import Translator

#: The steps in a block when each has a value at every point of a grid, and so takes more room.
_GRID_BLOCK = 1024


class Kernel:
    """The graph of a log density and the functions compiled from it.

    A builder translates with `bindings`, then sets `value`, and for a series `terms`. Where
    it uses the grid it sets `error` too. Undefined `functions` of time are further arguments.
    `states` pairs each state's symbol with the symbol for its value at the start of the step.
    """

    def __init__(
        self,
        parameters: Sequence[sp.Symbol],
        functions: Sequence[str] = (),
        states: Sequence[tuple[sp.Symbol, sp.Symbol]] = ((symbols.x, symbols.x0),),
    ) -> None:
        self.graph = graph = Graph()
        self.parameters = [graph.input(f"p{i}", PARAMETER) for i in range(len(parameters))]
        self.bindings = dict(zip(parameters, self.parameters, strict=True))
        self._columns, (ends, starts) = column_names(len(states)), zip(*states, strict=True)
        variables = zip((*ends, symbols.t, *starts, symbols.t0), self._columns, strict=True)
        self.bindings |= {symbol: graph.input(name, STEP) for symbol, name in variables}
        self.bindings |= {
            sp.Function(f): graph.input(f"f{i}", DATA) for i, f in enumerate(functions)
        }
        self.arguments = [*self._columns, *(node.detail for node in self.parameters)]
        self.arguments += [f"f{i}" for i in range(len(functions))]
        self.bindings[symbols.along] = graph.along
        self.value: Node = graph.zero
        self.terms: list[Node] = []
        self.error: Node | None = None
        self._function = cache(lambda what: compile_function(self.source(what)))

    @classmethod
    def of(cls, log_density: sp.Expr, parameters: Sequence[sp.Symbol]) -> "Kernel":
        """Return the kernel of an expression in x, t, x0 and t0."""
        kernel = cls(parameters)
        kernel.value = Translator(kernel.graph, kernel.bindings)(log_density)
        return kernel

    def source(
        self, what: str, *, exact: bool = False, name: str = "", dialect: Dialect = NUMPY
    ) -> str:
        """Write the function that gives each step's "value", "terms" or "scores" (value first)."""
        outputs = self.terms if what == "terms" else [self.value]
        if what == "scores":
            outputs += gradient(self.graph, self.value, self.parameters, summed=False)
        arguments = self.arguments
        if self.error is not None:
            arguments, outputs = [*arguments, "grid", "along"], [*outputs, self.error]
        return write_function(name or f"_{what}", arguments, outputs, exact=exact, dialect=dialect)

    def rows(self, what: str, steps: Steps, theta: Sequence) -> np.ndarray:
        """Return the outputs of `source`, a column for each step. A parameter may be an array."""
        function = self._function(what)
        count = {"value": 1, "terms": len(self.terms), "scores": 1 + len(self.parameters)}[what]
        result = np.empty((count, steps.size))
        with np.errstate(all="ignore"):
            for rows, block in steps.blocks(BLOCK if self.error is None else _GRID_BLOCK):
                own = (p[rows] if np.ndim(p) else np.float64(p) for p in theta)
                arguments = [*block.columns, *own]
                if self.error is None:
                    result[:, rows] = stack(function(*arguments), (block.size,))
                else:
                    result[:, rows] = integrate(function, arguments)
        return result

    def summed(self, steps: Steps) -> Total | None:
        """Return the fast total over `steps`, or None if each step needs a grid of its own."""
        return self._totals.over(steps) if self.error is None else None

    @cached_property
    def _totals(self) -> Totals:
        return Totals(self.graph, self.value, self.parameters, self._columns)
