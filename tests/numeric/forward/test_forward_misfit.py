import numpy as np
import pytest

import numeric

pytestmark = pytest.mark.usefixtures("quiet")
SHOCKS = np.random.default_rng(0).standard_normal((90, 7))


def fit_to(shocks):
    """Fit the panel whose rates move by these shocks, with a = 1 and rho = 0."""
    rows = [np.full(shocks.shape[1] + 1, 0.01)]
    for moves in 1e-4 * shocks:
        rows.append(np.append(rows[-1][1:] + moves, 0.01))
    return numeric.fit_forward_field(rows[0], rows[1:], a=1, rho=0)


def misfits(shocks):
    return [str(warning) for warning in fit_to(shocks).warnings if warning.code == "misfit"]


def test_the_innovations_are_the_shocks():
    fit = fit_to(SHOCKS)
    found = fit.likelihood().innovations(fit.params.to_numpy())
    assert found == pytest.approx(SHOCKS / np.sqrt(np.mean(SHOCKS**2)), abs=1e-3)


@pytest.mark.parametrize(
    ("shocks", "evidence"),
    [
        (np.random.default_rng(1).standard_t(3, SHOCKS.shape), "heavy tails"),
        (SHOCKS * np.repeat([1, 3, 1], 30)[:, None], "clustered volatility"),
        (SHOCKS + 15 * np.outer(np.arange(90) == 39, np.arange(7) == 2), "step 40, maturity 2"),
        (np.diff(SHOCKS, axis=0), "noise"),
    ],
)
def test_shocks_that_are_not_independent_and_normal_get_one_warning(shocks, evidence):
    (message,) = misfits(shocks)
    assert evidence in message.split(";")[0]


def test_the_mean_and_the_size_of_a_maturitys_shocks_are_left_to_their_own_warnings():
    assert not misfits(SHOCKS) + misfits(SHOCKS + 1) + misfits(SHOCKS * np.arange(1, 8))


def test_panels_of_one_step_or_of_a_few_steps_and_many_maturities_are_not_rejected():
    wide = np.random.default_rng(0).standard_normal((4, 300))
    assert not misfits(wide) + misfits(wide[:1])
