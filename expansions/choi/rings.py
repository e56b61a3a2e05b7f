"""Coefficients as sparse polynomials over the rationals, in FLINT.

The generators stand for the unit drift's coefficients and their time derivatives, so the
recursion never sees a user's formulas, and one derivation serves every model of a shape.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import cache, cached_property
from typing import Any, TypeAlias

from flint import fmpq_mpoly_ctx

from expansions.choi.recursion import coefficients

#: A `flint.fmpq_mpoly`.
Polynomial: TypeAlias = Any
#: For each power in the unit drift, whether its coefficient varies with time.
Shape = tuple[tuple[int, bool], ...]
#: The index of a generator, and its exponent.
Power = tuple[int, int]


def terms(f: Polynomial) -> Iterator[tuple[int, int, list[Power]]]:
    """Yield the numerator, the denominator and the powers of each term of `f`."""
    for p, q, words in spelled_terms(f):
        yield p, q, list(map(read_power, words))


def spelled_terms(f: Polynomial) -> Iterator[tuple[int, int, list[str]]]:
    """Yield the terms of `f` with their powers as FLINT spells them, such as "g3^2".

    FLINT's text names only the generators that occur in a term. `f.terms()` makes an object for
    every exponent that is zero too, and is far slower.
    """
    for term in str(f).replace(" - ", " + -").split(" + ") if f else ():
        words = term.lstrip("-").split("*")
        p, _, q = ("1" if words[0][0] == "g" else words.pop(0)).partition("/")
        yield -int(p) if term[0] == "-" else int(p), int(q or 1), words


@cache
def read_power(word: str) -> Power:
    """Return the generator and the exponent that a word of FLINT's text stands for."""
    index, _, exponent = word[1:].partition("^")
    return int(index), int(exponent or 1)


class RingCalculus(ABC):
    """Calculus on polynomials, as the recursion and its proofs need it.

    The ring's generators are the `variables` followed by the jets. ``jets[n, j]`` is the jth time
    derivative of coefficient n of the unit drift.
    """

    drift: Polynomial
    z: Polynomial
    #: The unit drift at (y0, t).
    start_drift: Polynomial
    #: The derivative of each generator that has one, by the generator's index.
    _by_y: dict[int, Polynomial]
    _by_y0: dict[int, Polynomial]

    def __init__(self, variables: int, shape: Shape, order: int) -> None:
        self.order = order
        keys = [(n, j) for n, varies in shape for j in range(order + 2 if varies else 1)]
        self.ring = fmpq_mpoly_ctx.get(tuple(f"g{i}" for i in range(variables + len(keys))), "lex")
        self.zero, self.one = self.ring.constant(0), self.ring.constant(1)
        self.variables = self.ring.gens()[:variables]
        self.jets = dict(zip(keys, self.ring.gens()[variables:], strict=True))
        self._index = {key: variables + i for i, key in enumerate(keys)}
        self._by_t = {
            i: self.jets[n, j + 1] for (n, j), i in self._index.items() if (n, j + 1) in self.jets
        }

    @cached_property
    def coefficients(self) -> dict[int, Polynomial]:
        return coefficients(self, self.order)

    @abstractmethod
    def integral(self, f: Polynomial) -> Polynomial:
        """Return the integral of `f` from y0 to y."""

    @abstractmethod
    def average(self, f: Polynomial, k: int) -> Polynomial:
        """Return the average k ∫ f(y0 + u(y - y0)) u^(k-1) du, over u from 0 to 1."""

    @abstractmethod
    def on_diagonal(self, f: Polynomial) -> Polynomial:
        """Return `f` at y = y0."""

    @abstractmethod
    def kept(self, f: Polynomial, k: int) -> Polynomial:
        """Return `f` in a canonical form, truncated to the degree to which C^(k) is known."""

    def by_monomial(self, f: Polynomial) -> dict[tuple[int, ...], Fraction]:
        """Return the coefficients of `f`, keyed by the exponents of all the generators."""
        return {tuple(map(int, m)): Fraction(int(c.p), int(c.q)) for m, c in f.terms()}

    def dy(self, f: Polynomial) -> Polynomial:
        return self._differentiate(f, self._by_y)

    def dy0(self, f: Polynomial) -> Polynomial:
        return self._differentiate(f, self._by_y0)

    def dt(self, f: Polynomial) -> Polynomial:
        return self._differentiate(f, self._by_t)

    def _differentiate(self, f: Polynomial, rates: dict[int, Polynomial]) -> Polynomial:
        """Apply the chain rule. Short parts are added first, since an addition copies the sum."""
        degrees = f.degrees()
        parts = [f.derivative(i) * rate for i, rate in rates.items() if degrees[i] > 0]
        return sum(sorted(parts, key=len), self.zero)


