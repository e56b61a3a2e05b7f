"""Forecasts, pictures, comparisons and windows of models with jumps."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import numeric
from expansions import Diffusion, get_model
from numeric.windows.mean_curve import mean_curve

pytestmark = pytest.mark.filterwarnings("ignore::numeric.RatefitWarning")
TRUE = {"mu": 0, "sigma": 0.004, "lam": 6, "eta": 0.004, "delta": 0.008}
HELD = {name: TRUE[name] for name in ("mu", "lam", "eta")}


@pytest.fixture(scope="module")
def rates():
    return numeric.simulate("merton-jumps", TRUE, 0.05, np.arange(81) / 52, seed=1, substeps=1)[0]


@pytest.fixture(scope="module")
def fit(rates):
    return numeric.fit("merton-jumps", rates, dt=1 / 52, fixed=HELD)


def chance_below(moves, years, mu, sigma, lam, eta, delta):
    counts = np.arange(200)[:, None]
    law = stats.norm(mu * years + counts * eta, np.sqrt(sigma**2 * years + counts * delta**2))
    return (stats.poisson.pmf(counts, lam * years) * law.cdf(moves)).sum(axis=0)


@pytest.mark.parametrize(("rate", "years"), [(6, 1 / 26), (200, 1 / 5)])
def test_a_loaded_fit_forecasts_the_poisson_mixture(fit, rate, years, tmp_path):
    """At the higher rate, the one step of the forecast holds more jumps than a step may."""
    fit.save(tmp_path / "fit.json")
    loaded = numeric.load_fit(tmp_path / "fit.json")
    loaded = replace(loaded, params=loaded.params.where(loaded.params.index != "lam", rate))
    found = numeric.forecast(loaded, years, steps=1, levels=[0.5, 0.98], paths=8000)
    moves = np.r_[found.lower.iloc[0], found.upper.iloc[0]] - fit.sample.last_value
    wanted = np.array([0.25, 0.01, 0.75, 0.99])
    errors = chance_below(moves, years, **loaded.params) - wanted
    assert (abs(errors) < 4 * np.sqrt(wanted * (1 - wanted) / 8000)).all()


def test_a_trend_in_the_jumps_is_not_carried_silently(fit):
    model = Diffusion("mu", "sigma", jump_rate="lam*exp(t)", jump_size="normal(eta, delta)")
    (warning,) = replace(fit, model=model).fitted_process.extrapolation_warnings(5)
    assert "rate or size of jumps" in str(warning)


def test_the_picture_and_the_curves_show_the_jumps(fit, rates):
    top, middle = fit.plot().axes[:2]
    marked = np.concatenate([one.get_ydata() for one in top.lines if one.get_marker() in "^v"])
    assert set(rates[1:][abs(np.diff(rates)) > 0.003]) <= set(marked)
    assert not set(rates[1:][abs(np.diff(rates)) < 0.001]) & set(marked)
    sigma, delta = fit.params[["sigma", "delta"]]
    (total,) = (one for one in middle.lines if one.get_label() == "with jumps")
    assert total.get_ydata()[0] == pytest.approx(np.sqrt(sigma**2 + 6 * (0.004**2 + delta**2)))
    curves = fit.curves().iloc[0]
    assert list(curves[["jump rate", "jump mean", "jump deviation"]]) == pytest.approx(
        [6, 0.004, delta]
    )


def test_the_mean_curve_of_a_window_counts_the_jumps(rates):
    times, theta = np.array([0, 0.5]), np.array(list(TRUE.values()))
    mean, _ = mean_curve(get_model("merton-jumps"), theta, 0.05, times, np.random.default_rng(0))
    assert mean[1] == pytest.approx(0.05 + 6 * 0.004 * 0.5)
    model = Diffusion("0", "0.004", jump_times=[0.2], jump_size="normal(0.01, 0.001)")
    mean, error = mean_curve(model, np.empty(0), 0.05, times, np.random.default_rng(0))
    assert abs(mean[1] - 0.06) < 4 * error[1]
    found = numeric.fit_windows("merton-jumps", rates, dt=1 / 52, window=81, fixed=HELD)
    assert stats.kurtosis(np.diff(found.windows[0].paths).ravel()) > 5


def test_compare_sets_the_four_likelihoods_side_by_side(rates):
    held = HELD | {"delta": 0.008}
    table = numeric.compare("merton-jumps", rates[:13], dt=1 / 52, orders=[1], fixed=held).table()
    assert list(table.index) == ["expansion, order 1", "exact", "numerical", "euler"]
    assert np.ptp(table["log-lik."]) < 0.01  # With constant coefficients all four are exact.


def test_accuracy_with_jumps():
    found = numeric.accuracy("das", orders=[0, 1, 2], steps=[1 / 52])
    errors = found.errors.iloc[0]
    assert errors[2] < errors[1] / 100 < errors[0] / 1e4
    assert found.numerical.item() < 1e-3 < found.euler.item()
    assert "numerical" in found.table()
    with pytest.raises(ValueError, match="positive volatility"):
        numeric.accuracy("das", {"sigma": 0}, steps=[1 / 52])
