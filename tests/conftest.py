import gc
import json
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from expansions.models.catalogue import get_model, model_from_dict
from numeric.cli.app import main

settings.register_profile(
    "ratefit", derandomize=True, deadline=None, max_examples=30, database=None
)
settings.load_profile("ratefit")

# The command does the same, since each collection walks all of SymPy's cached expressions.
gc.set_threshold(200_000)

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def published_file():
    """The path of a publisher's file, which the project may not ship."""

    def find(name):
        path = SHARED / "data" / name
        if not path.exists():
            pytest.skip(f"{name} belongs to its publisher and is not in ../shared/data")
        return path

    return find


def pytest_collection_modifyitems(items):
    """Run the manual's examples first, so that no worker is left alone with a long one."""
    items.sort(key=lambda item: item.originalname != "test_the_examples_run")


def pytest_generate_tests(metafunc):
    """A test with the argument `density_case` or `fit_case` runs on each reference case."""
    for name, pattern in (("density_case", "density_[gl]*.json"), ("fit_case", "fits.json")):
        if name in metafunc.fixturenames:
            files = sorted(Path(__file__).with_name("reference").glob(pattern))
            cases = [case for file in files for case in json.loads(file.read_text())]
            cases = [{**case, "model": model_of(case["model"])} for case in cases]
            metafunc.parametrize(name, cases, ids=[case["name"] for case in cases])


def model_of(formulas):
    return get_model(formulas["model"]) if "model" in formulas else model_from_dict(formulas)


@dataclass
class Run:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def ratefit(capsys):
    """Run the command in this process."""

    def run(*words):
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        return Run(stop.value.code, *capsys.readouterr())

    return run
