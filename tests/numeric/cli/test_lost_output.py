"""Output that cannot be delivered is never reported as done, and damages no file."""

import json
import os
import subprocess
import sys

import pytest
import typer

from numeric.cli import strict
from numeric.cli.app import app

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's devices")

FORWARD = "simulate-forward --beta 0.002 --a 0.9 --rho 0 --longest 2 --initial-curve 0.03 --seed 1"
MULTIVARIATE = "simulate-multivariate --speed 0.5,0.3 --level 1 --sigma 1 --dt 0.4"
VASICEK = "--model vasicek --param alpha=0.5,beta=0.05,sigma=0.02"


def process(line, first="", **streams):
    """Run the command in a process of its own, after the statement `first`."""
    code = f"from numeric.cli.app import main\n{first}\nmain()"
    streams = {"stderr": subprocess.PIPE, **streams}
    return subprocess.run([sys.executable, "-c", code, *line.split()], check=False, **streams)


def test_redirected_standard_output_is_added_to(tmp_path, ratefit):
    (log := tmp_path / "log").write_text("earlier\n")
    with log.open("a") as stream:
        done = process(f"{FORWARD} --steps 3 --output /dev/stdout", stdout=stream)
    assert done.returncode == 0
    assert log.read_text() == "earlier\n" + ratefit(*FORWARD.split(), "--steps", 3).out


def test_a_short_write_without_a_buffer_exits_with_2(tmp_path):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    environment = os.environ | {"PYTHONUNBUFFERED": "1", "PYTHONDONTWRITEBYTECODE": "1"}
    with (tmp_path / "out").open("w") as stream:
        done = process(f"{FORWARD} --steps 3", limit, stdout=stream, env=environment)
    assert (done.returncode, (tmp_path / "out").stat().st_size) == (2, 100)
    assert done.stderr == b"Error: The output is incomplete: File too large.\n"


def test_a_closed_pipe_exits_quietly_with_2_and_the_files_are_written(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    (table := tmp_path / "table.csv").symlink_to("/dev/stdout")
    line = "fit --example tbill --percent --model vasicek --method euler"
    done = process(f"{line} --table {table} --save {tmp_path}/fit.json", stdout=writer)
    os.close(writer)
    assert done.returncode == 2 and b"Error" not in done.stderr
    assert json.loads((tmp_path / "fit.json").read_text())["converged"]


def test_a_closed_standard_output_exits_with_2():
    done = process("--help", preexec_fn=lambda: os.close(1))
    assert (done.returncode, done.stderr.count(b"\n")) == (2, 1)


def test_a_file_that_cannot_be_written_is_refused_before_the_work(tmp_path, ratefit):
    (kept := tmp_path / "kept.json").write_text("old")
    kept.chmod(0o444)
    (loop := tmp_path / "loop.json").symlink_to(loop)
    for path, cause in ((kept, "write-protected"), (loop, "loop")):
        done = ratefit("fit", "--example", "tbill", "--model", "vasicek", "--save", path)
        assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
        assert cause in done.err.rpartition(":")[2]
    assert kept.read_text() == "old"


def test_every_file_option_is_checked():
    commands = typer.main.get_command(app).commands.values()
    files = {o.name for c in commands for o in c.params if o.metavar == "FILE"}
    assert files - {*strict._READ, *strict._WRITTEN} == set()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{FORWARD} --steps 1000000", "square of --steps"),
        (f"{FORWARD} --steps 1".replace("longest 2", "longest 900000000"), "--longest must be"),
        (f"{MULTIVARIATE} --steps 1000000000", "too long"),
        (f"{MULTIVARIATE} --steps 1 --paths 100000000", "fewer --paths"),
        (f"{MULTIVARIATE} --steps 1000000 --paths 200", "fewer --paths"),
        ("windows --example treasury10y --model vasicek --paths 1000000", "--paths must be"),
        (f"study custom {VASICEK} --replications 5000000", "--replications must be"),
        (f"study custom {VASICEK} --size 1000000000", "sample size"),
        (f"simulate {VASICEK} --x0 0.05 --horizon 100000", "--horizon"),
        (
            "simulate --drift a-x^3 --diffusion s --param a=1,s=1 --x0 1 --horizon 1 "
            "--substeps 1000000000",
            "--substeps",
        ),
    ],
)
def test_work_that_would_never_end_is_refused(ratefit, line, words):
    done = ratefit(*line.split())
    assert (done.code, done.out) == (2, "")
    assert words in done.err
