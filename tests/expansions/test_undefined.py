import json
import pickle

import numpy as np
import pytest
import sympy as sp

from expansions import Diffusion, ModelError, expand

t, y, y0 = sp.symbols("t y y0")
mu = sp.Function("mu")
CONCRETE = {"theta(t)": "(2 + sin(t))", "sigma(t)": "exp(t/3)", "sigma(x)": "(1 + x**3)"}
CONCRETE |= {"mu(x, t)": "sin(x*t**2)", "mu(t, x)": "sin(x*t**2)", "mu(x)": "cos(x)"}
MODELS = [
    ("k*(theta(t) - x)", "sigma(t)*sqrt(x)"),
    ("k*(theta(t) - x)", "s"),
    ("mu(x, t)", "1"),
    ("mu(t, x)", "sigma(t)"),
    ("mu(x, t)", "sigma(t)*x"),
    ("mu(x)", "sigma(x)"),
]


def model(drift, diffusion):
    names = [name for name in ("mu", "theta", "sigma") if f"{name}(" in drift + diffusion]
    return Diffusion(drift, diffusion, undefined=names)


def with_formulas(text):
    for call, formula in CONCRETE.items():
        text = text.replace(call, formula)
    return text


@pytest.mark.parametrize(("drift", "diffusion"), MODELS)
def test_putting_in_functions_gives_the_density_of_that_model(drift, diffusion):
    """The symbolic coefficients against the Chebyshev quadrature of the concrete model."""
    expansion = expand(model(drift, diffusion), 2)
    assert expand(expansion.model, 3).verify().ok
    concrete = expand(Diffusion(with_formulas(drift), with_formulas(diffusion)), 2)
    series = expansion.log_density()
    for call, formula in CONCRETE.items():
        if call in drift + diffusion:
            applied = sp.sympify(call)
            series = series.replace(applied.func, sp.Lambda(applied.args, sp.sympify(formula)))
    params = dict.fromkeys(concrete.model.parameters, 0.7)
    point = {"x": 1.2, "t": 1.1, "x0": 0.8, "t0": 0.9}
    series = series.replace(lambda e: isinstance(e, sp.Derivative | sp.Subs), lambda e: e.doit())
    found = sp.lambdify(list(map(sp.Symbol, point | params)), series, "scipy")
    assert found(*point.values(), *params.values()) == pytest.approx(
        concrete.lambdify()(**point, **params), abs=1e-10
    )


def test_the_general_first_coefficients_are_the_known_integrals():
    """C^(0) = ∫μ, and C^(1) is the mean of -(μ² + μ')/2 - ∂C^(0)/∂t from y0 to y."""
    expansion = expand(model("mu(x, t)", "1"), 1)
    drift = t * y**2 + t**3 * y
    first = sp.integrate(drift, (y, y0, y))
    second = sp.integrate(-(drift**2 + drift.diff(y)) / 2 - first.diff(t), (y, y0, y)) / (y - y0)
    printed = json.loads(expansion.render("json", compact=False))["coefficients"]
    for k, want in enumerate([first, sp.cancel(second)]):
        found = sp.sympify(printed[str(k)]).replace(mu, sp.Lambda((y, t), drift)).doit()
        assert sp.cancel(found - want) == 0


@pytest.mark.parametrize(
    ("drift", "diffusion", "text", "latex"),
    [
        ("mu(x, t)", "1", "mu^(1,0)(y0, t)", r"\mu^{(1,0)}(y_{0}, t)"),
        ("mu(t, x)", "1", "mu^(0,1)(t, y0)", r"\mu^{(0,1)}(t, y_{0})"),
        ("mu(x)", "s", "mu'(s*y0)", r"\mu'\left(s y_{0}\right)"),
        ("mu(x)", "sigma(x)", "sigma''(x0)", r"\sigma''(x_{0})"),
        ("k*(theta(t) - x)", "s", "theta'(t)", r"\theta'(t)"),
    ],
)
def test_derivatives_print_with_their_arguments(drift, diffusion, text, latex):
    expansion = expand(model(drift, diffusion), 2)
    assert text in expansion.render("text", compact=False)
    assert latex in expansion.render("latex", compact=False)


def test_the_python_form_takes_functions_of_time():
    module, point = {}, (0.81, 1.1, 0.8, 1.0)
    exec(expand(model(*MODELS[0]), 2).render("python"), module)
    given = {"theta": lambda t, n: 2 * (n == 0) + np.sin(t + n * np.pi / 2)}
    given["sigma"] = lambda t, n: np.exp(t / 3) / 3**n
    want = expand(Diffusion(*map(with_formulas, MODELS[0])), 2).lambdify()
    assert module["log_density"](*point, k=0.7, **given) == pytest.approx(want(*point, k=0.7))
    assert module["gradient"](*point, k=0.7, **given) == pytest.approx(want.gradient(*point, k=0.7))


def test_the_python_form_refuses_functions_of_the_state():
    with pytest.raises(ModelError, match=r"of t alone, not mu\(x, t\)"):
        expand(model("mu(x, t)", "1")).render("python")


def test_one_name_has_one_list_of_arguments():
    with pytest.raises(ModelError, match="same arguments"):
        expand(model("mu(x, t) + mu(x)", "1"))


@pytest.mark.parametrize(("drift", "diffusion"), MODELS)
def test_an_expansion_with_undefined_functions_pickles(drift, diffusion):
    expansion = expand(model(drift, diffusion), 0)
    copy = pickle.loads(pickle.dumps(expansion))
    assert (copy.model, str(copy)) == (expansion.model, str(expansion))
