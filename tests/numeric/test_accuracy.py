import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import expansions
import numeric

CIR = {"alpha": 0.8, "beta": 0.04, "sigma": 0.15}


def test_the_error_is_measured_against_scipys_cir_law():
    step, x0, (alpha, beta, sigma) = 1 / 12, 0.03, CIR.values()
    scale = sigma**2 * -np.expm1(-alpha * step) / (4 * alpha)
    law = stats.ncx2(4 * alpha * beta / sigma**2, x0 * np.exp(-alpha * step) / scale, scale=scale)
    ends = law.ppf(stats.norm.cdf(np.linspace(-3, 3, 61)))
    result = numeric.accuracy("cir", CIR, steps=[step], orders=[1, 2], x0=x0)
    for order in (1, 2):
        series = numeric.log_density("cir", CIR, ends, step, x0, 0, order=order)
        expected = abs(series - law.logpdf(ends)).max()
        assert result.errors.loc[("cir", step), order] == pytest.approx(expected, rel=1e-6)
    euler = stats.norm(x0 + alpha * (beta - x0) * step, sigma * np.sqrt(x0 * step))
    assert result.euler.iloc[0] == pytest.approx(abs(euler.logpdf(ends) - law.logpdf(ends)).max())


@pytest.mark.parametrize("order", [0, 1, 2])
def test_order_k_has_an_error_of_the_step_to_the_k_plus_1(order):
    long, short = numeric.accuracy("cir", CIR, steps=[1e-3, 5e-4], orders=order).errors[order][::-1]
    assert np.log2(long / short) == pytest.approx(order + 1, abs=0.15)


def test_the_manuals_table_is_the_commands():
    page = (Path(__file__).parents[2] / "docs" / "accuracy.md").read_text()
    text = page[page.index("model             step") :].partition("\n```")[0]
    printed = pd.read_csv(io.StringIO(text), sep=r"\s{2,}", engine="python", index_col=[0, 1])
    table = numeric.accuracy().table()
    assert list(printed.index) == list(table.index) and list(printed) == list(table)
    assert printed.to_numpy() == pytest.approx(table.to_numpy(), rel=0.1, abs=1e-12)
    assert (table["order 6"] < table["order 2"]).all()


def test_a_series_that_diverges_is_named():
    model = expansions.ExtendedVasicek("a", "b", "s")
    with pytest.warns(numeric.TruncationWarning, match="your model, 1 year"):
        numeric.accuracy(model, {"a": 10, "b": 0.05, "s": 0.02}, steps=[1 / 52, 1], orders=[1, 4])


def test_the_command_takes_a_model_of_ones_own(ratefit):
    model = ("--drift", "a*(b - x)", "--diffusion", "s*sqrt(x)", "--param", "a=0.8,b=0.04,s=0.15")
    run = ratefit("accuracy", *model, "--order", "2,1", "--step", "1/12", "--json")
    expected = numeric.accuracy("cir", CIR, steps=[1 / 12], orders=[1, 2]).errors.iloc[0]
    assert run.code == 0 and run.json["orders"] == [1, 2]
    assert list(run.json["errors"][0]["by_order"].values()) == pytest.approx(list(expected))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--model ckls --param alpha=1,beta=0.05,sigma=-1,gamma=0.7", "no law"),
        ("--model gbm", "No value is given"),
        ("--param alpha=1", "need a model"),
        ("--model cir --x0 0", "x0 > 0"),
        ("--model cir --param beta=-1", "no law"),
        ("--model vasicek --param sigma=0", "no law"),
        ("--model vasicek --param sigma=-1", "no law"),
        ("--model cir --step 0", "above 0"),
        ("--model cir --order 1.5", "whole numbers"),
        ("--model cir --order 99", "order must be"),
    ],
)
def test_bad_input_names_its_cause(ratefit, words, cause):
    run = ratefit("accuracy", *words.split())
    assert run.code == 2 and cause in run.err
