import copy
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import numeric


def conditional(judge, fit, more=()):
    """The dense law at the fit's dates and `more` years after, and the weights of the data."""
    times = (fit.yields.index - fit.yields.index[0]).days.to_numpy() / 365.25
    law = judge.law(dict(fit.params), judge.years, np.r_[times, times[-1] + np.array(more)])
    seen = np.flatnonzero(np.isfinite(fit.yields.to_numpy().ravel()))
    inverse = np.linalg.inv(law.covariance[np.ix_(seen, seen)])
    return law, seen, inverse, fit.yields.to_numpy().ravel()[seen] - law.mean[seen]


def test_the_smoothed_factors_are_the_conditional_law(judge, fit):
    law, seen, inverse, gaps = conditional(judge, fit)
    cross = law.cross[:, seen]
    means = (cross @ inverse @ gaps).reshape(-1, 2)
    deviations = np.sqrt((law.states - cross @ inverse @ cross.T).diagonal())
    assert fit.factors.to_numpy() == pytest.approx(means, abs=1e-10)
    assert fit.factor_std_errors.to_numpy().ravel() == pytest.approx(deviations, rel=1e-5)
    errors = fit.yields - law.intercepts - means @ law.loadings.T
    assert fit.errors["rms"].to_numpy() == pytest.approx(1e4 * np.sqrt((errors**2).mean()))
    assert fit.short_rate.to_numpy() == pytest.approx(fit.params["level"] + means.sum(axis=1))


def test_the_forecast_is_the_conditional_law(judge, fit):
    law, seen, inverse, gaps = conditional(judge, fit, [1, 2])
    cross = law.covariance[-10:, seen]
    mean = law.mean[-10:] + cross @ inverse @ gaps
    deviation = np.sqrt((law.covariance[-10:, -10:] - cross @ inverse @ cross.T).diagonal())
    forecast = numeric.forecast(fit, 2, steps=2, levels=0.9)
    assert forecast.table()["mean"].to_numpy() == pytest.approx(mean)
    upper = stats.norm.ppf(0.95, mean, deviation)
    assert forecast.upper[0.9].to_numpy().ravel() == pytest.approx(upper)
    assert fit.forecast("2015-06-01").mean.index.tolist() == [pd.Timestamp("2015-06-01")]
    with pytest.raises(numeric.InputError, match="after the last"):
        fit.forecast("2002-01-01")


def test_the_term_premium_and_its_error(judge, fit):
    def premium(params):
        return 1e4 * (judge.law(params, judge.years, np.zeros(1)).intercepts - params["level"])

    params, table = dict(fit.params), fit.term_premium
    slopes = np.array(
        [premium(params | {n: v + 1e-8}) - premium(params) for n, v in params.items()]
    )
    variances = [
        (slopes.T @ c.to_numpy() @ slopes).diagonal()
        for c in (fit.covariance, fit.robust_covariance)
    ]
    assert table["premium"].to_numpy() == pytest.approx(premium(params))
    assert table["std. error"].to_numpy() == pytest.approx(
        np.maximum(*variances) ** 0.5 / 1e-8, 1e-3
    )
    assert table["convexity"].to_numpy() == pytest.approx(
        premium(params | {"lambda1": 0, "lambda2": 0})
    )


def test_bonds_are_priced_on_the_last_fitted_curve(judge, fit):
    prices = numeric.bond_price(fit, maturity=judge.years)
    assert prices == pytest.approx(np.exp(-judge.years * fit.fitted.to_numpy()[-1]), rel=1e-12)


@pytest.mark.filterwarnings("ignore::numeric.DataWarning")
def test_one_factor_prices_options_as_vasiceks_model_does(judge, frame):
    fit = judge.fit(frame)
    level, speed, sigma, risk, _ = fit.params
    mean = level - risk * sigma / speed
    contract = {"maturity": 5, "expiry": 2, "strike": 0.86}
    vasicek = numeric.bond_option_price(
        "vasicek",
        params={"alpha": speed, "beta": mean, "sigma": sigma},
        r0=fit.short_rate.iloc[-1],
        **contract,
    )
    assert numeric.bond_option_price(fit, **contract) == pytest.approx(vasicek, rel=1e-9)


def test_it_saves_pickles_and_copies_whole(fit, tmp_path):
    fit.save(tmp_path / "fit.json")
    loaded = numeric.load_fit(tmp_path / "fit.json")
    for twin in (loaded, pickle.loads(pickle.dumps(fit)), copy.deepcopy(fit)):
        assert twin.to_dict() == fit.to_dict()
        assert twin.summary() == fit.summary()
        assert twin.forecast(1).to_dict() == fit.forecast(1).to_dict()
        pd.testing.assert_frame_equal(twin.residuals, fit.residuals)


