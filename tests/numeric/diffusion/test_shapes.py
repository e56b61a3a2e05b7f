"""Dates, steps, regimes, splines and seasons, from the formula to the price."""

import json
import pickle
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline

import expansions
import numeric
from expansions import Diffusion, ExtendedVasicek, FormulaError, ModelError, VectorDiffusion
from numeric import fit

REFERENCE = Path(__file__).parents[2] / "reference"
TIMES = np.arange(121) / 12


def with_sigma(sigma):
    return ExtendedVasicek("a", "b", sigma)


def codes(result):
    return {warning.code for warning in result.warnings} - {"slow-reversion", "misfit"}


@pytest.fixture(scope="module")
def volcker(tbill):
    with pytest.warns(numeric.MeanReversionWarning):
        return fit(with_sigma("regimes(s, 3)"), tbill)


@pytest.mark.parametrize(
    "sigma",
    [
        "steps(s, 1979-10-01)",
        "steps(s, 1979-10)",
        "Piecewise((s0, t < 1979/10/01), (s1, True))",
        "s0 + (s1 - s0)*Heaviside(t-1979-10-01)",
    ],
)
def test_a_date_is_read_on_the_clock_of_the_series(sigma, tbill):
    dated, counted = fit(with_sigma(sigma), tbill), fit(with_sigma("steps(s, 20.75)"), tbill)
    np.testing.assert_allclose(dated.params, counted.params, rtol=1e-5)
    assert (
        list(dated.breaks["date"]) == list(counted.breaks["date"]) == [pd.Timestamp("1979-10-01")]
    )
    assert "@" not in dated.summary()
    assert "1979-10-01" in counted.summary()


def test_a_fitted_model_takes_the_clock_of_the_next_series(tbill):
    model = fit(with_sigma("steps(s, 1979-10-01)"), tbill).model
    later = fit(model, numeric.load_example("tbill", percent=True, start="1970"))
    assert later.breaks["t"].item() == 9.75


def test_forced_steps_keep_a_date_on_its_observation():
    dates = pd.bdate_range("2020", periods=300).delete(slice(20, 120))
    values = pd.Series(
        numeric.simulate(
            "vasicek", {"alpha": 9, "beta": 0.05, "sigma": 0.01}, 0.05, np.arange(200) / 252, seed=0
        )[0],
        dates,
    )
    result = fit(with_sigma(f"steps(s, {dates[50].date()})"), values, dt=1 / 252)
    assert (result.breaks["t"].item(), result.breaks["date"].item()) == (
        pytest.approx(50 / 252),
        dates[50],
    )


def test_differences_and_old_names_keep_their_meaning():
    model = ExtendedVasicek("steps + spline", "2*2000-10", "1979 - 10 - 01")
    assert (model.parameters, model.beta, model.sigma) == (("steps", "spline"), 3990, 1968)


@pytest.mark.parametrize(
    ("sigma", "words"),
    [
        ("steps(s, 1979-13-01)", "is no date"),
        ("steps(s, 3, 2)", "holds no observation"),
        ("steps(s, 1982-01-01, 1979-01-01)", "holds no observation"),
        ("steps(s)", "write it as"),
        ("spline(s, 2.5)", "whole number"),
        ("spline(2*s, 3)", "write it as"),
        ("spline(s, 3, 5, 1)", "must end after"),
        ("spline(s, 3) + regimes(s, 2)", "Two different shapes"),
        ("regimes(s, 30)", "no room for 30 regimes"),
    ],
)
def test_bad_shapes_name_their_cause(sigma, words, tbill):
    with pytest.raises((FormulaError, ModelError, numeric.DataError), match=words):
        fit(with_sigma(sigma), tbill)


