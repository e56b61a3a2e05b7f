import math
import pickle

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from expansions import Diffusion, ExtendedVasicek, FormulaError, ModelError, get_model
from expansions.codegen import function_of
from expansions.formulas.parser import parse_formula

a, b, t, x = sp.symbols("a b t x")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a*t^2", a * t**2),
        ("-t^2", -(t**2)),
        ("2^3^2", 512),
        ("a/b/t", a / (b * t)),
        ("a - b - t", a - b - t),
        ("0.1 + 1e-3 + .5", sp.Rational(601, 1000)),
        ("ln(r) + π", sp.log(x) + sp.pi),
        ("κ·t² − θ", sp.Symbol("κ") * t**2 - sp.Symbol("θ")),
        ("lambda + gamma + E + I + N + S + Q", sum(sp.symbols("lambda gamma E I N S Q"))),
        ("  a\n+ b", a + b),
        ("Piecewise((a, t < 2), (b, True))", sp.Piecewise((a, t < 2), (b, True))),
    ],
)
def test_reads_what_people_type(text, expected):
    assert parse_formula(text) == expected


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("Abs(t - 2)", [1.5, 0.5, 0.5, 1.5]),
        ("max(t, 1, 3 - t)", [2.5, 1.5, 2.5, 3.5]),
        ("Min(t, 2)", [0.5, 1.5, 2, 2]),
        ("Heaviside(t - 2, 0) + sign(1 - t)", [1, -1, 0, 0]),
        ("sqrt((t - 2)^2)", [1.5, 0.5, 0.5, 1.5]),
        ("Piecewise((1, 1 < t <= 2.5), (0, True))", [0, 1, 1, 0]),
        ("Piecewise((1, (t < 1) | (t > 3)), (0, True))", [1, 0, 0, 1]),
        ("Piecewise((1, t > 1 and not t > 3), (0, True))", [0, 1, 1, 0]),
        ("Piecewise((1, And(t > 1, Abs(t - 3) > 1)), (0, True))", [0, 1, 0, 0]),
        ("Piecewise((5, t < 1), (6, t < 2))", [5, 6, math.nan, math.nan]),
    ],
)
def test_kinks_and_pieces_take_the_right_branch(text, values):
    function = function_of(parse_formula(text), ["t"])
    np.testing.assert_allclose(function([0.5, 1.5, 2.5, 3.5]), values)


@pytest.mark.parametrize(
    ("text", "words", "culprit"),
    [
        ("a + sinn(t)", "did you mean sin", "sinn"),
        ("b*(1 + 2t)", "operator is missing", "t)"),
        ("a(b - t)", "for a product write a*", "a("),
        ("a + b*x", "the state 'x'", "x"),
        ("a + 0,5", "comma", "a + 0"),
        ("(a + t", "brackets", "(a"),
        ("a + sin", "is a function", "sin"),
        ("a + t/0", "no finite value", "t/0"),
        ("a*sqrt(-1)", "no real value", "sqrt"),
        ("a; b", "no meaning", ";"),
        ("a.real", "no meaning", "."),
        ("__import__('os')", "no meaning", "'os"),
        ("a + 9**9**9**9", "power is too large", "9**9"),
        ("(t**99)**99", "power is too large", "(t"),
        ("exp(1e9*log(9))", "power is too large", "exp"),
        ("a + exp(exp(exp(9)))", "digits", "exp(exp(9"),
        ("1e99999999", "digits", "1e9"),
    ],
)
def test_an_error_names_the_cause_and_points_at_it(text, words, culprit):
    with pytest.raises(FormulaError) as error:
        ExtendedVasicek("a", text, "s")
    message, shown, pointer = str(error.value).splitlines()
    assert "beta(t)" in message
    assert words in message
    assert shown[pointer.index("^") :].startswith(culprit)


@pytest.mark.parametrize(
    "text",
    [
        "t+" * 3000 + "t",
        "sin(" * 40 + "t" + ")" * 40,
        "(" * 500 + "t" + ")" * 500,
        "-" * 3000 + "t",
    ],
    ids=["long", "nested", "brackets", "signs"],
)
def test_refuses_what_is_past_a_limit(text):
    with pytest.raises(FormulaError, match="limit"):
        parse_formula(text)


def test_a_long_sum_and_a_long_decimal_power_are_fine():
    assert parse_formula("+".join(["t"] * 900)) == 900 * t
    assert float(parse_formula("12**0.123456789")) == pytest.approx(12**0.123456789)


@given(st.lists(st.sampled_from([*"at2x+-*/^(),<&.", "sin(", "Max(", "Piecewise((", "True", " "])))
def test_any_text_is_read_or_refused(tokens):
    try:
        expression = parse_formula("".join(tokens))
    except FormulaError:
        return
    assert isinstance(expression, sp.Expr)


def test_numbers_and_sympy_expressions_are_formulas_too():
    time, speed = sp.Symbol("t", positive=True), sp.Symbol("a", real=True)
    model = ExtendedVasicek(speed * sp.exp(1), 0.05, sp.Function("f")(time) * sp.Abs(time - 1))
    assert (model.alpha, model.beta) == (a * sp.E, sp.Rational(1, 20))
    assert model.sigma == sp.Function("f")(t) * sp.Abs(t - 1)
    assert model.parameters == ("a",)


@pytest.mark.parametrize(
    "bad", [sp.Symbol("a + b"), sp.gamma(t), sp.I * t, sp.oo, math.nan, [1], ""]
)
def test_refuses_other_objects(bad):
    with pytest.raises(FormulaError):
        ExtendedVasicek(bad, "b", "s")


def test_a_linear_diffusion_knows_its_speed_level_and_volatility():
    model = Diffusion("theta0 + theta1*t - a*x", "s")
    theta0, theta1, s = sp.symbols("theta0 theta1 s")
    assert (model.alpha, model.beta, model.sigma) == (a, (theta0 + theta1 * t) / a, s)
    assert model.parameters == ("theta0", "theta1", "a", "s")
    assert get_model("three-halves").alpha is None


def test_names_are_forgiving_and_a_slip_gets_a_hint():
    assert get_model("Hull White") is get_model("hull_white")
    with pytest.raises(ModelError, match="Did you mean vasicek"):
        get_model("vasicec")


def test_a_model_reaches_another_process_unchanged():
    for model in (get_model("cir"), ExtendedVasicek("Abs(exp(a*t))", 1, "s"), ExtendedVasicek()):
        assert pickle.loads(pickle.dumps(model)) == model
