import warnings

import pytest

import numeric


@pytest.fixture(scope="session")
def rates():
    return numeric.load_example("bill-and-bond", percent=True)


@pytest.fixture(scope="session")
def vasicek(rates):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", numeric.RatefitWarning)
        return numeric.fit("vasicek-2", rates)
