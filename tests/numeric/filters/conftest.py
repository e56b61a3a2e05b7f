import numpy as np
import pytest

import numeric
from numeric.filters.choice import filter_method, filter_of, observations_of
from numeric.processes.observation import observed_process


class Case:
    """A model with true parameters, and a sample of it whose `values` a test may change."""

    def __init__(self, model, params, x0, times, seed=1):
        self.model, self.params, self.times = model, params, np.asarray(times, float)
        self.values = numeric.simulate(model, params, x0, self.times, seed=seed)[0]
        self.theta = np.array([params[name] for name in model.parameters], float)

    def filter(self, method=None):
        observed = observed_process(self.model)
        data = observations_of(self.model, self.values, times=self.times)
        return filter_of(observed, data, filter_method(observed, method))

    def run(self, method=None):
        return self.filter(method).run(self.theta)

    def assert_exact_gradient(self, tolerance):
        """Compare the slopes in the parameters' logs with central differences."""
        chosen = self.filter()
        slopes = chosen.run(self.theta).gradient * self.theta
        differences = [
            (chosen.run(self.theta + step).loglik - chosen.run(self.theta - step).loglik) / 2e-5
            for step in np.diag(1e-5 * self.theta)
        ]
        assert slopes == pytest.approx(differences, abs=tolerance)


@pytest.fixture(scope="session")
def case():
    return Case
