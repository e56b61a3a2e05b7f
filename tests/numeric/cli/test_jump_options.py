import shlex

import pandas as pd
import pytest

from numeric.cli.commands.selection import _candidates, _SeveralModels

SIZE = "--jump-size normal(m,d)"
DATA = "--example tbill --percent"
PATH = "--x0 0.05 --horizon 1 --param alpha=1,beta=0.05,sigma=0.01"


@pytest.fixture
def run(ratefit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "dates.txt").write_text(
        "1974-10-01\n1980-04-01\n1980-10-01\n1982-07-01\n2010-01-01"
    )
    return lambda line: ratefit(*shlex.split(line))


def test_every_way_to_give_jumps_gives_one_model(run, tmp_path):
    (folder := tmp_path / "models").mkdir()
    (folder / "times.csv").write_text("t\n0.5\n2")
    plain = 'alpha = "alpha"\nbeta = "beta"\nsigma = "sigma"\n'
    (folder / "plain.toml").write_text(plain)
    (folder / "all.toml").write_text(plain + 'jump-size = "normal(m,d)"\njump_times = "times.csv"')
    for way in (
        f"--alpha alpha --beta beta --sigma sigma {SIZE} --jump-times 1/2,2",
        f"--model vasicek {SIZE} --jump-times models/times.csv",
        f"--model das {SIZE} --jump-times 0.5,2",
        f"--model-file models/plain.toml {SIZE} --jump-times 0.5,2",
        "--model-file models/all.toml",
    ):
        model = run(f"derive {way} --order 0 --json").json["model"]
        assert (model["jump_times"], model["jump_size"]) == (["0.5", "2.0"], "normal(m, d)")
        assert "jump_rate" not in model


def test_undefined_functions_in_the_jumps_of_a_named_model(run):
    found = run("verify --model cir --jump-rate l(x,t) --jump-size exponential(m) --undefined l")
    assert found.code == 0
    assert "integro-differential" in found.out


def test_a_fit_with_set_dates_is_tabled_saved_and_carried_forward(run):
    model = f"--model vasicek {SIZE} --jump-times dates.txt"
    assert run(f"fit {DATA} {model} --jumps jumps.csv --save fit.json").code == 0
    table = pd.read_csv("jumps.csv", index_col="date")
    assert list(table.index[table["probability"] > 0])[:2] == ["1974-10-01", "1980-04-01"]
    paths = run("simulate --fit fit.json --horizon 1/2 --paths 200 --seed 0 --json").json["paths"]
    before, on = pd.DataFrame(paths).diff(axis=1).std()[1:]
    assert on > 3 * before
    test = run(f"test {DATA} {model} --against no-jumps --replications 0 --table test.csv")
    assert test.code == 0
    assert list(pd.read_csv("test.csv")["parameters"]) == [3, 5]


def test_rank_fits_jumps_only_when_asked():
    assert "das" not in _candidates(_SeveralModels(), shapes=False)
    options = _SeveralModels(model=["cir"], jump_rate="l", jump_size="exponential(m)")
    plain, jumping = _candidates(options, shapes=False)
    assert (plain, jumping.name) == ("cir", "cir with jumps")


def test_the_catalogue_s_jumps_have_exact_laws(run):
    models = run("models --json").json["models"]
    assert [one["exact_law"] for one in models if "jump_size" in one] == [True] * 3


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"derive --model vasicek --jump-rate alpha {SIZE}", "already has a parameter alpha"),
        ("derive --model das --jump-size normal(0,lam)", "already has a parameter lam"),
        (f"derive --jump-rate -1 {SIZE}", "must not be negative"),
        ("derive --jump-rate l --jump-size cauchy(1)", "Unknown law"),
        ("derive --model das --jump-times none.csv", "Cannot read none.csv"),
        ("derive --model das --jump-times 1994-02-04,soon", "not 'soon'"),
        (f"simulate --model das {PATH},lam=1e6,eta=0,delta=0.01", "more than 20 jumps"),
        (f"simulate --model cir --jump-rate 1 {SIZE} {PATH},m=0,d=0.05", "below its floor"),
        (f"fit {DATA} --model cir --jumps jumps.csv", "needs a model with jumps"),
        (f"fit {DATA} --model das --jump-times a.csv --jumps a.csv", "would write over"),
        (f"test {DATA} --model cir --against no-jumps", "needs a model with jumps"),
        (f"rank {DATA} --jump-rate l {SIZE}", "Name the models"),
    ],
)
def test_bad_jumps_are_bad_input(run, line, words):
    found = run(line)
    assert found.code == 2
    assert words in " ".join(found.err.split())
