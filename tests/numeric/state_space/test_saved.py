"""A fit by a filter does all that it did before it was saved or pickled."""

import json
import pickle
from pathlib import Path

import pytest

import numeric

pytestmark = pytest.mark.usefixtures("quiet")
VERSION_1 = Path(__file__).parents[2] / "reference" / "state_space_version_1.json"


def test_a_saved_or_pickled_fit_is_the_same_fit(any_fit, tmp_path):
    any_fit.save(tmp_path / "fit.json")
    for copy in (numeric.load_fit(tmp_path / "fit.json"), pickle.loads(pickle.dumps(any_fit))):
        assert copy.to_dict() == any_fit.to_dict() and str(copy) == str(any_fit)
        assert copy.state_bands().equals(any_fit.state_bands())
        assert (
            numeric.forecast(copy, 1, steps=1)
            .table()
            .equals(numeric.forecast(any_fit, 1, steps=1).table())
        )


def test_a_file_of_format_1_opens():
    fit, saved = numeric.load_fit(VERSION_1), json.loads(VERSION_1.read_text())
    assert fit.likelihood().value(fit.params.to_numpy()) == pytest.approx(saved["loglik"])
    assert fit.states["x"].iloc[-1] == pytest.approx(saved["last_state"]["mean"]["x"])


@pytest.mark.parametrize(
    ("key", "damage"),
    [
        ("values", lambda old: old[1:]),
        ("values", lambda old: [[None] for _ in old]),
        ("values", lambda old: [[None], *old[1:]]),
        ("values", lambda old: "none"),
        ("times", lambda old: old[::-1]),
        ("dates", lambda old: ["soon", *old[1:]]),
        ("method", lambda old: "euler"),
        ("model", lambda old: {k: v for k, v in old.items() if k not in ("observe", "noise")}),
        ("model", lambda old: old | {"observe": ["x", "x"]}),
        ("params", lambda old: old | {"other": 1}),
        ("params", lambda old: old | {"sigma": 0}),
    ],
)
def test_a_damaged_file_gives_a_short_error(tmp_path, key, damage):
    saved = json.loads(VERSION_1.read_text())
    (tmp_path / "fit.json").write_text(json.dumps(saved | {key: damage(saved[key])}))
    with pytest.raises(numeric.errors.RatefitError) as caught:
        str(numeric.load_fit(tmp_path / "fit.json"))
    assert len(str(caught.value)) < 300 + len(str(tmp_path))