def test_a_date_needs_dated_data(tbill):
    model = with_sigma("steps(s, 1979-10-01)")
    with pytest.raises(numeric.InputError, match="no dates"):
        fit(model, tbill.values, dt=0.25)
    with pytest.raises(ModelError, match="Only data can place 1979-10-01"):
        numeric.log_density(model, dict.fromkeys(model.parameters, 1), 0, 1, 0, 0)
    assert expansions.expand(model, 2).verify().ok


def test_a_calendar_year_as_a_time_is_named_as_the_cause(tbill):
    result = fit(with_sigma("Piecewise((s2, t > 1979.5), (s1, True))"), tbill)
    assert codes(result) == {"empty-piece"}
    assert "write a date in full, as in 1979-07-01" in str(result.warnings[0])


def test_a_piece_that_an_earlier_one_hides_is_named(tbill):
    result = fit(
        with_sigma("Piecewise((c, t < 1982-01-01), (d, t < 1979-01-01), (s, True))"), tbill
    )
    assert codes(result) == {"empty-piece"}
    assert "that of d" in str(result.warnings[0])


@given(st.lists(st.floats(-2, 2), min_size=2, max_size=7))
def test_a_spline_is_the_natural_one_and_is_flat_outside(values):
    model = ExtendedVasicek(1, f"spline(b, {len(values)}, 1, 4)", 1)
    knots, times = np.linspace(1, 4, len(values)), np.linspace(0, 5, 41)
    at_knots, found = (model.coefficients(values, 0.0, when)[0] for when in (knots, times))
    natural = CubicSpline(knots, at_knots, bc_type="natural")(times.clip(1, 4))
    np.testing.assert_allclose(found, natural, atol=1e-12)
    np.testing.assert_allclose(at_knots[[0, -1]], [values[0], values[-1]], atol=1e-12)


def test_the_expansion_of_a_spline_model_meets_its_exact_law():
    model = ExtendedVasicek("spline(a, 3, 0, 2)", "fourier(b, 1)", "exp(spline(s, 4, 0, 2))")
    params = dict(
        zip(model.parameters, [1, 2, 1.5, 0.1, 0.2, 0.1, -1, -0.8, -1.1, -0.9], strict=True)
    )
    point = 0.1, np.array([0.12, 0.82, 1.52, 2.52]), 0.12, np.array([0.1, 0.8, 1.5, 2.5])
    exact, series = (
        numeric.log_density(model, params, *point, method=m, order=5)
        for m in ("exact", "expansion")
    )
    np.testing.assert_allclose(series, exact, atol=1e-7)


def test_fourier_is_the_seasonal_model(tbill):
    ours, named = fit(ExtendedVasicek("a", "fourier(b, 1)", "s"), tbill), fit("seasonal", tbill)
    np.testing.assert_allclose(ours.params, named.params, rtol=1e-6)


def exhaustive(values, cuts, height, shortest=12):
    steps = len(values) - 1
    partitions = combinations(range(shortest, steps - shortest + 1), cuts)
    allowed = (c for c in partitions if (np.diff(c) >= shortest).all())
    return max((height(np.searchsorted(c, np.arange(steps), "right")), c) for c in allowed)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("coefficient", ["level", "volatility"])
def test_the_dates_are_those_of_an_exhaustive_search(coefficient, seed):
    """On constant data the profile has many peaks, which is the hard case."""
    truth = {"alpha": 2, "beta": 0.05, "sigma": 0.01}
    values = numeric.simulate("vasicek", truth, 0.05, TIMES[:73], seed=seed)[0]
    start, end = values[:-1], values[1:]

    def height(piece):
        dummies, weights = piece[:, None] == np.arange(3), np.ones(len(end))
        design = np.column_stack([start, dummies if coefficient == "level" else 1 + 0 * start])
        for _ in range(1 if coefficient == "level" else 12):
            slopes = np.linalg.lstsq(design * weights[:, None], end * weights)[0]
            squares = (end - design @ slopes) ** 2
            pooled = (squares @ dummies / dummies.sum(axis=0))[piece]
            weights = (squares.mean() + 0 * end if coefficient == "level" else pooled) ** -0.5
        return np.sum(np.log(weights)) - len(end) / 2 * (np.log(2 * np.pi) + 1)

    shaped = {"beta": "regimes(b, 3)"} if coefficient == "level" else {"sigma": "regimes(s, 3)"}
    result = fit(
        ExtendedVasicek(**{"alpha": "a", "beta": "b", "sigma": "s"} | shaped), values, dt=1 / 12
    )
    best, cuts = exhaustive(values, 2, height)
    assert result.loglik == pytest.approx(best, abs=1e-3)
    assert tuple((12 * result.breaks["t"]).round()) == cuts


