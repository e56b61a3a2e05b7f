import numpy as np
import pytest
from scipy import stats

import numeric
from numeric import compare, fit


@pytest.mark.parametrize(
    ("method", "want"),
    [
        ("moments", [0.22697934, 0.06980510, 0.02150355]),
        ("least-squares", [0.25842764, 0.07170128, 0.02215284]),
    ],
)
def test_reference_values_on_the_fed_funds_rate(method, want, fed_funds):
    np.testing.assert_allclose(
        fit("vasicek", fed_funds("1963", "1998"), method).params, want, atol=1e-8
    )


def test_moments_are_equation_13(tbill):
    values = tbill.values
    xi, eta, zeta = values[:-1].mean(), (values[:-1] ** 2).mean(), (values[:-1] * values[1:]).mean()
    speed = 4 * np.log((eta - xi**2) / (zeta - xi**2))
    want = [speed, xi, np.sqrt(2 * speed * (eta - xi**2))]
    np.testing.assert_allclose(fit("vasicek", tbill, "moments").params, want)


def test_only_the_centred_moments_ignore_the_level(tbill):
    def speeds(method):
        return [fit("vasicek", tbill.values + c, method, dt=0.25).params["alpha"] for c in (0, 1)]

    assert np.ptp(speeds("centred-moments")) < 1e-10
    assert np.ptp(speeds("moments")) > 0.1


def test_the_moments_interval_for_sigma_covers():
    truth, times = {"alpha": 0.5, "beta": 0.05, "sigma": 0.02}, np.arange(481) / 12
    paths = numeric.simulate("vasicek", truth, 0.05, times, 200, seed=1)
    ends = [fit("vasicek", path, "moments", times=times).conf_int().loc["sigma"] for path in paths]
    assert np.mean([low < 0.02 < high for low, high in ends]) > 0.92


def test_a_speed_of_zero_is_said_and_not_divided_by():
    with pytest.raises(numeric.EstimationError, match="speed of 0"):
        fit("vasicek", np.tile([1.0, 2.0], 20), "moments", dt=1)
    with pytest.raises(numeric.EstimationError, match="speed of 0"):
        fit("vasicek", np.linspace(0.01, 0.05, 40), "centred-moments", dt=1)


def test_least_squares_is_the_regression_of_moves_on_levels(tbill):
    start, move = tbill.values[:-1], np.diff(tbill.values)
    line = stats.linregress(start, move)
    want = [
        -4 * line.slope,
        -line.intercept / line.slope,
        2 * np.std(move - line.slope * start, ddof=1),
    ]
    np.testing.assert_allclose(fit("vasicek", tbill, "least-squares").params, want)


def test_methods_say_what_they_did_with_uneven_steps():
    series = numeric.load_example("treasury10y", start="1985", end="1989")
    assert "treat each as their mean" in fit("vasicek", series, "centred-moments").summary()
    assert "weighted by one over its length" in fit("vasicek", series, "least-squares").summary()
    with pytest.raises(numeric.DataError, match="equal steps"):
        fit("vasicek", series, "closed-form")


def test_compare_measures_each_method_against_the_exact_fit(tbill):
    comparison = compare("vasicek", tbill)
    table, exact, euler = comparison.table(), fit("vasicek", tbill), fit("vasicek", tbill, "euler")
    distances = table["distance (s.e.)"]
    assert [fit.order for fit in comparison.fits[:5]] == [0, 1, 2, 4, None]
    assert table.iloc[0].isna().all()
    assert distances.iloc[1] > distances.iloc[2] > distances.iloc[3]
    assert distances["euler"] == pytest.approx(
        (abs(euler.params - exact.params) / exact.std_errors).max()
    )
    at_euler = fit("vasicek", tbill, fixed=euler.params).loglik
    assert table["exact log-lik."]["euler"] == pytest.approx(at_euler)
    assert table["exact log-lik."].max() == pytest.approx(exact.loglik)
    assert not comparison.left_out


def test_compare_gives_the_reason_for_each_method_left_out(tbill):
    comparison = compare("ckls", tbill[:190], orders=[1, 2])
    assert list(comparison.left_out) == ["exact", "moments", "centred-moments", "least-squares"]
    assert comparison.reference.method == "numerical"
    assert "Left out: exact. No exact law" in comparison.summary()
