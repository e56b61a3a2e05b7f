import numpy as np
import pytest

from expansions import get_model
from numeric import simulate
from numeric.errors import EstimationError, InputError
from numeric.studies.catalogue import reproduce
from numeric.studies.fits import converged_fit


def test_prykhodko_and_ralchenkos_tables_are_met_by_their_own_convention_only():
    result = reproduce("prykhodko-ralchenko")
    table = result.table()
    assert len(table) == 90 and table["published"].notna().all()
    # The deviations of this design rest on a few huge estimates.
    wild = table.index.isin([(0.01, 100, name, "sd") for name in ("alpha", "alpha*beta")])
    assert table.loc[~wild, "z"].abs().max() < 3.2
    assert table.loc[(0.01, 100, "alpha", "mean"), "eq13_z"] < -20
    assert len(result.estimates) == 1000 * 15 * 2 * 3


def test_peeters_table_is_met():
    table = reproduce("peeters", replications=20).table()
    assert len(table) == 24 and not table["failed"].any()
    # Read as figures for beta squared, the ratios would be 2 or more.
    assert (table["value"] / table["published"]).between(0.6, 1.5).all()
    assert np.sqrt((table["z"] ** 2).mean()) < 1.6


def test_the_approximate_mle_nears_the_exact_one():
    distances = reproduce("rujivan", replications=2).table()["distance"].unstack()
    orders = distances[["expansion:1", "expansion:2", "expansion:3"]].to_numpy()
    assert (np.diff(orders, axis=0) < 0).all() and (np.diff(orders, axis=1) < 0).all()
    assert distances.loc[36, "expansion:4"] < 1e-3 < 0.05 < distances.loc[36, "euler"]


@pytest.mark.filterwarnings("ignore::numeric.errors.RatefitWarning")
def test_order_0_has_no_maximum_for_a_linear_drift():
    params = {"alpha": 1, "beta": 0.03, "sigma": 0.01}
    (path,) = simulate("vasicek", params, x0=0.03, times=np.arange(200) / 12, seed=0)
    with pytest.raises(EstimationError):
        converged_fit(get_model("vasicek"), path, 1 / 12, "expansion:0")


def test_an_unknown_name_lists_the_known():
    with pytest.raises(InputError, match=r"peeters.*rujivan"):
        reproduce("table-1")
