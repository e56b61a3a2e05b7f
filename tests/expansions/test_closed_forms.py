"""Closed forms for sums of powers and exponentials, against quadrature and their own proof."""

from dataclasses import replace

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from expansions import Diffusion, expand

#: A move that is far beyond the radius of a Taylor series in y - y0.
STEP = {"x": 1.9, "t": 1.2, "x0": 0.4, "t0": 1.1}


def symbolic_and_numeric(expansion):
    values = STEP | {name: 0.6 + i / 7 for i, name in enumerate(expansion.model.parameters)}
    exact = {sp.Symbol(name): sp.Float(value, 40) for name, value in values.items()}
    return float(expansion.log_density().xreplace(exact)), expansion.lambdify()(**values)


@pytest.mark.parametrize(
    ("drift", "diffusion"),
    [
        ("a*(b - x)", "s*x**g"),
        ("a*(b + t - x)", "s*exp(t)*x**g"),
        ("a*(b - x)", "s*(1 + t)*x"),
        ("a - b*exp(k*x)", "s"),
        ("a*(b - x)", "s*exp(k*x)"),
        ("a*x**t + x*log(x)", "sqrt(x)"),
        ("a*(b - x)", "s*x**1.4999"),
        ("Piecewise((a, t < 1), (b, True)) - x", "(1 + 2*x)**(1/3)"),
    ],
)
def test_a_closed_form_equals_the_integrals_on_a_long_move(drift, diffusion):
    expansion = expand(Diffusion(drift, diffusion), 2)
    assert expansion.closed_form
    found, want = symbolic_and_numeric(expansion)
    assert found == pytest.approx(want, rel=1e-9)


@settings(max_examples=4)
@given(st.sets(st.fractions(-2, 3, max_denominator=2), min_size=1, max_size=2), st.integers(1, 6))
def test_any_numeric_powers_give_closed_forms_with_their_logarithms(powers, quarters):
    drift = " + ".join(f"t*x**({power})" for power in sorted(powers))
    expansion = expand(Diffusion(drift, f"x**({quarters}/4)"), 2)
    found, want = symbolic_and_numeric(expansion)
    assert expansion.closed_form and found == pytest.approx(want, rel=1e-8)


@pytest.mark.parametrize("model", ["ckls", Diffusion("t*exp(-x)", "1")], ids=str)
def test_the_proof_is_exact(model):
    report = expand(model, 2).verify()
    assert report.ok and "random" not in report.summary()


@pytest.mark.parametrize(
    ("k", "error"), [(0, "1"), (1, "y"), (1, "1/z"), (2, "1"), (2, "1/z**2")], ids=str
)
def test_the_proof_sees_a_wrong_closed_form(k, error):
    """A multiple of 1/z^k at the last order solves both equations, but has a pole at y = y0."""
    expansion = expand(Diffusion("exp(-x)", "1"), k)
    form = expansion._notation.named
    wrong = form.coefficients | {k: form.coefficients[k] + sp.sympify(error)}
    expansion._notation.named = replace(form, coefficients=wrong)
    assert [check.detail for check in expansion.verify().checks[1:]] == [
        f"fails from order {k}"
    ] * 2


def test_the_proof_sees_a_wrong_antiderivative_and_a_wrong_drift():
    expansion, y = expand(Diffusion("exp(-x)", "1"), 1), sp.Symbol("y")
    form = expansion._notation.named
    form.functions[sp.Function("L")(y)] += y**2
    form.definitions[form.drift] += 1
    assert not any(check.ok for check in expansion.verify().checks)


def test_the_excluded_exponents_are_just_those_at_which_the_formula_fails():
    expansion, gamma = expand("ckls", 2), sp.Symbol("gamma")
    assert "not hold at gamma = 1/3, gamma = 1/2, gamma = 2/3 or gamma = 1." in str(expansion)
    formula = sum(map(expansion.coefficient, range(3)))
    sixths = [sp.Rational(n, 6) for n in range(-6, 13)]
    broken = [6 * g for g in sixths if formula.subs(gamma, g).has(sp.nan, sp.zoo)]
    assert broken == [2, 3, 4, 6]
    assert "not hold at gamma = 1." in str(expand("cev", 1))


def test_long_decimal_powers_that_add_up_to_a_logarithm_are_not_divided_by():
    """The square of the first drift holds 1/x. In the second, three powers add up to it."""
    found, want = symbolic_and_numeric(expand(Diffusion("x**0.123 + x**(-1.123)", "1"), 1))
    assert found == pytest.approx(want, rel=1e-9)
    assert not expand(Diffusion("x**0.211 + x**(-0.842)", "x**0.123"), 1).closed_form


def test_higher_orders_and_other_drifts_say_that_they_are_series():
    higher = expand("brennan-schwartz", 3)
    assert not higher.closed_form and "From order 3 C^(k) is a series" in str(higher)
    assert higher.coefficient(2) == expand("brennan-schwartz", 2).coefficient(2)
    other = expand(Diffusion("tanh(x)", "1"), 1)
    assert not other.closed_form and "No closed form is known" in str(other)
