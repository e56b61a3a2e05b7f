import numpy as np
import pandas as pd
import pytest

import numeric

VASICEK = ["--model", "vasicek", "--param", "alpha=0.1,beta=0.05,sigma=0.01"]
CKLS = "--model ckls --param alpha=0.3,beta=0.06,sigma=0.2,gamma=0.7 --x0 0.03"
OPTION = ["--maturity", 5, "--strike", 0.8, "--expiry", 1]


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_fit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    numeric.fit("vasicek", numeric.load_example("tbill", percent=True)).save("fit.json")


def test_price_a_model(ratefit, tmp_path):
    found = ratefit("price", *VASICEK, "--r0", 0.05, *OPTION, "--table", "t.csv", "--json").json
    assert found["bonds"][0]["price"] == pytest.approx(0.7799356052658476, abs=1e-13)
    assert found["options"][0]["price"] == pytest.approx(0.021933357907860107, abs=1e-13)
    assert found["market_price_of_risk"] == 0
    assert (tmp_path / "t.csv").read_text().startswith("kind,expiry,maturity,strike,price")


def test_price_a_fit_by_both_methods(ratefit):
    words = ["price", "--fit", "fit.json", "--maturity", "1/4,1", "--market-price-of-risk", -0.2]
    exact = ratefit(*words, "--json").json
    drawn = ratefit(*words, "--json", "--method", "monte-carlo", "--paths", 500, "--seed", 1).json
    assert (exact["date"], exact["r0"]) == ("2009-07-01", pytest.approx(0.0012))
    for one, other in zip(exact["bonds"], drawn["bonds"], strict=True):
        assert abs(one["price"] - other["price"]) < 3.5 * other["std_error"] < 1e-4


@pytest.mark.filterwarnings("ignore::numeric.RatefitWarning")
def test_sonia_in_2020_is_not_taken_for_decimals(ratefit, published_file):
    rates = numeric.read_rates(published_file("boe_SONIA.csv"), start="2020-04")
    numeric.fit("vasicek", rates).save("fit.json")
    refused = ratefit("price", "--fit", "fit.json")
    assert refused.code == 2 and "--units" in refused.err
    found = ratefit("price", "--fit", "fit.json", "--units", "percent", "--json").json
    assert all(0.0005 < bond["yield"] < 0.0007 for bond in found["bonds"])


@pytest.mark.parametrize("text", ["maturity,rate\n3M,5\n\n10 Yr,5\n", "1;5\n10;5\n", "10 5.0\n"])
def test_price_on_a_curve(ratefit, tmp_path, text):
    (tmp_path / "c.csv").write_text(text)
    for curve in (["--curve", "c.csv", "--curve-units", "percent"], ["--zero-rate", "1Y=0.05"]):
        found = ratefit("price", *VASICEK, *curve, *OPTION, "--json").json
        assert found["options"][0]["price"] == pytest.approx(0.02105602020920183, abs=1e-13)
        assert found["repricing_error"] < 1e-13


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("price", "either --fit"),
        ("price --fit fit.json --model cir", "either --fit"),
        ("price --fit none.json", "Cannot read"),
        ("price --fit fit.json --strike 0.8", "expiry and maturity"),
        ("price --fit fit.json --maturity five", "takes a number"),
        ("price --fit fit.json --t0 soon", "which date"),
        ("price --fit fit.json --curve good.csv", "--curve-units"),
        ("price --fit fit.json --curve c.csv --curve-units percent", "row 3"),
        ("price --fit fit.json --zero-rate 1=5", "--curve-units"),
        ("price --fit fit.json --zero-rate 1=0.05 --r0 0.04", "curve sets"),
        ("simulate --model merton --param mu=0,sigma=1 --horizon 1", "--x0"),
        ("simulate --model merton --param mu=0,sigma=1 --x0 0 --horizon 100000", "at most 1000"),
        (f"simulate {CKLS} --horizon 1 --substeps 1000000000", "at most 100,000"),
        ("simulate --fit fit.json --horizon 0.1", "within the horizon"),
        ("simulate --fit fit.json --horizon 1e300", "at most"),
        ("simulate --fit fit.json --horizon 1 --paths 0", "paths"),
        ("simulate --fit fit.json --horizon 1 --output no/where.csv", "Cannot write"),
    ],
)
def test_bad_input(ratefit, tmp_path, words, cause):
    (tmp_path / "c.csv").write_text("term,rate\n1,5\n2,five\n")
    (tmp_path / "good.csv").write_text("1,5\n")
    run = ratefit(*words.split())
    assert (run.code, run.out) == (2, "") and cause in run.err


@pytest.mark.parametrize(
    ("step", "horizon"), [("1/4", 400), ("1/12", 3), ("1/52", 1), ("1/365", 1)]
)
def test_dated_paths_read_back_with_their_times(ratefit, step, horizon):
    words = ["--fit", "fit.json", "--horizon", horizon, "--step", step, "--output", "paths.csv"]
    drawn = ratefit("simulate", *words, "--seed", 1, "--json").json
    series = numeric.read_rates("paths.csv")
    assert series.dates[0] == pd.Timestamp("2009-07-01")
    assert series.times == pytest.approx(np.array(drawn["times"]) - 50.5, abs=1e-7)
    assert series.values == pytest.approx(drawn["paths"][0], rel=1e-12)


def test_a_model_is_fitted_back_from_its_paths(ratefit, tmp_path):
    words = ["simulate", *VASICEK, "--x0", 0.05, "--horizon", 200, "--paths", 2, "--seed", 3]
    flags = ratefit(*words, "--output", "paths.csv").err.split(" with ")[-1].rstrip(".\n").split()
    assert ratefit(*words).out == (tmp_path / "paths.csv").read_text()
    fit = ratefit("fit", "paths.csv", "--model", "vasicek", *flags, "--json").json
    for name, value in {"alpha": 0.1, "beta": 0.05, "sigma": 0.01}.items():
        assert abs(fit["params"][name] - value) < 3 * fit["std_errors"][name]


def test_early_exercise(ratefit):
    model = ["--alpha", 0.05, "--sigma", 0.01, "--zero-rate", "10=0.04", "--expiry", 1]
    swap = ["--tenor", 4, "--strike", 0.04, "--kind", "receiver", "--exercise", "bermudan"]
    swaption = ratefit("swaption", *model, *swap, "--json").json
    bond = ratefit("price", *model, "--maturity", 5, "--coupon", 0.04, "--json").json
    assert bond["bonds"][0]["option"] == pytest.approx(swaption["options"][0]["price"])
    assert [row["time"] for row in swaption["boundary"]] == [1, 2, 3, 4]
