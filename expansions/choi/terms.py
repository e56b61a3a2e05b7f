"""Formulas arranged as a person writes them: collected in the move, and factored.

A formula here is a list of terms in a chosen order. SymPy would sort the terms again and multiply
numbers into brackets, and it builds a long sum far more slowly than FLINT derives one.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from math import gcd
from typing import Any, NamedTuple

import sympy as sp

from expansions.choi.identities import field_of
from expansions.choi.rings import Polynomial, read_power, spelled_terms
from expansions.errors import ModelError
from expansions.formulas.pieces import tree_size

#: A base and its whole exponent. The base is a SymPy expression, or a `Sum` in brackets.
Power = tuple[Any, int]
#: A polynomial with more terms is not factored: it is too long to read, and SymPy would be slow.
MOST_FACTORED_TERMS = 100
#: Factoring multiplies a formula out first, which is not tried on a tree with more nodes.
_LARGEST_FACTORED = 2000


class Term(NamedTuple):
    """The number p/q times the `powers`, and then times the powers of the `variables`."""

    p: int
    q: int
    powers: Sequence[Power]
    variables: Sequence[Power] = ()


Sum = list[Term]


def sum_of(expression: sp.Expr) -> Sum:
    """Return the terms of `expression`: the positive ones first, and then the simplest first."""
    parts = sorted(sp.Add.make_args(expression), key=lambda e: (_is_negative(e), *_simplicity(e)))
    return [term_of([(part, 1)]) for part in parts]


def term_of(factors: Iterable[tuple[sp.Expr, int]], variables: sp.Expr = sp.S.One) -> Term:
    """Return a product of powers as a term, with its number taken out."""
    number, powers = sp.S.One, defaultdict[sp.Expr, sp.Expr](lambda: sp.S.Zero)
    for factor, exponent in factors:
        for part in sp.Mul.make_args(factor):
            base, own = part.args if part.is_Pow and part.exp.is_Rational else (part, sp.S.One)
            if part.is_Rational:
                number *= part**exponent
            else:
                powers[base] += own * exponent
    whole = [
        (base, int(n)) if n.is_Integer else (base ** abs(n), 1 if n > 0 else -1)
        for base, n in sorted(
            powers.items(), key=lambda item: (item[0].is_Add, *_simplicity(item[0]))
        )
        if n
    ]
    moves = () if variables == 1 else term_of([(variables, 1)]).powers
    return Term(number.p, number.q, tuple(whole), moves)


def signed_term(factors: Iterable[tuple[sp.Expr, int]], variables: sp.Expr = sp.S.One) -> Term:
    """Return `term_of` with the signs that a person would choose, as in (1 - rho**2)."""
    sign, turned = 1, []
    for base, n in factors:
        if base.is_Add and _is_negative(min(base.args, key=_simplicity)):
            base, sign = -base, sign * (-1) ** abs(n)
        turned.append((base, n))
    term = term_of([(sp.Integer(sign), 1), *turned], variables)
    for i, (base, n) in enumerate(term.powers):
        # -(m' - b*m) reads better as (b*m - m').
        is_mixed = base.is_Add and any(map(_is_negative, base.args))
        if term.p < 0 and n == 1 and is_mixed and not base.as_coeff_Add()[0]:
            powers = [*term.powers[:i], (-base, 1), *term.powers[i + 1 :]]
            return term._replace(p=-term.p, powers=powers)
    return term


def factors_of(expression: sp.Expr) -> list[tuple[sp.Expr, int]]:
    """Return the factors of `expression` with their powers, unless they are much longer than it."""
    size = tree_size(expression)
    if size < _LARGEST_FACTORED and not expression.has(sp.nan, sp.Float):
        field = field_of(expression)
        try:
            value = field.convert(expression)
        except ModelError:
            return [(expression, 1)]
        found = [(sp.S.Zero, 1)] if value is None else field.factors(value)
        if sum(tree_size(factor) for factor, _ in found) <= 2 * size + 2:
            return found
    return [(expression, 1)]


def factored(expression: sp.Expr) -> sp.Expr:
    """Return `expression` over one denominator and factored, where that keeps it short."""
    term = signed_term(factors_of(expression))
    return sp.Mul(sp.Rational(term.p, term.q), *(base**n for base, n in term.powers))


def collected(expression: sp.Expr, variables: Sequence[sp.Symbol], factor: bool = True) -> Sum:
    """Gather the terms of `expression` by their factors that hold the `variables`."""
    groups = defaultdict(list)
    for part in sp.Add.make_args(expression):
        constant, varying = part.as_independent(*variables, as_Add=False)
        groups[varying].append(constant)

    def place(varying: sp.Expr) -> tuple:
        powers = varying.as_powers_dict()
        degrees = [n if (n := sp.S(powers[v])).is_Rational else 0 for v in variables]
        return abs(sum(degrees)), [-n for n in degrees], _simplicity(varying)

    arrange = factors_of if factor else (lambda e: [(e, 1)])
    found = (signed_term(arrange(sp.Add(*groups[v])), v) for v in sorted(groups, key=place))
    return _without_lone_brackets(found)


def collected_polynomial(
    polynomial: Polynomial, variables: int, generator: Callable[[int], sp.Expr], factor: bool
) -> Sum:
    """Gather the terms of `polynomial` by the powers of its first generators, the `variables`.

    `generator` gives the expression that each generator stands for, by its index.
    """

    @cache
    def read(word: str) -> tuple[int, int, Sequence[Power] | None]:
        index, exponent = read_power(word)
        return (1, 1, None) if index < variables else term_of([(generator(index), exponent)])[:3]

    groups: dict[tuple[str, ...], Sum] = defaultdict(list)
    for p, q, words in spelled_terms(polynomial):
        count = 0
        factors: Any = ()
        for own_p, own_q, own in map(read, words):
            if own is None:
                count += 1
                continue
            factors += own
            if own_p != 1 or own_q != 1:
                common = gcd(p := p * own_p, q := q * own_q)
                p, q = p // common, q // common
        groups[tuple(words[:count])].append(Term(p, q, factors))
    found = []
    for key, inner in reversed(groups.items()):  # FLINT lists the highest powers first.
        varying = sp.Mul(*(generator(index) ** n for index, n in map(read_power, key)))
        if factor and len(polynomial) <= MOST_FACTORED_TERMS:
            products = (sp.Mul(sp.Rational(p, q), *(b**n for b, n in f)) for p, q, f, _ in inner)
            found.append(signed_term(factors_of(sp.Add(*products)), varying))
        else:
            term = inner[0] if len(inner) == 1 else Term(1, 1, [(inner, 1)])
            found.append(term._replace(variables=term_of([(varying, 1)]).powers))
    return _without_lone_brackets(found)


def nested(total: Sum, variable: sp.Symbol) -> Sum:
    """Put the terms with each power of `variable` in one bracket, from the lowest power up."""
    groups = defaultdict(list)
    for term in total:
        others = [power for power in term.variables if power[0] != variable]
        groups[dict(term.variables).get(variable, 0)].append(term._replace(variables=others))
    found = []
    for n, inner in sorted(groups.items()):
        term = inner[0] if len(inner) == 1 else Term(1, 1, [(inner, 1)])
        found.append(term._replace(variables=[*[(variable, n)] * bool(n), *term.variables]))
    return _without_lone_brackets(found)


def name_repeated_sums(
    formulas: Sequence[Sum], new_name: Callable[[int], sp.Expr]
) -> tuple[dict[sp.Expr, sp.Expr], list[Sum]]:
    """Name each bracket that stands in the `formulas` three times or more, and use the names."""
    counts = Counter(b for f in formulas for term in f for b, _ in term.powers if b.is_Add)
    names: dict[sp.Expr, sp.Expr] = {}
    for base, count in counts.items():
        if count + counts[-base] >= 3 and -base not in names:
            names[base] = new_name(len(names) + 1)
    signed = names | {-base: -name for base, name in names.items()}
    shortened = [
        [
            term_of(
                [(sp.Rational(p, q), 1), *((signed.get(base, base), n) for base, n in powers)]
            )._replace(variables=variables)
            for p, q, powers, variables in formula
        ]
        for formula in formulas
    ]
    return {name: base for base, name in names.items()}, shortened


def as_sum(base: Any) -> Sum | None:
    """Return the terms of the base of a power, if it is a sum."""
    return base if isinstance(base, list) else sum_of(base) if base.is_Add else None


def _without_lone_brackets(found: Iterable[Term]) -> Sum:
    total: Sum = []
    for term in found:
        powers = [*term.powers, *term.variables]
        lone = (term.p, term.q, len(powers)) == (1, 1, 1) and powers[0][1] == 1
        total += (lone and as_sum(powers[0][0])) or [term] * bool(term.p)
    return total or [Term(0, 1, ())]


def _is_negative(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0] < 0)


def _simplicity(term: sp.Expr) -> tuple:
    """Return a key that sorts by the number of factors and then by name, whatever the sign."""
    rest = term.as_coeff_Mul()[1]
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(rest) if factor != 1]
    degree = sum(abs(n) if n.is_Integer else 1 for _, n in powers)
    return degree, sp.default_sort_key(rest)
