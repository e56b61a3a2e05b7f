"""An expansion as the checker of users' coefficients sees it, and random points in its domain."""

import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import mpmath
import sympy as sp
from sympy.core.function import AppliedUndef

from expansions.choi.identities import trusted_digits
from expansions.formulas.algebra import root_of_line
from expansions.formulas.pieces import branched, switches
from expansions.models.base import Model
from expansions.symbols import side, t

#: A series is compared on a move of 10 to the minus this power, which parts its terms by as much.
_TINY_DIGITS = 50
#: The points that are wanted inside the model's domain, and the most that are drawn to find them.
_POINTS, _DRAWS = 16, 200
#: The fewest points that count as a test. No more are used on integrals, which are slow.
_FEWEST_POINTS = 3

#: The mpmath value of each symbol.
Point = dict[sp.Expr, Any]


@dataclass(frozen=True)
class Reference:
    """What the checker needs to know of a scalar or a vector expansion.

    Attributes
    ----------
    forms : callable
        For an order, the right coefficient in one or more forms. Each is a formula with the degree
        in the moves to which it holds, or None if it is exact. The last form can be evaluated.
    short_names : dict
        The names that a candidate may use, with what each is read as.
    written_out : callable
        Rewrites a candidate in the variables of the right coefficients.
    moves : dict
        A symbol for each move, with the move in those variables.
    in_moves : dict
        The variables at the end of the step that are their start plus the symbol of a move.
    relations : dict
        The variables that are functions of the states and the times, each in terms of earlier ones.
    steps : list
        For each state: its symbol, the symbol of its start, and its floor or None.
    positive : list
        The expressions that are positive inside the model's domain.
    slope : callable
        The derivative of an expression in one coordinate of the end of the step.
    covariance : SymPy matrix
        The covariance of the coordinates at the start.
    note : str
        What to tell the user when a coefficient is wrong.
    """

    model: Model
    order: int
    forms: Callable[[int], Iterator[tuple[sp.Expr, int | None]]]
    short_names: dict[str, sp.Expr]
    written_out: Callable[[sp.Expr], sp.Expr]
    moves: dict[sp.Symbol, sp.Expr]
    in_moves: dict[sp.Symbol, sp.Expr]
    relations: dict[sp.Symbol, sp.Expr]
    steps: list[tuple[sp.Symbol, sp.Symbol, float | None]]
    t0: sp.Symbol
    positive: list[sp.Expr]
    slope: Callable[[sp.Expr, int], sp.Expr]
    covariance: sp.Matrix
    note: str = ""

    @cached_property
    def formulas(self) -> sp.Tuple:
        """The model's formulas."""
        return sp.Tuple(*(formula.expression for formula in self.model.formulas))

    @cached_property
    def symbols(self) -> list[sp.Symbol]:
        """The variables and the constants that a coefficient may hold."""
        states = (state for *both, _ in self.steps for state in both)
        others = sp.Tuple(*self.formulas, *self.moves.values()).free_symbols
        known = [*states, t, self.t0, *self.model.symbols, *sorted(others, key=str)]
        return list(dict.fromkeys([*known, *self.relations]))


