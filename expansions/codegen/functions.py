"""Plain formulas, such as α(t) or the diffusion, as NumPy callables."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from expansions.codegen.adjoint import gradient
from expansions.codegen.graph import PARAMETER, STEP, Graph
from expansions.codegen.source import compile_function, write_function
from expansions.codegen.translate import Translator
from expansions.formulas.pieces import branched
from expansions.symbols import side, t

#: Up to so many points, the cost of a call is that of its overhead.
_FEW = 1000


class Functions:
    """Expressions in some variables and parameters, evaluated together with shared parts.

    Branches are chosen by t, unless `side` is one of the variables. Values outside a formula's
    domain are NaN, with no warning.
    """

    def __init__(
        self,
        expressions: Sequence[sp.Expr],
        variables: Sequence[sp.Symbol],
        parameters: Sequence[sp.Symbol] = (),
    ) -> None:
        self._graph = graph = Graph()
        inputs = {s: graph.input(f"a{i}", STEP) for i, s in enumerate(variables)}
        self._parameters = [graph.input(f"p{i}", PARAMETER) for i in range(len(parameters))]
        inputs |= dict(zip(parameters, self._parameters, strict=True))
        self._arguments = [node.detail for node in inputs.values()]
        translate = Translator(graph, ({side: inputs[t]} if t in inputs else {}) | inputs)
        self._outputs = [translate(branched(expression)) for expression in expressions]

    def __call__(self, theta: Any, *variables: Any) -> np.ndarray:
        """Return the values, with shape (expressions, *points)."""
        return self._run(self._values, theta, variables)

    def with_gradient(self, theta: Any, *variables: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return the values, and their gradients with shape (expressions, parameters, *points)."""
        rows, count = self._run(self._gradients, theta, variables), len(self._outputs)
        return rows[:count], rows[count:].reshape(count, len(self._parameters), *rows.shape[1:])

    def with_sparse_gradient(
        self, theta: Any, *variables: np.ndarray
    ) -> tuple[np.ndarray, list[tuple[int, int, Any]]]:
        """Return the values, and (expression, parameter, slope) for each nonzero derivative."""
        with np.errstate(all="ignore"):
            outputs = self._gradients(*variables, *np.asarray(theta, float))
        count, size = len(self._outputs), len(self._parameters)
        slopes = [(*divmod(i, size), s) for i, s in enumerate(outputs[count:]) if np.ndim(s) or s]
        return stack(outputs[:count], variables[0].shape), slopes

    def source(self, name: str) -> str:
        """Return the source of a function that takes the variables and then the parameters."""
        return write_function(name, self._arguments, self._outputs)

    @cached_property
    def _values(self) -> Callable:
        return compile_function(self.source("values"))

    @cached_property
    def _gradients(self) -> Callable:
        slopes = [gradient(self._graph, f, self._parameters, summed=False) for f in self._outputs]
        outputs = [*self._outputs, *(node for row in slopes for node in row)]
        return compile_function(write_function("values", self._arguments, outputs))

    @staticmethod
    def _run(function: Callable, theta: Any, variables: Sequence) -> np.ndarray:
        arrays = [np.asarray(value, float) for value in variables]
        shape = np.broadcast(*arrays).shape if arrays else ()
        # For a few points, filling an array is several times quicker than making a view.
        spread = np.broadcast_to if math.prod(shape) > _FEW else _filled
        points = [array if array.shape == shape else spread(array, shape) for array in arrays]
        with np.errstate(all="ignore"):
            outputs = function(*points, *np.asarray(theta, float))
        return stack(outputs, shape)


def _filled(array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    filled = np.empty(shape)
    filled[...] = array
    return filled


@lru_cache(maxsize=512)
def compiled(
    expressions: tuple[sp.Expr, ...],
    variables: tuple[sp.Symbol, ...],
    parameters: tuple[sp.Symbol, ...],
) -> Functions:
    """Return the `Functions` of these expressions, from a cache if they were built before."""
    return Functions(expressions, variables, parameters)


def function_of(expression: sp.Expr, names: Sequence[str]) -> Callable[..., np.ndarray]:
    """Return `expression` as a broadcasting function of the symbols with these names."""
    functions = Functions([expression], [sp.Symbol(name) for name in names])
    return lambda *values: functions((), *values)[0]


def stack(outputs: Sequence, shape: tuple[int, ...]) -> np.ndarray:
    """Return `outputs` as the rows of one array. A constant output is broadcast to `shape`."""
    rows = np.empty((len(outputs), *shape))
    for index, output in enumerate(outputs):
        rows[index] = output
    return rows
