"""Deciding whether two formulas are equal, without `sympy.simplify`, which may never return."""

import random
from collections.abc import Callable
from functools import cache

import sympy as sp
from sympy.core.function import AppliedUndef

from expansions.choi.rational import RationalFunctions
from expansions.errors import ModelError
from expansions.formulas.pieces import Above, branched, tree_size

#: SymPy takes about a second to rewrite a tree of this many nodes.
_LARGEST_TREE = 100_000
#: An integrand is multiplied out only below this size, since the result can be far larger.
_LARGEST_INTEGRAND = 1000


def field_of(expression: sp.Expr, *, split_branches: bool = False) -> RationalFunctions:
    """Return rational functions with room for every generator that `expression` may need."""
    parts = expression.atoms(sp.Symbol, sp.NumberSymbol, sp.Float, sp.Function, sp.Derivative)
    powers = {power for power in expression.atoms(sp.Pow, sp.exp) if not power.exp.is_Integer}
    others = expression.atoms(sp.Subs, sp.Integral, sp.Max, sp.Min)
    size = 1 + len(parts | others) + sum(len(sp.Add.make_args(power.exp)) for power in powers)
    return RationalFunctions(expression, size, tuple(expression.free_symbols) * split_branches)


def provably_zero(expression: sp.Expr) -> bool:
    """Say whether exact arithmetic shows `expression` to be zero. False decides nothing."""
    if expression == 0:
        return True
    if tree_size(expression) > _LARGEST_TREE:
        return False
    normal = _rewritten(_rewritten(branched(expression), _elementary), _normal_form)
    # The field takes NaN for zero, which is right only in a gap between pieces.
    if normal is sp.nan or normal.has(sp.zoo, sp.oo):
        return False
    try:
        return field_of(normal, split_branches=True).convert(normal) is None
    except ModelError:  # The formula is too long, or it divides by zero.
        return False


def flattened(e: sp.Expr) -> sp.Expr:
    """Write (b**p)**q as b**(p*q) where p is not whole, since b is then positive."""
    if e.is_Pow and e.base.is_Pow and not e.base.exp.is_Integer:
        return e.base.base ** (e.base.exp * e.exp)
    return e


def _rewritten(expression: sp.Basic, rule: Callable[[sp.Basic], sp.Basic]) -> sp.Basic:
    """Apply `rule` from the leaves up, once to each distinct part."""

    @cache
    def visit(e: sp.Basic) -> sp.Basic:
        arguments = tuple(map(visit, e.args))
        return rule(e if arguments == e.args else e.func(*arguments)) if arguments else e

    return visit(expression)


def _elementary(e: sp.Basic) -> sp.Basic:
    """Write hyperbolic functions in exp, tangents in sin and cos, and powers of powers as one."""
    if isinstance(e, sp.sinh | sp.cosh | sp.tanh | sp.coth):
        return e.rewrite(sp.exp, deep=False)
    if isinstance(e, sp.tan | sp.cot):
        return (sp.sin(*e.args) / sp.cos(*e.args)) ** (1 if isinstance(e, sp.tan) else -1)
    return flattened(e)


def _normal_form(e: sp.Basic) -> sp.Basic:
    """Give one spelling to the powers, logarithms and integrals that are equal where real."""
    if isinstance(e, sp.Integral):
        body = sp.expand_mul(e.function) if tree_size(e) < _LARGEST_INTEGRAND else e.function
        return sp.Integral(body, *e.limits).as_dummy()
    if isinstance(e, sp.log):
        powers = (factor.as_base_exp() for factor in sp.Mul.make_args(e.args[0]))
        return sp.Add(*(n * sp.log(abs(b) if b.is_Number else b) for b, n in powers))
    if not isinstance(e, sp.Pow | sp.exp) or e.exp.is_Integer:
        return e
    base, exponent = e.as_base_exp()
    factors = []
    for term in sp.Add.make_args(sp.expand(sp.cancel(exponent), log=False)):
        logs = [factor for factor in sp.Mul.make_args(term) if isinstance(factor, sp.log)]
        is_power = base is sp.E and len(logs) == 1
        factors.append(logs[0].args[0] ** (term / logs[0]) if is_power else base**term)
    return sp.Mul(*factors)


def agree(left: sp.Expr, right: sp.Expr) -> bool:
    """Compare two formulas of a model at random points, in 50-digit arithmetic."""
    both, draw, compared = sp.Tuple(left, right), random.Random(0), 0
    unknowns = both.atoms(sp.Derivative, AppliedUndef, sp.Symbol)
    for _ in range(16):
        values = {u: sp.Float(draw.uniform(0.1, 0.9), 50) for u in sorted(unknowns, key=str)}
        values |= {u: sp.Integer(draw.random() < 0.5) for u in sorted(both.atoms(Above), key=str)}
        a, b = (side.evalf(50) for side in both.xreplace(values))
        if a.is_finite and b.is_finite:
            compared += 1
            if abs(a - b) > 10.0 ** -trusted_digits(both) * (1 + abs(a)):
                return False
    return compared > 0


def trusted_digits(formulas: sp.Basic) -> int:
    """Return the digits to which equal formulas must agree. A long decimal power has only 20."""
    return 10 if formulas.has(sp.Float) else 30
