import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import numeric
from numeric.pricing.models.factors import ConstantFactors, FactorBasis

REFERENCE = Path(__file__).parents[2] / "reference"


@pytest.fixture(scope="session")
def book():
    """Reference prices, quotes and calibrations."""
    return json.loads((REFERENCE / "hull_white.json").read_text())


@pytest.fixture(scope="session")
def curves():
    """The Nelson-Siegel curves of the reference prices, with a point on each date of a cap."""
    years, found = np.arange(1, 245) / 4, {}
    shapes = json.loads((REFERENCE / "gaussian_on_curve.json").read_text())["curves"]
    for name, (level, slope, hump, scale) in shapes.items():
        mean = -np.expm1(-years / scale) * scale / years
        rates = level + slope * mean + hump * (mean - np.exp(-years / scale))
        found[name] = numeric.zero_curve(dict(zip(years, rates, strict=True)), units="decimal")
    return found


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
