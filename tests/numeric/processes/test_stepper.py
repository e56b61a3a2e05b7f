"""The one Euler-Maruyama stepper, and its rule at a floor."""

import numpy as np
import pytest
from scipy import stats

import numeric
from expansions import Diffusion, VectorDiffusion
from numeric.processes.process import process_of
from numeric.processes.stepper import euler_maruyama


@pytest.mark.parametrize(("pull", "after"), [("1", [0.3, 1.3]), ("-v", [0, 0])])
def test_a_floor_reflects_a_state_that_its_drift_sends_back_and_else_absorbs_it(pull, after):
    model = VectorDiffusion("y, v", ["v + 1", pull], volatility="1, sqrt(v)")
    shocks = iter(np.array([[[0, -2.3]], [[0, 0]]]))
    start, times, counts = np.array([[0.0, 1]]), np.arange(3.0), np.ones(2, int)
    path = euler_maruyama(process_of(model), [], start, times, counts, lambda _: next(shocks))[:, 0]
    np.testing.assert_allclose(path[1:, 1], after)
    np.testing.assert_allclose(path[1:, 0], [2, 3 + after[0]])  # The other state goes on.


def test_one_state_is_absorbed_as_one_rate_is_and_as_often_as_the_exact_law_says():
    how = {"params": {"s": 0.3}, "times": [0, 1], "paths": 2000, "seed": 1}
    scalar = numeric.simulate(Diffusion("0", "s*x^0.6"), x0=0.01, **how)
    vector = numeric.simulate(VectorDiffusion("x", "0", volatility="s*x^0.6"), x0=[0.01], **how)
    np.testing.assert_allclose(vector[..., 0], scalar, atol=1e-9)
    absorbed = stats.gamma.sf(0.01**0.8 / (2 * 0.3**2 * 0.4**2), 1 / 0.8)
    assert (scalar[:, 1] == 0).mean() == pytest.approx(absorbed, abs=0.04)
