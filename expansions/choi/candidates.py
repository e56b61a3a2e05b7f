"""Checking the coefficients that a user derived, for a scalar or a vector model.

A candidate is compared with the coefficient that `verify` has proved. Where the orders below k are
right, a difference D in C^(k) leaves (k D + z·∇D)/k! in the forward equation at the power Δ^(k-1).
In C^(-1) it leaves -D + z·∇D - ½ ∇D'v∇D at Δ^-2. Where the coefficients are series, this gives the
lowest power of the moves z in the residual.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from math import factorial
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from expansions.choi.identities import provably_zero
from expansions.choi.reference import RandomPoints, Reference
from expansions.choi.terms import factored, sum_of
from expansions.choi.verification import Check
from expansions.choi.writers import TextWriter
from expansions.errors import FormulaError, ModelError
from expansions.formulas.algebra import monomials
from expansions.formulas.inputs import FormulaLike, read_formula
from expansions.formulas.parser import Scope
from expansions.formulas.pieces import tree_size
from expansions.formulas.printers import TextPrinter, formula_text

#: An integral is compared with a closed form up to this power of the move.
_DEGREE_OF_INTEGRALS = 6
#: A summary shows this many characters of a formula. The JSON form has all of it.
_LONGEST_SHOWN = 400
#: Substitution is given up on a tree with more nodes, since it would take seconds.
_LARGEST_SUBSTITUTED = 20_000

#: The coefficient of each monomial in the moves, by (its degree, the monomial). A formula that is
#: compared exactly, or is no polynomial, is whole under the key None.
Parts = dict[Any, sp.Expr]


@dataclass(frozen=True)
class CoefficientCheck(Check):
    """The check of one of the user's coefficients.

    Attributes
    ----------
    order : int
    proved : bool
        Whether exact arithmetic showed it to be right, and not only a test at random points.
    difference : SymPy expression or None
        A wrong coefficient less the right one.
    residual : SymPy expression or None
        What the lowest wrong coefficient leaves in the forward equation, at the power Δ^(k-1). Of a
        series it is the lowest power of the move.
    """

    order: int
    proved: bool = False
    difference: sp.Expr | None = None
    residual: sp.Expr | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return the check as plain JSON values."""
        return {k: formula_text(v) if isinstance(v, sp.Expr) else v for k, v in vars(self).items()}


def check_candidates(
    reference: Reference, candidates: Mapping[int, FormulaLike]
) -> list[CoefficientCheck]:
    """Check each candidate, from the lowest order up."""
    if not isinstance(candidates, Mapping):
        raise ModelError('`coefficients` must be a dict by order, such as {1: "a/2"}.')
    for k in candidates:
        if isinstance(k, bool) or not hasattr(k, "__index__") or not -1 <= k <= reference.order:
            raise ModelError(
                f"This expansion has the coefficients -1 to {reference.order}, not {k!r:.20}."
            )
    formulas = {int(k): _read(reference, k, candidates[k]) for k in sorted(candidates)}
    checks: list[CoefficientCheck] = []
    for k, formula in formulas.items():
        checks.append(_check(reference, k, formula, is_lowest=all(c.ok for c in checks)))
    return checks


def _read(reference: Reference, k: int, given: FormulaLike) -> sp.Expr:
    """Parse a candidate, and refuse a name that means nothing in this expansion."""
    if isinstance(given, sp.Expr):  # The float that Python makes of 1/6 stands for the fraction.
        simple = {f: Fraction(float(f)).limit_denominator(10**6) for f in given.atoms(sp.Float)}
        exact = {
            f: sp.Rational(*r.as_integer_ratio()) for f, r in simple.items() if float(r) == float(f)
        }
        given = given.xreplace(exact)
    uses = sp.Tuple(*reference.formulas, *reference.short_names.values()).atoms(AppliedUndef)
    counts = {use.name: len(use.args) for use in uses}
    states = getattr(reference.model, "state", ())
    scope = Scope(states=states, undefined=tuple(counts), short_names=reference.short_names)
    formula = read_formula(given, f"C^({k})", scope).expression
    for use in formula.atoms(AppliedUndef):
        if counts.get(use.name) != len(use.args):
            raise FormulaError(f"C^({k}) holds {use}, which is no function of this model.")
    formula = reference.written_out(formula)
    if strange := sorted(map(str, formula.free_symbols - set(reference.symbols))):
        known = ", ".join(map(str, reference.symbols[:40]))
        raise FormulaError(f"C^({k}) holds the unknown name {strange[0]}. It may use {known}.")
    return formula


