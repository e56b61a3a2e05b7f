"""The result of fitting the forward-rate field."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from numeric.errors import RatefitWarning
from numeric.estimation.result import LikelihoodResult, no_data_error
from numeric.estimation.sandwich import Sandwich
from numeric.estimation.status import Status
from numeric.families.forward.objective import FieldObjective


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ForwardFit(LikelihoodResult):
    """Estimates of the forward-rate field.

    Attributes
    ----------
    params, std_errors : pandas.Series
        ``beta``, then ``a`` and ``rho`` where they were estimated.
    fixed : dict
        The values that were given: any of ``a``, ``rho``, ``b`` and ``q``.
    loglik, aic, bic : float
    converged : bool
    last_column : bool
        Whether the likelihood includes the longest maturity.
    residuals : numpy.ndarray
        The recovered shocks, by step and maturity. Under the model they are independent N(0, 1).
    """

    kind = "forward"

    params: pd.Series
    covariance: pd.DataFrame
    fixed: dict[str, Any]
    loglik: float
    status: Status
    last_column: bool
    residuals: np.ndarray
    warnings: Sequence[RatefitWarning]
    _data: dict[str, Any] | None
    _std_errors: np.ndarray | None = None
    _saved_sandwich: Sandwich | None = None
    #: The likelihood is None in a fit that was loaded from a file.
    _likelihood: FieldObjective | None = None

    @property
    def sample_size(self) -> int:
        return self.residuals.size

    def likelihood(self) -> FieldObjective:
        if self._likelihood is None:
            raise no_data_error()
        return self._likelihood

    def observations(self) -> list[np.ndarray]:
        return [self.likelihood().moves.moves]

    def _name(self) -> str:
        given = ", ".join(f"{name} = {value}" for name, value in self.fixed.items())
        return "forward-rate field" + (f" ({given})" if given else "")

    def _saved_fields(self) -> dict[str, Any]:
        return {"residuals": self.residuals}

    @property
    def _shape(self) -> tuple[int, int]:
        """The number of steps K and the longest maturity L."""
        steps, columns = self.residuals.shape
        return steps, columns - self.last_column

    def title(self) -> str:
        return "Forward rates driven by a random field, by maximum likelihood"

    def facts(self) -> dict[str, Any]:
        steps, longest = self._shape
        facts: dict[str, Any] = {}
        if data := self._data:
            terms = ", ".join(f"{term:.3g}" for term in sorted(data["maturities"].values()))
            facts = {
                "yields": f"{data['first']} to {data['last']}, at {terms} years",
                "read as": data["quotes"],
                "interpolation": data["interpolation"],
                "units": f"rates and beta per {data['step']:.4g}-year step",
            }
        given = ", ".join(f"{name} = {value}" for name, value in self.fixed.items())
        return facts | {
            "panel": f"{steps} steps, maturities 0 to {longest}",
            "last column": "included" if self.last_column else "only conditioned on",
            "given": given or "nothing",
            "log-likelihood": self.loglik,
            "AIC": self.aic,
            "BIC": self.bic,
            "converged": self.converged,
        }

    def _details(self) -> dict[str, pd.DataFrame]:
        return {
            "Recovered shocks, which the model takes to be N(0, 1)": shock_moments(
                self.residuals
            ).round(3)
        }

    def _fields(self) -> dict[str, Any]:
        steps, longest = self._shape
        return {
            "model": "forward-field",
            **super()._fields(),
            "steps": steps,
            "longest": longest,
            "last_column": self.last_column,
            "shocks": shock_moments(self.residuals),
            "data": self._data,
        }


def shock_moments(residuals: np.ndarray) -> pd.DataFrame:
    """Return the mean and the standard deviation of the shocks at each maturity."""
    shocks = pd.DataFrame(residuals)
    return pd.DataFrame({"mean": shocks.mean(), "sd": shocks.std()}).rename_axis("maturity")
