"""Any model on today's curve, on the command line and in pictures."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import numeric
from expansions import Diffusion, VectorDiffusion

pytestmark = pytest.mark.filterwarnings("ignore::numeric.RatefitWarning")
CURVE = "--zero-rate 1=0.03,10=0.04"
TODAY = {"maturities": [1, 10], "zero_rates": [0.03, 0.04]}
SWAPTION = "swaption --expiry 1 --tenor 3"
CALIBRATE = f"calibrate prices.csv --quote price {CURVE}"
G2 = {"a": 0.5, "b": 0.04, "sigma": 0.012, "eta": 0.011, "rho": -0.75}
LOGNORMAL = {"alpha": 0.1, "sigma": 0.2}
SQUARE_ROOT = {"alpha": 0.3, "beta": 0.03, "sigma": 0.1}


def typed(params):
    return "--param " + ",".join(f"{name}={value}" for name, value in params.items())


@pytest.fixture
def run(ratefit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: ratefit(*shlex.split(line))


def quote(model):
    """Write the model's prices of eight swaptions to prices.csv."""
    terms = {"expiry": [1, 1, 1, 2, 2, 4, 4, 4], "tenor": [1, 2, 5, 1, 5, 1, 2, 5]}
    prices = numeric.swaption_price(model, **terms)
    pd.DataFrame(terms | {"price": prices}).to_csv("prices.csv", index=False)


def assert_prices_as(run, options, model):
    (row,) = run(f"{SWAPTION} {options} --json").json["options"]
    assert row["price"] == pytest.approx(numeric.swaption_price(model, expiry=1, tenor=3), rel=1e-5)


@pytest.mark.parametrize(
    ("options", "model", "params", "more"),
    [
        ("--model G2++", "g2++", G2, {}),
        ("--model black-karasinski", "black-karasinski", LOGNORMAL, {}),
        ("--model cir++ --x0 0.01", "cir++", SQUARE_ROOT, {"x0": 0.01}),
        ("--model cir", "cir++", SQUARE_ROOT, {}),
        ("--alpha alpha --sigma sigma --rate exp(x+phi)", "black-karasinski", LOGNORMAL, {}),
        (
            "--alpha 1 --sigma 0.01 --jump-rate 1 --jump-size normal(0,d)",
            Diffusion("-x", "0.01", jump_rate=1, jump_size="normal(0,d)"),
            {"d": 0.01},
            {},
        ),
        (
            "--state r,u --drift u-r,-k*u --volatility 0.01,0.005 --x0 0.01,0",
            VectorDiffusion("r,u", "u-r,-k*u", volatility="0.01,0.005"),
            {"k": 0.1},
            {},
        ),
    ],
)
def test_named_and_typed_models_go_on_the_curve(run, options, model, params, more):
    expected = numeric.on_curve(model, params, **TODAY, **more)
    assert_prices_as(run, f"{options} {typed(params)} {CURVE}", expected)


def test_saved_fits_go_on_the_curve(run):
    rates = numeric.load_example("tbill", percent=True, end="1970")
    for name, fixed in (("cir", None), ("noisy-vasicek", {"h": 0.002}), ("vasicek", None)):
        (fit := numeric.fit(name, rates, fixed=fixed)).save("fit.json")
        assert_prices_as(run, f"--fit fit.json {CURVE}", numeric.on_curve(fit, **TODAY))
    assert run(f"{SWAPTION} --fit fit.json {CURVE}").out.startswith("Hull-White")
    scaled = numeric.on_curve(fit, {"k": 2}, rate="k*x + phi", **TODAY)
    assert_prices_as(run, f"--fit fit.json --rate k*x+phi --param k=2 {CURVE}", scaled)


def test_a_fit_of_yields_reprices_the_curve(run):
    params, years = {"alpha": 0.3, "beta": 0.05, "sigma": 0.01}, [1, 2, 10]
    rates = numeric.simulate("vasicek", params, 0.05, np.arange(40) / 12, 1, 0).T
    yields = numeric.bond_yield("vasicek", params, r0=rates, maturity=years)
    yields += np.random.default_rng(1).normal(0, 0.0005, yields.shape)
    dates = pd.date_range("2000", periods=40, freq="MS")
    pd.DataFrame(100 * yields, dates, ["1Y", "2Y", "10Y"]).to_csv("yields.csv")
    assert run("fit-yields yields.csv --percent --quotes zero --save fit.json").code == 0
    (bond,) = run(f"price --fit fit.json {CURVE} --maturity 10 --json").json["bonds"]
    assert bond["yield"] == pytest.approx(0.04)


