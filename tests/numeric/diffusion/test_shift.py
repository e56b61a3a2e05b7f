import numpy as np
import pytest

import numeric

pytestmark = pytest.mark.usefixtures("quiet")
CIR = {"alpha": 2, "beta": 0.05, "sigma": 0.05}


def about_the_shift(result):
    return [str(warning) for warning in result.warnings if warning.code == "shift-dependent"]


@pytest.fixture(scope="module")
def high_rates():
    return numeric.simulate("cir", CIR, 0.05, np.arange(20_000) / 250, seed=0)[0]


def test_the_warning_predicts_the_exponent_of_a_fit_with_the_other_shift(tbill):
    (message,) = about_the_shift(numeric.fit("ckls", tbill, shift=0.01))
    assert "`shift=0.001`, gamma is about" in message
    other = numeric.fit("ckls", tbill, shift=0.001).params["gamma"]
    assert float(message.split("about ")[1].split()[0]) == pytest.approx(other, abs=0.03)


@pytest.mark.parametrize("model", ["cir", "black-karasinski"])
def test_a_tiny_shift_far_from_zero_gets_no_warning(high_rates, model):
    assert not about_the_shift(numeric.fit(model, high_rates, dt=1 / 250, shift=1e-4))


def test_a_tiny_shift_leaves_the_exponent_alone(tbill):
    assert not about_the_shift(numeric.fit("ckls", tbill, shift=1e-5))


def test_a_level_and_a_scale_that_only_make_up_for_the_shift_get_no_warning(high_rates):
    fit, other = (numeric.fit("cir", high_rates, dt=1 / 250, shift=s) for s in (0.01, 0.001))
    assert (abs(fit.params - other.params) > 5 * fit.std_errors)[["beta", "sigma"]].all()
    assert not about_the_shift(fit)


def test_a_scale_gets_the_warning_where_the_volatility_changes_too(tbill):
    (message,) = about_the_shift(numeric.fit("black-karasinski", tbill, shift=0.01))
    assert "sigma is about" in message and "the volatility at a rate of" in message


def test_the_other_shift_keeps_negative_rates_above_the_floor(tbill):
    (message,) = about_the_shift(numeric.fit("ckls", tbill.values - 0.0112, dt=0.25, shift=0.02))
    assert "`shift=0.011`" in message


def test_comparisons_windows_and_the_command_warn_once(tbill, ratefit):
    assert len(about_the_shift(numeric.compare("gbm", tbill, orders=[1], shift=0.01))) == 1
    assert len(about_the_shift(numeric.fit_windows("gbm", tbill, window=100, shift=0.01))) == 1
    run = ratefit("fit", "--example=tbill", "--percent", "--model=ckls", "--shift=0.01")
    assert "--shift 0.001" in " ".join(run.out.split())


def test_the_recommended_shift_decides_the_exponent_near_zero(published_file):
    path = published_file("fred_DGS3MO_new.csv")
    rates = numeric.read_rates(path, percent=True, start="2008-01-01", end="2021-12-31")
    with pytest.raises(numeric.DataError, match=r"`shift=0.002`\), on which the estimates may"):
        numeric.fit("ckls", rates)
    assert "gamma is about 0.6" in about_the_shift(numeric.fit("ckls", rates, shift=0.002))[0]


def test_a_ranking_names_each_model_that_depends_on_the_shift(tbill):
    (message,) = about_the_shift(numeric.rank_models(["vasicek", "gbm"], tbill, shift=0.01))
    assert message.startswith("With gbm")
