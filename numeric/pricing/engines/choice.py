"""The choice of the engine that prices early exercise under a model."""

from typing import Protocol

import numpy as np

from numeric.pricing.engines.convolution import Convolution
from numeric.pricing.instruments.bermudan import BermudanOption, BermudanValue
from numeric.pricing.models.dynamics import Dynamics


class BermudanEngine(Protocol):
    """A numerical method that is bound to one model."""

    @property
    def method(self) -> str:
        """The name of the method in reports."""

    def log_discount(self, maturities: np.ndarray) -> np.ndarray:
        """Return the log of today's bond prices, for an array of any shape."""

    def bermudan(self, option: BermudanOption) -> BermudanValue:
        """Return the option's price, error and boundary. The caller warns of a large error."""


def bermudan_engine(dynamics: Dynamics) -> BermudanEngine:
    """Return the engine for these dynamics, or raise a `ModelError` if there is none."""
    return Convolution(dynamics.term_structure())
