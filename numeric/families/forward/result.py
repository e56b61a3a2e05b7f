"""The result of fitting the forward-rate field."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from numeric.errors import RatefitWarning
from numeric.output.intervals import estimates_table, wald_interval
from numeric.output.report import Report


@dataclass(frozen=True, eq=False, repr=False)
class ForwardFit(Report):
    """Estimates of the forward-rate field.

    Attributes
    ----------
    params, std_errors : pandas.Series
        ``beta``, then ``a`` and ``rho`` where they were estimated.
    fixed : dict
        What was given: any of ``a``, ``rho``, ``b`` and ``q``.
    loglik, aic, bic : float
    converged : bool
    last_column : bool
        Whether the likelihood includes the longest maturity.
    residuals : numpy.ndarray
        The recovered shocks, by step and maturity. Under the model they are independent N(0, 1).
    """

    params: pd.Series
    std_errors: pd.Series
    fixed: dict[str, Any]
    loglik: float
    converged: bool
    last_column: bool
    residuals: np.ndarray
    warnings: Sequence[RatefitWarning]
    _data: dict[str, Any] | None

    @property
    def aic(self) -> float:
        return 2 * len(self.params) - 2 * self.loglik

    @property
    def bic(self) -> float:
        return len(self.params) * float(np.log(self.residuals.size)) - 2 * self.loglik

    def conf_int(self, level: float = 0.95) -> pd.DataFrame:
        """Wald intervals, in the columns ``lower`` and ``upper``."""
        return wald_interval(self.params, self.std_errors, level)

    def table(self) -> pd.DataFrame:
        """Estimates, standard errors and 95% intervals."""
        return estimates_table(self.params, self.std_errors)

    @property
    def _shape(self) -> tuple[int, int]:
        """K and L."""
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
        return {"Recovered shocks, which the model takes to be N(0, 1)": self._shocks().round(3)}

    def _shocks(self) -> pd.DataFrame:
        shocks = pd.DataFrame(self.residuals)
        return pd.DataFrame({"mean": shocks.mean(), "sd": shocks.std()}).rename_axis("maturity")

    def _fields(self) -> dict[str, Any]:
        steps, longest = self._shape
        return {
            "model": "forward-field",
            "params": self.params,
            "std_errors": self.std_errors,
            "fixed": self.fixed,
            "loglik": self.loglik,
            "aic": self.aic,
            "bic": self.bic,
            "steps": steps,
            "longest": longest,
            "last_column": self.last_column,
            "converged": self.converged,
            "shocks": self._shocks(),
            "data": self._data,
        }
