import numpy as np
import pandas as pd
import pytest

ONE = {"level": 0.04, "speed": 0.3, "sigma": 0.01, "lambda": -0.2, "h": 0.0005}


def misfits(fit):
    return [str(warning) for warning in fit.warnings if warning.code == "misfit"]


def test_innovations_are_the_updates_of_the_dense_law(judge, fit, frame):
    times = np.asarray((frame.index - frame.index[0]).days / 365.25)
    law, values = judge.law(dict(fit.params), judge.years, times), frame.to_numpy().ravel()
    seen = np.isfinite(values)
    root = np.linalg.cholesky(law.covariance[np.ix_(seen, seen)])
    white = np.linalg.solve(root, (values - law.mean)[seen])
    gains = np.linalg.solve(root, law.cross[:, seen].T).T.reshape(len(times), 2, -1)
    gains *= np.flatnonzero(seen) // 5 == np.arange(len(times))[:, None, None]
    found = fit.likelihood().innovations(fit.params.to_numpy())
    expected = gains @ white / np.linalg.norm(gains, axis=2)
    assert found[1:] == pytest.approx(expected[1:], abs=0.01)
    assert np.isnan(found[0]).all() and not misfits(fit)


@pytest.mark.parametrize(
    ("scales", "evidence"),
    [
        (np.tile([0.5, 0.5, 0.5, 0.5, 0.5, 2.5], 40), "heavy tails"),
        (np.tile(np.repeat([0.5, 1.5], 30), 4), "clustered volatility"),
        (np.where(np.arange(240) == 100, 20, 1), "deviations at 2008-05-01"),
    ],
)
def test_shocks_that_are_not_normal_get_one_warning(judge, scales, evidence):
    random, law = np.random.default_rng(0), judge.law(ONE, judge.years, np.zeros(1))
    factor = [0.0]
    for shock in 0.003 * scales[1:] * random.standard_normal(240)[1:]:
        factor.append(0.975 * factor[-1] + shock)
    values = law.intercepts + np.outer(factor, law.loadings) + random.normal(0, 5e-4, (240, 5))
    values[random.random(values.shape) < 0.05] = np.nan
    dates = pd.date_range("2000-01-01", periods=240, freq="MS")
    (message,) = misfits(judge.fit(pd.DataFrame(values, dates), judge.years))
    assert evidence in message.split(";")[0]
