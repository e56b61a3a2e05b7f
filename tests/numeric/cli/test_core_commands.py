import subprocess
import sys

import pytest

import numeric
from expansions import expand, model_names

TBILL = ["--example", "tbill", "--percent"]
VASICEK = [*TBILL, "--model", "vasicek"]


def test_the_main_job_on_the_fed_funds_rate(ratefit, published_file):
    file = published_file("fred_FEDFUNDS_monthly.csv")
    run = ratefit(
        "compare", file, "--start=1963", "--end=1998", "--percent", "--model=vasicek", "--json"
    )
    speeds = {row["method"]: row["params"]["alpha"] for row in run.json["fits"]}
    assert run.code == 0
    assert [warning["code"] for warning in run.json["warnings"]] == ["slow-reversion", "misfit"]
    assert [speeds["exact"], speeds["expansion"]] == pytest.approx([0.261251] * 2, abs=1e-6)


def test_fit_prints_saves_and_exports_the_same_result(ratefit, tmp_path):
    options = ["--order=2", "--fixed", "beta=1/20", "--bounds", "alpha=0:,sigma=:1"]
    run = ratefit(
        "fit",
        *VASICEK,
        *options,
        "--json",
        "--save",
        tmp_path / "f.json",
        "--table",
        tmp_path / "f.csv",
    )
    want = numeric.fit(
        "vasicek", numeric.load_example("tbill", percent=True), order=2, fixed={"beta": 0.05}
    )
    assert run.code == 0
    assert run.json["params"] == pytest.approx(want.params.to_dict())
    assert numeric.load_fit(tmp_path / "f.json").to_dict() == run.json
    assert "beta,0.05,,," in (tmp_path / "f.csv").read_text()


def test_a_failed_fit_exits_with_1_and_saves_nothing(ratefit, tmp_path):
    run = ratefit("fit", *VASICEK, "--order=0", "--json", "--save", tmp_path / "f.json")
    assert (run.code, run.json["converged"]) == (1, False)
    assert "ConvergenceWarning" in run.err
    assert not (tmp_path / "f.json").exists()


def test_derive_writes_a_module_that_runs_alone(ratefit, tmp_path):
    assert (
        ratefit("derive", "--model=ckls", "--format=python", "--output", tmp_path / "ckls.py").code
        == 0
    )
    call = "(0.054, 0.1, 0.05, 0, alpha=0.1, beta=0.08, sigma=0.8, gamma=1.5)"
    script = f"import sys, ckls; print(ckls.log_density{call}); assert 'sympy' not in sys.modules"
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)
    want = expand("ckls").lambdify()(
        0.054, 0.1, 0.05, 0, alpha=0.1, beta=0.08, sigma=0.8, gamma=1.5
    )
    assert float(printed) == want


def test_derive_verify_and_models(ratefit):
    assert "a'(t)" in ratefit("derive").out
    assert "sigma''(t)" in ratefit("derive", "--explicit").out
    assert list(ratefit("derive", "--order=1", "--json").json["coefficients"]) == ["-1", "0", "1"]
    assert ratefit("verify", "--drift=a*(b - x)", "--diffusion=s*x**g", "--json").json["ok"]
    assert [row["name"] for row in ratefit("models", "--json").json["models"]] == model_names()


def test_a_failed_proof_exits_with_1(ratefit, monkeypatch):
    monkeypatch.setattr("expansions.choi.verification._forward", lambda calculus, series: series)
    run = ratefit("verify")
    assert run.code == 1
    assert "FAILED forward" in run.out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["derive", "--beta=sinn(t)"], "sinn"),
        (["derive", "--order=100000"], "order"),
        (["derive", "--format=pdf"], "format"),
        (["derive", "--drift=x"], "--diffusion"),
        (["fit", *TBILL], "--model NAME"),
        (["fit", *TBILL, "--alpha=a"], "--beta and --sigma"),
        (["fit", *VASICEK, "--alpha=a"], "one way"),
        (["fit", *VASICEK, "--fixed", "alpha"], "NAME=VALUE"),
        (["fit", *VASICEK, "--bounds", "alpha=1"], "LOW:HIGH"),
        (["fit", *VASICEK, "--order=two"], "--order"),
        (["fit", *VASICEK, "--order=2", "--method=exact"], "--order is for the expansion"),
        (["fit", "nowhere.csv", "--model=cir"], "nowhere.csv"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(ratefit, words, cause):
    run = ratefit(*words)
    assert (run.code, run.out) == (2, "")
    assert cause in run.err


def test_cir_names_the_first_zero(ratefit, published_file):
    words = ["fit", published_file("fred_DGS3MO_new.csv"), "--model=cir", "--percent"]
    assert "2008-12-10 is 0.00%" in ratefit(*words).err
    assert ratefit(*words, "--shift=0.01").code == 0


def test_help_imports_nothing_heavy():
    script = "import sys, numeric.cli.app; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "pandas", "sympy", "scipy"} & set(loaded)
