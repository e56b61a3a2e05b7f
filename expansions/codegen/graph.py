"""A graph of arithmetic in which equal subexpressions are one node.

Scalars are kept outside arrays as long as possible, so that work on parameters alone, or on
data alone, stays apart from the work that each evaluation must do for every step.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any

# Bits that say what a node depends on, and what shape it has.
PARAMETER = 1
DATA = 2
ARRAY = 4  # One value for each step.
GRID = 8  # One value for each step and each point between y0 and y.
STEP = DATA | ARRAY


@dataclass(eq=False, slots=True, repr=False)
class Node:
    """One operation. `detail` is the number, the input's name, the function or the power."""

    op: str
    args: tuple["Node", ...]
    detail: Any
    kind: int
    index: int


class Graph:
    """Makes nodes, folding constants and reusing any node it has made before."""

    def __init__(self) -> None:
        self._nodes: dict[tuple, Node] = {}
        self.zero, self.one = self.number(0), self.number(1)
        self.along = self.input("along", STEP | GRID)

    def node(
        self, op: str, *args: Node, detail: Any = None, gains: int = 0, loses: int = 0
    ) -> Node:
        key = (op, args, detail)
        if key not in self._nodes:
            kind = reduce(int.__or__, (arg.kind for arg in args), gains) & ~loses
            self._nodes[key] = Node(op, args, detail, kind, len(self._nodes))
        return self._nodes[key]

    def number(self, value: int | Fraction) -> Node:
        return self.node("number", detail=Fraction(value))

    def input(self, name: str, kind: int) -> Node:
        return self.node("input", detail=name, gains=kind)

    def call(self, function: Any, argument: Node) -> Node:
        return self.node("call", argument, detail=function)

    def scaled(self, factor: int | Fraction, node: Node) -> Node:
        return self.product(self.number(factor), node)

    def product(self, *factors: Node) -> Node:
        number, scalars, arrays = Fraction(1), [], []
        for factor in factors:
            own, scalar, array = self._split(factor)
            number = number if own == 1 else number * own
            scalars += [scalar] if scalar else []
            arrays += [array] if array else []
        return self._join(number, self._multiply(scalars), self._multiply(arrays))

    def sum(self, *terms: Node) -> Node:
        if len(terms := tuple(term for term in terms if term is not self.zero)) == 1:
            return terms[0]
        weights = defaultdict(list)
        for term in terms:
            number, scalar, array = self._split(term)
            weights[array].append((number, scalar or self.one))
        offset = self._scalar_sum(weights.pop(None, []))
        # Arrays with the same weight are added first, and multiplied once.
        groups = defaultdict(list)
        for array, parts in weights.items():
            number, scalar, _ = self._split(self._scalar_sum(parts))
            if number and array:
                groups[abs(number), scalar].append((1 if number > 0 else -1, array))
        # One weight is left outside the sum, where it costs nothing until the next sum.
        outside = next((key for key in groups if self._is_never_zero(key[1])), None)
        if outside is None or offset is not self.zero or (1, None) in groups:
            outside = Fraction(1), None
        factor = self._join(*outside, None)
        signed = [(1, offset)] if offset is not self.zero else []
        for key, members in groups.items():
            sign, array = self._add(members)
            weight = self.product(self._join(*key, None), self._reciprocal(factor))
            if key != outside:
                number, scalar, _ = self._split(weight)
                array = self._join(number, None if key[1] is outside[1] else scalar, array)
            signed.append((sign, array))
        return self.product(factor, self.scaled(*self._add(signed))) if signed else self.zero

    def power(self, base: Node, exponent: int) -> Node:
        if exponent < 0:
            return self.power(self._reciprocal(base), -exponent)
        if exponent < 2:
            return base if exponent else self.one
        half = self.power(base, exponent // 2)
        return self.product(self.product(half, half), base if exponent % 2 else self.one)

    def choose(self, indicator: Node, chosen: Node, otherwise: Node) -> Node:
        return chosen if chosen is otherwise else self.node("choose", indicator, chosen, otherwise)

    def mean(self, f: Node, power: int) -> Node:
        """The integral of f(y0 + u(y - y0)) u^power over u, at each point y of the grid."""
        if not f.kind & GRID:
            return self.scaled(Fraction(1, power + 1), f)
        return self.linear("mean", f, detail=power)

    def end(self, f: Node) -> Node:
        """`f` at the last point of the grid."""
        return self.linear("end", f, loses=GRID) if f.kind & GRID else f

    def total(self, f: Node) -> Node:
        """The sum of `f` over the steps."""
        number, scalar, array = self._split(f)
        if array is None:
            return self.product(f, self.input("count", DATA))
        op, args = ("dot", array.args) if array.op == "*" else ("total", (array,))
        return self.product(self._join(number, scalar, None), self.node(op, *args, loses=ARRAY))

    def linear(self, op: str, f: Node, **how: Any) -> Node:
        """A linear operation on an array, with its scalar factor left outside."""
        number, scalar, array = self._split(f)
        return (
            self._join(number, scalar, self.node(op, array, **how))
            if array
            else self.node(op, f, **how)
        )

    def _is_never_zero(self, scalar: Node | None) -> bool:
        if scalar is not None and scalar.op == "*":
            return all(map(self._is_never_zero, scalar.args))
        return scalar is None or scalar.op in ("1/", "pi")

    def _reciprocal(self, node: Node) -> Node:
        number, *parts = self._split(node)
        if not number:
            return self.node("nan")
        scalar, array = (
            part and (part.args[0] if part.op == "1/" else self.node("1/", part)) for part in parts
        )
        return self.product(self.number(1 / number), scalar or self.one, array or self.one)

    def _split(self, node: Node) -> tuple[Fraction, Node | None, Node | None]:
        """`node` as a number, times a scalar, times an array."""
        if node.op == "number":
            return node.detail, None, None
        if node.kind & ARRAY:
            if node.op == "*" and not node.args[0].kind & ARRAY:
                return *self._split(node.args[0])[:2], node.args[1]
            return self.one.detail, None, node
        if node.op == "*" and node.args[0].op == "number":
            return node.args[0].detail, node.args[1], None
        return self.one.detail, node, None

    def _join(self, number: Fraction, scalar: Node | None, array: Node | None) -> Node:
        if not number:
            return self.zero
        result = self.number(number)
        for part in (scalar, array):
            if part is not None:
                result = part if result is self.one else self.node("*", result, part)
        return result

    def _multiply(self, factors: list[Node]) -> Node | None:
        def times(left: Node, right: Node) -> Node:
            return self.node("*", *sorted((left, right), key=_rank))

        return reduce(times, sorted(factors, key=_rank)) if factors else None

    def _scalar_sum(self, terms: list[tuple[Fraction, Node]]) -> Node:
        weights: dict[Node, Fraction] = defaultdict(Fraction)
        for number, scalar in terms:
            weights[scalar] += number
        signed = [
            (1 if number > 0 else -1, self.scaled(abs(number), scalar))
            for scalar, number in weights.items()
            if number
        ]
        return self.scaled(*self._add(signed)) if signed else self.zero

    def _add(self, signed: Iterable[tuple[int, Node]]) -> tuple[int, Node]:
        """A sum of signed nodes as a sign and a node, with no operation spent on negating."""
        (sign, result), *rest = sorted(signed, key=lambda pair: _rank(pair[1]))
        for other, node in rest:
            if other == sign:
                result = self.node("+", result, node)
            else:
                sign, result = 1, self.node("-", *((result, node) if sign > 0 else (node, result)))
        return sign, result


def ancestors(outputs: Iterable[Node], stop: Iterable[Node] = ()) -> list[Node]:
    """The nodes that `outputs` need, in an order fit to compute, going no further than `stop`."""
    stop, found = set(stop), set(outputs)
    pending = list(found - stop)
    while pending:
        new = set(pending.pop().args) - found
        found |= new
        pending += new - stop
    return sorted(found, key=lambda node: node.index)


def _rank(node: Node) -> tuple[int, int]:
    return node.kind, node.index
