"""A family that was written against the manual of version 0.2 keeps working."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import numeric
from numeric.estimation.estimate import maximise_likelihood
from numeric.estimation.objective import Objective
from numeric.estimation.result import LikelihoodResult, labelled
from numeric.estimation.space import ParameterSpace

VALUES = np.array([0.3, -1.2, 0.8, 2.1, 1.0])


class UnitNormal(Objective):
    def value(self, theta):
        return stats.norm.logpdf(VALUES, *theta).sum()


@dataclass(frozen=True, eq=False, repr=False)
class MeanFit(LikelihoodResult):
    _kind = "mean"

    params: pd.Series
    covariance: pd.DataFrame
    loglik: float
    status: numeric.Status
    warnings: list
    fixed: tuple

    def title(self):
        return "A mean"

    def _sample_size(self):
        return len(VALUES)

    def _objective(self, purpose):
        return UnitNormal()

    def _observations(self, purpose):
        return [VALUES]


def fit_mean(**options):
    space = ParameterSpace.of(["mean"], **options)
    found = maximise_likelihood(UnitNormal(), space)
    fields = labelled(space.names, found.theta, found.covariance)
    fixed = tuple(options.get("fixed", ()))
    return MeanFit(**fields, loglik=found.loglik, status=found.status, warnings=[], fixed=fixed)


def test_the_old_hook_names_give_intervals_and_tests():
    full = fit_mean(initial={"mean": 0})
    assert full.to_dict()["kind"] == "mean"
    assert full.bic == pytest.approx(np.log(5) - 2 * full.loglik)
    interval = numeric.intervals(full, "profile").table().loc["mean"].to_numpy()[-2:]
    assert interval == pytest.approx(stats.norm.interval(0.95, 0.6, 5**-0.5), abs=1e-3)
    test = numeric.lr_test(fit_mean(fixed={"mean": 0}), full)
    assert test.statistic == pytest.approx(5 * 0.6**2)
