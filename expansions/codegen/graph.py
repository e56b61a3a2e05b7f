"""A graph of arithmetic in which equal subexpressions are one node.

Scalars are kept outside arrays as long as possible, so that work on parameters alone, or on
data alone, stays apart from the work that each evaluation must do for every step.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from operator import attrgetter
from typing import Any

# Bits that say what a node depends on, and what shape it has.
PARAMETER = 1
DATA = 2
ARRAY = 4  # One value for each step.
GRID = 8  # One value for each step and each point between y0 and y.
STEP = DATA | ARRAY

#: Whole numbers are kept as int, whose arithmetic is many times quicker than Fraction's.
Number = int | Fraction


@dataclass(eq=False, slots=True, repr=False)
class Node:
    """One operation. `detail` is the number, the input's name, the function or the power."""

    op: str
    args: tuple["Node", ...]
    detail: Any
    kind: int
    index: int
    #: The node as a number, times a scalar, times an array; a missing part is None.
    parts: "tuple[Number, Node | None, Node | None]" = field(init=False)

    def __post_init__(self) -> None:
        if self.op == "number":
            self.parts = self.detail, None, None
        elif self.kind & ARRAY:
            scaled = self.op == "*" and not self.args[0].kind & ARRAY
            self.parts = (*self.args[0].parts[:2], self.args[1]) if scaled else (1, None, self)
        elif self.op == "*" and self.args[0].op == "number":
            self.parts = self.args[0].detail, self.args[1], None
        else:
            self.parts = 1, self, None