def test_the_fed_funds_regimes_are_the_volcker_years(fed_funds):
    result = fit(with_sigma("regimes(s, 3)"), fed_funds("1963", "1998"))
    assert result.loglik == pytest.approx(1784.6427, abs=1e-3)
    assert list(result.breaks["date"].astype(str)) == ["1979-09-01", "1982-08-01"]


@pytest.mark.parametrize(
    "sigma",
    [
        "Piecewise((s0, t < u), (s1, t < v), (s2, True))",
        "Piecewise((s2, t > v), (s1, t > u), (s0, True))",
        "s0 + c*Heaviside(t - u) + d*Heaviside(t - v)",
        "exp(steps(s, u, v))",
    ],
)
def test_typed_conditions_find_the_same_dates(sigma, volcker, tbill):
    result = fit(with_sigma(sigma), tbill)
    assert result.loglik == pytest.approx(volcker.loglik, abs=1e-4)
    assert list(result.breaks["date"]) == list(volcker.breaks["date"])


def test_a_date_that_also_bends_a_trend_is_scanned():
    model = ExtendedVasicek("a", "b + c*(t - u)*Heaviside(t - u)", "s")
    truth = {"a": 4, "b": 0.05, "c": 0.02, "u": 6, "s": 0.005}
    values = numeric.simulate(model, truth, 0.05, TIMES, seed=1)[0]
    heights = [fit(model, values, times=TIMES, fixed={"u": u}).loglik for u in TIMES[66:79]]
    assert fit(model, values, times=TIMES).loglik == pytest.approx(max(heights), abs=1e-4)


def test_the_interval_of_a_date_inverts_the_likelihood_ratio(tbill, monkeypatch):
    wide = fit(with_sigma("steps(s, u, 23.75)"), tbill).conf_int().loc["u"]
    monkeypatch.setattr("numeric.families.diffusion.misfit.find_misfit", lambda _: None)
    model = with_sigma("steps(s, u, 23.75)")
    result = fit(model, tbill)
    times = tbill.times[(tbill.times > 15) & (tbill.times <= 20.75)]
    heights = np.array([fit(model, tbill, fixed={"u": time}).loglik for time in times])
    accepted = 2 * (result.loglik - heights) <= 7.35
    inside = times[np.convolve(accepted, [1, 1, 1], "same") > 0]
    assert list(result.conf_int().loc["u"]) == [inside[0], inside[-1]]
    assert wide["lower"] < inside[0]  # The bill's heavy tails widen it.
    assert list(numeric.intervals(result, "sandwich").conf_int().loc["u"]) == [
        inside[0],
        inside[-1],
    ]


def test_the_shortest_regime_and_bounds_hold(tbill):
    model = with_sigma("regimes(s, 3)")
    longer = fit(model, tbill, shortest_regime=30)
    assert np.diff(longer.breaks["t"]).item() >= 7.5
    assert fit(model, tbill, bounds={"s_break1": (5, 10)}).params["s_break1"] <= 10


def test_a_run_of_equal_rates_is_no_regime():
    values = numeric.simulate("merton", {"mu": 0, "sigma": 0.01}, 0.05, TIMES, seed=0)[0]
    values[50:70] = values[50]
    result = fit(ExtendedVasicek(0, 0, "regimes(s, 3)"), values, times=TIMES)
    assert result.converged
    assert result.params["s1"] > 1e-3


