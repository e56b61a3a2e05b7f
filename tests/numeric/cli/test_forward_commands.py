import io

import numpy as np
import pandas as pd
import pytest

from numeric.families.forward.estimation import fit_forward_field
from numeric.families.forward.simulation import simulate_forward_field

FIELD = ["--a=1.1,0.9", "--rho=-0.1", "--risk=3,0.5"]
SIMULATE = ["simulate-forward", *FIELD, "--beta=0.002", "--steps=40", "--longest=3", "--seed=1"]


@pytest.fixture
def simulated(ratefit, tmp_path):
    path = tmp_path / "forwards.csv"
    assert ratefit(*SIMULATE, "--initial-curve=0.03", "--output", path).code == 0
    return path


def test_a_simulated_file_is_fitted_as_in_python(ratefit, simulated):
    field = {"a": [1.1, 0.9], "rho": -0.1, "risk": (3, 0.5)}
    paths = simulate_forward_field(0.03, beta=0.002, steps=40, longest=3, seed=1, **field)
    expected = fit_forward_field(paths.initial_curve, paths.forwards[0], **field)
    assert ratefit("fit-forward", simulated, *FIELD, "--json").json == expected.to_dict()
    assert not ratefit("fit-forward", simulated, "--no-last-column", "--json").json["last_column"]


def test_csv_and_json_hold_the_same_path(ratefit, simulated):
    table = pd.read_csv(io.StringIO(ratefit(*SIMULATE, "--initial-curve", simulated).out))
    document = ratefit(*SIMULATE, "--initial-curve=0.03", "--json").json
    last = table[table["step"] == 40]
    assert list(last["bond_price"]) == pytest.approx(document["bond_prices"][40][1:])
    assert list(last["discount"]) == pytest.approx([document["discount"][40]] * 4)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("", "same maturities"),
        ("40,2,0.03", "same maturities"),
        ("40,3,", "missing"),
        ("40,3,high", "high"),
    ],
)
def test_a_damaged_file_is_refused(ratefit, simulated, row, words):
    simulated.write_text("\n".join([*simulated.read_text().splitlines()[:-1], row]))
    run = ratefit("fit-forward", simulated)
    assert run.code == 2 and words in run.err


def test_options_for_yields_are_not_ignored(ratefit, simulated):
    run = ratefit("fit-forward", simulated, "--percent")
    assert run.code == 2 and "do not apply" in run.err


def test_a_failed_search_exits_1(ratefit, simulated):
    table = pd.read_csv(simulated)
    table.loc[table["maturity"] > 0, "forward"] = 0.03
    table.to_csv(simulated, index=False)
    run = ratefit("fit-forward", simulated, "--json")
    assert run.code == 1 and "ConvergenceWarning" in run.err and not run.json["converged"]
    assert run.json["status"] == "no-maximum"


def test_yields_are_converted(ratefit, tmp_path):
    levels = 3 + 0.1 * np.random.default_rng(0).standard_normal(60).cumsum()
    dates = pd.date_range("2000-01-01", periods=60, freq="MS", name="date")
    pd.DataFrame({"3 Mo": levels, "2 Yr": levels}, dates).to_csv(tmp_path / "yields.csv")
    run = ratefit("fit-forward", tmp_path / "yields.csv", "--percent", "--json")
    assert run.code == 0 and "rest on 2 quoted" in run.err
    assert (run.json["steps"], run.json["longest"], run.json["data"]["step"]) == (19, 7, 0.25)