@pytest.mark.parametrize(
    "damage",
    [
        lambda saved: saved["params"].update(speed1=0.5),
        lambda saved: saved["params"].update(h=-1),
        lambda saved: saved["model"].update(factors=9),
        lambda saved: saved["yields"].pop(),
        lambda saved: saved["times"].reverse(),
        lambda saved: saved.update(dates=["never"] * 90),
    ],
)
def test_a_damaged_file_is_refused(fit, tmp_path, damage):
    fit.save(path := tmp_path / "fit.json")
    damage(saved := json.loads(path.read_text()))
    path.write_text(json.dumps(saved))
    with pytest.raises(numeric.DataError, match="damaged"):
        numeric.load_fit(path)


def test_it_owns_its_data(judge, frame):
    values = frame.to_numpy(copy=True)
    fit = judge.fit(values, judge.years, dt=0.1)
    before = fit.to_dict()
    values[:] = 0
    for table in (fit.yields, fit.factors, fit.robust_covariance):
        table.iloc[:] = 0
    assert fit.to_dict() == before


@pytest.mark.filterwarnings("ignore::numeric.DataWarning")
def test_tests_rankings_and_profiles(judge, fit, frame):
    one, independent = judge.fit(frame), judge.fit(frame, factors=2)
    test = numeric.lr_test(independent, fit)
    assert (test.df, [w.code for w in test.warnings]) == (1, ["volatility-mismatch"])
    assert test.statistic == pytest.approx(2 * (fit.loglik - independent.loglik))
    with pytest.warns(numeric.DataWarning):
        assert list(numeric.rank_models([one, independent, fit]).fits.values())[::2] == [fit, one]
    with pytest.raises(numeric.DataError, match="other data"):
        numeric.lr_test(judge.fit(frame, [0.5, 1, 2, 5, 10]), fit)
    small = judge.fit(frame[:30], fixed={"sigma": 0.012, "h": 0.003, "lambda": -0.3})
    end = numeric.intervals(small, "profile").table().loc["speed"].iloc[-1]
    held = judge.fit(frame[:30], fixed={**small.params[list(small.fixed)], "speed": end})
    assert 2 * (small.loglik - held.loglik) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.02)


def test_the_pictures_are_in_percent(fit):
    drawn = fit.plot().axes[0].lines[1].get_ydata()
    assert drawn == pytest.approx(100 * fit.fitted.iloc[:, 0].to_numpy())
    forecast = fit.forecast(1)
    assert forecast.plot().axes[0].lines[1].get_ydata() == pytest.approx(
        100 * forecast.mean.iloc[0]
    )


def test_the_command_fits_saves_and_prices(ratefit, fit, frame, tmp_path):
    data, saved, output = (tmp_path / name for name in ("yields.csv", "fit.json", "factors.csv"))
    (100 * frame).to_csv(data)
    assert "--quotes zero" in ratefit("fit-yields", data, "--percent").err
    assert "--percent" in ratefit("fit-yields", data, "--quotes", "zero").err
    words = ["--percent", "--quotes", "zero", "--factors", 2, "--correlated", "--json"]
    run = ratefit("fit-yields", data, *words, "--save", saved, "--output", output)
    assert run.json["loglik"] == pytest.approx(fit.loglik)
    assert pd.read_csv(output)["x2"].to_numpy() == pytest.approx(fit.factors["x2"], abs=1e-6)
    ahead = ratefit("forecast", "--fit", saved, "--horizon", 2, "--json").json
    assert ahead["mean"][0] == pytest.approx(fit.forecast(2).mean.iloc[0].tolist(), abs=1e-6)
    assert ratefit("price", "--fit", saved).code == 0


@pytest.mark.filterwarnings("ignore::numeric.RatefitWarning")
def test_paths_follow_the_data_unless_they_are_to_price(fit, ratefit, tmp_path):
    terms = {"horizon": 5, "step": 5, "paths": 20_000, "seed": 1}
    real = numeric.simulate_ahead(fit, **terms)
    decay = np.exp(-5 * fit.params[["speed1", "speed2"]].to_numpy())
    expected, last = fit.params["level"] + decay @ fit.factors.iloc[-1], real.iloc[-1]
    assert abs(last.mean() - expected) < 3.5 * last.sem() and real.attrs["measure"] == "real-world"
    neutral = numeric.simulate_ahead(fit, **terms, measure="risk-neutral")
    assert neutral.equals(numeric.simulate_scenarios(fit, **terms).rates)
    assert abs(neutral.iloc[-1].mean() - expected) > 10 * last.sem()
    fit.save(tmp_path / "fit.json")
    done = ratefit(
        "simulate", "--fit", tmp_path / "fit.json", "--horizon", 1, "--seed", 1, "--json"
    )
    assert done.json["measure"] == "real-world"
    assert done.json["paths"] == [numeric.simulate_ahead(fit, horizon=1, seed=1)["rate"].tolist()]
