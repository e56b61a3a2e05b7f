"""Saving and loading the fits of forward rates and of several rates."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import expansions
import numeric

pytestmark = pytest.mark.usefixtures("quiet")

REFERENCE = Path(__file__).parents[2] / "reference"
SAMPLES = [REFERENCE / f"{kind}_version_1.json" for kind in ("forward", "fractional")]
each_sample = pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)


def forward(**options):
    paths = numeric.simulate_forward_field(
        0.01, beta=0.001, a=0.9, rho=0.2, steps=12, longest=3, seed=1
    )
    if options:
        return numeric.fit_forward_field(paths.initial_curve, paths.forwards[0], **options)
    annual = -4 * np.log(paths.bond_prices[0, :, 1:4]) / np.arange(1, 4)
    dates = pd.date_range("2000-01-01", periods=13, freq="QS")
    yields = pd.DataFrame(annual, dates, ["3M", "6M", "9M"])
    return numeric.fit_forward_field(numeric.forward_panel(yields))


def fractional(**options):
    rates = numeric.simulate_multivariate([0.5, 0.3], [1, 3], [1, 2], dt=0.4, steps=1500, seed=1)
    return numeric.fit_multivariate(rates, dt=0.4, **options)


FITS = {
    "from yields": forward,
    "given field": lambda: forward(a=[0.9, 0.8], rho=0.2, risk=(1, 0.5)),
    "bootstrap": lambda: fractional(hurst=0.5, bootstrap=5, holdout=0.1, correlated=True),
    "estimated H": lambda: fractional(bootstrap=0),
    "given V": lambda: fractional(variance=lambda t: t, bootstrap=0, variant="published"),
}


@pytest.mark.parametrize("name", FITS)
def test_a_loaded_fit_says_all_that_the_original_did(name, tmp_path):
    (fit := FITS[name]()).save(tmp_path / "first.json")
    loaded = numeric.load_fit(tmp_path / "first.json")
    assert type(loaded) is type(fit)
    assert (loaded.summary(), loaded.to_dict()) == (fit.summary(), fit.to_dict())
    loaded.save(tmp_path / "second.json")
    assert (tmp_path / "second.json").read_text() == (tmp_path / "first.json").read_text()


@each_sample
def test_a_file_of_version_1_still_loads(sample):
    saved, fit = json.loads(sample.read_text()), numeric.load_fit(sample)
    assert saved["format_version"] == 1 and fit.converged
    assert (dict(fit.params), dict(fit.std_errors)) == (saved["params"], saved["std_errors"])


@each_sample
@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"kind": "weather"}, "'weather', that this ratefit does not know"),
        ({"format_version": 99}, "version 99, newer"),
        ({"kind": "diffusion"}, "damaged"),
        ({"covariance": [[1.0]]}, "covariance"),
        ({"converged": False}, "converged"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(sample, change, words, tmp_path):
    (path := tmp_path / "fit.json").write_text(json.dumps(json.loads(sample.read_text()) | change))
    with pytest.raises(numeric.DataError, match=words):
        numeric.load_fit(path)


@each_sample
@settings(max_examples=60)
@given(data=st.data())
def test_a_damaged_file_is_refused_or_still_shows(sample, tmp_path_factory, data):
    holder = document = json.loads(sample.read_text())
    while True:
        keys = list(holder) if isinstance(holder, dict) else range(len(holder))
        inner = holder[key := data.draw(st.sampled_from(keys))]
        if not (isinstance(inner, dict | list) and inner and data.draw(st.booleans())):
            break
        holder = inner
    junk = ["deleted", None, "text", -1, 0, 1e300, 10**400, True, [], {}, [[]], [1], {"a": None}]
    holder[key] = data.draw(st.sampled_from(junk))
    if holder[key] == "deleted":
        del holder[key]
    (path := tmp_path_factory.getbasetemp() / "damaged.json").write_text(json.dumps(document))
    try:
        fit = numeric.load_fit(path)
    except numeric.DataError as error:
        assert path.name in str(error)
    else:
        assert fit.title() in fit.summary() and json.dumps(fit.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("simulate", "fit"),
    [
        (
            "simulate-forward --beta 0.002 --a 0.9 --rho 0 --longest 3 --initial-curve 0.03",
            "fit-forward --a 0.9",
        ),
        (
            "simulate-multivariate --speed 0.5,0.3 --level 1 --sigma 1 --dt 0.4",
            "fit-multivariate --time-column t --hurst 0.5 --bootstrap 0",
        ),
    ],
)
def test_the_commands_save(ratefit, tmp_path, simulate, fit):
    rates, saved = tmp_path / "rates.csv", tmp_path / "fit.json"
    ratefit(*simulate.split(), "--steps", 300, "--seed", 1, "--output", rates)
    done = ratefit(*fit.split(), rates, "--save", saved, "--json")
    assert done.code == 0 and numeric.load_fit(saved).to_dict() == done.json


@each_sample
@pytest.mark.parametrize("line", ["price", "forecast", "simulate --horizon 1"])
def test_a_command_for_short_rates_refuses_another_kind(ratefit, sample, line):
    done = ratefit(*line.split(), "--fit", sample)
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
    assert numeric.load_fit(sample).title() in done.err


def test_a_fit_loads_whatever_its_size(tmp_path, monkeypatch):
    monkeypatch.setattr("numeric.estimation.saved._MAX_FOREIGN_BYTES", 200)
    assert numeric.load_fit(SAMPLES[0]).converged
    # A file that does not start as a saved fit is still not read to its end.
    (path := tmp_path / "other.json").write_text(json.dumps(list(range(200))))
    with pytest.raises(numeric.DataError, match="not valid JSON"):
        numeric.load_fit(path)


def test_missing_and_infinite_errors_load_as_they_were(tmp_path):
    panel = numeric.load_example("bill-and-bond", percent=True)
    rates = numeric.simulate_multivariate([0.5, 0.3], [1, 3], [1, 2], dt=0.4, steps=1500, seed=1)
    product = expansions.ExtendedVasicek(alpha="a", beta="b", sigma="s1*s2")
    for fit, lacking in [
        (numeric.fit("vasicek-2", rates, dt=0.4, method="riccati"), np.isnan),
        (numeric.fit(product, panel.values[:, 0], dt=0.25), np.isinf),
    ]:
        fit.save(tmp_path / "fit.json")
        loaded = numeric.load_fit(tmp_path / "fit.json")
        assert lacking(loaded.std_errors).any()
        pd.testing.assert_series_equal(loaded.std_errors, fit.std_errors)
        pd.testing.assert_frame_equal(loaded.covariance, fit.covariance)
