import json
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from expansions import Diffusion, ExtendedVasicek
from numeric import BoundWarning, DataError, fit, load_fit

VERSION_1 = Path(__file__).parents[2] / "reference" / "fit_version_1.json"


def test_a_version_1_file_opens_whole():
    result, saved = load_fit(VERSION_1), json.loads(VERSION_1.read_text())
    assert result.model == ExtendedVasicek("a", "b0 + b1*t", "s0*exp(s1*t)")
    assert result.params.to_dict() == saved["params"]
    assert result.std_errors.to_dict() == pytest.approx(saved["std_errors"])
    assert result.covariance.to_numpy().tolist() == saved["covariance"]
    assert (result.method, result.order, result.n_transitions) == ("expansion", 1, 202)
    assert result.sample.clock.origin == pd.Timestamp("1959-01-01")
    assert (result.sample.last_time, result.sample.last_value) == (50.5, 0.0012)
    assert result.sample.percent
    assert [type(warning) for warning in result.warnings] == [BoundWarning]


@pytest.mark.parametrize(
    ("model", "how"),
    [
        ("vasicek", {"method": "moments"}),
        ("vasicek", {"order": 0}),
        (
            "cir",
            {"shift": 0.01, "order": 2, "fixed": {"beta": 0.06}, "bounds": {"alpha": (0, None)}},
        ),
        (Diffusion("κ*(lambda - r)", "s1*s2*Piecewise((1, t < 20), (2, True))"), {}),
    ],
)
def test_a_fit_comes_back_as_it_was_saved(model, how, tbill, tmp_path):
    result = fit(model, tbill, **how)
    result.save(tmp_path / "fit.json")
    loaded = load_fit(tmp_path / "fit.json")
    assert loaded.model == result.model
    assert loaded.to_dict() == result.to_dict()
    assert loaded.summary() == result.summary()


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text[:200], "not valid JSON"),
        (lambda text: "[]", "not a saved fit"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 2'), "newer"),
        (lambda text: text.replace('"covariance"', '"c"'), "covariance is missing"),
        (lambda text: text.replace('"b0 + b1*t"', "\"__import__('os')\""), "no meaning"),
        (lambda text: text.replace('"b0 + b1*t"', '"b0"'), "Unknown parameter 'b1'"),
        (lambda text: text.replace("0.0012", "NaN"), "value cannot be nan"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(damage, words, tmp_path):
    (tmp_path / "fit.json").write_text(damage(VERSION_1.read_text()))
    with pytest.raises(DataError, match=words):
        load_fit(tmp_path / "fit.json")


@given(st.data(), st.sampled_from([None, "x", -1, [], {}, [[1]], 10**400]))
def test_any_changed_entry_is_refused_or_harmless(tmp_path_factory, data, junk):
    document = parent = json.loads(VERSION_1.read_text())
    key = data.draw(st.sampled_from(sorted(document)))
    if isinstance(document[key], dict) and document[key]:
        parent, key = document[key], data.draw(st.sampled_from(sorted(document[key])))
    parent[key] = junk
    path = tmp_path_factory.getbasetemp() / "changed.json"
    path.write_text(json.dumps(document))
    try:
        result = load_fit(path)
    except DataError:
        return
    assert "b1" in result.summary()


def test_the_curves_of_a_loaded_fit_keep_their_dates(tbill, tmp_path):
    result = fit("vasicek-trend", tbill)
    result.save(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(load_fit(tmp_path / "fit.json").curves(), result.curves())
