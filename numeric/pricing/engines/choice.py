"""The choice of the engine for a model: closed forms where they exist, else the equation."""

from typing import Protocol

import numpy as np

from expansions.errors import ModelError
from numeric.errors import InputError
from numeric.pricing.engines.base import Engine
from numeric.pricing.engines.closed_form import ClosedForm
from numeric.pricing.engines.convolution import Convolution
from numeric.pricing.engines.paths import GaussianPaths, PathModel, SteppedPaths
from numeric.pricing.engines.pde.engine import Pde
from numeric.pricing.instruments.bermudan import BermudanOption, BermudanValue
from numeric.pricing.models.dynamics import Dynamics


class BermudanEngine(Protocol):
    """A numerical method for early exercise that is bound to one model."""

    @property
    def description(self) -> str:
        """The name of the method in reports."""

    def log_discount(self, maturities: np.ndarray) -> np.ndarray:
        """Return the log of today's bond prices, for an array of any shape."""

    def bermudan(self, option: BermudanOption) -> BermudanValue:
        """Return the option's price, error and boundary. The caller warns of a large error."""


def engine_of(dynamics: Dynamics) -> Engine:
    """Return the engine of European prices, or raise a `ModelError` if there is none."""
    return (
        ClosedForm(dynamics.formulas, dynamics.one_rate) if dynamics.formulas else pde_of(dynamics)
    )


def bermudan_engine(dynamics: Dynamics) -> BermudanEngine:
    """Return the engine of early exercise, or raise a `ModelError` if there is none."""
    structure = dynamics.term_structure
    return Convolution(structure) if structure else pde_of(dynamics)


def path_model_of(dynamics: Dynamics, steps_per_year: int | None = None) -> PathModel:
    """Return the model that draws scenarios, by exact steps if it is Gaussian."""
    if structure := dynamics.term_structure:
        return GaussianPaths(structure)
    return SteppedPaths(pde_of(dynamics), engine_of(dynamics), steps_per_year)


def has_pde(dynamics: Dynamics) -> bool:
    """Return whether the pricing equation takes these dynamics."""
    equation = dynamics.equation
    return bool(
        equation and (not equation.jumps or (equation.is_stepwise and equation.jumps.has_rate))
    )


def pde_of(dynamics: Dynamics) -> Pde:
    """Return the pricing equation, or raise an error that says why these dynamics have none."""
    if dynamics.equation is None and dynamics.formulas:
        raise InputError("This model has several factors and exact prices, so leave out `method`.")
    if dynamics.equation is None:
        raise ModelError(
            "A model of several factors that is not Gaussian has only the prices of bonds, by "
            "Monte Carlo. numeric.price and `ratefit price` give those."
        )
    if not has_pde(dynamics):
        raise ModelError(
            "The pricing equation takes jumps only if they come at a rate, and if the model "
            "changes in time by steps or not at all. numeric.price and `ratefit price` give this "
            "model's own bonds and their options by Monte Carlo, without today's curve."
        )
    return Pde(dynamics.equation, dynamics.state)