def test_a_date_in_constant_data_is_flagged_and_the_test_keeps_no_break():
    values = numeric.simulate(
        "vasicek", {"alpha": 5, "beta": 0.05, "sigma": 0.01}, 0.05, TIMES, seed=3
    )[0]
    null, full = (
        fit(model, values, times=TIMES) for model in ("vasicek", with_sigma("regimes(s, 2)"))
    )
    assert codes(full) == {"date-unidentified"}
    test = numeric.lr_test(null, full).to_dict()
    assert test["simulation"] is not None
    assert test["p_value"] > max(0.05, test["chi2_p_value"])


@pytest.mark.parametrize("method", ["expansion", "euler", "numerical"])
def test_every_likelihood_finds_the_break_of_a_square_root_model(method):
    model = Diffusion("a*(b - x)", "regimes(s, 2)*sqrt(x)")
    truth = {"a": 1, "b": 0.05, "s0": 0.02, "s1": 0.15, "s_break1": 2.5}
    values = numeric.simulate(model, truth, 0.05, TIMES[:61], seed=1)[0]
    result = fit(model, values, method, times=TIMES[:61])
    assert result.converged
    assert result.params["s_break1"] == pytest.approx(2.5, abs=0.2)


def test_a_vector_model_has_regimes_too():
    model = VectorDiffusion(["p", "q"], ["a*(q - p)", "-c*q"], volatility=["s", "regimes(e, 2)"])
    truth = {"a": 2, "c": 1, "s": 0.01, "e0": 0.01, "e1": 0.05, "e_break1": 4}
    values = numeric.simulate(model, truth, [0, 0], TIMES, seed=1)[0]
    assert fit(model, values, times=TIMES).params["e_break1"] == pytest.approx(4, abs=0.2)


@pytest.mark.parametrize("shape", ["regimes(s)", "exp(spline(s))", "exp(fourier(s))"])
def test_constant_data_is_given_no_variation(shape):
    values = numeric.simulate(
        "vasicek", {"alpha": 5, "beta": 0.05, "sigma": 0.01}, 0.05, TIMES, seed=1
    )[0]
    result = fit(with_sigma(shape), values, times=TIMES)
    assert list(result.params.index) == ["a", "b", "s0"]
    assert (
        result.candidates["criterion gap"].iloc[0] == 0 < result.candidates["criterion gap"].iloc[1]
    )


def test_the_data_chooses_the_true_count_and_the_band_holds_the_curve():
    times, sigma = np.arange(1001) / 52, "0.01*exp(0.5*sin(4*pi*t))"
    values = numeric.simulate(with_sigma(sigma), {"a": 3, "b": 0.05}, 0.05, times, seed=1)[0]
    result = fit(with_sigma("exp(fourier(s))"), values, times=times)
    assert result.model == with_sigma("exp(fourier(s, 2))")
    curves, truth = result.curves(0.99), 0.01 * np.exp(0.5 * np.sin(4 * np.pi * times))
    assert (
        (curves["volatility lower"] < truth) & (truth < curves["volatility upper"])
    ).mean() > 0.9
    assert curves["level upper"].iloc[0] == pytest.approx(result.conf_int(0.99).loc["b", "upper"])


@pytest.mark.parametrize("sigma", ["regimes(s, 3)", "exp(spline(s, 5))"])
def test_beyond_the_sample_a_shape_stays_at_its_last_value(sigma, tbill):
    result = fit(with_sigma(sigma), tbill)
    last = {
        "alpha": result.params["a"],
        "beta": result.params["b"],
        "sigma": result.curves()["volatility"].iloc[-1],
    }
    prices = numeric.price(result, maturity=10)
    assert prices.bonds["price"].item() == pytest.approx(
        numeric.bond_price("vasicek", last, r0=tbill.values[-1], maturity=10)
    )
    for report in (result, prices, numeric.forecast(result, 5)):
        assert "stays at its last value" in " ".join(report.summary().split())


