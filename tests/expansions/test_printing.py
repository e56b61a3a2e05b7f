"""The readable forms: their values, their names, and their pages in LaTeX."""

import re
import shutil
import subprocess

import pytest
import sympy as sp
from sympy.core.function import AppliedUndef

from expansions import Diffusion, ExtendedVasicek, VectorDiffusion, expand
from expansions.choi.names import expander
from expansions.formulas.parser import Scope, parse_formula

GENERAL = Diffusion("mu(x, t)", "sigma(x, t)", undefined="mu,sigma")


def equations(text):
    return dict(re.findall(r"(?m)^([\w^()-]+(?:\([\w, ]+\))?) = (.*)$", text.partition("\n\n")[2]))


def value_of_text(expansion, compact, point):
    """Work out the log density from the printed lines alone, as a reader would."""
    lines = equations(text := expansion.render(compact=compact))
    heads = {left: re.match(r"\w+", left)[0] for left in lines if not left.startswith("C^")}
    functions = tuple(name for left, name in heads.items() if "(" in left)
    scope = Scope(states=getattr(expansion.model, "state", ()), undefined=functions, short_names={})
    names = {left: parse_formula(left, scope=scope) for left in heads}
    bare = {heads[left]: name for left, name in names.items() if isinstance(name, AppliedUndef)}
    scope = Scope(states=scope.states, undefined=functions, short_names=bare)
    read = {left: parse_formula(right, scope=scope) for left, right in lines.items()}
    moving = {names[left]: read[left] for left in ("z", "y", "y0") if left in names}
    written_out = expander({names[left]: read[left] for left in heads if names[left] not in moving})
    series = sum(
        read[f"C^({k})"] * sp.Symbol("Delta") ** k / sp.factorial(max(k, 0))
        for k in range(-1, expansion.order + 1)
    )
    normaliser = re.search(r"log p = (.*) \+ C\^\(-1\)/Delta", text)[1]
    total = written_out(series + parse_formula(normaliser, scope=scope))
    for name, formula in moving.items():
        total = total.xreplace({name: formula})
    return float(total.xreplace({sp.Symbol(k): sp.Float(v, 30) for k, v in point.items()}))


@pytest.mark.parametrize("compact", [None, True, False])
@pytest.mark.parametrize(
    ("model", "order"),
    [
        (ExtendedVasicek("k + t/3", "c*cos(t)", "exp(t/2)"), 3),
        ("hull-white", 1),
        ("ait-sahalia", 3),
        (Diffusion("t - k*x**3", "s"), 2),
        (Diffusion("t", "x**g"), 2),
        (ExtendedVasicek("k", "fourier(c, 1)", "s"), 1),
    ],
    ids=str,
)
def test_the_text_alone_gives_the_log_density(model, order, compact):
    expansion = expand(model, order)
    point = {"x": 1.3, "t": 1.2, "x0": 0.9, "t0": 1.1} | dict.fromkeys(
        expansion.model.parameters, 0.7
    )
    want = expansion.lambdify()(**point)
    assert value_of_text(expansion, compact, point) == pytest.approx(want, rel=1e-10)


@pytest.mark.parametrize("compact", [None, True, False])
def test_the_text_of_a_vector_model_alone_gives_the_log_density(compact):
    expansion = expand("heston", 0 if compact else 1)
    params = {"mu": 0.05, "kappa": 3, "theta": 0.1, "xi": 0.25, "rho": -0.8}
    point = {"y": 4.62, "v": 0.085, "t": 1.32, "y0": 4.6, "v0": 0.09, "t0": 1.3} | params
    want = expansion.lambdify()([4.62, 0.085], 1.32, [4.6, 0.09], 1.3, **params)
    assert value_of_text(expansion, compact, point) == pytest.approx(want, rel=1e-10)


def test_coefficients_are_collected_in_the_move_with_short_names():
    vasicek, cir = (equations(str(expand(model, 1))) for model in (ExtendedVasicek(), "cir"))
    assert vasicek["C^(1)"] == "(b - m**2)/2 + (b*m - m')*z/2 + (b' - b**2)*z**2/6"
    assert cir["C^(0)"] == "c*log(y/y0) - alpha*z*(y + y0)/4"
    assert equations(str(expand("heston", 0)))["q1"] == "1 - rho**2"


