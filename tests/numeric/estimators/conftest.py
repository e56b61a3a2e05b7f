import warnings

import pytest

import numeric


@pytest.fixture(autouse=True)
def quiet():
    """The tests read warnings from the results."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", numeric.RatefitWarning)
        yield


@pytest.fixture(scope="session")
def tbill():
    return numeric.load_example("tbill", percent=True)


@pytest.fixture(scope="session")
def fed_funds(published_file):
    path = published_file("fred_FEDFUNDS_monthly.csv")
    return lambda start=None, end=None: numeric.read_rates(path, start=start, end=end, percent=True)
