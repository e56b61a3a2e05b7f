"""The discrete searches, through their one interface and in more than one dimension."""

from dataclasses import replace

import numpy as np
import pytest

import numeric
from expansions import ExtendedVasicek, VectorDiffusion
from numeric.families.diffusion.stages import DiffusionFitter
from numeric.processes.problem import build_problem, model_and_data

TIMES = np.arange(61) / 6


def test_a_date_moves_to_where_the_true_likelihood_wants_it():
    class Misled(DiffusionFitter):
        """Its rough likelihood sees the data three steps late."""

        def rough_likelihood(self, problem):
            late = np.r_[problem.series.values[3:0:-1], problem.series.values[:-3]]
            return super().rough_likelihood(
                replace(problem, series=replace(problem.series, values=late))
            )

    model = ExtendedVasicek("a", "b", "regimes(s, 2)")
    truth = {"a": 2, "b": 0.05, "s0": 0.002, "s1": 0.02, "s_break1": 5}
    path = numeric.simulate(model, truth, 0.05, np.arange(121) / 12, seed=1)[0]
    problem = build_problem(*model_and_data(model, path, dt=1 / 12))
    found, best = (
        fitter().select(problem).estimate.theta[-1] for fitter in (Misled, DiffusionFitter)
    )
    assert found == best == pytest.approx(5, abs=0.2)


def two_states(**noise):
    return VectorDiffusion("p, q", "a*(beta1 - p), a*(beta2 - q)", **noise)


def test_a_break_in_a_correlation_is_found_and_counted():
    truth = {"a": 2, "beta1": 1, "beta2": 2, "s": 1, "c0": 0.9, "c1": -0.5, "c_break1": 7}
    path = numeric.simulate(
        two_states(volatility="s, s", correlation="regimes(c, 2)"), truth, [1, 2], TIMES, seed=0
    )[0]
    found = numeric.fit(
        two_states(volatility="s, s", correlation="regimes(c)"),
        path,
        times=TIMES,
        shortest_regime=16,
    )
    assert (
        len(found.breaks) == 1
        and found.breaks["lower t"].item() < 7 < found.breaks["upper t"].item() < 8
    )


def test_the_ranking_of_shapes_names_the_state_that_varies():
    model = VectorDiffusion("p, q", "-2*p, -2*q", volatility="s, sigma2")
    path = numeric.simulate(model, {"s": 1, "sigma2": 1}, [0, 0], TIMES[:37], seed=0)[0]
    path[19:, 1] *= 8
    ranking = numeric.rank_shapes(path, model, method="euler", times=TIMES[:37])
    assert next(iter(ranking.fits)) == "volatility of q: 2 regimes"
    curve = ranking.best.curves()["volatility of q"]
    assert curve.iloc[[0, -1]].tolist() == ranking.best.params[["sigma20", "sigma21"]].tolist()
    assert ranking.best.params["sigma2_break1"] == pytest.approx(3, abs=0.2)
