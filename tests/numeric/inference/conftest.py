import numpy as np
import pytest

import numeric


@pytest.fixture(autouse=True)
def _always(quiet):
    pass


@pytest.fixture
def unchecked(monkeypatch):
    """Let fits pass their residual check, so that real rates get the plain inference."""
    monkeypatch.setattr("numeric.families.diffusion.misfit.find_misfit", lambda _: None)


@pytest.fixture
def vasicek(tbill):
    return numeric.fit("vasicek", tbill)


@pytest.fixture(scope="session")
def sample():
    """A simulated series, monthly unless `times` are given."""

    def draw(model="vasicek", *, years=20, seed=0, x0=0.05, times=None, **params):
        times = np.arange(12 * years + 1) / 12 if times is None else times
        params = {"alpha": 2.0, "beta": 0.05, "sigma": 0.01} | params
        return numeric.as_series(
            numeric.simulate(model, params, x0, times, seed=seed)[0], times=times
        )

    return draw


@pytest.fixture(scope="session")
def said():
    """All the warnings of a result as one text."""
    return lambda result: " ".join(f"{type(w).__name__}: {w}" for w in result.warnings)