def test_a_named_calibration_is_saved_drawn_and_moved_to_another_curve(run):
    quote(numeric.on_curve("g2++", G2, **TODAY))
    found = run(
        f"{CALIBRATE} --model g2++ --fixed a=0.5,b=0.04,rho=-0.75 --save g2.json --json"
    ).json
    assert found["params"] == pytest.approx(G2, rel=1e-3)
    moved = numeric.on_curve("g2++", found["params"], maturities=[10], zero_rates=[0.07])
    assert_prices_as(run, "--fit g2.json --zero-rate 10=0.07", moved)
    assert "takes only another curve" in run(f"{SWAPTION} --fit g2.json {CURVE} --x0 1").err
    (steps,) = numeric.load_fit("g2.json").plot().axes[1].patches
    assert steps.get_data().values == pytest.approx([found["params"]["sigma"]])


def test_a_typed_calibration_takes_starts_held_values_and_bounds(run):
    quote(numeric.hull_white(alpha=0.1, sigma=0.01, **TODAY))
    line = f"{CALIBRATE} --alpha a --sigma s --param s=0.02 --json"
    found = run(f"{line} --rate 2*x+phi --fixed a=0.1 --save own.json").json
    assert found["params"] == pytest.approx({"a": 0.1, "s": 0.005}, rel=1e-4)
    assert len(numeric.load_fit("own.json").plot().axes) == 1
    assert run(f"{line} --param a=0.3 --bounds a=0.2:").json["params"]["a"] == pytest.approx(0.2)


def test_the_error_of_the_equation_is_called_numerical(run):
    line = f"price --model cir {typed(SQUARE_ROOT)} --r0 0.03 --maturity 2"
    solved = run(f"{line} --method pde --seed 1")
    assert "std_error is the estimated numerical error" in solved.out
    assert "--seed has no effect" in solved.err
    assert "yield_std_error" in run(f"{line} --method monte-carlo --paths 100").out
    (bond,) = run(f"{line} --method pde --json").json["bonds"]
    assert 0 < bond["std_error"] < 1e-6
    figure = numeric.price("cir", SQUARE_ROOT, r0=0.03, maturity=2, method="pde").plot()
    assert not any("Monte Carlo" in text.get_text() for text in figure.texts)


def test_phi_and_the_exercise_boundary_are_drawn(run):
    model = numeric.on_curve("black-karasinski", LOGNORMAL, **TODAY)
    times, values = model.plot().axes[1].lines[0].get_data()
    np.testing.assert_allclose(values, model.phi(times))
    report = numeric.bermudan_swaption(model, expiry=1, tenor=3, strike=[0.03, 0.04])
    drawn = np.concatenate([line.get_ydata() for line in report.plot().axes[1].lines])
    np.testing.assert_allclose(drawn, report.boundary["swap_rate"])
    run(f"{SWAPTION} --alpha 0.1 --sigma 0.01 {CURVE} --exercise bermudan --plot b.svg")
    assert Path("b.svg").exists()


def test_the_models_on_a_curve_are_listed(run):
    listed = {row["name"]: row["parameters"] for row in run("models --json").json["curve_models"]}
    assert set(listed["g2++"]) == set(G2) and "x0" in listed["cir++"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("price --model g2++", "--model g2++ needs today's curve"),
        (f"price --model black-karasinski {typed(LOGNORMAL)}", "needs today's curve"),
        ("price --model cir --rate x+phi", "--rate needs today's curve"),
        ("price --model cir --x0 0.03", "as --r0"),
        (f"price --model g2 {CURVE}", "also cir++ and g2++"),
        (f"price --model g2++ --rate x+phi {CURVE}", "is complete"),
        (f"price --model cir++ --param x0=0.1 --x0 0.1 {CURVE}", "x0 in one way"),
        (f"price --alpha 1 --sigma 0.1 --rate exp(x) {CURVE}", "--rate must depend on phi"),
        (f"price --alpha 1 --sigma 0.1 --market-price-of-risk 1 {CURVE}", "leave out --market"),
        (f"{SWAPTION} --alpha 1 --sigma 0.1 {CURVE} --plot b.png", "--exercise bermudan"),
        (f"{CALIBRATE} --model g2++ --param a=1", "finds its own starts"),
        (f"{CALIBRATE} --rate exp(x+phi)", "--rate is for a model of your own"),
        (f"{CALIBRATE} --model cir", "starting value"),
        (f"{CALIBRATE} --alpha 0.1 --sigma steps", "--fixed alpha"),
        (f"{CALIBRATE} --sigma step", '"constant" or "steps"'),
    ],
)
def test_bad_input_names_its_cause(run, line, words):
    found = run(line)
    assert found.code == 2
    assert words in found.err