class TaylorCalculus(RingCalculus):
    """Polynomials in z = y - y0. Coefficient n is that of z^n in the unit drift about y0.

    With a `degree` they are series: C^(k) is kept to z^(degree + 2(order - k)), since each order
    differentiates twice in z.
    """

    def __init__(self, shape: Shape, order: int, degree: int | None = None) -> None:
        super().__init__(1, shape, order)
        self.degree = degree
        (self.z,) = self.variables
        self.drift = sum((self.jets[n, 0] * self.z**n for n, _ in shape), self.zero)
        self.start_drift = self.jets.get((0, 0), self.zero)
        self._by_y = {0: self.one}
        self._by_y0 = {0: -self.one} | {
            i: (n + 1) * self.jets[n + 1, j]
            for (n, j), i in self._index.items()
            if (n + 1, j) in self.jets
        }

    def kept(self, f: Polynomial, k: int) -> Polynomial:
        return f if self.degree is None else f % self.z ** (self.degree + 2 * (self.order - k) + 1)

    def on_diagonal(self, f: Polynomial) -> Polynomial:
        return f % self.z

    def integral(self, f: Polynomial) -> Polynomial:
        return self.kept(f.integral(0), 0)

    def average(self, f: Polynomial, k: int) -> Polynomial:
        return (self.kept(f, k) * self.z ** (k - 1)).integral(0) * k / self.z**k


class LaurentCalculus(RingCalculus):
    """Polynomials in y, y0, log(y/y0), 1/y and 1/y0. Coefficient n is that of y^n in the drift.

    For a drift of odd powers from 1/y up, with a constant weight on 1/y, only C^(0) holds a
    logarithm and nothing is divided by y - y0. FLINT has no negative exponents, so each
    reciprocal is a generator, which `kept` cancels against its variable.
    """

    def __init__(self, shape: Shape, order: int) -> None:
        super().__init__(5, shape, order)
        self._y, self._y0, self._log, self._over_y, self._over_y0 = self.variables
        self.z = self._y - self._y0
        self.drift = sum((self.jets[n, 0] * self._y_to(n) for n, _ in shape), self.zero)
        self.start_drift = self.on_diagonal(self.drift)
        self._by_y = {0: self.one, 2: self._over_y, 3: -(self._over_y**2)}
        self._by_y0 = {1: self.one, 2: -self._over_y0, 4: -(self._over_y0**2)}

    def kept(self, f: Polynomial, k: int = 0) -> Polynomial:
        return f % (self._y * self._over_y - 1) % (self._y0 * self._over_y0 - 1)

    def by_monomial(self, f: Polynomial) -> dict[tuple[int, ...], Fraction]:
        """Return the coefficients of `f`, with 1/y and 1/y0 as negative exponents of y and y0."""
        return {
            (m[0] - m[3], m[1] - m[4], m[2], *m[5:]): c for m, c in super().by_monomial(f).items()
        }

    def on_diagonal(self, f: Polynomial) -> Polynomial:
        start = self._y0, self._y0, self.zero, self._over_y0, self._over_y0
        return self.kept(f.compose(*start, *self.jets.values()))

    def in_the_move(self, f: Polynomial) -> Polynomial:
        """Rewrite `f` in the variables y + y0, y - y0, log(y/y0), y*y0 and 1/(y*y0), in that order.

        The first of them then occurs to the first power at most.
        """
        total, z, log, product, over = self.variables
        y, y0 = (total + z) / 2, (total - z) / 2
        moved = f.compose(y, y0, log, y0 * over, y * over, *self.jets.values())
        return moved % (total**2 - z**2 - 4 * product) % (product * over - 1)

    def integral(self, f: Polynomial) -> Polynomial:
        parts = self._by_power(f)
        logarithmic = parts.pop(-1, self.zero) * self._log
        rest = sum((part * self._y_to(n + 1) / (n + 1) for n, part in parts.items()), self.zero)
        return logarithmic + rest - self.on_diagonal(rest)

    def average(self, f: Polynomial, k: int) -> Polynomial:
        # The average c solves k c + (y - y0) c' = k f. In powers of y that is
        # (k + n) c[n] - (n + 1) y0 c[n+1] = k f[n], solved from both ends towards n = -1.
        g = self._by_power(f * k)
        c: dict[int, Polynomial] = defaultdict(lambda: self.zero)
        for n in range(max(g, default=0), -1, -1):
            c[n] = (g[n] + self._y0 * (n + 1) * c[n + 1]) / (k + n)
        for n in range(min(g, default=0), -1):
            c[n + 1] = (c[n] * (k + n) - g[n]) * self._over_y0 / (n + 1)
        assert not self.kept(c[-1] * (k - 1) - g[-1]), "the average holds a logarithm"
        return self.kept(sum((part * self._y_to(n) for n, part in c.items()), self.zero))

    def _y_to(self, n: int) -> Polynomial:
        return self._y**n if n >= 0 else self._over_y**-n

    def _by_power(self, f: Polynomial) -> dict[int, Polynomial]:
        """Return the coefficient of each power of y in `f`."""
        parts: dict[int, Polynomial] = defaultdict(lambda: self.zero)
        positive, rest = divmod(self.kept(f), self._y)
        negative, parts[0] = divmod(rest, self._over_y)
        for rest, divisor, sign in ((positive, self._y, 1), (negative, self._over_y, -1)):
            n = 0
            while rest:
                n += sign
                rest, parts[n] = divmod(rest, divisor)
        return parts
