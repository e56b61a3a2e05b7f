"""SymPy expressions, and their derivatives in y and t, as graph nodes.

Derivatives come from Leibniz's rule on the graph, where they grow like a polynomial in the
order. As SymPy trees they can grow exponentially.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cache
from math import comb

import sympy as sp
from sympy.core.function import AppliedUndef

from expansions.codegen.graph import ARRAY, Graph, Node
from expansions.codegen.operators import Mean, Partial
from expansions.formulas.pieces import Above, Branch
from expansions.formulas.special import as_logistic

Factors = tuple[sp.Expr, ...]


class Translator:
    """Translates SymPy expressions into nodes, given the node to which each symbol is bound.

    ``rates[symbol]`` gives its derivatives in y and in t; any other symbol is constant.
    ``jets[symbol](n, j)`` gives all the derivatives of a symbol that has a rule of its own, and
    `mean` replaces `Graph.mean` where the grid is not even in y.
    """

    def __init__(
        self,
        graph: Graph,
        bindings: Mapping[sp.Symbol, Node],
        rates: Mapping[sp.Symbol, tuple[sp.Expr | int, sp.Expr | int]] | None = None,
        *,
        jets: Mapping[sp.Symbol, Callable[[int, int], Node]] | None = None,
        mean: Callable[[Node, int], Node] | None = None,
    ) -> None:
        self.graph, self.bindings, self.rates = graph, bindings, rates or {}
        self._own_jets, self._mean = jets or {}, mean or graph.mean
        self._varying = {*self.rates, *self._own_jets}
        self._jet = cache(self._translate)
        self._product = cache(self._leibniz)
        self._chain = cache(_chain_rule)

    def __call__(self, expression: sp.Expr, n: int = 0, j: int = 0) -> Node:
        """Return the node of `expression` differentiated n times in y and j times in t."""
        return self._jet(expression, n, j)

    def _translate(self, e: sp.Expr, n: int, j: int) -> Node:
        graph = self.graph
        if e in self._own_jets:
            return self._own_jets[e](n, j)
        if e.is_Add:
            return graph.sum(*(self._jet(term, n, j) for term in e.args))
        if e.is_Mul:
            return self._product(e.args, n, j)
        if (logistic := as_logistic(e)) is not None:
            return self._jet(logistic, n, j)
        if isinstance(e, sp.cot | sp.coth):  # NumPy has neither.
            tangent = sp.tan if isinstance(e, sp.cot) else sp.tanh
            return self._jet(1 / tangent(e.args[0], evaluate=False), n, j)
        if isinstance(e, Partial):
            return self._jet(e.args[0], n + int(e.args[1]), j + int(e.args[2]))
        if isinstance(e, Mean):
            return self._mean(self._jet(e.args[0], n, j), int(e.args[1]) + n)
        if isinstance(e, Branch):
            *values, result = (self._jet(value, n, j) for value in e.values)
            for indicator, value in reversed(list(zip(e.indicators, values, strict=True))):
                result = graph.choose(self(indicator), value, result)
            return result
        if isinstance(e, sp.Derivative):  # Only undefined functions of t alone get here.
            return self._jet(e.expr, n, j + int(e.derivative_count))
        if isinstance(e, AppliedUndef):
            applied = graph.node("apply", self.bindings[e.func], self(e.args[0]), detail=j)
            return graph.zero if n else applied
        if not (n or j):
            return self._value(e)
        axis, lower = (0, (n - 1, j)) if n else (1, (n, j - 1))
        if e in self.rates:
            rate = self.rates[e][axis]
            return self._jet(sp.Integer(rate) if isinstance(rate, int) else rate, *lower)
        if isinstance(e, Above) or not e.args or not e.free_symbols & self._varying:
            return graph.zero
        return self._product(self._chain(e, axis), *lower)

    def _leibniz(self, factors: Factors, n: int, j: int) -> Node:
        graph = self.graph
        if not (n or j) or len(factors) == 1:
            return graph.product(*(self._jet(factor, n, j) for factor in factors))
        left, right = factors[: len(factors) // 2], factors[len(factors) // 2 :]
        terms = []
        for a in range(n + 1):
            for b in range(j + 1):
                if (first := self._product(left, a, b)) is not graph.zero:
                    weight = graph.number(comb(n, a) * comb(j, b))
                    terms.append(graph.product(weight, first, self._product(right, n - a, j - b)))
        return graph.sum(*terms)

    def _value(self, e: sp.Expr) -> Node:
        graph = self.graph
        if e.is_Symbol:
            return self.bindings[e]
        if e is sp.nan or e is sp.pi:
            return graph.node(str(e))
        if e is sp.E:
            return graph.call(sp.exp, graph.one)
        if e.is_Number:
            return graph.number(Fraction(str(e)))
        if e.is_Pow:
            return self._power(*e.args)
        if isinstance(e, Above):
            return graph.node("above", self(e.args[0]))
        return graph.call(type(e), self(e.args[0]))

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Node:
        graph, node = self.graph, self(base)
        if exponent.is_Integer:
            return graph.power(node, int(exponent))
        if exponent.is_Rational and exponent.q == 2:
            return graph.power(graph.call(sp.sqrt, node), exponent.p)
        # Write x**(m*g + n) as (x**g)**m * x**n, so that such powers share one exponential.
        whole, rest = exponent.as_coeff_Add()
        multiple, rest = rest.as_coeff_Mul()
        if not (whole.is_Integer and multiple.is_Integer and abs(multiple) <= 4):
            whole, multiple, rest = 0, 1, exponent
        core = graph.call(sp.exp, graph.product(self(rest), self(_log_of_base(base))))
        return graph.product(graph.power(core, int(multiple)), graph.power(node, int(whole)))


def polynomial(
    graph: Graph, terms: Mapping[tuple[int, ...], Fraction], values: Sequence[Node]
) -> Node:
    """Evaluate a sparse polynomial by Horner's rule, with arrays outermost and scalars inside."""

    def nest(part: Mapping[tuple[int, ...], Fraction], variables: list[int]) -> Node:
        used = [i for i in variables if any(monomial[i] for monomial in part)]
        if not used:
            return graph.number(sum(part.values(), Fraction()))
        by_power: dict[int, dict] = defaultdict(dict)
        for monomial, coefficient in part.items():
            by_power[monomial[used[0]]][monomial] = coefficient
        result, above = graph.zero, max(by_power)
        for power in sorted(by_power, reverse=True):
            raised = graph.product(result, graph.power(values[used[0]], above - power))
            result, above = graph.sum(raised, nest(by_power[power], used[1:])), power
        return graph.product(result, graph.power(values[used[0]], above))

    zeros = [i for i, value in enumerate(values) if value is graph.zero]
    live = {m: c for m, c in terms.items() if not any(m[i] for i in zeros)}
    return nest(live, sorted(range(len(values)), key=lambda i: not values[i].kind & ARRAY))


def _chain_rule(e: sp.Expr, axis: int) -> Factors:
    """Return factors whose product is the first derivative of a power or a function."""

    def slope(inner: sp.Expr) -> sp.Expr:
        return Partial(inner, 1 - axis, axis)

    if not e.is_Pow:
        return e.fdiff(), slope(e.args[0])
    base, exponent = e.args
    if exponent.is_Integer and exponent > 0:
        return exponent, base ** (exponent - 1), slope(base)
    if exponent == -1:
        return exponent, e, e, slope(base)
    if exponent.is_number:
        return exponent, e, sp.Pow(base, -1, evaluate=False), slope(base)
    return e, slope(exponent * _log_of_base(base))


def _log_of_base(base: sp.Expr) -> sp.Expr:
    # The offset keeps t**p and its gradient in p finite at t = 0.
    return sp.log(base + sp.Rational(1, 10**300), evaluate=False)