class RandomPoints:
    """Seeded random points in a model's domain, with random functions for its undefined ones.

    Parameters take both signs, unless the caller's symbol has one. With a `degree`, the step is
    tiny, so that two formulas can be compared up to that power of the move. A closed form of order
    `k` then loses digits by dividing by the move.
    """

    def __init__(self, reference: Reference, degree: int | None = None, k: int = 0) -> None:
        self._reference, self._degree, self._random = reference, degree, random.Random(0)
        self._mp = mpmath.MPContext()
        self._mp.dps = 120 if degree is None else _TINY_DIGITS * (degree + 2 * max(k, 0) + 3)
        self._nodes = (degree or 0) // 2 + max(k, 0) + 1
        self._functions = {}
        for use in sorted(reference.formulas.atoms(AppliedUndef), key=str):
            waves = (sp.exp(sum(self._fraction(-5) * a for a in use.args) / 10) for _ in range(4))
            body = sum(self._fraction(1) * wave / 5 for wave in waves)
            self._functions[use.func] = sp.Lambda(use.args, body)

    def agree(self, left: sp.Expr, right: sp.Expr) -> bool | None:
        """Say whether two formulas agree wherever both are real. None means at too few points."""
        both, ten, compared = self._concrete(sp.Tuple(left, right)), self._mp.mpf(10), 0
        enough = _FEWEST_POINTS if both.has(sp.Integral) else None
        for point in self._points:
            a, b = (self._real(formula, point) for formula in both)
            if a is None or b is None:
                continue
            allowed = ten ** -trusted_digits(both) * (abs(a) + abs(b)) + ten**-80
            if self._degree is not None:
                allowed = ten ** (-_TINY_DIGITS * (self._degree + 0.5))
            if abs(a - b) > allowed:
                return False
            if (compared := compared + 1) == enough:
                break
        return True if compared >= _FEWEST_POINTS else None

    @cached_property
    def _points(self) -> list[Point]:
        reference, found = self._reference, list[Point]()
        relations = {s: self._concrete(value) for s, value in reference.relations.items()}
        positive = list(map(self._concrete, reference.positive))
        roots = (root_of_line(switch, side) for switch in switches(branched(reference.formulas)))
        breaks = [root for root in roots if root is not None]
        for _ in range(_DRAWS * (1 + len(breaks))):
            point = self._draw(breaks, len(found))
            if not all((self._real(e, point) or 0) > 0 for e in positive):
                continue
            for symbol, formula in relations.items():
                point[symbol] = self._real(formula, point)
                if point[symbol] is None:
                    break
            else:
                found.append(point)
            if len(found) == _POINTS + 2 * len(breaks):
                break
        return found

    def _draw(self, breaks: list[sp.Expr], count: int) -> Point:
        """Draw a point. The first ones lie just before and just after each of the `breaks`."""
        reference, signed = self._reference, self._random.random() < 0.5

        def size() -> Any:
            return self._mp.exp(self._random.uniform(-2.5, 1.5))

        def any_sign(symbol: sp.Symbol) -> Any:
            own = reference.model.in_callers_symbols(symbol)
            turned = signed and not own.is_nonnegative and self._random.random() < 0.5
            return -size() if turned or own.is_nonpositive else size()

        point = {s: any_sign(s) for s in reference.symbols if s not in reference.relations}
        point[t] = size()
        if count < 2 * len(breaks):
            point[t] = (self._real(breaks[count // 2], point) or 0) + (-1) ** count * size() / 1000
        shrink = 1 if self._degree is None else self._mp.mpf(10) ** -_TINY_DIGITS
        # The step is short enough to stay on its side of a break.
        point[reference.t0] = point[t] - size() * shrink / 100_000
        for end, start, floor in reference.steps:
            if floor is not None:
                point[start], point[end] = floor + size(), floor + size()
            point[end] = point[start] + (point[end] - point[start]) * shrink
        return point

    def _fraction(self, low: int) -> sp.Rational:
        """Draw a fraction from `low` to 5."""
        return sp.Rational(self._random.randint(1000 * low, 5000), 1000)

    def _concrete(self, formula: sp.Basic) -> sp.Basic:
        """Put in the random functions, and take their derivatives."""
        for function, body in self._functions.items():
            formula = formula.replace(function, body)
        for pending in (sp.Derivative, sp.Subs) if self._functions else ():
            formula = formula.replace(lambda e, kind=pending: isinstance(e, kind), _done)
        return formula

    def _real(self, formula: sp.Expr, point: Point) -> Any:
        """Return the value of `formula` if it is a real number, and else None."""
        try:
            value = self._value(formula, dict(point))
        except (TypeError, ValueError, ArithmeticError):
            return None
        is_real = self._mp.isfinite(value) and abs(value.imag) <= 1e-60 * (1 + abs(value))
        return value.real if is_real else None

    def _value(self, e: sp.Expr, known: Point) -> Any:
        """Evaluate `e` in mpmath. `known` holds the point, and gathers the values of the parts."""
        if e in known:
            return known[e]
        mp = self._mp
        if isinstance(e, sp.Integral):
            *inner, (variable, *ends) = e.limits
            body = sp.Integral(e.function, *inner) if inner else e.function
            lower, upper = (self._value(end, known) for end in ends)
            point = {s: known[s] for s in e.free_symbols}
            nodes = (
                point | {variable: lower + (upper - lower) * (1 + u) / 2} for u in self._rule[0]
            )
            value = (
                mp.fdot(self._rule[1], [self._value(body, n) for n in nodes]) * (upper - lower) / 2
            )
        elif e.is_Add or e.is_Mul:
            value = (mp.fsum if e.is_Add else mp.fprod)([self._value(a, known) for a in e.args])
        elif e.is_Pow:
            value = self._value(e.base, known) ** self._value(e.exp, known)
        elif isinstance(e, sp.exp | sp.log | sp.sin | sp.cos):
            value = getattr(mp, type(e).__name__)(self._value(e.args[0], known))
        else:  # SymPy knows the numbers, the branches and the other functions.
            floats = {s: sp.Float(known[s], mp.dps) for s in e.free_symbols}
            value = mp.convert(e.xreplace(floats).evalf(mp.dps))
        known[e] = value
        return value

    @cached_property
    def _rule(self) -> tuple[Any, Any]:
        """Gauss-Legendre nodes and weights, which on a tiny step are exact to the degree needed."""
        return self._mp.gauss_quadrature(self._nodes, "legendre")


def _done(e: sp.Expr) -> sp.Expr:
    return e.doit(deep=False)
