import pytest

import numeric


@pytest.fixture(autouse=True)
def _always(quiet):
    pass


@pytest.fixture(scope="session")
def fed_funds(published_file):
    path = published_file("fred_FEDFUNDS_monthly.csv")
    return lambda start=None, end=None: numeric.read_rates(path, start=start, end=end, percent=True)
