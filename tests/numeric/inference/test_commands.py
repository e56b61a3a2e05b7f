import pytest

import numeric

DATA = ["--example", "tbill", "--percent"]
VASICEK = [*DATA, "--model", "vasicek"]


def test_intervals_take_both_methods(ratefit, tbill):
    run = ratefit("intervals", *VASICEK, "--method", "euler", "--interval", "sandwich", "--json")
    expected = numeric.intervals(numeric.fit("vasicek", tbill, "euler"), "sandwich")
    assert run.json["lower"] == pytest.approx(dict(expected.lower))
    assert (run.json["method"], run.json["fit"]["method"]) == ("sandwich", "euler")


def test_a_name_and_a_value_are_the_same_restriction(ratefit):
    named, held = (
        ratefit("test", *DATA, "--model", "vasicek-trend", "--against", against, "--json").json
        for against in ("vasicek", "beta1=0")
    )
    assert named["df"] == 1 and named["statistic"] == pytest.approx(held["statistic"], abs=1e-6)


def test_rank_takes_named_and_typed_models(ratefit):
    typed = ["--drift", "0", "--diffusion", "s"]
    found = ratefit("rank", *DATA, "--model", "vasicek,cir", *typed, "--json").json
    assert found["best"]["aic"] == "cir" and len(found["fits"]) == 3


def test_check_writes_the_residuals(ratefit, tmp_path):
    run = ratefit("check", *VASICEK, "--residuals", tmp_path / "z.csv", "--json")
    assert run.code == 0 and run.json["outliers"][0]["date"] == "1980-04-01"
    assert len((tmp_path / "z.csv").read_text().splitlines()) == 203


def test_forecast_from_a_file_or_from_data(ratefit, tmp_path):
    ratefit("fit", *VASICEK, "--save", tmp_path / "fit.json")
    options = ["--horizon", "2011-07", "--level", "0.9", "--json"]
    saved = ratefit("forecast", "--fit", tmp_path / "fit.json", *options).json
    assert saved == ratefit("forecast", *VASICEK, *options).json
    assert saved["dates"][-1] == "2011-07-01" and saved["bands"][0]["level"] == 0.9


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        (["forecast"], 2, "--fit FILE"),
        (["forecast", "--fit", "fit.json", "--percent"], 2, "takes neither"),
        (["test", *VASICEK, "--against", "vasicek-trend"], 2, "Swap"),
        (["test", *VASICEK, "--against", "gamma=0"], 2, "Unknown parameter"),
        (["check", *VASICEK, "--order", "0"], 1, "did not converge"),
    ],
)
def test_errors(ratefit, words, code, message):
    run = ratefit(*words)
    assert (run.code, run.out) == (code, "") and message in run.err