def _check(reference: Reference, k: int, formula: sp.Expr, is_lowest: bool) -> CoefficientCheck:
    name, tried = f"C^({k})", []
    for right, degree in reference.forms(k):
        parts = _by_monomial(reference, formula - right, degree)
        wrong = {m: part for m, part in parts.items() if not _proved_zero(reference, part)}
        if not wrong:
            return CoefficientCheck(name, True, f"is proved right{_scope(degree)}", k, proved=True)
        tried.append(wrong)
    if None in wrong:
        if degree is None and (formula - right).has(sp.Integral):
            degree = _DEGREE_OF_INTEGRALS
        outcomes = [RandomPoints(reference, degree, k).agree(formula, right)]
    else:
        ours, points = _by_monomial(reference, right, degree), RandomPoints(reference)
        pairs = ((part + ours.get(m, 0), ours.get(m, sp.S.Zero)) for m, part in wrong.items())
        outcomes = [points.agree(*pair) for pair in pairs]
        tried[-1] = {m: wrong[m] for m, same in zip(wrong, outcomes, strict=True) if not same}
    if all(outcomes):
        return CoefficientCheck(name, True, f"agrees at random points, unproved{_scope(degree)}", k)
    if False not in outcomes:
        detail = "could not be tested: it has no real value at the model's random points"
        return CoefficientCheck(name, False, detail, k)
    shortest = min(tried, key=lambda wrong: tree_size(sp.Tuple(*wrong.values())))
    return _failure(reference, k, shortest, is_lowest)


def _scope(degree: int | None) -> str:
    return "" if degree is None else f", to degree {degree} in the move; no higher term is checked"


def _failure(reference: Reference, k: int, wrong: Parts, is_lowest: bool) -> CoefficientCheck:
    """Describe a coefficient whose difference has the `wrong` parts, from the lowest degree up."""
    keys = list(wrong) if None in wrong else sorted(wrong, key=lambda key: key[0])
    degree, variables = zip(*(key or (None, sp.S.One) for key in keys), strict=True)
    terms = [factored(wrong[key]) * monomial for key, monomial in zip(keys, variables, strict=True)]
    own, residual = reference.model.in_callers_symbols, None
    lines = ["is the lowest order that fails" if is_lowest else "fails too"]
    lines.append(f"difference from the right coefficient: {_shown(terms)}")
    if is_lowest:
        leading = sp.Add(*terms[: degree.count(degree[0])])
        moves = sp.Matrix(list(reference.moves.values()))
        slopes = sp.Matrix([reference.slope(leading, i) for i in range(len(moves))])
        residual = k * leading + moves.dot(slopes)
        if k == -1 and (degree[0] or 0) <= 2:  # Beyond degree 2 the square has a higher degree.
            residual -= (slopes.T * reference.covariance * slopes)[0] / 2
        residual = own(factored(residual / factorial(max(k, 0))))
        power = f"Delta^({k - 1})" + ", in the lowest power of the move" * (None not in wrong)
        lines.append(f"residual of the forward equation at {power}: {_shown([residual])}")
        if residual == 0:
            lines.append("The equation allows this difference, but the initial condition does not.")
        lines += [reference.note] * bool(reference.note)
    difference = own(sp.Add(*terms))
    return CoefficientCheck(f"C^({k})", False, "\n".join(lines), k, False, difference, residual)


def _shown(terms: list[sp.Expr]) -> str:
    """Return the sum of `terms` as text, cut short if it is long."""
    write, text = TextWriter(TextPrinter()), ""
    for term in terms:
        if len(text) > _LONGEST_SHOWN or tree_size(term) > _LARGEST_SUBSTITUTED:
            return f"{text[:_LONGEST_SHOWN]} ..." if text else "(too long to show)"
        text = f"{text} + {write(sum_of(term))}".removeprefix(" + ").replace(" + -", " - ")
    return text[:_LONGEST_SHOWN] + " ..." * (len(text) > _LONGEST_SHOWN)


def _by_monomial(reference: Reference, formula: sp.Expr, degree: int | None) -> Parts:
    """Split `formula` by the monomials in the moves, up to `degree`."""
    if degree is None or formula.has(sp.Integral):
        return {None: formula}
    parts = [
        (
            sp.S.One,
            0,
            formula.subs(reference.in_moves)
            if formula.has(sp.Derivative)
            else formula.xreplace(reference.in_moves),
        )
    ]
    if parts[0][2].has(*(end for end, *_ in reference.steps)):
        return {None: formula}
    for z, move in reference.moves.items():
        found = []
        for monomial, used, part in parts:
            powers = monomials(part, z)
            if powers is None or not all(n.is_Integer and n >= 0 for n in powers):
                return {None: formula}
            found += [(monomial * move**n, used + n, c) for n, c in powers.items()]
        parts = found
    return {(used, monomial): c for monomial, used, c in parts if used <= degree}


def _proved_zero(reference: Reference, formula: sp.Expr) -> bool:
    """Try exact arithmetic on `formula`, and then on it as a function of the states."""
    if provably_zero(formula):
        return True
    if formula.has(sp.Integral, sp.Subs) or any(
        d.has(*reference.relations) for d in formula.atoms(sp.Derivative)
    ):
        return False
    for symbol, value in reversed(reference.relations.items()):
        if tree_size(formula) > _LARGEST_SUBSTITUTED:
            return False
        formula = formula.xreplace({symbol: value})
    above_floor = {
        state: sp.Dummy(positive=True) + sp.Rational(repr(floor))
        for *states, floor in reference.steps
        for state in states
        if floor is not None and not formula.has(sp.Derivative)
    }
    return provably_zero(formula.xreplace(above_floor))
