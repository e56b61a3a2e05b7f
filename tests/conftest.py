import json
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from numeric.cli.app import main

settings.register_profile(
    "ratefit", derandomize=True, deadline=None, max_examples=30, database=None
)
settings.load_profile("ratefit")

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
