from dataclasses import replace

import numpy as np
import pytest

import expansions
import numeric

pytestmark = pytest.mark.filterwarnings(
    "ignore::numeric.errors.RatefitWarning", "error:constrained_layout"
)
TRUTH = {"alpha": 1, "beta": 0.05, "sigma": 0.01, "h": 0.003}
VALUES = numeric.simulate("noisy-vasicek", TRUTH, 0.05, np.arange(120) / 12, 1, 0)[0]


@pytest.fixture(scope="module")
def fit():
    return numeric.fit("noisy-vasicek", VALUES, dt=1 / 12)


def lines(axes):
    return {line.get_label(): line.get_ydata() for line in axes.lines}


def test_a_noisy_rate_is_drawn_with_its_signal_and_its_state(fit):
    top, bottom = fit.plot().axes
    np.testing.assert_allclose(lines(top)["data"], VALUES)
    np.testing.assert_allclose(lines(top)["signal x, smoothed"], fit.states["x"])
    np.testing.assert_allclose(lines(bottom)["filtered"], fit.filtered_states["x"])
    band = bottom.collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx(fit.state_bands()["x upper"].max())


def test_an_exact_rate_has_no_signal_and_a_log_volatility_is_not_in_percent():
    rates = numeric.load_example("tbill", percent=True, end="1975")
    held = {"alpha": 0.2, "beta": 0.05, "kappa": 1, "xi": 0.7}
    top, bottom = numeric.fit("log-volatility", rates, fixed=held).plot().axes
    assert list(lines(top)) == ["data"] and bottom.get_ylabel() == "unseen h"
    assert ["%" in a.yaxis.get_major_formatter()(0.05, 0) for a in (top, bottom)] == [True, False]


def test_columns_with_gaps_are_drawn_and_so_are_their_residuals():
    values = np.random.default_rng(1).normal(VALUES[:, None], 0.002, (120, 2))
    values[5::7, 1] = np.nan
    fit = numeric.fit(expansions.StateSpace("vasicek", ["x", "x"], "h"), values, dt=1 / 12)
    assert [len(lines(axes)["data"]) for axes in fit.plot().axes[:2]] == [120, 103]
    assert len(fit.plot(kind="residuals").axes) == 8


def test_a_fit_that_did_not_converge_shows_only_its_data(fit):
    failed = next(status for status in numeric.Status if status != fit.status)
    (axes,) = replace(fit, status=failed).plot().axes
    assert list(lines(axes)) == ["data"]


def test_the_forecast_and_the_ranking_are_drawn(fit):
    assert "median" in lines(numeric.forecast(fit, 1).plot().axes[0])
    assert "smoothed" in lines(numeric.rank_models([fit, "vasicek"]).plot().axes[1])