def test_a_fit_with_shapes_saves_loads_and_pickles(tbill, tmp_path):
    result = fit(ExtendedVasicek("a", "steps(b, 1985-01-01)", "regimes(s)"), tbill[80:140])
    result.save(tmp_path / "fit.json")
    for copy in (numeric.load_fit(tmp_path / "fit.json"), pickle.loads(pickle.dumps(result))):
        assert (copy.model, copy.summary(), copy.to_dict()) == (
            result.model,
            result.summary(),
            result.to_dict(),
        )
        assert copy.conf_int(0.8).equals(result.conf_int(0.8))


def test_a_version_2_file_opens_whole():
    path = REFERENCE / "fit_version_2.json"
    result, saved = numeric.load_fit(path), json.loads(path.read_text())
    assert result.params.to_dict() == saved["params"]
    assert result.to_dict()["breaks"] == saved["breaks"]
    assert result.breaks.loc["given", "date"] == pd.Timestamp("1985-01-01")


def test_what_looks_like_a_date_in_a_version_1_file_stays_a_difference(tmp_path):
    text = (REFERENCE / "fit_version_1.json").read_text()
    (tmp_path / "fit.json").write_text(
        text.replace("b0 + b1*t", "b0 + b1*(t + 1968 - (1979-10-01))")
    )
    assert (
        numeric.load_fit(tmp_path / "fit.json").model.beta
        == ExtendedVasicek(1, "b0 + b1*t", 1).beta
    )


def test_the_ranking_of_shapes_tells_what_varies_and_when(ratefit, tmp_path):
    model = ExtendedVasicek("a", "b", "steps(s, 1.5)")
    values = numeric.simulate(
        model, {"a": 4, "b": 0.05, "s0": 0.005, "s1": 0.04}, 0.05, TIMES[:41], seed=1
    )[0]
    pd.Series(values, pd.date_range("2000", periods=41, freq="MS", name="date"), name="r").to_csv(
        tmp_path / "r.csv"
    )
    run = ratefit(
        "rank",
        tmp_path / "r.csv",
        "--shapes",
        "--plot",
        tmp_path / "p.png",
        "--save",
        tmp_path / "f.json",
    )
    assert "Volatility 2 regimes, changing at 2001-07-01 Level constant" in " ".join(
        run.out.split()
    )
    assert (tmp_path / "p.png").stat().st_size > 10_000
    assert numeric.load_fit(tmp_path / "f.json").params["sigma_break1"] == 1.5


@pytest.mark.parametrize("seed", [3, 4, 5])
def test_the_interval_of_a_break_in_the_level_is_that_of_least_squares(seed):
    model, times = ExtendedVasicek("a", "regimes(b, 2)", "s"), np.arange(241) / 12
    truth = {"a": 1, "b0": 0.05, "b1": 0.075, "b_break1": 8, "s": 0.01}
    path = numeric.simulate(model, truth, 0.05, times, seed=seed)[0]
    designs = (np.c_[np.ones(240), path[:-1], np.arange(240) >= k] for k in range(12, 229))
    squares = np.array([np.linalg.lstsq(design, path[1:])[1][0] for design in designs])
    statistics = 240 * np.log(squares / squares.min()) / 1.75
    lower, upper = numeric.fit(model, path, dt=1 / 12).conf_int().loc["b_break1"]
    lower, upper = lower + 1 / 12, upper - 1 / 12  # It reaches one step further on each side.
    inner, outer = (times[12:229][statistics <= limit] for limit in (7.0, 7.7))
    assert (
        outer[0] - 1e-9 <= lower <= inner[0] + 1e-9 < inner[-1] - 1e-9 <= upper <= outer[-1] + 1e-9
    )
