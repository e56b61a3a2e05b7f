import numpy as np
import pandas as pd
import pytest
from scipy import stats

from expansions import ExtendedVasicek
from expansions.errors import RatefitError
from numeric.errors import IdentificationWarning, ReplicationWarning
from numeric.studies.custom import study

VASICEK = {"alpha": 0.5, "beta": 0.05, "sigma": 0.02}


def test_figures_follow_the_exact_laws_of_a_brownian_motion_with_drift():
    n, dt, sigma = 6, 0.25, 0.02
    params = {"theta0": 0.01, "theta1": 0, "sigma": sigma}
    result = study("ho-lee", params, fixed="theta1", sizes=n, dt=dt, x0=0, level=0.9)
    spread = stats.chi(n - 1, scale=sigma / n**0.5)
    laws = {
        ("theta0", "bias"): 0,
        ("theta0", "rmse"): sigma / (n * dt) ** 0.5,
        ("theta0", "coverage"): 2 * stats.t(n - 1).cdf(stats.norm.ppf(0.95) * (1 - 1 / n) ** 0.5)
        - 1,
        ("sigma", "bias"): spread.mean() - sigma,
        ("sigma", "sd"): spread.std(),
    }
    for (parameter, name), value in laws.items():
        line = result.table().loc[n, "exact", parameter]
        assert line[name] == pytest.approx(value, abs=3 * line[f"{name}_mc"])


def test_a_typed_model_gives_the_same_numbers_on_two_processes():
    model = ExtendedVasicek(alpha="a", beta="b + c*t", sigma="s")
    params = {"a": 1, "b": 0.04, "c": 0.001, "s": 0.01}
    design = {"sizes": 60, "fixed": "c", "methods": "euler", "replications": 22}
    alone, shared = (study(model, params, **design, jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(alone.estimates, shared.estimates, check_exact=True)
    assert set(alone.estimates["parameter"]) == {"a", "b", "s"}
    assert alone.to_dict()["settings"]["x0"] == 0.04


def test_methods_share_samples_and_failures_are_counted():
    methods = ["exact", "closed-form", "moments"]
    with pytest.warns(ReplicationWarning, match="no mean reversion"):
        result = study("vasicek", VASICEK, sizes=40, methods=methods, replications=20)
    speeds = result.estimates.query("parameter == 'alpha'").pivot(
        index="replication", columns="method", values="estimate"
    )
    assert np.allclose(speeds["exact"], speeds["closed-form"], atol=1e-3)
    failed = speeds["moments"].isna().sum()
    assert failed == result.failures.sum() == result.table()["failed"].max() > 0


@pytest.mark.parametrize(
    ("model", "params", "options", "words"),
    [
        ("vasicek", {"alpha": 1}, {}, "No value is given for beta"),
        ("vasicek", VASICEK, {"sizes": 3}, "at least 4"),
        ("vasicek", VASICEK, {"sizes": []}, "needs a sample size"),
        ("vasicek", VASICEK, {"dt": 0}, "dt must be"),
        ("vasicek", VASICEK, {"fixed": "gamma"}, "Unknown parameter"),
        ("vasicek", VASICEK, {"methods": "guess"}, "must be one of"),
        ("vasicek", VASICEK, {"methods": "exact:2"}, "Only the expansion"),
        ("cir", VASICEK, {"methods": "moments"}, "for the Vasicek model"),
        ("merton", {"mu": 0, "sigma": 1}, {}, "Give `x0`"),
    ],
)
def test_a_bad_design_is_an_error_and_not_a_count_of_failures(model, params, options, words):
    with pytest.raises(RatefitError, match=words):
        study(model, params, **options)


def test_arguments_are_taken_as_fit_takes_them_or_refused():
    small = {"sizes": 60, "replications": 2}
    plain = study("vasicek", VASICEK, **small).table()
    assert study("vasicek", VASICEK, dt="1/12", fixed=None, **small).table().equals(plain)
    with pytest.raises(RatefitError, match="true values"):
        study("vasicek", VASICEK, fixed={"alpha": 2}, **small)


def test_a_parameter_that_the_samples_cannot_show_is_named():
    model = ExtendedVasicek(1, "Piecewise((b, t < 5), (c, True))", "s")
    with pytest.warns(IdentificationWarning, match="n = 30 do not determine c"):
        study(model, {"b": 0.02, "c": 0.05, "s": 0.01}, sizes=[30, 120], replications=2)
