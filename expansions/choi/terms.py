"""Formulas arranged as a person writes them: collected in the move, and factored.

A formula here is a list of terms in a chosen order. SymPy would sort the terms again and multiply
numbers into brackets, and it builds a long sum far more slowly than FLINT derives one.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from math import gcd, prod
from typing import Any, NamedTuple

import sympy as sp

from expansions.choi.identities import field_of
from expansions.choi.rings import Polynomial, read_power, spelled_terms
from expansions.errors import ModelError
from expansions.formulas.pieces import tree_size

#: A base and its whole exponent. The base is a SymPy expression, a `Sum` or a `LongSum`.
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


@dataclass(frozen=True, eq=False)
class LongSum:
    """A sum in brackets that is too long to arrange. It is printed from FLINT's own words.

    `power` gives the expression that a word such as "g3^2" stands for.
    """

    polynomial: Polynomial
    power: Callable[[str], sp.Expr]

    def factor(self, word: str) -> sp.Expr:
        """Return what `word` stands for without its number, which `terms` has taken in."""
        return self.power(word).as_coeff_Mul(rational=True)[1]

    def terms(self) -> Iterator[tuple[int, int, list[str]]]:
        """Yield the numerator, the denominator and the words of each term."""
        above = cache(lambda word: self.power(word).as_coeff_Mul(rational=True)[0].p)
        below = cache(lambda word: self.power(word).as_coeff_Mul(rational=True)[0].q)
        for p, q, words in spelled_terms(self.polynomial):
            common = gcd(p := p * prod(map(above, words)), q := q * prod(map(below, words)))
            yield p // common, q // common, words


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
            elif part.is_Float and part < 0:
                number, powers[-part] = number * (-1) ** abs(exponent), powers[-part] + exponent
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
    groups = {sp.S.One: polynomial}
    for index, variable in enumerate(polynomial.context().gens()[:variables]):
        groups = {
            varying * generator(index) ** n: part
            for varying, whole in groups.items()
            for n, part in _by_power(whole, variable)
        }
    is_short, found = len(polynomial) <= MOST_FACTORED_TERMS, []
    power = cache(lambda word: sp.Pow(generator(read_power(word)[0]), read_power(word)[1]))
    for varying, part in groups.items():
        if len(part) > 1 and not is_short:
            found.append(term_of([], varying)._replace(powers=[(LongSum(part, power), 1)]))
            continue
        products = (sp.Mul(sp.Rational(p, q), *map(power, w)) for p, q, w in spelled_terms(part))
        value = sp.Add(*products)
        found.append(
            signed_term(factors_of(value) if factor and is_short else [(value, 1)], varying)
        )
    return _without_lone_brackets(found)


def _by_power(polynomial: Polynomial, variable: Polynomial) -> Iterator[tuple[int, Polynomial]]:
    """Yield each power of `variable` that occurs in `polynomial`, with its coefficient."""
    n = 0
    while polynomial:
        polynomial, part = divmod(polynomial, variable)
        if part:
            yield n, part
        n += 1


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
    return base if isinstance(base, list) else sum_of(base) if isinstance(base, sp.Add) else None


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
