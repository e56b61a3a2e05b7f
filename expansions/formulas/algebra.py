"""Small rewritings with a bounded cost, in place of SymPy calls that may never return."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

import sympy as sp
from sympy.core.function import AppliedUndef

from expansions.formulas.pieces import Branch

#: `tidy` multiplies out only what gives at most this many terms, since SymPy is slow on more.
_MAX_TERMS = 200

Powers = dict[sp.Expr, sp.Expr]


def monomials(expression: sp.Expr, variable: sp.Symbol) -> Powers | None:
    """Write `expression` as a sum of powers of `variable`: ``{exponent: coefficient}``.

    Exponents may be symbolic, in which case `variable` is taken to be positive. The result is
    None where there is no such sum.
    """
    if not expression.has(variable):
        return {sp.S.Zero: expression} if expression != 0 else {}
    if expression == variable:
        return {sp.S.One: sp.S.One}
    if isinstance(expression, Branch):
        return _of_branches(expression, variable)
    if expression.is_Pow and not expression.exp.has(variable):
        return _of_power(monomials(expression.base, variable), expression.exp)
    if not (expression.is_Add or expression.is_Mul):
        return None
    total: Powers | None = {} if expression.is_Add else {sp.S.Zero: sp.S.One}
    for argument in expression.args:
        part = monomials(argument, variable)
        if part is None or total is None:
            return None
        total = (
            _collect([*total.items(), *part.items()]) if expression.is_Add else _times(total, part)
        )
    return total


def root_of_line(expression: sp.Expr, variable: sp.Symbol) -> sp.Expr | None:
    """Return the root of `expression` in `variable`, or None if it is not linear in that."""
    terms = monomials(expression, variable)
    if terms is None or 1 not in terms or not set(terms) <= {0, 1}:
        return None
    return -terms.get(sp.S.Zero, sp.S.Zero) / terms[sp.S.One]


def derivative(expression: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """Return the derivative as a flat sum, so that repeated derivatives gather like terms."""
    terms = []
    for term in sp.Add.make_args(expression):
        factors = sp.Mul.make_args(term)
        for i, factor in enumerate(factors):
            others = factors[:i] + factors[i + 1 :]
            terms += [sp.Mul(part, *others) for part in _factor_slope(factor, variable)]
    return sp.Add(*terms)


@lru_cache(maxsize=4096)
def _factor_slope(factor: sp.Expr, variable: sp.Symbol) -> tuple[sp.Expr, ...]:
    if not factor.has(variable):
        return ()
    applied = factor.expr if isinstance(factor, sp.Derivative) else factor
    if isinstance(applied, AppliedUndef) and all(a.is_Symbol for a in applied.args):
        # Mixed derivatives are put in one order, so that equal ones are gathered.
        return (sp.Derivative(factor, variable).canonical,)
    if factor.is_Pow and not factor.exp.has(variable):
        outer = factor.exp * factor * factor.base**-1
        return tuple(outer * part for part in _factor_slope(factor.base, variable))
    return sp.Add.make_args(
        derivative(factor, variable) if factor.is_Add else factor.diff(variable)
    )


def partial_derivative(function: AppliedUndef, orders: Sequence[int]) -> sp.Expr:
    """Differentiate an undefined `function` so many times in each of its arguments."""
    slots = [sp.Dummy("w") for _ in orders]
    general = function.func(*slots).diff(*zip(slots, orders, strict=True))
    result = general.subs(list(zip(slots, function.args, strict=True)))
    return result.canonical if isinstance(result, sp.Derivative) else result


def tidy(expression: sp.Expr) -> sp.Expr:
    """Return `expression` multiplied out, where that is cheap and makes it shorter."""
    if _expanded_terms(expression) > _MAX_TERMS or expression.has(sp.nan):
        return expression
    expanded = sp.expand(expression, power_exp=False, power_base=False, log=False)
    return expanded if sp.count_ops(expanded) < sp.count_ops(expression) else expression


def _expanded_terms(expression: sp.Basic) -> float:
    sizes = [_expanded_terms(argument) for argument in expression.args]
    if expression.is_Add:
        return sum(sizes)
    if expression.is_Pow and expression.exp.is_Rational and sizes[0] > 1:
        return (
            math.inf
            if abs(expression.exp) > 4
            else min(sizes[0], 1e6) ** math.ceil(abs(expression.exp))
        )
    return math.prod(map(float, sizes))


def _collect(terms: list[tuple[sp.Expr, sp.Expr]]) -> Powers | None:
    groups = defaultdict(list)
    for exponent, coefficient in terms:
        groups[exponent].append(coefficient)
    sums = {exponent: sp.Add(*parts) for exponent, parts in groups.items()}
    return {e: c for e, c in sums.items() if c != 0} if len(sums) <= 30 else None


def _times(left: Powers, right: Powers) -> Powers | None:
    return _collect([(e + f, c * d) for e, c in left.items() for f, d in right.items()])


def _of_power(base: Powers | None, power: sp.Expr) -> Powers | None:
    if base is None:
        return None
    if len(base) == 1:
        return {exponent * power: coefficient**power for exponent, coefficient in base.items()}
    if not (power.is_Integer and 0 < power <= 6):
        return None
    total: Powers | None = base
    for _ in range(power - 1):
        total = total and _times(total, base)
    return total


def _of_branches(expression: Branch, variable: sp.Symbol) -> Powers | None:
    parts = [monomials(value, variable) for value in expression.values]
    found = [part for part in parts if part is not None]
    if len(found) < len(parts) or any(c.has(variable) for c in expression.indicators):
        return None
    exponents = dict.fromkeys(e for part in found for e, c in part.items() if c is not sp.nan)
    return {
        exponent: expression.with_values(
            [
                value if value is sp.nan else part.get(exponent, sp.S.Zero)
                for value, part in zip(expression.values, found, strict=True)
            ]
        )
        for exponent in exponents
    }
