"""The engine of models that have exact prices: Gaussian ones, and the square-root model."""

from dataclasses import dataclass

import numpy as np

from numeric.pricing.engines import jamshidian
from numeric.pricing.engines.base import Engine, Priced
from numeric.pricing.instruments.bond_options import Options
from numeric.pricing.instruments.rate_options import RateOptions
from numeric.pricing.models.dynamics import Formulas
from numeric.pricing.models.square_root import SquareRoot

#: The critical state is sought in units of this size, in which its search has room.
_UNIT = 0.1


@dataclass(frozen=True, eq=False)
class ClosedForm(Engine):
    """The `formulas` of a model from the short rate `r0`."""

    method = description = "exact"

    formulas: Formulas
    r0: np.ndarray

    def log_discount(self, maturities: np.ndarray) -> np.ndarray:
        return self.formulas.log_bond(self.r0, maturities)

    def bond_options(self, options: Options) -> Priced:
        return Priced.exactly(self.formulas.option(self.r0, *options))

    def time_values(self, options: RateOptions) -> Priced:
        if (structure := self.formulas.term_structure(self.r0)) is not None:
            return Priced.exactly(jamshidian.time_values(structure, options))
        own, state = self.formulas.unshifted(self.r0)
        assert isinstance(own, SquareRoot)
        return Priced.exactly(options.total(_by_square_root(own, state, options)))


def _by_square_root(model: SquareRoot, state: np.ndarray, options: RateOptions) -> np.ndarray:
    """Value each option as a sum of bond options that share one critical state (Jamshidian).

    A shift of the rate changes the flows' values today, and not their odds.
    """
    expiry, times, signs = options.times[:, :1], options.times, options.outward
    constant, durations = model.exponent(times - expiry)
    growth = constant + model.log_bond(state, expiry) - model.log_bond(state, times)
    critical = _UNIT * jamshidian.critical(options.flows * np.exp(growth), _UNIT * durations)
    values = np.zeros(len(signs))
    for sign in (1, -1):
        if (rows := (signs == sign) & (options.expiry > 0)).any():
            odds = model.odds(state, -sign, critical[rows, None], expiry[rows], durations[rows])
            values[rows] = sign * (options.flows[rows] * odds).sum(axis=1)
    return values.clip(0)
