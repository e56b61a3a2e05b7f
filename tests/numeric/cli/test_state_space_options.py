import json
import shlex

import numpy as np
import pandas as pd
import pytest

import expansions
import numeric
from numeric.cli.commands.selection import _candidates, _restricted, _SeveralModels

TRUTH = {"alpha": 1, "beta": 0.05, "sigma": 0.01, "h": 0.003}
PARAMS = "--param " + ",".join(f"{name}={value}" for name, value in TRUTH.items())
UNSEEN = "--model log-volatility --param alpha=1,beta=0.05,kappa=3,m=-4.6,xi=1"
VALUES = numeric.simulate("noisy-vasicek", TRUTH, 0.05, np.arange(120) / 12, 1, 0)[0]
DATES = pd.date_range("2000-01", periods=120, freq="MS", name="date")
NOISY = "rates.csv --model noisy-vasicek"


@pytest.fixture
def run(ratefit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.Series(VALUES, DATES, name="rate").to_csv("rates.csv")
    return lambda line: ratefit(*shlex.split(line))


def test_every_way_to_give_noise_gives_one_fit(run, tmp_path):
    (tmp_path / "m.toml").write_text('drift = "a*(b - x)"\ndiffusion = "s"\nnoise = "h"')
    ways = ["--model noisy-vasicek", "--model vasicek --noise h", "--model-file m.toml"]
    ways.append("--alpha a --beta b --sigma s --observe r --noise h")
    logliks = [run(f"fit rates.csv {way} --json").json["loglik"] for way in ways]
    assert logliks == pytest.approx([logliks[0]] * len(ways))


def test_a_saved_fit_gives_the_written_states_forecasts_and_paths(run):
    assert run(f"fit {NOISY} --save fit.json --states states.csv").code == 0
    fit, states = numeric.load_fit("fit.json"), pd.read_csv("states.csv", index_col="date")
    assert list(states) == [f"{k}x{e}" for k in ("", "filtered ") for e in ("", " lower", " upper")]
    np.testing.assert_allclose(states["x"], fit.states["x"])
    np.testing.assert_allclose(states["filtered x"], fit.filtered_states["x"])
    saved, fresh = (run(f"forecast {way} --json").json for way in ("--fit fit.json", NOISY))
    assert saved["mean"] == pytest.approx(fresh["mean"])
    paths = run("simulate --fit fit.json --horizon 1 --paths 2 --json").json
    assert np.shape(paths["paths"]) == (2, 13) and paths["params"] == dict(fit.params)


def test_paths_of_a_model_are_those_of_its_columns(run):
    ahead = "--horizon 0.25 --paths 2 --seed 1 --json"
    found = run(f"simulate {UNSEEN} --x0 0.05,-4.6 {ahead}").json
    assert np.shape(found["paths"]) == (2, 4) and found["model"]["observe"] == ["r"]
    both = run(f"simulate --model vasicek --observe x,x --noise 0,h {PARAMS} --x0 0.05 {ahead}")
    exact, noisy = np.array(both.json["paths"]).T
    assert (exact[0] == 0.05).all() and 0.001 < np.std(noisy - exact) < 0.006


def test_three_ways_to_test_for_noise_agree(run):
    statistics = [
        run(f"test {NOISY} --method kalman --against {way} --replications 0 --json").json[
            "statistic"
        ]
        for way in ("no-noise", "h=0", "vasicek")
    ]
    assert statistics[0] > 5 and statistics == pytest.approx([statistics[0]] * 3, abs=1e-3)


def test_no_noise_keeps_the_columns():
    model = expansions.StateSpace("hull-white-2", observe="r", noise="h")
    assert _restricted(model, "no-noise") == expansions.StateSpace("hull-white-2", observe="r")


def test_named_models_are_ranked_with_and_without_noise_on_later_data(run):
    found = run("rank rates.csv --model vasicek --noise h --holdout 2006 --json").json
    assert {fit["label"] for fit in found["fits"]} == {"vasicek", "vasicek with noise"}
    assert {fit["n_transitions"] for fit in found["fits"]} == {83}
    undated = pd.DataFrame({"t": np.arange(120) / 12, "rate": VALUES})
    undated.to_csv("undated.csv", index=False)
    again = run("rank undated.csv --time-column t --model vasicek --holdout 6.95 --json").json
    scores = {row["model"]: row["log score"] for row in found["holdout"]["scores"]}
    assert again["holdout"]["scores"][0]["log score"] == pytest.approx(scores["vasicek"])


def test_observe_ranks_each_model_once_where_only_one_form_suits_the_data():
    plain, wrapped = _candidates(_SeveralModels(["vasicek,fong-vasicek"], observe="r"), False)
    assert plain == "vasicek" and wrapped.diffusion.state == ("r", "v")


@pytest.mark.parametrize(
    "line",
    [
        f"check {NOISY} --residuals residuals.csv",
        f"intervals {NOISY} --interval wald",
        f"study custom --model vasicek --noise h {PARAMS} --size 40 --replications 2",
    ],
)
def test_the_other_commands_take_noise(run, line):
    done = run(f"{line} --json --table table.csv")
    assert done.code == 0 and json.loads(done.out) and len(pd.read_csv("table.csv")) == 4


def test_the_catalogue_lists_the_state_space_models(run):
    listed = run("models --json").json["state_space_models"]
    assert [one["name"] for one in listed] == expansions.model_names(state_space=True)
    assert [one["exact_law"] for one in listed] == [True, True, False, False]


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("derive --noise h", "seen exactly"),
        ("verify --model log-volatility", "seen exactly"),
        (f"accuracy --model noisy-vasicek {PARAMS}", "seen exactly"),
        (f"compare {NOISY}", "seen exactly"),
        (f"windows {NOISY}", "seen exactly"),
        (f"rank {NOISY} --shapes", "seen exactly"),
        (f"fit {NOISY} --curves c.csv", "--curves needs"),
        ("fit rates.csv --model log-volatility-jumps --jumps j.csv", "--jumps needs"),
        ("fit rates.csv --model vasicek --states s.csv", "--states needs"),
        (f"fit {NOISY} --states rates.csv", "would write over"),
        ("test rates.csv --model log-volatility --against no-noise", "needs a model with noise"),
        ("rank rates.csv --noise h", "Name the models"),
        ("rank rates.csv --shapes --holdout 2006", "takes no --holdout"),
        (f"simulate {UNSEEN} --x0 0.05 --horizon 1", "each state"),
        (f"simulate {UNSEEN} --horizon 1 --measure risk-neutral", "--x0"),
    ],
)
def test_what_cannot_be_done_is_refused(run, line, reason):
    done = run(line)
    assert done.code == 2 and reason in done.err and not done.out
