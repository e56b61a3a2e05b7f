"""Closed forms to order 2, where the unit drift is a sum of powers or exponentials of y.

Let M be an antiderivative in y of the unit drift μ, and V = -(μ² + μ')/2 - ∂M/∂t. Let L be an
antiderivative of V, and N one of ∂L/∂t. With z = y - y0, and a subscript 0 for a value at y0,

    C^(0) = M - M0,    C^(1) = (L - L0)/z + ∂M0/∂t,
    C^(2) = (V + V0 - 2(N - N0))/z² - 2(L - L0)/z³ + 2(∂L0/∂t)/z - ∂²M0/∂t².

The antiderivatives are taken term by term in a base B, for which dy = B^u d(log B)/s(t). B is the
linear function of x of which the volatility is a power, or else exp(x). A term c(t) B^e (log B)^m
is then a power of y where u is not 0, and an exponential of y where u is 0.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from expansions.choi.names import NamedForm, Names, expander
from expansions.choi.terms import factored
from expansions.formulas.algebra import derivative, monomials, tidy
from expansions.formulas.pieces import Above
from expansions.models.lamperti import Lamperti
from expansions.symbols import t, x

HIGHEST_ORDER = 2
#: V has about half the square of the number of terms in the drift, and the proof squares it again.
_MOST_TERMS = 8
#: A constant with more operations than this gets a name.
_LONGEST_UNNAMED = 8

#: The sum of c B^e (log B)^m, as the coefficient c of each (e, m).
Terms = dict[tuple[sp.Expr, int], sp.Expr]


@dataclass(frozen=True)
class ClosedForm(NamedForm):
    """The closed forms of one model.

    Attributes
    ----------
    functions : dict
        The definitions of μ, M, V, L and N, without those of the drift's own coefficients.
    nonzero : list
        The expressions in the model's exponents by which the formulas divide.
    base : SymPy expression or None
        What must be positive for the formulas to hold, if a power of it is not whole.
    y_in_base : SymPy lambda
        y as a function of B.
    """

    functions: dict[sp.Expr, sp.Expr]
    nonzero: list[sp.Expr]
    base: sp.Expr | None
    y_in_base: sp.Lambda


class _Drift(NamedTuple):
    """The unit drift as `terms` in the `base` B, with u as `unit` and s as `scale`."""

    terms: Terms
    base: sp.Expr
    unit: sp.Expr
    scale: sp.Expr


def closed_form(transform: Lamperti, sigma: sp.Expr, order: int, names: Names) -> ClosedForm | None:
    """Return the closed forms of the coefficients up to order 2, if the unit drift has any."""
    drift = _in_powers(transform) or _in_exponentials(transform, sigma)
    if drift is None or len(drift.terms) > _MOST_TERMS:
        return None
    form = _Builder(drift, names).build(min(order, HIGHEST_ORDER))
    divisors = list(map(expander(form.definitions), form.nonzero))
    # Two long decimal powers may happen to give a divisor of 0, up to their 20 digits.
    if any(divisor.is_number and abs(divisor) < 1e-15 for divisor in divisors):
        return None
    return replace(form, nonzero=[divisor for divisor in divisors if not divisor.is_number])


def _in_powers(transform: Lamperti) -> _Drift | None:
    if (form := transform.form) is None:
        return None
    base, logarithm = sp.Dummy(positive=True), sp.Dummy()
    terms = _terms(form.in_base_and_logarithm(transform.drift, base, logarithm), base, logarithm)
    return _Drift(terms, form.base, 1 - form.power, form.scale * form.slope) if terms else None


def _in_exponentials(transform: Lamperti, sigma: sp.Expr) -> _Drift | None:
    base = sp.Dummy(positive=True)

    def as_power(exponent: sp.Expr) -> sp.Expr:
        if (rate := exponent.diff(x)).has(x):
            return sp.exp(exponent)
        return sp.exp(exponent.xreplace({x: 0})) * base**rate

    def in_base(e: sp.Expr) -> Terms | None:
        varying = [f for f in e.atoms(sp.sinh, sp.cosh, sp.Pow) if f.args[-1].has(x)]
        e = e.xreplace({f: f.rewrite(sp.exp, deep=False) for f in varying})
        return _terms(e.replace(sp.exp, as_power), base, x)

    noise, terms = in_base(sigma), in_base(transform.drift)
    if transform.gamma is None or not (noise and terms) or len(noise) > 1:
        return None
    (((rate, logs), scale),) = noise.items()
    return None if logs or rate.has(t) else _Drift(terms, sp.exp(x), -rate, scale)


def _terms(expression: sp.Expr, base: sp.Symbol, logarithm: sp.Symbol) -> Terms | None:
    found: list[tuple[tuple[sp.Expr, int], sp.Expr]] = []
    for exponent, factor in (monomials(expression, base) or {}).items():
        by_logs = monomials(factor, logarithm)
        if by_logs is None or exponent.has(logarithm):
            return None
        if not all(m.is_Integer and m >= 0 for m in by_logs):
            return None
        found += [((exponent, int(m)), c) for m, c in by_logs.items()]
    return {key: c for key, c in _collected(found).items() if tidy(c) != 0}


def _collected(terms: Iterable[tuple[tuple[sp.Expr, int], sp.Expr]]) -> Terms:
    groups = defaultdict(list)
    for (exponent, m), coefficient in terms:
        if coefficient != 0:
            groups[sp.expand(exponent), m].append(coefficient)
    return {key: total for key, parts in groups.items() if (total := sp.Add(*parts)) != 0}


class _Builder:
    """Calculus on `Terms`, with names for the constants that are long or vary in time."""

    def __init__(self, drift: _Drift, names: Names) -> None:
        self._names, self._drift, self._y = names, drift, names("y")
        self._constants: dict[sp.Expr, sp.Expr] = {}
        self._decimals: dict[sp.Expr, sp.Expr] = {}
        self._divisors: dict[sp.Expr, None] = {}
        self._unit = self._exponent(drift.unit)
        self._scale = self._named("S", drift.scale)
        #: Where u is not 0, B^u is this factor times y.
        self._factor = self._scale * self._unit
        self._mu: Terms = {}
        for (exponent, m), coefficient in drift.terms.items():
            n = self._whole_power(exponent := self._exponent(exponent)) or 0
            value = factored(coefficient * (drift.scale * drift.unit) ** n)
            name = f"c{len(self._constants) + 1 - (self._scale in self._constants)}"
            self._mu[exponent, m] = self._named(name, value) / self._factor**n

    def build(self, order: int) -> ClosedForm:
        names, y, y0, z = self._names, self._y, self._names("y0"), self._names("z")
        terms, weights = {"mu_Y": self._mu, "M": self._integral(self._mu)}, dict[sp.Expr, sp.Expr]()
        if order >= 1:
            mu = self._mu.items()
            square = [((e + f, m + n), -c * d / 2) for (e, m), c in mu for (f, n), d in mu]
            slope = [(key, -c / 2) for key, c in self._dy(self._mu).items()]
            rate = [(key, -c) for key, c in self._dt(terms["M"]).items()]
            terms["V"] = _collected([*square, *slope, *rate])
            # L and N stay short in names for those coefficients of V that vary in time.
            for (e, m), c in terms["V"].items():
                power = self._factor ** (self._whole_power(e) or 0)
                if (value := factored(c * power)).has(t):
                    weights[name := names(f"d{len(weights) + 1}", t)] = value
                    terms["V"][e, m] = name / power
            terms["L"] = self._integral(terms["V"])
        if order >= 2 and len(self._arguments) > 1:
            terms["N"] = self._integral(self._dt(terms["L"]))
        functions = {names(name, *self._arguments): self._written(f) for name, f in terms.items()}
        end = defaultdict(lambda: sp.S.Zero, zip(terms, functions, strict=True))
        mu_y, m, v, big_l, n = (end[name] for name in ("mu_Y", "M", "V", "L", "N"))
        m0, v0, l0, n0 = (f.xreplace({y: y0}) for f in (m, v, big_l, n))
        coefficients = [
            m - m0,
            (big_l - l0) / z + m0.diff(t),
            (v + v0 - 2 * (n - n0)) / z**2
            + (big_l - l0) / z**3 * -2
            + 2 * l0.diff(t) / z
            - m0.diff(t, 2),
        ]
        functions = dict(list(functions.items())[:2]) | weights | functions
        if any(f.has(self._base) for f in functions.values()):
            functions = {self._base: (self._factor * y) ** (1 / self._unit)} | functions
        b = sp.Dummy(positive=True)
        y_in_base = sp.log(b) / self._scale if self._unit == 0 else b**self._unit / self._factor
        whole = all(e.is_Integer for e in (self._unit, *(e for e, _ in self._mu)))
        kept = dict(enumerate(coefficients[: order + 1]))
        return ClosedForm(
            mu_y,
            self._decimals | self._constants | functions,
            kept,
            kept,
            functions,
            self._nonzero(functions.values()),
            None if whole or isinstance(self._drift.base, sp.exp) else self._drift.base,
            sp.Lambda(b, y_in_base),
        )

    def _dy(self, f: Terms) -> Terms:
        u, s = self._unit, self._scale
        return _collected(
            term
            for (e, m), c in f.items()
            for term in (((e - u, m), c * s * e), ((e - u, m - 1), c * s * m))
        )

    def _dt(self, f: Terms) -> Terms:
        # At fixed y, log B grows at the rate (s'/s)/u, or (s'/s) log B where u is 0.
        logs = int(self._unit == 0)
        growth = self._scale.diff(t) / self._scale / (1 if logs else self._unit)
        return _collected(
            term
            for (e, m), c in f.items()
            for term in (
                ((e, m), derivative(c, t)),
                ((e, m + 1), c * e.diff(t)),
                ((e, m + logs), c * e * growth),
                ((e, m - 1 + logs), c * m * growth),
            )
        )

    def _integral(self, f: Terms) -> Terms:
        found = []
        for (e, m), c in f.items():
            if (rate := sp.expand(e + self._unit)) == 0:
                found.append(((rate, m + 1), c / self._scale / (m + 1)))
                continue
            self._divisors[rate] = None
            weights = ((j, (-1) ** j * sp.ff(m, j) / rate ** (j + 1)) for j in range(m + 1))
            found += [((rate, m - j), c * weight / self._scale) for j, weight in weights]
        return _collected(found)

    def _written(self, f: Terms) -> sp.Expr:
        """Return `f` as a function of y and t."""
        y, u, parts = self._y, self._unit, []
        for (e, m), c in f.items():
            if u == 0:
                c, basis = c * self._scale**m, sp.exp(e * self._scale * y) * y**m
            else:
                c, basis = c / u**m, sp.log(self._factor * y) ** m
                if (n := self._whole_power(e)) is not None:
                    c, basis = c * self._factor**n, basis * y**n
                else:
                    basis *= (self._factor * y) ** (e / u) if u.is_number else self._base**e
            parts.append(factored(c) * basis)
        return sp.Add(*parts)

    def _nonzero(self, formulas: Iterable[sp.Expr]) -> list[sp.Expr]:
        """Return u and the divisors of the integrals, without those that cancelled."""
        below = {p.base for p in sp.Tuple(*formulas).atoms(sp.Pow) if p.exp.is_negative}
        factors = {f for b in below if not b.has(self._y) for f in _irreducible(b)}
        divisors = [d for d in self._divisors if not d.is_number and factors & _irreducible(d)]
        return divisors if self._unit.is_number else [self._unit, *divisors]

    def _whole_power(self, exponent: sp.Expr) -> int | None:
        """Return n where B^exponent is a multiple of y^n for a whole n."""
        if self._unit == 0 or not (ratio := sp.cancel(exponent / self._unit)).is_Integer:
            return None
        return int(ratio)

    @cached_property
    def _arguments(self) -> tuple[sp.Symbol, ...]:
        varies = sp.Tuple(self._scale, *self._mu.values(), *(e for e, _ in self._mu)).has(t)
        return (self._y, t) if varies else (self._y,)

    @cached_property
    def _base(self) -> sp.Expr:
        return self._names("v", *self._arguments)

    def _named(self, name: str, value: sp.Expr) -> sp.Expr:
        is_short = not value.has(t, Above, sp.Float) and sp.count_ops(value) <= _LONGEST_UNNAMED
        if is_short or isinstance(value, AppliedUndef):
            return value
        named = self._names(name, *[t] * value.has(t))
        self._constants[named] = value
        return named

    def _exponent(self, exponent: sp.Expr) -> sp.Expr:
        """Name the long decimals in an exponent, so that sums of exponents cancel exactly."""

        def named(decimal: sp.Float) -> sp.Expr:
            for name, value in [(sp.S.Zero, 0), *self._decimals.items()]:
                for multiple in (1, -1, 2, -2):
                    halves = 2 * (decimal - multiple * value)
                    if abs(halves - round(float(halves))) < 1e-17:
                        return multiple * name + sp.Rational(round(float(halves)), 2)
            self._decimals[name := self._names(f"g{len(self._decimals) + 1}")] = decimal
            return name

        decimals = sorted(exponent.atoms(sp.Float))
        return sp.expand(exponent.xreplace({decimal: named(decimal) for decimal in decimals}))


def _irreducible(divisor: sp.Expr) -> set[sp.Expr]:
    """Return the factors of `divisor`, each with both signs."""
    found = (f.as_base_exp()[0] for f in sp.Mul.make_args(sp.factor(divisor)) if not f.is_number)
    return {signed for factor in found for signed in (factor, -factor)}
