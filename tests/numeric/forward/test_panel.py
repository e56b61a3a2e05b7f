import numpy as np
import pandas as pd
import pytest

from numeric.data import read_panel
from numeric.data.yield_columns import maturities_of
from numeric.errors import RatefitError
from numeric.families.forward.estimation import fit_forward_field
from numeric.families.forward.panel import forward_panel
from numeric.families.forward.simulation import simulate_forward_field


def monthly(values, columns):
    dates = pd.date_range("2000-01-01", periods=len(values), freq="MS")
    return pd.DataFrame(values, dates, columns)


FLAT = monthly(np.outer(np.linspace(0.03, 0.06, 25), np.ones(4)), ["3M", "1Y", "2Y", "5Y"])


def test_zero_yields_give_back_the_forward_rates_they_came_from():
    paths = simulate_forward_field(0.003, beta=1e-4, a=0.9, rho=0.4, steps=30, longest=3, seed=0)
    yields = -np.log(paths.bond_prices[0, :, 1:]) / (np.arange(1, 5) / 12)
    panel = forward_panel(monthly(yields[:, ::-1], ["4M", "3M", "2M", "1M"]), step="1/12")
    assert panel.forwards == pytest.approx(paths.forwards[0], abs=1e-14)
    assert panel.initial_curve == pytest.approx(0.003) and not panel.warnings


def test_par_bonds_are_worth_par_on_the_bootstrapped_curve():
    terms, par = [0.25, 0.5, 1, 2, 5], np.array([0.01, 0.015, 0.02, 0.035, 0.04])
    yields = monthly(np.tile(par, (4, 1)), list("abcde"))
    panel = forward_panel(yields, maturities=terms, longest=19, quotes="par")
    prices = np.exp(-np.cumsum(panel.forwards[0]))
    assert prices[0] == pytest.approx(1 / (1 + 0.01 / 4), abs=1e-14)
    for term, coupon in zip(terms[1:], par[1:], strict=True):
        paid = prices[1 : int(4 * term) : 2]
        assert coupon / 2 * paid.sum() + paid[-1] == pytest.approx(1, abs=1e-14)


def test_business_days_are_sampled_once_a_step():
    dates = pd.bdate_range("2001-01-02", "2021-02-10")
    years = ((dates - dates[0]).days / 365.25).to_numpy()
    panel = forward_panel(pd.DataFrame({"1Y": years / 100, "2Y": years / 100}, dates))
    assert 100 * panel.forwards[:, 0] == pytest.approx(np.arange(1, 21), abs=2 / 365)


def test_headings_name_their_maturity():
    headings = {
        "1 Mo": 1 / 12,
        "1.5 Month": 1 / 8,
        "DGS3MO": 0.25,
        "RIFLGFCM06_N.B": 0.5,
        "SVENY02": 2,
        "yield_5y": 5,
        "DGS10": 10,
        "RIFLGFCY20_N.B": 20,
        "Treasury securities at 30-year constant maturity": 30,
    }
    assert maturities_of(list(headings), None) == pytest.approx(list(headings.values()))


def test_percent_and_interpolation_are_doubted():
    messages = " ".join(map(str, forward_panel(100 * FLAT).warnings))
    assert "`percent=True`" in messages and "8 maturities of the panel rest on 3" in messages


@pytest.mark.parametrize(
    ("yields", "options", "words"),
    [
        (FLAT.drop(FLAT.index[6]), {}, "between 2000-06-01 and 2000-08-01"),
        (FLAT.set_axis(list("abcd"), axis=1), {}, "names no maturity"),
        (FLAT, {"maturities": [1, 2]}, "4 columns"),
        (FLAT, {"maturities": [1, 2, 2, 3]}, "distinct"),
        (FLAT, {"step": "1/12"}, "below the shortest"),
        (FLAT, {"step": "1/0"}, "positive number"),
        (FLAT, {"step": 2.5}, "less than one step"),
        (FLAT, {"longest": 20}, "out to 5.25 years"),
        (FLAT, {"quotes": "clean"}, "zero or par"),
    ],
)
def test_bad_yields_are_named(yields, options, words):
    with pytest.raises(RatefitError, match=words):
        forward_panel(yields, **options)


def test_treasury_yields_move_as_the_fit_says(published_file):
    columns = [f"RIFLGFCY0{years}_N.B" for years in (1, 2, 3)]
    yields = read_panel(published_file("frb_H15.csv"), columns, percent=True)
    panel = forward_panel(yields, quotes="par")
    fit = fit_forward_field(panel)
    surprises = panel.forwards[1:, 0] - panel.forwards[:-1, 1]
    assert fit.converged and panel.forwards.shape == (47, 3)
    assert fit.params["beta"] == pytest.approx(np.sqrt(np.mean(surprises**2)), rel=0.05)


def test_years_and_months_add_up():
    assert list(maturities_of(["1Y6M", "2 year 3 month", "EUR/3M"], None)) == [1.5, 2.25, 0.25]
    assert list(maturities_of(["a", "b"], ["6M", "18M"])) == [0.5, 1.5]


@pytest.mark.parametrize("heading", ["1 1/2 years", "1-3 years", "10-Year minus 2-Year", "5y5y2y"])
def test_a_heading_with_no_single_maturity_is_refused(heading):
    with pytest.raises(RatefitError, match="names no maturity"):
        maturities_of(["3M", heading], None)
