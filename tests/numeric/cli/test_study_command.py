import pandas as pd
import pytest

from numeric.studies.custom import study

CUSTOM = ["study", "custom", "--model=vasicek", "--param=alpha=0.5,beta=0.05,sigma=0.02"]


def test_no_name_lists_the_studies(ratefit):
    names = {line["name"] for line in ratefit("study", "--json").json["studies"]}
    assert names >= {"custom", "peeters", "prykhodko-ralchenko", "rujivan"}
    assert all(name in ratefit("study").out for name in names)


def test_a_named_study_prints_and_writes_its_table(ratefit, tmp_path):
    run = ratefit("study", "peeters", "--replications=2", "--json", "--table", tmp_path / "t.csv")
    written = pd.read_csv(tmp_path / "t.csv")
    assert run.json["figures"][0]["published"] == written["published"][0] == 13.253


def test_custom_gives_what_python_gives(ratefit):
    design = ["--size=50,80", "--dt=1/4", "--x0=0.1", "--method=euler", "--method=expansion:2"]
    run = ratefit(*CUSTOM, *design, "--fixed=beta", "--level=0.8", "--replications=3", "--json")
    expected = study(
        "vasicek",
        {"alpha": 0.5, "beta": 0.05, "sigma": 0.02},
        sizes=[50, 80],
        dt=0.25,
        x0=0.1,
        methods=["euler", "expansion:2"],
        fixed="beta",
        level=0.8,
        replications=3,
    )
    assert run.json == expected.to_dict()


def test_a_study_in_which_every_fit_fails_exits_1(ratefit):
    run = ratefit(*CUSTOM, "--method=expansion:0", "--size=50", "--replications=2")
    assert run.code == 1 and "2 of 2 fits failed" in run.err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["study", "nothing"], "no study"),
        (["study", "peeters", "--size=5"], "study custom"),
        (["study", "peeters", "--replications=1"], "at least 2"),
        (["study", "peeters", "--jobs=0"], "jobs"),
        (["study", "custom"], "--model"),
        ([*CUSTOM, "--size=many"], "sample size"),
    ],
)
def test_bad_input_exits_2(ratefit, words, message):
    run = ratefit(*words)
    assert run.code == 2 and message in run.err
