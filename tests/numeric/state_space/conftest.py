import warnings

import numpy as np
import pandas as pd
import pytest

import numeric
from expansions import StateSpace, VectorDiffusion


def _fit(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", numeric.RatefitWarning)
        return numeric.fit(*arguments, **options)


@pytest.fixture(scope="session")
def weekly():
    """A noisy Vasicek rate on 300 Fridays, of which three have no value."""
    params = {"alpha": 4, "beta": 0.05, "sigma": 0.01, "h": 0.001}
    values = numeric.simulate("noisy-vasicek", params, 0.05, np.arange(300) / 52, seed=1)[0]
    values[[5, 6, 100]] = np.nan
    return pd.Series(values, pd.date_range("2000-01-07", periods=300, freq="W-FRI"))


@pytest.fixture(scope="session")
def clean():
    """A weekly Vasicek rate whose best noise is none."""
    params = {"alpha": 4, "beta": 0.05, "sigma": 0.01}
    return numeric.simulate("vasicek", params, 0.05, np.arange(300) / 52, 4, seed=1)[3]


@pytest.fixture(scope="session")
def noisy_fit(weekly):
    return _fit("noisy-vasicek", weekly)


@pytest.fixture(scope="session")
def grid_fit(weekly):
    return _fit(StateSpace("cir", noise="h"), weekly[:100])


@pytest.fixture(scope="session")
def panel_fit():
    """Two factors in two columns with gaps, one of them on the last date."""
    diffusion = VectorDiffusion("x,y", ["a*(b - x)", "-k*y"], volatility=["s", "e"])
    model = StateSpace(diffusion, ["x + y", "x + g*y"], [0, "h"])
    params = {"a": 0.5, "b": 0.05, "k": 2, "s": 0.01, "e": 0.02, "g": 0.4, "h": 0.001}
    values = numeric.simulate(model, params, [0.05, 0], np.arange(120) / 12, seed=1)[0]
    values[[3, -1], 0] = values[7, 1] = np.nan
    dates = pd.date_range("2000-01-01", periods=120, freq="MS")
    return _fit(model, pd.DataFrame(values, dates, ["short", "long"]))


@pytest.fixture(params=["noisy_fit", "grid_fit", "panel_fit"])
def any_fit(request):
    return request.getfixturevalue(request.param)
