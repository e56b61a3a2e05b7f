import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from numeric.pricing.models.factors import ConstantFactors, FactorBasis


@pytest.fixture(scope="session")
def book():
    """Reference prices, quotes and calibrations."""
    return json.loads((Path(__file__).parents[2] / "reference/hull_white.json").read_text())


@dataclass
class FactorModel:
    structure: ConstantFactors

    def pricing_basis(self):
        return FactorBasis(self.structure, "factors")


@pytest.fixture
def factor_model():
    """A model with these speeds, and one correlation between all of its factors."""

    def build(speeds, sigmas, rho):
        count = len(speeds)
        covariance = np.outer(sigmas, sigmas) * np.where(np.eye(count), 1, rho)
        state, drift = np.linspace(0.01, -0.005, count), np.linspace(0.001, 0.002, count)
        return FactorModel(ConstantFactors(state, 0.03, np.array(speeds), drift, covariance))

    return build
