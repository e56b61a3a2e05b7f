"""Models given in the caller's own SymPy symbols, derivatives and functions."""

import pickle

import mpmath
import pytest
import sympy as sp

from expansions import Diffusion, FormulaError, ModelError, VectorDiffusion, expand

a, s, t, r = sp.symbols("a s t r", positive=True)
theta = sp.Function("theta", real=True)
PLAIN = set(sp.symbols("a s t x"))


@pytest.mark.parametrize(
    "model",
    [
        Diffusion(theta(t).diff(t) + a * (theta(t) - r), s),
        Diffusion(t * r, s * r**a),
        Diffusion(-a * r, s * sp.sqrt(1 + t * r**2)),
        VectorDiffusion(["r", "q"], [a * (t - r), -a], volatility=[s, 1]),
    ],
    ids=repr,
)
def test_every_result_holds_the_callers_symbols_also_after_pickling(model):
    expansion = pickle.loads(pickle.dumps(expand(model, 1)))
    density = expansion.log_density()
    assert {a, s, t, r} <= density.free_symbols and expansion.coefficient(1).diff(a) != 0
    results = sp.Tuple(density, expansion.transform, *expansion.definitions.values())
    results += (getattr(expansion, "unit_drift", a), expansion.coefficient(1, compact=True))
    assert not results.free_symbols & PLAIN and not results.has(sp.Function("theta"))


def test_an_equal_model_in_other_symbols_keeps_its_own():
    other = sp.Symbol("a", real=True)
    assert expand(Diffusion(-a * r, 1)).coefficient(2) == -(a**2) / 6
    assert expand(Diffusion(-other * r, 1)).coefficient(2) == -(other**2) / 6


def test_two_symbols_of_one_name_are_refused_in_a_result():
    with pytest.raises(ModelError, match="two different SymPy symbols for a"):
        expand(Diffusion(-a * r, sp.Symbol("a"))).coefficient(1)


@pytest.mark.parametrize(
    "slope", ["f'(t)", "f′(t)", "f^(1)(t)", "Derivative(f(t), t)", "diff(f(t), t, 1)"]
)
def test_hull_whites_drift_is_an_ornstein_uhlenbeck_process_about_its_level(slope):
    expansion = expand(Diffusion(f"{slope} + k*(f(t) - x)", 1, undefined="f"), 1)
    module, point = {}, (1.3, 1.01, 1.2, 1.0)
    exec(expansion.render("python"), module)
    found = module["log_density"](*point, k=0.5, f=lambda u, n: [u**2, 2 * u, 2, 0][n])
    want = expand(Diffusion("2*t + k*(t^2 - x)", 1), 1).lambdify()(*point, k=0.5)
    assert expansion.verify().ok and found == pytest.approx(want, abs=1e-12)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a'", "takes a prime"),
        ("sin'(t)", "takes a prime"),
        ("f'(x, t)", "order in each argument"),
        ("f^(99,0)(x, t)", "limit"),
        ("Derivative(t^2, t)", "write Derivative"),
        ("Derivative(f(t), (t, 1000))", "write Derivative"),
        ("Integral(t, (t, 0, 1))", "unknown function"),
    ],
)
def test_a_bad_derivative_is_refused(text, cause):
    with pytest.raises(FormulaError, match=cause):
        Diffusion(text, 1, undefined="f")


@pytest.mark.parametrize("name", ["cot", "coth", "erf"])
def test_a_new_function_has_its_values_and_its_name_can_still_be_a_parameter(name):
    expansion, f = expand(Diffusion(f"{name}*{name}(x)", 1), 1), getattr(mpmath, name)
    assert expansion.model.parameters == (name,) and expansion.verify().ok
    move, potential = mpmath.quad(f, [1, 1.5]), mpmath.quad(lambda u: f(u) ** 2, [1, 1.5])
    want = move - 0.2 * (potential + f(1.5) - f(1)) / 2 - 1.25 - mpmath.log(0.2 * mpmath.pi) / 2
    for logpdf in (expansion.lambdify(), expansion.lambdify(digits=15)):
        assert float(logpdf(1.5, 0.1, 1, 0, **{name: 1})) == pytest.approx(float(want), abs=1e-10)
    up, down = expansion.lambdify()(1.5, 0.1, 1, 0, **{name: [1.001, 0.999]})
    slope = expansion.lambdify().gradient(1.5, 0.1, 1, 0, **{name: 1})[name]
    assert slope == pytest.approx((up - down) / 0.002)
