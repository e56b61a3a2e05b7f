"""Coefficients as sparse polynomials over the rationals.

The generators stand for the unit drift's coefficients and their time derivatives, so the
recursion never sees a user's formulas, and one derivation serves every model of a shape.
"""

from collections import defaultdict
from functools import cached_property

import sympy as sp
from sympy import QQ
from sympy.polys.rings import PolyElement, PolyRing

from expansions.choi.recursion import coefficients
from expansions.symbols import y, y0, z

#: For each power in the unit drift, whether its coefficient varies with time.
Shape = tuple[tuple[int, bool], ...]

log_ratio = sp.Symbol("<log(y/y0)>")


class RingCalculus:
    """What the two polynomial forms share. ``jets[n, j]`` is ∂^j/∂t^j of coefficient n."""

    drift: PolyElement
    z: PolyElement
    #: The unit drift at (y0, t).
    start_drift: PolyElement
    _by_y: dict[PolyElement, PolyElement]
    _by_y0: dict[PolyElement, PolyElement]

    def __init__(self, variables: list[sp.Symbol], shape: Shape, order: int) -> None:
        self.order = order
        keys = [(n, j) for n, varies in shape for j in range(order + 2 if varies else 1)]
        self.ring = PolyRing([*variables, *(sp.Symbol(f"<{n},{j}>") for n, j in keys)], QQ)
        self.jets = dict(zip(keys, self.ring.gens[len(variables) :], strict=True))
        self._by_t = {
            jet: self.jets[n, j + 1] for (n, j), jet in self.jets.items() if (n, j + 1) in self.jets
        }

    @cached_property
    def coefficients(self) -> dict[int, PolyElement]:
        return coefficients(self, self.order)

    def integral(self, f: PolyElement) -> PolyElement:
        raise NotImplementedError

    def average(self, f: PolyElement, k: int) -> PolyElement:
        raise NotImplementedError

    def on_diagonal(self, f: PolyElement) -> PolyElement:
        """`f` at y = y0."""
        raise NotImplementedError

    def kept(self, f: PolyElement, k: int) -> PolyElement:
        """The part of `f` that is known as far as C^(k) is."""
        return f

    def dy(self, f: PolyElement) -> PolyElement:
        return self._differentiate(f, self._by_y)

    def dy0(self, f: PolyElement) -> PolyElement:
        return self._differentiate(f, self._by_y0)

    def dt(self, f: PolyElement) -> PolyElement:
        return self._differentiate(f, self._by_t)

    def _differentiate(self, f: PolyElement, images: dict[PolyElement, PolyElement]) -> PolyElement:
        """The derivation that maps each generator to its image, a monomial."""
        times = self.ring.monomial_mul
        terms: dict = defaultdict(lambda: QQ.zero)
        for generator, image in images.items():
            index = generator.LM.index(1)
            ((target, factor),) = image.items()
            shift = tuple(a - b for a, b in zip(target, generator.LM, strict=True))
            for monomial, coefficient in f.items():
                if power := monomial[index]:
                    terms[times(monomial, shift)] += coefficient * (power * int(factor))
        return self._polynomial(terms)

    def _polynomial(self, terms: dict) -> PolyElement:
        return self.ring.zero.new({monomial: c for monomial, c in terms.items() if c})

    def _power(self, generator: PolyElement, n: int) -> PolyElement:
        """A power that may be negative."""
        return self._polynomial({tuple(n * e for e in generator.LM): QQ.one})


