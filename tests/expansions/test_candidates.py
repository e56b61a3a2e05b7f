"""The check of users' coefficients, against formulas that were derived apart from the recursion."""

import json
import pickle

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from expansions import Diffusion, ExtendedVasicek, RatefitError, VectorDiffusion, expand

a, y, y0, t = sp.symbols("a y y0 t")
OU = expand(Diffusion("-a*x", "s"), 2)
#: From Mehler's formula.
MEHLER = {
    -1: -((y - y0) ** 2) / 2,
    0: a * (y0**2 - y**2) / 2,
    1: a / 2 - a**2 * (y**2 + y * y0 + y0**2) / 6,
    2: -(a**2) / 6,
}


def checked(expansion, k, formula):
    return expansion.verify({k: formula}).checks[-1]


def test_right_coefficients_are_proved_as_text_and_as_sympy():
    for coefficients in (MEHLER, {k: str(c) for k, c in MEHLER.items()}, {2: -(a**2) * (1 / 6)}):
        report = OU.verify(coefficients=coefficients)
        assert report.ok and all(check.proved for check in report.checks[4:])


@settings(max_examples=8)
@given(st.integers(-1, 2), st.integers(0, 2), st.integers(0, 2), st.sampled_from([1, t, a]))
def test_the_residual_is_what_the_forward_equation_leaves(k, i, j, factor):
    error, step = factor * y**i * y0**j / 7, sp.Symbol("Delta")
    wrong = MEHLER | {k: MEHLER[k] + error}
    log_p = sum(c * step**n / sp.factorial(max(n, 0)) for n, c in wrong.items()) - sp.log(step) / 2
    slope = log_p.diff(y)
    left = log_p.diff(t) + log_p.diff(step) - a - a * y * slope - (slope.diff(y) + slope**2) / 2
    (failed,) = [check for check in OU.verify(wrong).checks if not check.ok]
    assert (failed.order, sp.expand(failed.difference)) == (k, error)
    assert sp.expand(failed.residual - sp.expand(left).coeff(step, k - 1)) == 0


def test_the_report_names_the_lowest_wrong_order_and_survives_json_and_pickle():
    report = OU.verify({2: "a^2/6", 0: MEHLER[0] + 1, -1: "-z^2/2"})
    assert not report.ok and pickle.loads(pickle.dumps(report)) == report
    assert "FAILED C^(0)      is the lowest order that fails" in report.summary()
    assert "The equation allows this difference" in report.summary()
    *_, last = json.loads(json.dumps(report.to_dict()))["checks"]
    assert (last["order"], last["difference"], last["residual"]) == (2, "a**2/3", None)


@pytest.mark.parametrize(
    ("model", "k", "formula"),
    [
        (ExtendedVasicek(), -1, "-(r/sigma(t) - r0/sigma(t0))^2/2"),
        (ExtendedVasicek(), 1, "(b - m^2)/2 + (b*m - m')*z/2 + (b' - b^2)*z^2/6"),
        ("cir", 0, "(alpha*beta/sigma^2 - 1/4)*(log(x) - log(x0)) - alpha*(x - x0)/sigma^2"),
        (Diffusion("a", "x^g"), 0, "a*(x^(1 - 2*g) - x0^(1 - 2*g))/(1 - 2*g) - g*log(x/x0)/2"),
        (Diffusion("mu(x)", 1, undefined="mu"), 0, "Integral(mu(u), (u, y0, y))"),
        (Diffusion("tanh(x)", 1), 1, "-1/2"),
    ],
    ids=str,
)
def test_formulas_of_the_literature_are_proved(model, k, formula):
    expansion = expand(model, 1)
    assert checked(expansion, k, formula).proved
    assert not checked(expansion, k, f"{formula} + (y - y0)^2/10^9").ok


