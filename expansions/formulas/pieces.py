"""Piecewise and kinked formulas, rewritten as smooth branches chosen by indicators."""

from functools import cache
from typing import Any

import sympy as sp

from expansions.errors import FormulaError
from expansions.symbols import side, t

#: Each nested Abs or Max doubles a formula, and SymPy is slow on a tree with more nodes than this.
_MAX_NODES = 20_000


class Above(sp.Function):
    """The indicator that its argument is positive. A break is where the argument changes sign."""

    @classmethod
    def eval(cls, switch: sp.Expr) -> sp.Expr | None:
        return sp.Integer(bool(switch > 0)) if switch.is_number else None

    def _eval_derivative(self, _: sp.Symbol) -> sp.Expr:
        return sp.S.Zero


class Branch(sp.Function):
    """``Branch(c1, v1, c2, v2, ..., last)``: the first value whose indicator is 1."""

    @classmethod
    def eval(cls, *arguments: sp.Expr) -> sp.Expr | None:
        values = {*arguments[1::2], arguments[-1]}
        if len(values) == 1:
            return arguments[-1]
        if values == {sp.S.Zero, sp.nan}:  # The derivative of pieces that leave a gap.
            return sp.S.Zero
        if arguments[0].is_Integer:
            return arguments[1] if arguments[0] else cls(*arguments[2:])
        return None

    @property
    def indicators(self) -> tuple[sp.Expr, ...]:
        return self.args[:-1:2]

    @property
    def values(self) -> tuple[sp.Expr, ...]:
        return (*self.args[1::2], self.args[-1])

    def with_values(self, values: list[sp.Expr]) -> sp.Expr:
        pairs = zip(self.indicators, values, strict=False)
        return Branch(*(item for pair in pairs for item in pair), values[-1])

    def _eval_derivative(self, variable: sp.Symbol) -> sp.Expr:
        return self.with_values([v if v is sp.nan else v.diff(variable) for v in self.values])


def branched(expression: sp.Expr) -> sp.Expr:
    """Return `expression` with each Piecewise, Abs, Max, Min, sign and Heaviside as a Branch."""
    if not expression.args or isinstance(expression, sp.Derivative | sp.Subs):
        return expression
    if isinstance(expression, sp.Piecewise):
        pairs = [(_indicator(when), branched(value)) for value, when in expression.args]
        last = pairs.pop()[1] if pairs[-1][0] == 1 else sp.nan
        return _bounded(Branch(*(item for pair in pairs for item in pair), last))
    first, *rest = map(branched, expression.args)
    if isinstance(expression, sp.Heaviside):
        return _above(first)
    if isinstance(expression, sp.sign):
        return 2 * _above(first) - 1
    if isinstance(expression, sp.Abs):
        return _magnitude(first)
    if isinstance(expression, sp.Max | sp.Min):
        direction = 1 if isinstance(expression, sp.Max) else -1
        for other in rest:
            first = _bounded(Branch(_above(direction * (first - other)), first, other))
        return first
    if expression.is_Pow and not rest[0].is_Integer and first.is_Pow and first.exp.is_even:
        return _magnitude(first.base) ** (first.exp * rest[0])  # sqrt(u**2) has a kink.
    return expression if (first, *rest) == expression.args else expression.func(first, *rest)


def as_piecewise(expression: sp.Expr, when: sp.Expr = t) -> sp.Expr:
    """Turn each Branch into a Piecewise for display, with conditions on the time `when`."""

    def piecewise(*arguments: sp.Expr) -> sp.Expr:
        pairs = zip(arguments[1::2], map(_condition, arguments[:-1:2]), strict=True)
        return sp.Piecewise(*pairs, (arguments[-1], True))

    if not expression.has(Above):
        return expression
    shown = expression.xreplace({side: when}).replace(Branch, piecewise)
    return shown.replace(Above, lambda switch: sp.Heaviside(switch, 0, evaluate=False))


def switches(*expressions: sp.Expr) -> list[sp.Expr]:
    """Return the expressions whose sign changes are the breaks of branched `expressions`."""
    found = {above.args[0] for part in expressions for above in part.atoms(Above)}
    return sorted(found, key=sp.default_sort_key)


def break_symbols(expression: sp.Expr) -> set[sp.Symbol]:
    """Return the symbols that locate the breaks of `expression`, but not its kinks."""
    places = [step.args[0] for step in expression.atoms(sp.Heaviside, sp.sign)]
    places += [when for pieces in expression.atoms(sp.Piecewise) for _, when in pieces.args]
    return {symbol for place in places for symbol in place.free_symbols}


def _above(switch: sp.Expr) -> sp.Expr:
    return Above(switch.xreplace({t: side}))


def _magnitude(value: sp.Expr) -> sp.Expr:
    return _bounded(Branch(_above(value), value, -value))


def _indicator(condition: Any) -> sp.Expr:
    if condition in (sp.true, sp.false):
        return sp.Integer(bool(condition))
    if isinstance(condition, sp.StrictGreaterThan | sp.StrictLessThan):
        return _above(branched(condition.gts - condition.lts))
    if isinstance(condition, sp.GreaterThan | sp.LessThan):
        return 1 - _above(branched(condition.lts - condition.gts))
    parts = [_indicator(part) for part in condition.args]
    if isinstance(condition, sp.And):
        return sp.Mul(*parts)
    if isinstance(condition, sp.ITE):
        return Branch(*parts)
    neither = sp.Mul(*(1 - part for part in parts))
    return neither if isinstance(condition, sp.Not) else 1 - neither


def _condition(indicator: sp.Expr) -> Any:
    if isinstance(indicator, Above):
        constant, rest = indicator.args[0].as_coeff_Add()
        return (rest > -constant).canonical
    if isinstance(1 - indicator, Above):
        return sp.Not(_condition(1 - indicator))
    if indicator.is_Mul:
        return sp.And(*map(_condition, indicator.args))
    return indicator > 0


def tree_size(expression: sp.Basic) -> int:
    """Return the number of nodes in the tree of `expression`, measuring a repeated part once."""

    @cache
    def size(part: sp.Basic) -> int:
        return 1 + sum(map(size, part.args))

    return size(expression)


def _bounded(expression: sp.Expr) -> sp.Expr:
    if tree_size(expression) > _MAX_NODES:
        raise FormulaError("Abs, Max, Min and Piecewise are nested too deeply; use one Piecewise.")
    return expression