class Graph:
    """Makes nodes, folding constants and reusing any node it has made before."""

    def __init__(self) -> None:
        self._nodes: dict[tuple, Node] = {}
        self._numbers: dict[tuple[int, int], Node] = {}
        self.zero, self.one = self.number(0), self.number(1)
        self.along = self.input("along", STEP | GRID)

    def node(
        self, op: str, *args: Node, detail: Any = None, gains: int = 0, loses: int = 0
    ) -> Node:
        key = (op, args, detail)
        if (node := self._nodes.get(key)) is None:
            for argument in args:
                gains |= argument.kind
            node = self._nodes[key] = Node(op, args, detail, gains & ~loses, len(self._nodes))
        return node

    def number(self, value: Number) -> Node:
        ratio = value.as_integer_ratio()
        if (node := self._numbers.get(ratio)) is None:
            exact = ratio[0] if ratio[1] == 1 else Fraction(*ratio)
            node = self._numbers[ratio] = self.node("number", detail=exact)
        return node

    def input(self, name: str, kind: int) -> Node:
        return self.node("input", detail=name, gains=kind)

    def call(self, function: Any, argument: Node) -> Node:
        return self.node("call", argument, detail=function)

    def scaled(self, factor: Number, node: Node) -> Node:
        if factor == 1:
            return node
        number, scalar, array = node.parts
        return self._join(factor * number, scalar, array)

    def product(self, *factors: Node) -> Node:
        number: Number = 1
        scalars, arrays = [], []
        for factor in factors:
            own, scalar, array = factor.parts
            if own != 1:
                number = own if number == 1 else number * own
            if scalar:
                scalars.append(scalar)
            if array:
                arrays.append(array)
        return self._join(number, self._multiply(scalars), self._multiply(arrays))

    def sum(self, *terms: Node) -> Node:
        if len(terms := tuple(term for term in terms if term is not self.zero)) == 1:
            return terms[0]
        weights = defaultdict(list)
        for term in terms:
            number, scalar, array = term.parts
            weights[array].append((number, scalar or self.one))
        offset = self._scalar_sum(weights.pop(None, []))
        # Arrays with the same weight are added first, and multiplied once.
        groups: dict[tuple[Number, Node | None], list] = defaultdict(list)
        for array, parts in weights.items():
            number, scalar, _ = self._scalar_sum(parts).parts
            if number and array:
                groups[max(number, -number), scalar].append((1 if number > 0 else -1, array))
        # Factor one weight out of the sum. It then merges with later scalar factors, which saves
        # a multiplication of an array. The others are divided by it, so it must never be zero.
        outside = next((key for key in groups if self._is_never_zero(key[1])), None)
        if outside is None or offset is not self.zero or (1, None) in groups:
            outside = 1, None
        factor = self._join(*outside, None)
        reciprocal = self.one if factor is self.one else self._reciprocal(factor)
        signed = [(1, offset)] if offset is not self.zero else []
        for key, members in groups.items():
            sign, array = self._add(members)
            if key != outside:
                weight = self.product(self._join(*key, None), reciprocal)
                number, scalar, _ = weight.parts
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
        """Return the integral of f(y0 + u(y - y0)) u^power over u, at each point y of the grid."""
        if not f.kind & GRID:
            return self.scaled(Fraction(1, power + 1), f)
        return self.linear("mean", f, detail=power)

    def end(self, f: Node) -> Node:
        """Return `f` at the last point of the grid."""
        return self.linear("end", f, loses=GRID) if f.kind & GRID else f

    def total(self, f: Node) -> Node:
        """Return the sum of `f` over the steps."""
        number, scalar, array = f.parts
        if array is None:
            return self.product(f, self.input("count", DATA))
        op, args = ("dot", array.args) if array.op == "*" else ("total", (array,))
        return self.product(self._join(number, scalar, None), self.node(op, *args, loses=ARRAY))

    def linear(self, op: str, f: Node, **how: Any) -> Node:
        """Apply the linear operation `op` to an array, with its scalar factor left outside."""
        number, scalar, array = f.parts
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
        number, *parts = node.parts
        if not number:
            return self.node("nan")
        scalar, array = (
            part and (part.args[0] if part.op == "1/" else self.node("1/", part)) for part in parts
        )
        return self.product(self.number(Fraction(1, number)), scalar or self.one, array or self.one)

    def _join(self, number: Number, scalar: Node | None, array: Node | None) -> Node:
        """Return the node that has these `Node.parts`."""
        if not number:
            return self.zero
        result = self.number(number)
        if scalar:
            result = scalar if result is self.one else self.node("*", result, scalar)
        if array:
            result = array if result is self.one else self.node("*", result, array)
        return result

    def _multiply(self, factors: list[Node]) -> Node | None:
        if len(factors) < 2:
            return factors[0] if factors else None
        result, *rest = sorted(factors, key=_rank)
        for factor in rest:
            result = self.node("*", *sorted((result, factor), key=_rank))
        return result

    def _scalar_sum(self, terms: list[tuple[Number, Node]]) -> Node:
        if len(terms) == 1:
            return self.scaled(*terms[0])
        weights: dict[Node, Number] = defaultdict(int)
        for number, scalar in terms:
            weights[scalar] += number
        signed = [
            (1 if number > 0 else -1, self.scaled(max(number, -number), scalar))
            for scalar, number in weights.items()
            if number
        ]
        return self.scaled(*self._add(signed)) if signed else self.zero

    def _add(self, signed: Iterable[tuple[int, Node]]) -> tuple[int, Node]:
        """Add signed nodes. The sum is a sign and a node, so no operation is spent on negating."""
        (sign, result), *rest = sorted(signed, key=lambda pair: _rank(pair[1]))
        for other, node in rest:
            if other == sign:
                result = self.node("+", result, node)
            else:
                sign, result = 1, self.node("-", *((result, node) if sign > 0 else (node, result)))
        return sign, result


def ancestors(outputs: Iterable[Node], stop: Iterable[Node] = ()) -> list[Node]:
    """Return the nodes that `outputs` need, in topological order, but none behind `stop`."""
    stop, found = set(stop), set(outputs)
    pending = list(found - stop)
    while pending:
        new = set(pending.pop().args) - found
        found |= new
        pending += new - stop
    return sorted(found, key=lambda node: node.index)


#: The order of operands: scalars and data first, so that they combine before the rest.
_rank = attrgetter("kind", "index")
