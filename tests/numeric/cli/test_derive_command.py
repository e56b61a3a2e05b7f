import re
import shlex
from pathlib import Path

import pytest

GENERAL = ["--drift=mu(x, t)", "--diffusion=1"]


def test_derive_and_verify_take_undefined_functions(ratefit):
    words = ["--drift=k*(theta(t) - x)", "--diffusion=sigma(t)*sqrt(x)", "--undefined=theta, sigma"]
    report = ratefit("verify", *words, "--order=3", "--json").json
    assert (report["ok"], report["undefined"]) == (True, ["sigma", "theta"])
    run = ratefit("derive", *GENERAL, "--undefined=mu", "--order=1", "--explicit")
    assert "mu^(0,1)(w1, t)" in run.out
    level = ["--alpha=a", "--beta=2*f(t)", "--sigma=s", "--undefined=f"]
    assert "f'(t)" in ratefit("derive", *level, "--explicit").out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (GENERAL, "--undefined"),
        ([*GENERAL, "--undefined=mu,nu"], "declares nu, but the model does not use it"),
        (["--model=cir", "--undefined=mu"], "declares mu"),
        ([*GENERAL, "--undefined=exp"], "cannot be a name"),
        ([*GENERAL, "--undefined=mu", "--format=python"], "of t alone"),
        (["--order=21", "--format=python"], "derived but not evaluated"),
    ],
)
def test_derive_names_what_it_cannot_do(ratefit, words, cause):
    run = ratefit("derive", *words)
    assert (run.code, run.out) == (2, "")
    assert cause in " ".join(run.err.split())


@pytest.mark.parametrize(
    ("name", "words", "start"),
    [
        ("p.c", [], "// The log density"),
        ("p.R", [], "# The log density"),
        ("p.m", [], "function value"),
        ("p.tex", [], r"\begin{aligned}"),
        ("p.tex", ["--format=latex-document"], r"\documentclass"),
        ("p.txt", [], "dx = "),
        ("p.h", ["--format=C"], "// The log density"),
    ],
)
def test_the_name_of_the_output_chooses_its_format(ratefit, tmp_path, name, words, start):
    assert ratefit("derive", "--model=cir", *words, "--output", tmp_path / name).code == 0
    assert (tmp_path / name).read_text().startswith(start)


@pytest.mark.parametrize(
    ("name", "words", "cause"), [("p.f90", [], "ends in .f90"), ("p.R", ["--json"], "json and r")]
)
def test_an_unknown_or_contrary_suffix_writes_nothing(ratefit, tmp_path, name, words, cause):
    run = ratefit("derive", "--model=cir", *words, "--output", tmp_path / name)
    assert (run.code, list(tmp_path.iterdir())) == (2, []) and cause in run.err


def test_verify_checks_the_users_coefficients(ratefit):
    model = ["verify", "--drift=-a*x", "--diffusion=s", "--coefficient=-1=-z^2/2"]
    assert ratefit(*model, "--coefficient", "2 = -a^2/6").code == 0
    run = ratefit(*model, "--coefficient=2=a^2/6", "--json")
    assert (run.code, run.json["order"], run.json["checks"][-1]["residual"]) == (1, 2, "a**2/3")
    for wrong, cause in (("a/2", "K=FORMULA"), ("-1=0", "twice"), ("1=k", "unknown name k")):
        run = ratefit(*model, f"--coefficient={wrong}")
        assert (run.code, run.out) == (2, "") and cause in run.err


def test_the_manual_shows_the_real_output(ratefit):
    page = (Path(__file__).parents[3] / "docs" / "derive.md").read_text(encoding="utf-8")
    examples = re.findall(r"(?ms)^```console\n\$ ratefit (.*?)\n(.*?)^```", page)
    assert len(examples) == 3
    for words, output in examples:
        assert ratefit(*shlex.split(words)).out == output
