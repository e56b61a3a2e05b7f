"""A dense normal law of a whole panel, in closed forms at high precision, as the judge."""

import warnings
from types import SimpleNamespace

import mpmath
import numpy as np
import pandas as pd
import pytest

import numeric

YEARS = np.array([0.25, 1, 2, 5, 10])
TRUTH = {
    "level": 0.04,
    **{"speed1": 0.1, "speed2": 1.2, "sigma1": 0.01, "sigma2": 0.015},
    **{"lambda1": -0.1, "lambda2": -0.4, "h": 0.0005, "rho": -0.4},
}


def dense_law(params, years, times):
    def each(kind):
        return np.array([v for n, v in params.items() if n.rstrip("0123456789") == kind])

    speeds, sigmas, lambdas = each("speed"), each("sigma"), each("lambda")
    k = len(speeds)
    rho = np.eye(k)
    if len(each("rho")):
        rho[np.triu_indices(k, 1)] = each("rho")
    noise = (rho + rho.T - np.eye(k)) * np.outer(sigmas, sigmas)

    def b(speed, end):
        return (1 - mpmath.exp(-speed * end)) / speed

    def intercept(end):
        s, end = [mpmath.mpf(speed) for speed in speeds], mpmath.mpf(end)
        risk = sum(-lambdas[i] * sigmas[i] * (end - b(s[i], end)) / s[i] for i in range(k))
        variance = sum(
            (end - b(s[i], end) - b(s[j], end) + b(s[i] + s[j], end)) / s[i] / s[j] * noise[i, j]
            for i, j in np.ndindex(k, k)
        )
        return float(params["level"] + (risk - variance / 2) / end)

    with mpmath.workdps(60):
        intercepts = np.array([intercept(end) for end in years])
        loadings = np.array([[float(b(mpmath.mpf(s), end) / end) for s in speeds] for end in years])
    lag = (times[:, None] - times)[:, None, :, None]
    decay = np.exp(-np.where(lag > 0, speeds[:, None, None] * lag, -speeds * lag))
    states = decay * (noise / (speeds + speeds[:, None]))[:, None]
    states = states.reshape(len(times) * k, -1)
    design = np.kron(np.eye(len(times)), loadings)
    errors = np.tile(np.broadcast_to(each("h"), len(years)) ** 2, len(times))
    return SimpleNamespace(
        intercepts=intercepts,
        loadings=loadings,
        mean=np.tile(intercepts, len(times)),
        covariance=design @ states @ design.T + np.diag(errors),
        states=states,
        cross=states @ design.T,
    )


def draw(params, years=YEARS, times=np.arange(60) / 12, seed=0):  # noqa: B008
    law = dense_law(params, years, times)
    shocks = np.random.default_rng(seed).standard_normal(len(law.mean))
    return (law.mean + np.linalg.cholesky(law.covariance) @ shocks).reshape(len(times), -1)


def quietly(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", numeric.RatefitWarning)
        return numeric.fit_yields(*arguments, **options)


@pytest.fixture(scope="session")
def judge():
    return SimpleNamespace(law=dense_law, draw=draw, fit=quietly, years=YEARS, truth=TRUTH)


@pytest.fixture(scope="session")
def frame():
    """Uneven dates, missing cells, and maturities in the headings."""
    random = np.random.default_rng(1)
    days = np.cumsum(random.integers(10, 60, 90))
    dates = pd.DatetimeIndex(pd.Timestamp("2001-01-01") + pd.to_timedelta(days, "D"), name="date")
    values = draw(TRUTH, times=(days - days[0]) / 365.25)
    values[random.random(values.shape) < 0.1] = np.nan
    return pd.DataFrame(values, dates, ["3M", "1Y", "2Y", "5Y", "10Y"])


@pytest.fixture(scope="session")
def fit(frame):
    return quietly(frame, factors=2, correlated=True)
