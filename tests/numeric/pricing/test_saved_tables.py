"""Curves and quotes as people save them: titles, row numbers, and units in the headings."""

import math

import numpy as np
import pandas as pd
import pytest

import numeric
from numeric.cli.app import main
from numeric.errors import DataError, InputError, PricingWarning

PERCENT = {"units": "percent"}
JANUARY = "Date,6 Mo,1 Yr\n01/04/2023,4.0,4.0\n01/03/2023,5.0,5.0\n"


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (path := tmp_path / "table.csv").write_text(text)
        return path

    return save


def quotes_in(source):
    today = {"maturities": [30], "zero_rates": [0.04]}
    found = numeric.calibrate(source, quote="normal", vol_units="bp", fixed={"alpha": 0}, **today)
    return found.quotes.reset_index()[["expiry", "tenor"]].to_numpy().tolist()


@pytest.mark.parametrize(
    "text",
    [
        "months,zero\n6,3\n24,4\n",
        "Maturity (M),zero\n6,3\n2Y,4\n",
        "days,zero\n182.625,3\n730.5,4\n",
        "rate,maturity\n3,0.5\n4,2\n",
        ",maturity,zero\n0,0.5,3\n1,2,4\n",
        "EUR curve,\nmaturity,zero\n0.5,3\n2,4\n",
        "maturity (years; day count 30/360),zero swap rate\n0.5,3\n2,4\n",
    ],
)
def test_the_headings_of_a_curve_are_heeded(saved, text):
    curve = numeric.zero_curve(saved(text), **PERCENT)
    assert curve.discount([0.5, 2]) == pytest.approx([math.exp(-0.015), math.exp(-0.08)])


@pytest.mark.parametrize("heading", ["t,swap rate", "t,forward", ",par yield"])
def test_other_rates_are_not_taken_for_zero_rates(saved, heading):
    with pytest.raises(InputError, match="quotes="):
        numeric.zero_curve(saved(f"{heading}\n0.5,3\n2,4\n"), **PERCENT)


def test_a_row_of_the_treasury_must_say_what_it_holds():
    with pytest.raises(InputError, match="par yields"):
        numeric.zero_curve(pd.Series({"6 Mo": 0.05, "1 Yr": 0.05}))


def test_maturities_that_run_like_months_get_a_warning(saved):
    with pytest.warns(PricingWarning, match="120 years"):
        numeric.zero_curve(saved("t,zero\n3,3\n24,3\n120,3\n"), **PERCENT)
    assert not numeric.zero_curve(saved("t,zero\n1,3\n30,3\n50,3\n60,3\n"), **PERCENT).warnings


def test_the_advice_on_open_dates_can_be_followed(saved, capsys):
    path = saved(JANUARY)
    curve = numeric.zero_curve(
        path, quotes="par", date="2023-01-03", date_format="%m/%d/%Y", **PERCENT
    )
    assert curve.discount(1) == pytest.approx(1.025**-2)
    command = "price --alpha 0 --sigma 0.01 --maturity 1 --curve-quotes par --curve-units percent"
    arguments = [*command.split(), "--curve", str(path)]
    with pytest.raises(SystemExit):
        main(arguments)
    assert "--curve-date-format %m/%d/%Y" in capsys.readouterr().err
    with pytest.raises(SystemExit):
        main([*arguments, "--curve-date-format", "%m/%d/%Y"])
    assert f"{1.02**-2:.6f}" in capsys.readouterr().out


def test_the_advice_on_a_strange_mark_can_be_followed(saved, ratefit):
    rows = "".join(f"2023-01-{day},4,{'closed' if day == 15 else 4}\n" for day in range(10, 30))
    words = "price --alpha 0 --sigma 0.01 --maturity 1 --curve-quotes par --curve-units percent"
    arguments = [*words.split(), "--curve", saved("Date,6 Mo,1 Yr\n" + rows)]
    assert "name it with --curve-missing" in ratefit(*arguments).err
    assert f"{1.02**-2:.6f}" in ratefit(*arguments, "--curve-missing", "closed").out


@pytest.mark.parametrize(
    "text",
    [
        "expiry (months),tenor (years),vol\n6,1,100\n6,2,100\n",
        "ExpiryMonths,tenor_m,vol\n6,12,100\n6,2Y,100\n",
        ",expiry,tenor,vol\n0,0.5,1,100\n1,0.5,2,100\n",
        "Normal volatilities\nAs of,2023-10-06\nExp/Tenor,1Y,2Y\n6M,100,100\n",
        "Expiry,Swap tenor,\n,1Y,2Y\n6M,100,100\n",
    ],
)
def test_the_headings_of_quotes_are_heeded(saved, text):
    assert quotes_in(saved(text)) == [[0.5, 1], [0.5, 2]]


def test_a_filtered_grid_keeps_its_column_of_expiries():
    grid = pd.DataFrame({"Expiry": ["1M", "6M"], "1Y": 100, "2Y": 100})
    assert quotes_in(grid.iloc[1:]) == [[0.5, 1], [0.5, 2]]


def test_a_grid_in_months_is_not_read_in_years(saved):
    with pytest.raises(DataError, match="with its unit"):
        quotes_in(saved("Expiry (months),1Y,2Y\n6,100,100\n"))


def test_a_grid_with_expiries_across_is_refused(saved):
    grid = pd.DataFrame(np.full((2, 2), 100), ["1Y", "2Y"], pd.Index(["1Y", "5Y"], name="expiry"))
    for source in (grid, saved(",Expiry,\n,1Y,5Y\n2Y,100,100\n")):
        with pytest.raises(DataError, match="transpose"):
            quotes_in(source)
