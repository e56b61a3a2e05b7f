import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import numeric
from numeric.windows.cutting import cut

pytestmark = pytest.mark.filterwarnings("ignore::numeric.errors.RatefitWarning")
TBILL = ("windows", "--example", "tbill", "--percent", "--model", "vasicek")


@pytest.fixture(scope="module")
def daily():
    dates = pd.bdate_range("2020-01-01", "2020-06-30")
    truth = {"alpha": 0.3, "beta": 100, "sigma": 2}
    values = numeric.simulate("vasicek", truth, 95, np.arange(len(dates)), seed=2)[0]
    return pd.Series(values, dates)


def by_hand(values):
    """The paper's equations 7 and 9, with steps of 1."""
    slope, intercept = np.polyfit(values[:-1], np.diff(values), 1)
    residuals = np.diff(values) - intercept - slope * values[:-1]
    return [-slope, -intercept / slope, residuals.std(ddof=1)], residuals


def test_each_month_gets_the_papers_estimates_residuals_and_mean_curve(daily):
    result = numeric.fit_windows("vasicek", daily, "least-squares", dt=1)
    months = [month for _, month in daily.groupby(daily.index.month)]
    assert list(result.params.index) == [str(month.index[0].date()) for month in months]
    for window, month, row in zip(result.windows, months, result.params.to_numpy(), strict=True):
        (a, b, sigma), residuals = by_hand(month.to_numpy())
        assert row == pytest.approx([a, b, sigma], rel=1e-6)
        assert window.residuals == pytest.approx(residuals / sigma, abs=1e-5)
        decay = np.exp(-a * np.arange(len(month)))
        assert list(window.curve["mean"]) == pytest.approx(b + (month.iloc[0] - b) * decay)
        assert list(window.curve["simulated"]) == pytest.approx(window.paths.mean(axis=0))
    assert result.chi_square.counts.sum() == len(daily) - 6


def test_many_paths_show_the_bias_of_the_euler_step(daily):
    start_far = pd.concat([daily.iloc[:1] - 30, daily.iloc[1:21]])
    result = numeric.fit_windows("vasicek", start_far, "least-squares", dt=1, paths=4000)
    (window,), (a, b, sigma) = result.windows, result.params.iloc[0]
    euler_mean = b + (start_far.iloc[0] - b) * (1 - a) ** np.arange(21)
    assert list(window.curve["simulated"]) == pytest.approx(euler_mean, abs=0.1 * sigma)
    assert result.t_tests["rejected"][1] == 1


def test_a_window_with_no_estimate_is_marked_and_the_rest_go_on(daily):
    rates = daily.copy()
    rates["2020-02"], rates["2020-04-15"] = 100, -1
    with pytest.warns(numeric.ReplicationWarning, match="3 of 6 windows"):
        result = numeric.fit_windows("cir", rates[:"2020-06-02"], "euler", dt=1)
    failures = [window.failure for window in result.windows]
    assert "constant" in failures[1] and "2020-04-15" in failures[3] and "few" in failures[5]
    assert list(result.params["alpha"].isna()) == [False, True] * 3
    assert result.summary().count("NO ESTIMATE") == result.to_dict()["n_failed"] == 3
    assert result.windows[1].paths is None


def test_a_search_that_does_not_converge_is_no_estimate(daily):
    with pytest.raises(numeric.EstimationError, match=r"No window.*did not converge"):
        numeric.fit_windows("vasicek", daily[:25], order=0, window=25, dt=1)


def test_rolling_windows_pool_each_residual_once(daily):
    result = numeric.fit_windows("vasicek", daily, "closed-form", window=41, step=10, dt=1)
    assert len(result.windows) == 9
    assert result.chi_square.counts.sum() == 3 * 40
    alone = numeric.fit("vasicek", daily[30:71], "closed-form", dt=1)
    assert list(result.params.iloc[3]) == pytest.approx(list(alone.params))
    assert list(result.std_errors.iloc[3]) == pytest.approx(list(alone.std_errors))


def test_the_seed_decides_the_paths(daily):
    def paths(seed):
        result = numeric.fit_windows("vasicek", daily, "closed-form", window=65, dt=1, seed=seed)
        return result.windows[1].paths

    assert (paths(1) == paths(1)).all() and (paths(1) != paths(2)).any()


@given(st.integers(2, 40), st.integers(0, 100))
def test_blocks_hold_every_observation_once(size, more):
    series = numeric.as_series(np.arange(size + more, dtype=float), dt=1)
    blocks = [series.values[part] for part in cut(series, size, None)]
    assert (np.concatenate(blocks) == series.values).all()
    assert {len(block) for block in blocks[:-1]} <= {size}


def test_the_dax(published_file):
    series = numeric.read_rates(published_file("r_EuStockMarkets.csv"), "DAX", dt=1)
    result = numeric.fit_windows("vasicek", series, "least-squares", window=21)
    expected = [by_hand(series.values[i : i + 21])[0] for i in range(0, len(series), 21)]
    assert result.params.to_numpy() == pytest.approx(np.array(expected), rel=1e-4)
    assert result.chi_square.p_value == pytest.approx(0.16, abs=0.005)


def test_the_command(ratefit, tmp_path):
    table, picture = tmp_path / "windows.csv", tmp_path / "paths.svg"
    options = ("--table", table, "--plot", picture, "--plot-kind", "paths")
    run = ratefit(*TBILL, "--window", 100, "--fixed", "beta=0.05", "--json", *options)
    first, _, last = run.json["windows"]
    assert run.code == 0 and "ReplicationWarning" in run.err
    assert first["params"]["beta"] == 0.05 and len(first["curve"]["mean"]) == 100
    assert last["params"] is None and "Too few" in last["failure"]
    assert pd.read_csv(table)["alpha"][0] == pytest.approx(first["params"]["alpha"])
    assert "Euler paths" in picture.read_text()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ((), "longest window holds 1 observation"),
        (("--window", "week"), "month, quarter, year"),
        (("--window", 500), "longer than the data"),
        (("--window", "year", "--step", 2), "as a number"),
        (("--window", 40, "--step", 0), "step must be"),
        (("--window", 40, "--paths", 1), "paths must be"),
        (("--window", 40, "--method", "guess"), "method must be"),
        (("--window", 40, "--plot-kind", "paths"), "--plot FILE"),
    ],
)
def test_bad_input_names_its_cause(ratefit, words, cause):
    run = ratefit(*TBILL, *words)
    assert run.code == 2 and cause in run.err


def test_undated_data_has_no_months(daily):
    with pytest.raises(numeric.InputError, match="`window=21`"):
        numeric.fit_windows("vasicek", daily.to_numpy(), dt=1)