@pytest.mark.parametrize(
    ("model", "k", "formula"),
    [
        (OU.model, 2, "-a^2*(sin(t)^2 + cos(t)^2)/6"),
        (Diffusion("tanh(x)", 1), 0, "log(cosh(y)/cosh(y0))"),
        (Diffusion("-a*x", 1), 0, "Integral(-a*u, (u, y0, y))"),
        (
            Diffusion("mu(x)", 1, undefined="mu"),
            1,
            "(mu(y0) - mu(y) - Integral(mu(u)^2, (u, y0, y)))/(2*z)",
        ),
    ],
    ids=str,
)
def test_an_identity_beyond_exact_arithmetic_is_said_to_be_only_tested(model, k, formula):
    expansion = expand(model, k)
    check = checked(expansion, k, formula)
    assert check.ok and not check.proved and "at random points, unproved" in check.detail
    assert not checked(expansion, k, f"{formula} + (y - y0)^4/10^9").ok


def test_random_points_take_both_signs_unless_the_symbol_has_one():
    assert not checked(OU, 2, "-a*Abs(a)/6").ok
    speed, x = sp.Symbol("a", positive=True), sp.Symbol("x")
    assert checked(expand(Diffusion(-speed * x, "s"), 2), 2, "-a*Abs(a)/6").ok


def test_random_points_reach_each_side_of_a_distant_break():
    expansion = expand(Diffusion("Piecewise((a, t < 1979), (2*a, True))", 1), 0)
    assert checked(expansion, 0, "a*z*(1 + Heaviside(t - 1979))").ok
    assert not checked(expansion, 0, "a*z").ok


@pytest.mark.parametrize("formula", ["log(-1 - a^2)", "sin(y - y0 - z)/(y - y0 - z)"])
def test_a_formula_with_no_real_value_does_not_pass(formula):
    check = checked(OU, 2, formula)
    assert not check.ok and "could not be tested" in check.detail


def test_a_vector_coefficient_is_checked_to_the_degree_that_is_kept():
    """Two independent Ornstein-Uhlenbeck states, whose coefficients add."""
    expansion = expand(VectorDiffusion("p, q", "-a*p, -q", volatility="1, 1"), 1)
    right = "(a + 1)/2 - a^2*(p^2 + p*p0 + p0^2)/6 - (q^2 + q*q0 + q0^2)/6"
    check = checked(expansion, 1, right)
    assert check.proved and "to degree 1 in the move" in check.detail
    wrong, z2 = checked(expansion, 1, right + " + a*z2"), sp.Symbol("z2")
    assert (wrong.ok, wrong.difference, wrong.residual) == (False, a * z2, 2 * a * z2)


def test_the_residual_of_a_series_is_its_lowest_power_of_the_move():
    expansion, z1 = expand(VectorDiffusion("p, q", "0, 0", volatility="2, 1"), 1), sp.Symbol("z1")
    cubic = checked(expansion, -1, "-z1^2/8 - z2^2/2 + z1^4 + z1^3")
    assert (cubic.difference, cubic.residual) == (z1**3 + z1**4, 2 * z1**3)
    # C = -z1² leaves -C - (v/2) (∂C/∂z1)² at the variance v = 4.
    assert checked(expansion, -1, "-z1^2 - z2^2/2").residual == z1**2 - 2 * (2 * z1) ** 2


def test_a_vector_coefficient_in_other_coordinates_is_tested_and_the_coordinates_are_named():
    expansion = expand(VectorDiffusion("p, v", "0, 1/4", volatility="1, sqrt(v)"), 0)
    assert checked(expansion, -1, "-(p - p0)^2/2 - 2*(v - v0)^2/(sqrt(v) + sqrt(v0))^2").ok
    wrong = checked(expansion, -1, "-(p - p0)^2/2 - (v - v0)^2/(2*v0)")
    assert not wrong.ok and "coordinates (p, sqrt(v))" in wrong.detail


@pytest.mark.parametrize(
    ("coefficients", "cause"),
    [
        ({3: "a"}, "-1 to 2, not 3"),
        ({"1": "a"}, "-1 to 2, not '1'"),
        (["a"], "must be a dict"),
        ({1: "k/2"}, "unknown name k"),
        ({1: "f(t)"}, "unknown function 'f'"),
        ({1: sp.Function("f")(t)}, "no function of this model"),
        ({1: "__import__('os')"}, "no meaning"),
        ({1: "Integral(a, y)"}, "write Integral"),
    ],
)
def test_bad_input_is_refused(coefficients, cause):
    with pytest.raises(RatefitError, match=cause):
        OU.verify(coefficients)
