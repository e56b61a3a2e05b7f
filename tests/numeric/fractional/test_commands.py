import numpy as np
import pandas as pd
import pytest

from numeric.families.fractional.fit import fit_multivariate
from numeric.families.fractional.simulation import simulate_multivariate

SIMULATE = [
    "simulate-multivariate",
    "--speed",
    "0.5,0.1;0.1,0.3",
    "--level",
    "1,3",
    "--sigma",
    "1,2",
    "--dt",
    "1/4",
]
FIT = ["fit-multivariate", "--time-column", "t"]
PATH = simulate_multivariate([[0.5, 0.1], [0.1, 0.3]], [1, 3], [1, 2], dt=0.25, steps=2000, seed=1)


@pytest.fixture
def rates(ratefit, tmp_path):
    file = tmp_path / "rates.csv"
    assert ratefit(*SIMULATE, "--steps", 2000, "--seed", 1, "--output", file).code == 0
    return file


def test_a_simulated_file_is_fitted_as_in_python(ratefit, rates):
    noise, tail = rates.with_name("noise.csv"), rates.with_name("tail.csv")
    options = ["--holdout", 0.1, "--bootstrap", 5, "--increments", noise, "--predictions", tail]
    found = ratefit(*FIT, rates, *options, "--json").json
    result = fit_multivariate(PATH, dt=0.25, holdout=0.1, bootstrap=5)
    np.testing.assert_allclose(found["speed"], result.speed)
    np.testing.assert_allclose(list(found["std_errors"].values()), result.std_errors, rtol=1e-4)
    np.testing.assert_allclose(pd.read_csv(noise, index_col=0), result.increments, atol=1e-8)
    np.testing.assert_allclose(pd.read_csv(tail, index_col=0), result.predictions, atol=1e-8)


def test_formulas_give_the_variance(ratefit, rates):
    fit = [*FIT, rates, "--bootstrap", 0, "--json"]
    given = ratefit(*fit, "--variance", "t", "--variance", "t^1.1").json
    np.testing.assert_allclose(given["speed"], ratefit(*fit, "--hurst", "0.5,0.55").json["speed"])


def test_no_solution_exits_with_one(ratefit, rates):
    run = ratefit(*FIT, rates, "--hurst", 0.1, "--horizon", 1, "--json")
    assert (run.code, run.out) == (1, "")
    assert "D is not positive definite" in run.err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--variance", "t^(2*H)"], "Give a number for H"),
        (["--variance", "t +"], "V(t)"),
        (["--variance", "log(t)"], "must be positive"),
        (["--hurst", "high"], "--hurst takes a number"),
        (["--horizon", "1/0"], "--horizon takes a number"),
        (["--predictions", "tail.csv"], "--holdout"),
    ],
)
def test_bad_input_exits_with_two(ratefit, rates, words, message):
    run = ratefit(*FIT, rates, *words)
    assert run.code == 2
    assert message in run.err


def test_several_paths_as_csv_and_as_json(ratefit):
    words = [*SIMULATE, "--steps", 3, "--paths", 2, "--jump-rate", 9]
    found = ratefit(*words, "--json").json
    head, *lines = ratefit(*words, "--seed", found["seed"]).out.splitlines()
    table = np.loadtxt(lines, delimiter=",")
    assert head == "path,t,r1,r2"
    assert table[:, 1].tolist() == 2 * found["times"] == 2 * [0, 0.25, 0.5, 0.75]
    assert table[:, 2:].reshape(2, 4, 2).tolist() == found["paths"]


def test_the_study_meets_the_papers_histograms_and_removes_the_bias(ratefit):
    found = ratefit("study", "multivariate", "--replications", 3, "--json").json
    (histograms,) = map(pd.DataFrame, found["details"].values())
    assert histograms["mean"].between(histograms["axis_from"], histograms["axis_to"]).all()
    bias = pd.DataFrame(found["figures"]).query("parameter == 'sigma[1]'").set_index("variant")
    assert len(bias) == 16
    assert bias.loc["corrected", "bias"].abs().max() < 0.02
    assert bias.loc["published", "bias"].min() == pytest.approx(-0.2, abs=0.02)
