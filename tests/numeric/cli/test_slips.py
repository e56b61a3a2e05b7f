"""What a newcomer mistypes is refused or named, never dropped."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import numeric
from numeric.cli.app import app

DATA = "--example tbill --percent"
FIT = f"{DATA} --model vasicek"
MODEL = "--model vasicek --param alpha=0.5,beta=0.05,sigma=0.02"
SIMULATIONS = [
    f"simulate {MODEL} --x0 0.05 --horizon 1",
    "simulate-forward --beta 0.002 --a 0.9 --rho 0 --steps 3 --longest 2 --initial-curve 0.03",
    "simulate-multivariate --speed 0.5,0.3 --level 1 --sigma 1 --dt 0.4 --steps 3",
]


@pytest.fixture(scope="module")
def saved():
    return json.dumps(numeric.fit("vasicek", numeric.load_example("tbill", percent=True)).to_dict())


@pytest.fixture
def run(ratefit, saved, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("fit.json").write_text(saved)
    Path("rates.csv").write_text("rate\n0.03\n0.032\n0.031\n")
    return lambda line: ratefit(*line.split())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"compare {FIT} --model cir", "--model is given twice"),
        (f"fit {FIT} --start=1970 --start 1980", "--start is given twice"),
        (f"fit {FIT} --save --json", "--save needs a value before --json"),
        (f"fit {FIT} --missing --dt=1", "--missing needs a value"),
        ("inspect rates.csv --table ./rates.csv", "write over rates.csv"),
        ("price --fit fit.json --curve rates.csv --table rates.csv", "also --curve"),
        (f"check {FIT} --table a.csv --residuals a.csv", "also --table"),
        (f"fit {FIT} --json --save nowhere/fit.json", "no folder"),
        (f"fit {FIT} --save .", "is a folder"),
        (f"fit {FIT} --save rates.csv", "writes a .json file"),
        (f"{SIMULATIONS[0]} --output paths.xlsx", "writes a .csv file"),
        ("derive --format latex --json", "latex and json"),
        ("derive --format python --output a.tex", "python and latex"),
        ("study --table a.csv", "name of a study"),
        ("simulate --fit fit.json --horizon 2030", "2030-12"),
        (f"simulate {MODEL} --x0 0.05 --horizon 2030-12", "dated rates"),
        (f"{SIMULATIONS[0]} --seed -1", "seed"),
        (f"fit {DATA}", "Give a model"),
        (f"fit vasicek {FIT}", "'vasicek' counts as a FILE"),
    ],
)
def test_a_slip_is_refused_before_anything_is_printed_or_written(run, line, message):
    before = {path: path.read_text() for path in Path().iterdir()}
    done = run(line)
    assert (done.code, done.out) == (2, "")
    assert message in done.err
    assert {path: path.read_text() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    ("line", "idle"),
    [
        (f"intervals {FIT} --interval wald", "--jobs 2"),
        (f"test {FIT} --against sigma=0.02", "--seed 0"),
        (f"rank {DATA} --model vasicek,merton", "--shift 1"),
        ("forecast --fit fit.json", "--paths 500"),
        ("price --fit fit.json", "--seed 1"),
        ("simulate --fit fit.json --horizon 1 --seed 1", "--substeps 3"),
        ("study", "--replications 5"),
    ],
)
def test_an_option_without_effect_is_named(run, line, idle):
    plain, done = run(line), run(f"{line} {idle}")
    assert (done.code, done.out) == (0, plain.out)
    assert f"{idle.split()[0]} has no effect" in done.err
    assert "no effect" not in plain.err


@pytest.mark.parametrize(
    ("line", "flag", "first", "second"),
    [
        ("accuracy --model vasicek --step 1/12", "--order", "1", "2"),
        ("accuracy --model vasicek --order 1", "--step", "1/12", "1/4"),
        ("forecast --fit fit.json", "--level", "0.5", "0.9"),
        (f"test {DATA} --model hull-white", "--against", "vasicek", "alpha=0.5"),
    ],
)
def test_a_list_is_repeated_or_has_commas(run, line, flag, first, second):
    listed = run(f"{line} {flag} {first},{second}")
    assert listed.code == 0
    assert listed.out == run(f"{line} {flag} {first} {flag} {second}").out
    assert listed.out != run(f"{line} {flag} {second}").out


@pytest.mark.parametrize("line", SIMULATIONS)
def test_a_drawn_seed_is_reported_and_repeats_the_paths(run, line):
    drawn = run(line)
    seed = drawn.err.split("--seed ")[1].split(".")[0]
    assert run(f"{line} --seed {seed}").out == drawn.out


def test_simulate_looks_ahead_to_a_date_as_forecast_does(run):
    paths = run("simulate --fit fit.json --horizon 2011-07 --json").json
    assert (
        paths["dates"][1:] == run("forecast --fit fit.json --horizon 2011-07 --json").json["dates"]
    )


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_is_a_short_error():
    command = [sys.executable, "-E", "-c", "from numeric.cli.app import main; main()", "models"]
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)


def test_derive_writes_what_the_name_of_the_file_says(run):
    assert run("derive --order 1 --output c.tex").code == 0
    assert Path("c.tex").read_text() == run("derive --order 1 --format latex").out
    assert run("derive --json --output c.json").out == Path("c.json").read_text()


@pytest.mark.parametrize("name", typer.main.get_command(app).commands)
def test_help_explains_every_option(ratefit, name):
    options = typer.main.get_command(app).commands[name].params
    assert [o.name for o in options if not (o.help and (o.metavar or o.is_flag))] == []
    assert ratefit(name, "--help").code == 0
