"""Calibrations of models other than Hull-White."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import numeric
from expansions import Diffusion, ModelError, VectorDiffusion
from numeric import InputError, calibrate, on_curve, swaption_price

pytestmark = pytest.mark.filterwarnings("ignore::numeric.RatefitWarning")

SAMPLE = Path(__file__).parents[2] / "reference/calibration_version_3.json"
CURVE = numeric.zero_curve({1: 0.02, 2: 0.025, 5: 0.032, 10: 0.038, 30: 0.042})
GRID = {"expiry": np.repeat([1, 2, 5, 10], 4), "tenor": np.tile([1, 2, 5, 10], 4)}
FEW = {"expiry": [1, 1, 3], "tenor": [1, 4, 2]}
TRUTHS = {
    "g2++": {"a": 0.5, "b": 0.04, "sigma": 0.012, "eta": 0.011, "rho": -0.75},
    "cir++": {"alpha": 0.3, "beta": 0.03, "sigma": 0.1, "x0": 0.015},
    "black-karasinski": {"alpha": 0.1, "sigma": 0.25},
    "typed": {"k": 0.2, "level": 3, "s0": 0.8, "s1": 1.2},
}
TYPED = Diffusion("k*(level - x)", "Piecewise((s0, t < 6), (s1, True))")
TYPED_START = {"curve": CURVE, "units": "percent", "t0": 5, "x0": 2}


def quotes_of(model, terms):
    return pd.DataFrame(terms).assign(price=swaption_price(model, **terms))


def calibrated(quotes, model, **options):
    return calibrate(quotes, model=model, quote="price", curve=CURVE, **options)


@cache
def quotes(name):
    if name == "typed":
        return quotes_of(on_curve(TYPED, TRUTHS[name], **TYPED_START), FEW)
    terms = FEW if name == "black-karasinski" else GRID
    return quotes_of(on_curve(name, TRUTHS[name], curve=CURVE), terms)


@cache
def result(name):
    start = {"k": 0.05, "level": 3, "s0": 0.5, "s1": 0.5}
    return calibrated(
        quotes(name), on_curve(TYPED, start, **TYPED_START) if name == "typed" else name
    )


def codes(found):
    return {warning.code for warning in found.warnings}


@pytest.mark.parametrize("name", TRUTHS)
def test_known_parameters_are_recovered(name):
    found = result(name)
    assert found.converged and dict(found.params) == pytest.approx(TRUTHS[name], rel=2e-3)
    assert set(found.fixed) == ({"level"} if name == "typed" else set())  # φ takes up the level.
    assert "correlation-on-bound" not in codes(found)


@pytest.mark.parametrize("name", TRUTHS)
def test_a_saved_calibration_prices_alike(name, tmp_path):
    result(name).save(path := tmp_path / "calibration.json")
    loaded, terms = numeric.load_fit(path), {"expiry": 2, "tenor": 2, "strike": 0.045}
    assert loaded.to_dict()["format_version"] == 3 and loaded.title() == result(name).title()
    assert swaption_price(loaded, **terms) == pytest.approx(swaption_price(result(name), **terms))


def test_the_sample_of_format_3_opens_whole():
    saved, found = json.loads(SAMPLE.read_text()), numeric.load_fit(SAMPLE).to_dict()
    assert found.keys() >= saved.keys()
    for key in ("format_version", "model", "params", "rate", "state", "t0", "model_units"):
        assert found[key] == saved[key]
    assert found["quotes"] == [pytest.approx(row, abs=1e-10) for row in saved["quotes"]]


@pytest.mark.parametrize("change", [{"model": "g3++"}, {"rate": "x"}, {"state": [1, 2]}])
def test_a_damaged_model_is_refused(change, tmp_path):
    (path := tmp_path / "damaged.json").write_text(
        json.dumps(json.loads(SAMPLE.read_text()) | change)
    )
    with pytest.raises((numeric.DataError, InputError, ModelError)):
        numeric.load_fit(path)


def test_steps_of_g2_are_recovered_and_saved(tmp_path):
    held = {name: TRUTHS["g2++"][name] for name in ("a", "b", "rho")}
    found = calibrated(quotes("g2++"), "g2++", sigma="steps", fixed=held)
    assert found.params.filter(like="sigma").tolist() == pytest.approx([0.012] * 4, rel=1e-3)
    assert found.params["ratio"] == pytest.approx(11 / 12, rel=1e-3)
    found.save(path := tmp_path / "steps.json")
    pd.testing.assert_frame_equal(numeric.load_fit(path).quotes, found.quotes)


def test_a_bound_holds():
    start = on_curve(TYPED, TRUTHS["typed"], **TYPED_START)
    found = calibrated(quotes("typed"), start, bounds={"k": (0, 0.1)})
    assert found.params["k"] == pytest.approx(0.1)
    assert any(isinstance(warning, numeric.BoundWarning) for warning in found.warnings)


def test_a_correlation_that_runs_to_its_bound_is_reported():
    truth = on_curve("g2++", TRUTHS["g2++"] | {"rho": -1}, curve=CURVE)
    found = calibrated(quotes_of(truth, GRID), "g2++")
    assert found.params["rho"] == -0.999 and "correlation-on-bound" in codes(found)


def test_quotes_that_hardly_determine_a_parameter_are_reported():
    truth = on_curve("hull-white", {"alpha": 0.02, "sigma": 0.01}, curve=CURVE)
    alike = {"expiry": [1, 1, 1.25], "tenor": [1, 2, 1]}
    found = calibrated(quotes_of(truth, alike), truth, weights=[1, 0.01, 1])
    assert "vague-parameters" in codes(found) - codes(result("black-karasinski"))


def test_rivals_are_other_minima_and_are_saved(tmp_path):
    noise = 1 + 0.03 * np.random.default_rng(9).normal(size=16)
    noisy = quotes("g2++").assign(price=lambda table: table["price"] * noise)
    found = calibrated(noisy, "g2++", fixed={"sigma": 0.02})
    assert "rival-peak" in codes(found)
    rival = found.rivals.iloc[0]
    other = on_curve("g2++", dict(rival.drop("sum of squares")), curve=CURVE)
    market = found.quotes["price"].to_numpy()
    best, theirs = (
        np.sum((swaption_price(model, **GRID) / market - 1) ** 2) / 0.01**2
        for model in (found, other)
    )
    assert best < theirs == pytest.approx(rival["sum of squares"], rel=1e-6)
    found.save(path := tmp_path / "rivals.json")
    pd.testing.assert_frame_equal(numeric.load_fit(path).rivals, found.rivals)


def test_a_model_without_parameters_is_refused():
    with pytest.raises((InputError, ModelError), match="parameter"):
        calibrated(quotes("typed"), on_curve(Diffusion("-0.1*x", "0.01"), curve=CURVE))


def test_refusals():
    with pytest.raises(InputError, match="`model` must be one of"):
        calibrated(quotes("typed"), "cir")
    with pytest.raises(InputError, match="type the steps"):
        calibrated(quotes("typed"), result("typed").model, sigma="steps")
    with pytest.raises(InputError, match="quotes"):
        calibrated(quotes("typed"), "g2++")
    with pytest.raises(ModelError, match="No phi reprices"):
        today = {"maturities": [10], "zero_rates": [-0.005]}
        calibrate(quotes("typed"), model="black-karasinski", quote="price", **today)


def test_the_slopes_of_two_factors_are_those_of_their_prices():
    pricer, theta = result("g2++")._pricer, np.array([0.9, -0.02, 0.02, 0.007, -0.9])
    slopes = pricer.time_values(theta, np.ones(5, bool))[1]
    for row, step in zip(slopes, np.diag(1e-4 * theta), strict=True):
        change = pricer.values_at(theta + step) - pricer.values_at(theta - step)
        assert row == pytest.approx(change / (2 * step.sum()), rel=1e-3, abs=1e-7)


def test_a_typed_volatility_that_vanishes_ends_on_a_bound():
    state = VectorDiffusion("x, y", "-0.05*x, -2*y", volatility="s, v")
    start = on_curve(state, {"s": 0.01, "v": 0.01}, curve=CURVE)
    humped = quotes_of(numeric.hull_white(alpha=-0.1, sigma=0.005, curve=CURVE), GRID)
    found = calibrated(humped, start)
    assert found.params["v"] == pytest.approx(1e-8)
    assert "estimate-on-bound" in [warning.code for warning in found.warnings]
