"""Polynomials that can be differentiated in w, in the start of a step and in its time."""

from collections.abc import Hashable, Iterator
from functools import reduce
from itertools import combinations_with_replacement, product
from operator import add, mul

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx

from expansions.choi.rings import Polynomial
from expansions.formulas.algebra import derivative
from expansions.jumps.exponent import Exponent
from expansions.symbols import t

#: How often something is differentiated in each w, then in each state, and last in time.
Orders = tuple[int, ...]


def weight_of(orders: Orders) -> int:
    """Count a derivative in w or in a state once, and one in time twice, as a move is √Δ."""
    return sum(orders) + orders[-1]


def orders_up_to(weight: int, directions: range, size: int) -> Iterator[Orders]:
    """Yield the orders of this `weight` or less that are 0 outside the `directions`."""
    for count in range(weight + 1):
        for chosen in combinations_with_replacement(directions, count):
            if weight_of(orders := tuple(map(chosen.count, range(size)))) <= weight:
                yield orders


class Ring:
    """Polynomials in generators that have `keys`, with the derivative of each in each direction.

    Attributes
    ----------
    dimension : int
    step : Polynomial
        The time since the start of the step.
    dates : list of Polynomial
        That time at each set jump.
    psi, size : Polynomial
        The exponent and the transform of the sizes, at the start of the step.
    """

    psi: Polynomial
    size: Polynomial

    def __init__(self, dimension: int, dates: int, keys: list[Hashable]) -> None:
        self.dimension, self.keys = dimension, ["step", *range(dates), *keys]
        self._context = fmpq_mpoly_ctx.get(("g", len(self.keys)), "lex")
        self.generators = dict(zip(self.keys, self._context.gens(), strict=True))
        self.zero, self.one = self._context.constant(0), self._context.constant(1)
        self.step, self.dates = self.generators["step"], [self.generators[i] for i in range(dates)]
        #: For each direction, the derivative of each generator by its position.
        self._slopes: list[dict[int, Polynomial]] = [{} for _ in range(2 * dimension + 1)]

    def slope(self, f: Polynomial, direction: int) -> Polynomial:
        """Return the derivative of `f` in one direction."""
        present = f.degrees()
        parts = self._slopes[direction].items()
        return sum((f.derivative(i) * slope for i, slope in parts if present[i] > 0), self.zero)

    def partial(self, f: Polynomial, orders: Orders) -> Polynomial:
        """Return the derivative of `f` of these `orders`."""
        for direction, count in enumerate(orders):
            for _ in range(count):
                f = self.slope(f, direction)
        return f

    def at(self, f: Polynomial, position: int, value: Polynomial) -> Polynomial:
        """Return `f` with `value` for the generator at `position`: 0 is the step, 1 the date."""
        values = list(self.generators.values())
        values[position] = value
        return f.compose(*values)

    def _link(self, keys: list[tuple[Hashable, Orders]]) -> None:
        """Make the derivative of each of these generators the one of the next higher order."""
        for (name, orders), direction in product(keys, range(len(self._slopes))):
            higher = name, tuple(n + (i == direction) for i, n in enumerate(orders))
            if higher in self.generators:
                self._slopes[direction][self.keys.index((name, orders))] = self.generators[higher]


class ModelRing(Ring):
    """Polynomials in w, the atoms, and the jets: the derivatives of the model's own formulas.

    Attributes
    ----------
    jets : dict
        The formula of each jet that is not zero, by its letter and its orders.
    """

    def __init__(self, exponent: Exponent, weight: int, dates: int = 0) -> None:
        size, self.jets = len(exponent.w), dict[tuple[Hashable, Orders], sp.Expr]()
        self.exponent, self._flat = exponent, (0,) * (2 * size + 1)
        for letter, formula in zip(exponent.letters, exponent.formulas, strict=True):
            for orders in orders_up_to(weight, range(size, 2 * size + 1), 2 * size + 1):
                if (value := _jet(formula, (*exponent.states, t), orders[size:])) != 0:
                    self.jets[letter, orders] = value
        atoms = [atom.symbol for atom in exponent.atoms]
        super().__init__(size, dates, [*self.jets, *exponent.w, *atoms])
        self._link(list(self.jets))
        for direction, w in enumerate(exponent.w):
            self._slopes[direction][self.keys.index(w)] = self.one
        for atom, direction in product(exponent.atoms, range(len(self._slopes))):
            chain = (
                self.convert(slope) * self.slope(self.convert(name), direction)
                for name, slope in atom.slopes.items()
            )
            total = self.generators[atom.symbol] * sum(chain, self.zero)
            self._slopes[direction][self.keys.index(atom.symbol)] = total
        self.psi, self.size = self.convert(exponent.psi), self.convert(exponent.size)

    def convert(self, expression: sp.Expr) -> Polynomial:
        """Return a polynomial in the letters, w and the atoms as an element of the ring."""
        if expression.is_Rational:
            return self.one * fmpq(expression.p, expression.q)
        if expression.is_Symbol:
            return self.generators.get(expression) or self.generators[expression, self._flat]
        if expression.is_Pow:
            return self.convert(expression.base) ** int(expression.exp)
        return reduce(add if expression.is_Add else mul, map(self.convert, expression.args))


class GeneralRing(Ring):
    """Polynomials in the derivatives of ψ and of M themselves, which are short enough to read.

    Derivatives that vanish for the model of `own` are left out.
    """

    def __init__(self, own: ModelRing, weight: int) -> None:
        size, named = 2 * own.dimension + 1, {"psi": own.psi}
        named |= {"M": own.size} if own.dates else {}
        keys: list[tuple[Hashable, Orders]] = [
            (name, orders)
            for name, f in named.items()
            for orders in orders_up_to(weight, range(size), size)
            if own.partial(f, orders) != 0
        ]
        super().__init__(own.dimension, len(own.dates), list(keys))
        self._link(keys)
        self.psi, self.size = (
            self.generators.get((n, (0,) * size), self.one) for n in ("psi", "M")
        )


def _jet(formula: sp.Expr, variables: tuple[sp.Symbol, ...], orders: Orders) -> sp.Expr:
    for variable, count in zip(variables, orders, strict=True):
        for _ in range(count):
            formula = derivative(formula, variable)
    return formula
