import copy
import json
import pickle

import pytest
import sympy as sp

from expansions import Diffusion, ExtendedVasicek, ModelError, expand, model_names

t, x, y, y0 = sp.symbols("t x y y0")
alpha, beta, sigma = (sp.Function(name)(t) for name in ("alpha", "beta", "sigma"))


def test_the_first_coefficient_is_the_papers_equation_24():
    inner = alpha * (2 * beta - (y + y0) * sigma) - (y + y0) * sigma.diff(t)
    found = expand(ExtendedVasicek(), 0).coefficient(0)
    assert sp.expand(found - (y - y0) * inner / (2 * sigma)) == 0


def test_compact_and_explicit_coefficients_agree():
    expansion = expand(ExtendedVasicek(), 3)
    names = {sp.Function("a")(t): alpha * beta / sigma}
    names[sp.Function("b")(t)] = alpha + sigma.diff(t) / sigma
    compact = expansion.coefficient(3, compact=True)
    assert not compact.has(alpha)
    assert sp.expand(compact.subs(names).doit() - expansion.coefficient(3)) == 0


def test_order_5_has_the_known_number_of_terms():
    in_z = expand(ExtendedVasicek(), 5).coefficient(5, compact=True).subs(y, y0 + sp.Symbol("z"))
    assert len(sp.expand(in_z).args) == 88


def test_the_symbolic_log_density_has_the_reference_value(density_case):
    point, model = density_case["points"][0], density_case["model"]
    values = {key: point[key] for key in ("x", "t", "x0", "t0")} | density_case["params"]
    want = point["by_order"][2] if point["by_order"] else point["exact"]
    found = expand(model, 2).log_density().xreplace({sp.Symbol(k): v for k, v in values.items()})
    assert float(found) == pytest.approx(want, abs=1e-7 if point["by_order"] else 1e-4)


def test_a_time_varying_series_agrees_with_its_integrals():
    expansion = expand(Diffusion("a*tanh(b + t/100 - x)", "s*exp(t/50)*x**g"), 1)
    values = {"x": 0.0505, "t": 1.1, "x0": 0.05, "t0": 1.0, "a": 0.4, "b": 0.06, "s": 0.2, "g": 0.8}
    series = expansion.log_density().xreplace({sp.Symbol(k): v for k, v in values.items()})
    assert float(series) == pytest.approx(expansion.lambdify()(**values), abs=1e-9)


@pytest.mark.parametrize("name", model_names())
def test_the_catalogue_has_closed_forms(name):
    expansion = expand(name, 2)
    assert expansion.closed_form
    assert expansion.model.jumps or "The coefficients are closed forms." in str(expansion)


@pytest.mark.parametrize(
    ("diffusion", "gamma"),
    [
        ("s*exp(t)*sqrt(x)", "2*sqrt(x)*exp(-t)/s"),
        ("s*x**g", "x**(1 - g)/(s*(1 - g))"),
        ("s*t*x", "log(x)/(s*t)"),
        ("sqrt(u + v*x)", "2*sqrt(u + v*x)/v"),
        ("s*exp(k*x + t)", "-exp(-k*x - t)/(k*s)"),
        ("s*t*sqrt(1 + x**2)", "asinh(x)/(s*t)"),
        ("s*sqrt(x*(1 - x))", "asin(2*x - 1)/s"),
    ],
)
def test_the_transform_is_the_plain_antiderivative(diffusion, gamma):
    expansion = expand(Diffusion("a*(b - x)", diffusion), 1)
    assert sp.simplify(expansion.transform - sp.sympify(gamma)) == 0
    assert expansion.verify().ok


def test_refuses_what_it_cannot_expand():
    with pytest.raises(ModelError, match="smooth in x"):
        expand(Diffusion("-x", "s + Abs(x - 1)"))


@pytest.mark.parametrize("order", [-1, 31, 10**9, 2.5, "2", True])
def test_refuses_an_order_out_of_range(order):
    with pytest.raises(ModelError, match="order"):
        expand("vasicek", order)


def test_parameters_may_take_the_names_of_the_variables():
    model = ExtendedVasicek("y", "y0 + x0*(t - t0)", "z")
    usual = ExtendedVasicek("a", "b + c*(t - d)", "s")
    values, point = [0.3, 0.05, 0.01, 2.0, 0.02], (0.051, 1.1, 0.05, 1.0)
    found, want = (
        expand(m, 2).lambdify()(*point, **dict(zip(m.parameters, values, strict=True)))
        for m in (model, usual)
    )
    assert found == pytest.approx(want, abs=1e-13)
    assert {"y_", "y0_", "y"} <= {s.name for s in expand(model, 1).coefficient(1).free_symbols}


def test_json_coefficients_read_back():
    expansion = expand("cir", 2)
    document = json.loads(expansion.render("json"))
    names = {name: sp.Symbol(name) for name in expansion.model.parameters}
    found = sp.sympify(document["coefficients"]["2"], names)
    assert sp.expand(found - expansion.coefficient(2)) == 0


def test_latex_keeps_names_as_names():
    latex = expand(ExtendedVasicek("κ", "input_dot", "sigma0"), 0).render("latex")
    assert r"\kappa" in latex
    assert r"\sigma_{0}" in latex
    assert r"\textit{input}_{dot}" in latex


def test_what_is_too_long_to_write_out_is_refused():
    with pytest.raises(ModelError, match="compact"):
        expand(ExtendedVasicek(), 10).render(compact=False)


def test_high_orders_are_derived_but_not_evaluated():
    expansion = expand("vasicek", 30)
    assert expansion.verify().ok
    with pytest.raises(ModelError, match="0 to 20"):
        expansion.lambdify()


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
@pytest.mark.parametrize("name", ["vasicek", "cir", "brennan-schwartz"])
def test_an_expansion_and_all_it_returns_can_be_copied(name, clone):
    expansion = expand(name, 1)
    assert str(expansion) == str(clone(expansion))
    assert clone(expansion.verify()) == expansion.verify()
    point, params = (0.051, 1.1, 0.05, 1), dict.fromkeys(expansion.model.parameters, 0.4)
    for logpdf in (expansion.lambdify(), expansion.lambdify(digits=16)):
        value = logpdf(*point, **params)
        assert clone(value) == value == clone(logpdf)(*point, **params)