class TaylorCalculus(RingCalculus):
    """Polynomials in z = y - y0. Coefficient n is that of z^n in the unit drift about y0.

    With a `degree` they are series: C^(k) is kept to z^(degree + 2(order - k)), since z² is of
    the size of the time step.
    """

    def __init__(self, shape: Shape, order: int, degree: int | None = None) -> None:
        super().__init__([z], shape, order)
        self.degree = degree
        self.z = self.ring.gens[0]
        self.drift = sum((self.jets[n, 0] * self.z**n for n, _ in shape), self.ring.zero)
        self.start_drift = self.jets.get((0, 0), self.ring.zero)
        self._by_y = {self.z: self.ring.one}
        self._by_y0 = {self.z: -self.ring.one} | {
            jet: (n + 1) * self.jets[n + 1, j]
            for (n, j), jet in self.jets.items()
            if (n + 1, j) in self.jets
        }

    def kept(self, f: PolyElement, k: int) -> PolyElement:
        if self.degree is None:
            return f
        highest = self.degree + 2 * (self.order - k)
        return self._polynomial({m: c for m, c in f.items() if m[0] <= highest})

    def on_diagonal(self, f: PolyElement) -> PolyElement:
        return self._polynomial({m: c for m, c in f.items() if not m[0]})

    def integral(self, f: PolyElement) -> PolyElement:
        return self.kept(self.z * self._polynomial({m: c / (m[0] + 1) for m, c in f.items()}), 0)

    def average(self, f: PolyElement, k: int) -> PolyElement:
        return self._polynomial({m: c * QQ(k, k + m[0]) for m, c in self.kept(f, k).items()})


class LaurentCalculus(RingCalculus):
    """Polynomials in y, y0 and their reciprocals. Coefficient n is that of y^n in the drift.

    For a drift of odd powers from 1/y up, with a constant weight on 1/y, only C^(0) holds a
    logarithm and nothing is divided by y - y0.
    """

    def __init__(self, shape: Shape, order: int) -> None:
        super().__init__([y, y0, log_ratio], shape, order)
        self._y, self._y0, self._log = self.ring.gens[:3]
        self.z = self._y - self._y0
        self.drift, self.start_drift = (
            sum((self.jets[n, 0] * self._power(at, n) for n, _ in shape), self.ring.zero)
            for at in (self._y, self._y0)
        )
        self._by_y = {self._y: self.ring.one, self._log: self._power(self._y, -1)}
        self._by_y0 = {self._y0: self.ring.one, self._log: -self._power(self._y0, -1)}

    def on_diagonal(self, f: PolyElement) -> PolyElement:
        parts = self._by_power(self._polynomial({m: c for m, c in f.items() if not m[2]}))
        return sum((part * self._power(self._y0, n) for n, part in parts.items()), self.ring.zero)

    def integral(self, f: PolyElement) -> PolyElement:
        total = self.ring.zero
        for n, part in self._by_power(f).items():
            rise = self._power(self._y, n + 1) - self._power(self._y0, n + 1)
            total += part * (self._log if n == -1 else rise / (n + 1))
        return total

    def average(self, f: PolyElement, k: int) -> PolyElement:
        # The average c solves k c + (y - y0) c' = k f. In powers of y that is
        # (k + n) c[n] - (n + 1) y0 c[n+1] = k f[n], solved from both ends towards n = -1.
        g = self._by_power(f * k)
        c: dict[int, PolyElement] = defaultdict(lambda: self.ring.zero)
        for n in range(max(g, default=0), -1, -1):
            c[n] = (g[n] + self._y0 * (n + 1) * c[n + 1]) / (k + n)
        for n in range(min(g, default=0), -1):
            c[n + 1] = (c[n] * (k + n) - g[n]) * self._power(self._y0, -1) / (n + 1)
        assert c[-1] * (k - 1) == g[-1], "the average holds a logarithm"
        return self._polynomial(
            {(n, *m[1:]): value for n, part in c.items() for m, value in part.items()}
        )

    def _by_power(self, f: PolyElement) -> dict[int, PolyElement]:
        parts: dict[int, PolyElement] = defaultdict(lambda: self.ring.zero)
        for monomial, coefficient in f.items():
            parts[monomial[0]][(0, *monomial[1:])] = coefficient
        return parts
