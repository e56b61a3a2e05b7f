"""FLINT's polynomials against SymPy's, and the printing that bypasses SymPy."""

import json
from math import comb

import pytest
import sympy as sp
from sympy.polys.rings import ring

from expansions import Diffusion, ExtendedVasicek, expand
from expansions.choi.rings import LaurentCalculus, TaylorCalculus, terms


@pytest.mark.parametrize(("powers", "order"), [(2, 8), (4, 4)])
def test_the_coefficients_equal_those_in_sympys_rings(powers, order):
    """The recursion as the paper writes it, for a polynomial drift that varies in time."""
    ours = TaylorCalculus(tuple((n, True) for n in range(powers)), order)
    field, z, *generators = ring(["z", *(f"m{n}_{j}" for n, j in ours.jets)], sp.QQ)
    jets = dict(zip(ours.jets, generators, strict=True))

    def average(f, k):
        return field({m: c * sp.QQ(k, k + m[0]) for m, c in f.items()})

    drift = sum(jets[n, 0] * z**n for n in range(powers))
    c = [z * average(drift, 1)]
    for k in range(1, order + 1):
        g = -(drift**2 + drift.diff(z)) / 2 if k == 1 else c[-1].diff(z).diff(z) / 2
        g -= sum(c[-1].diff(jets[n, j]) * jets[n, j + 1] for n, j in jets if j < k)
        for h in range(1, k - 1):
            g += c[h].diff(z) * c[k - 1 - h].diff(z) * comb(k - 1, h) / 2
        c.append(average(g, k))
    for k, want in enumerate(c):
        found = ours.by_monomial(ours.coefficients[k])
        assert field({m: sp.QQ(v.numerator, v.denominator) for m, v in found.items()}) == want


def test_the_terms_add_up_to_the_polynomial():
    calculus = LaurentCalculus(((-1, False), (1, True), (3, True)), 4)
    for f in [*calculus.coefficients.values(), calculus.zero, -calculus.one / 3]:
        total = calculus.zero
        for p, q, powers in terms(f):
            term = calculus.one * p / q
            for index, exponent in powers:
                term *= calculus.ring.gen(index) ** exponent
            total += term
        assert total == f


@pytest.mark.parametrize(
    ("model", "compact"),
    [
        (ExtendedVasicek(), True),
        (ExtendedVasicek("2*a/3", "b + c*t", "s*exp(-t)"), False),
        (Diffusion("a*(b - x)", "s*sqrt(x)"), False),
        (Diffusion("0", "s"), False),
    ],
    ids=repr,
)
def test_a_sum_printed_term_by_term_reads_back(model, compact, monkeypatch):
    for module in ("printing", "terms"):
        monkeypatch.setattr(f"expansions.choi.{module}.MOST_FACTORED_TERMS", 0)
    expansion = expand(model, 3)
    printed = json.loads(expansion.render("json", compact=compact))["coefficients"]
    for k in range(4):
        want = expansion.coefficient(k, compact=compact)
        assert sp.expand(sp.sympify(printed[str(k)]) - want) == 0
