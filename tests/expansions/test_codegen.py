import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from expansions import Diffusion, expand
from expansions.codegen.adjoint import gradient
from expansions.codegen.graph import PARAMETER, Graph, ancestors
from expansions.codegen.steps import Steps
from expansions.density.series import series_kernel

STEPS = Steps(*np.array([[0.054, 1.08, 0.05, 1], [0.002, 1.02, 0.01, 1], [0.03, 2, 0.03, 1.9]]).T)


def test_an_operation_with_no_derivative_fails_loudly():
    graph = Graph()
    p = graph.input("p", PARAMETER)
    with pytest.raises(NotImplementedError, match="'tail'"):
        gradient(graph, graph.product(p, graph.node("tail", p)), [p], summed=False)


@settings(max_examples=25)
@given(st.fractions(max_denominator=50), st.fractions(max_denominator=50))
def test_numbers_fold_exactly(a, b):
    graph = Graph()
    left, right = graph.number(a), graph.number(b)
    assert graph.sum(left, graph.product(left, right)) is graph.number(a + a * b)
    assert not b or graph.power(right, -2) is graph.number(b**-2)


@pytest.mark.parametrize(
    ("drift", "diffusion"),
    [
        ("a*(b + t/100 - x)", "a*exp(t/5)*x**g"),
        ("a*x**2 - b", "a*t*(b*t + 2*x)**g"),
        ("a*(b - x)", "g*x"),
    ],
)
def test_the_power_rule_equals_leibnizs_rule_and_is_shorter(drift, diffusion, monkeypatch):
    model, theta = Diffusion(drift, diffusion), [0.3, 0.05, 0.8]
    ours = series_kernel.__wrapped__(model, 3)
    monkeypatch.setattr("expansions.density.segment._power_rule", lambda *_: None)
    general = series_kernel.__wrapped__(model, 3)
    found, want = (kernel.rows("scores", STEPS, theta) for kernel in (ours, general))
    np.testing.assert_allclose(found, want, rtol=1e-10)
    assert len(ancestors([ours.value])) < len(ancestors([general.value]))


def test_a_root_of_a_negative_base_is_not_split():
    logpdf = expand(Diffusion("b*sqrt(a*(c + x))", "(c + x)**2"), 2).lambdify()
    mirrored = logpdf(1.1, 0.1, 1, 0, a=2, b=-1, c=0.1)
    assert logpdf(-1.1, 0.1, -1, 0, a=-2, b=1, c=-0.1) == pytest.approx(mirrored, abs=1e-12)


@pytest.mark.parametrize(("x", "x0"), [(0.3, -0.9), (0.5, 0.5)])
def test_quadrature_without_a_floor_meets_the_closed_transform(x, x0):
    hidden, known = (Diffusion("t - a*x", f"sqrt({c} + x**2)") for c in ("c", "1"))
    assert expand(hidden).transform.has(sp.Integral)
    want = expand(known, 4).lambdify()(x, 1.2, x0, 1, a=0.4)
    assert expand(hidden, 4).lambdify()(x, 1.2, x0, 1, a=0.4, c=1) == pytest.approx(want, abs=1e-9)


def test_quadrature_holds_on_a_move_over_three_powers_of_ten():
    logpdf = expand(Diffusion("0", "x**(3/2) + c*x"), 0).lambdify()
    move = mpmath.quad(lambda u: 1 / (u**1.5 + u / 100), [1e-4, 1e-3, 1e-2, 0.1])
    end, start = (u**1.5 + u / 100 for u in (0.1, 1e-4))
    want = -(move**2) / 2 - np.log(2 * np.pi * end**2) / 2 - np.log(end / start) / 2
    assert logpdf(0.1, 1, 1e-4, 0, c=0.01) == pytest.approx(float(want), rel=1e-11)
