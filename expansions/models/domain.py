"""The floor that a model's state must stay above, read from its formulas."""

import sympy as sp

from expansions.symbols import x


def above(expression: sp.Expr, floor: sp.Expr | None) -> sp.Expr:
    """Return `expression` without the kinks that lie on the floor, such as that of Abs(x)."""
    if floor is None:
        return expression
    return expression.xreplace(dict.fromkeys([sp.Abs(x - floor), sp.Max(x - floor, 0)], x - floor))


def floor_of(drift: sp.Expr, diffusion: sp.Expr) -> sp.Expr | None:
    """Return the highest number at which the formulas lose their value or noise, if any."""

    def zeros(part: sp.Expr) -> set[sp.Expr]:
        if (x - part).is_number:
            return {x - part}
        if part.is_Pow or isinstance(part, sp.Abs):
            return zeros(part.args[0])
        if part.is_Mul:
            return set().union(*map(zeros, part.args))
        if isinstance(part, sp.Piecewise):
            return set.intersection(*(zeros(value) for value, _ in part.args))
        if part.is_Add or isinstance(part, sp.Max):
            return set.intersection(*(zeros(term) for term in part.args if term != 0))
        return set()

    both = sp.Tuple(drift, diffusion)
    bases = [p.base for p in both.atoms(sp.Pow) if not (p.exp.is_Integer and p.exp > 0)]
    parts = [diffusion, *bases, *(log.args[0] for log in both.atoms(sp.log))]
    return max(set().union(*map(zeros, parts)), default=None)
