import numpy as np
import pytest

import numeric

ONE = {"level": 0.04, "speed": 0.3, "sigma": 0.01, "lambda": -0.2, "h": 0.0005}
MONTHS = np.arange(180) / 12


def about_volatility(result):
    return [str(warning) for warning in result.warnings if warning.code == "volatility-mismatch"]


@pytest.fixture(scope="module")
def panel(judge):
    return judge.draw(ONE, times=MONTHS)


@pytest.fixture(scope="module")
def too_calm(judge, panel):
    return judge.fit(panel, judge.years, dt=1 / 12, fixed={"sigma": 0.005})


def test_the_models_volatility_is_that_of_the_dense_law_over_gaps_too(judge, fit, frame):
    times = np.asarray((frame.index - frame.index[0]).days / 365.25)
    covariance = judge.law(dict(fit.params) | {"h": 0}, judge.years, times).covariance
    for j, (_, values) in enumerate(frame.items()):
        (rows,) = np.nonzero(values.notna().to_numpy())
        moves = np.diff(np.eye(len(times))[rows], axis=0)
        variance = np.trace(moves @ covariance[j::5, j::5] @ moves.T) / np.ptp(times[rows])
        assert fit.volatility["model"].iloc[j] == pytest.approx(1e4 * variance**0.5, rel=1e-3)
    assert not about_volatility(fit)


def test_measurement_errors_are_not_taken_for_volatility(judge):
    fit = judge.fit(judge.draw(ONE | {"h": 0.002}, times=MONTHS), judge.years, dt=1 / 12)
    longest = fit.volatility.iloc[-1]
    assert longest["observed"] > 2.5 * longest["model"] and not about_volatility(fit)


def test_a_large_ratio_in_a_short_sample_may_be_chance(judge, panel):
    fit = judge.fit(panel[:24], judge.years, dt=1 / 12, fixed={"sigma": ONE["sigma"]})
    assert fit.volatility["ratio"].max() > 1.25 and not about_volatility(fit)


def test_both_directions_are_named(judge, panel, too_calm):
    (low,) = about_volatility(too_calm)
    (high,) = about_volatility(judge.fit(panel, judge.years, dt=1 / 12, fixed={"sigma": 0.017}))
    assert "too cheap" in low and "too dear" not in low
    assert "too dear" in high and "too cheap" not in high
    assert "Volatility in basis points a year" in too_calm.summary()
    assert "volatility_in_basis_points" in too_calm.to_dict()


def test_a_yield_that_is_seldom_seen_or_never_moves_is_not_compared(judge, panel):
    values = panel.copy()
    values[1:, 0], values[:, 4] = np.nan, 0.045
    table = judge.fit(values, judge.years, dt=1 / 12).volatility
    assert table["ratio"].isna().tolist() == [True, False, False, False, True]


def test_prices_and_scenarios_repeat_the_warning_from_a_saved_fit(too_calm, tmp_path, ratefit):
    too_calm.save(path := tmp_path / "fit.json")
    loaded = numeric.load_fit(path)
    for price in (
        lambda fit: numeric.bond_option_price(fit, expiry=1, maturity=5, strike=0.85),
        lambda fit: numeric.cap_price(fit, maturity=3),
        lambda fit: numeric.swaption_price(fit, expiry=1, tenor=5),
        lambda fit: numeric.simulate_scenarios(fit, horizon=1, paths=10, seed=0),
        lambda fit: fit.forecast(1),
    ):
        for fit in (too_calm, loaded):
            with pytest.warns(numeric.RatefitWarning) as caught:
                price(fit)
            assert "volatility-mismatch" in [one.message.code for one in caught]
    for words in (
        "price",
        "cap --maturity 3",
        "swaption --expiry 1 --tenor 5",
        "scenarios --horizon 1 --paths 10",
    ):
        assert "too cheap" in ratefit(*words.split(), "--fit", path).err


def test_one_factor_overstates_mcculloch_and_kwons_long_yield(judge, published_file):
    yields = np.loadtxt(published_file("r_Ecdat_Irates.csv"), delimiter=",", skiprows=1)[:, 1:]
    years = np.array([1, 2, 3, 5, 6, 11, 12, 36, 60, 120]) / 12
    one, two = (judge.fit(yields / 100, years, dt=1 / 12, factors=k) for k in (1, 2))
    assert "10-year yield is 2.2 times as volatile" in about_volatility(one)[0]
    assert not about_volatility(two)
