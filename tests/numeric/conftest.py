import warnings

import pytest

import numeric


@pytest.fixture
def quiet():
    """For tests that read warnings from the results."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", numeric.RatefitWarning)
        yield


@pytest.fixture(scope="session")
def tbill():
    return numeric.load_example("tbill", percent=True)