def test_an_undefined_drift_shows_the_integrals():
    lines = equations(str(expand(Diffusion("mu(x, t)", 1, undefined="mu"), 3)))
    assert lines["C^(0)"] == "Integral(mu_Y(w0, t), (w0, y0, y))"
    assert lines["C^(3)"] == "3*Integral((w3 - y0)**2*G3(w3, t), (w3, y0, y))/z**3"
    assert "C1^(1,0)(y, t)**2 " in lines["G3(y, t)"]


def test_an_undefined_volatility_is_written_in_its_derivatives():
    """C^(0) starts with (μ/σ² - 3σ'/(2σ)) z: the drift's integral, less the change in log σ."""
    expansion = expand(GENERAL, 0)
    x0, t0, z = sp.symbols("x0 t0 z1")
    mu, sigma = (sp.Function(name)(x0, t0) for name in ("mu", "sigma"))
    want = (mu / sigma**2 - 3 * sigma.diff(x0) / (2 * sigma)) * z
    assert sp.expand(expansion.coefficient(0) - want) == 0
    compact = expansion.coefficient(0, compact=True)
    assert {s.name for s in compact.free_symbols} == {"mu_0", "sigma_0", "sigma_x", "z1"}
    assert sp.expand(compact.subs(expansion.definitions) - want) == 0
    assert "prime" not in expand(GENERAL, 2).verify().summary()


def test_latex_defines_the_model_the_transform_and_every_name():
    expansion = expand(Diffusion("tanh(a - x)", "s"), 1)
    latex = expansion.render("latex")
    for part in (r"dx &= ", r"\log p &= ", r"\Delta &= ", "y &= ", "y_{0} &= ", "z &= ", "m_n"):
        assert part in latex
    assert expansion._repr_latex_() == f"$${latex}$$"


def test_two_names_never_look_alike_in_latex():
    latex = expand(Diffusion("a1 + a_1 + κ + kappa + Delta + z", 1), 0).render("latex")
    listed = re.search(r"Parameters:(.*?)\\text\{\.\}", latex, re.DOTALL)[1]
    for spelling in ("a_{1}", r"\textit{a\_1}", r"\kappa", r"\textit{kappa}"):
        assert listed.count(spelling) == 1
    assert r"\tilde{\Delta} &= t - t_{0}" in latex
    assert r"\tilde{z} &= y - y_{0}" in latex


def test_latex_factors_do_not_run_together():
    latex = expand(Diffusion("3*2**(2/3)*Piecewise((a, t < 1), (b, True))", 1), 0).render("latex")
    assert r"3 \cdot 2^{2/3} \left( \begin{cases}" in latex


def compiled(folder, source):
    if shutil.which("pdflatex") is None:
        pytest.skip("pdflatex is not installed")
    (folder / "page.tex").write_text(source, encoding="utf-8")
    command = ["pdflatex", "-draftmode", "-no-shell-escape", "-interaction=nonstopmode", "page.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, timeout=120)
    log = done.stdout.decode(errors="replace")
    assert done.returncode == 0, log[-2000:]
    return log


def test_the_latex_document_compiles_and_no_line_runs_over_the_margin(tmp_path):
    expansions = [
        expand(ExtendedVasicek(), 8),
        expand("ckls", 2),
        expand("ait-sahalia", 3),
        expand("heston", 1),
        expand(GENERAL, 1),
        expand(Diffusion("mu(x, t)", "sigma(t)", undefined="mu,sigma"), 2),
        expand(
            ExtendedVasicek("end_input + 速", "steps(b, 1979-10-01)", "exp(spline(s, 6, 0, 9))"), 1
        ),
        expand(VectorDiffusion("r_1, Δ", "-r_1, é", volatility="1, 2"), 0),
    ]
    head, _, tail = re.split(
        r"(?s)(\\begin\{align.*align\*\})", expansions[0].render("latex-document")
    )
    bodies = [e.render("latex-document").removeprefix(head).removesuffix(tail) for e in expansions]
    block = expand("cir", 2).render("latex")
    assert "Overfull" not in compiled(tmp_path, head + "\n".join(bodies) + rf"\[{block}\]" + tail)
