"""The one result of every kind of interval."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from numeric.errors import RatefitWarning
from numeric.estimation.result import LikelihoodResult, facts_of, fields_of
from numeric.output.report import Report


@dataclass
class IntervalEstimate:
    """The output of one interval method. Arrays have one entry for each parameter."""

    theta: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    std_errors: np.ndarray | None = None
    draws: np.ndarray | None = None
    #: The settings that reproduce these numbers, such as the seed.
    settings: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[RatefitWarning] = field(default_factory=list)
    allows_slow_reversion: bool = False


class Intervals(Report):
    """Estimates with their confidence intervals.

    Attributes
    ----------
    fit : LikelihoodResult
    method : str
        The method that was used, so never "auto".
    level : float
    params : pandas.Series
        The fit's estimates, or the corrected ones for "bootstrap" and "median-unbiased".
    std_errors : pandas.Series or None
        None for "profile", "robust", "inverted" and "median-unbiased".
    lower, upper : pandas.Series
        Infinite where the data sets no limit, NaN where the method gives no interval.
    draws : pandas.DataFrame or None
        The bootstrap's estimates, a row for each replication that did not fail.
    """

    def __init__(
        self, fit: LikelihoodResult, method: str, level: float, found: IntervalEstimate
    ) -> None:
        names = fit.params.index
        self.fit, self.method, self.level = fit, method, level
        self.params, self.lower, self.upper = (
            pd.Series(values, names) for values in (found.theta, found.lower, found.upper)
        )
        self.std_errors = None if found.std_errors is None else pd.Series(found.std_errors, names)
        self.draws = None if found.draws is None else pd.DataFrame(found.draws, columns=names)
        # A method that does not allow for slow reversion may warn of it in its own terms.
        settled = found.allows_slow_reversion or any(
            warning.code == "slow-reversion" for warning in found.warnings
        )
        inherited = [w for w in fit.warnings if not (settled and w.code == "slow-reversion")]
        self.warnings = [*inherited, *found.warnings]
        self._settings, self._sentences = found.settings, found.notes

    def conf_int(self) -> pd.DataFrame:
        """Return the intervals, in the columns ``lower`` and ``upper``."""
        return pd.DataFrame({"lower": self.lower, "upper": self.upper})

    def table(self) -> pd.DataFrame:
        """Return the estimates, any corrected ones, any standard errors and the intervals."""
        columns = {
            "estimate": self.fit.params,
            "corrected": None if self.params.equals(self.fit.params) else self.params,
            "std. error": self.std_errors,
            f"lower {100 * self.level:g}%": self.lower,
            f"upper {100 * self.level:g}%": self.upper,
        }
        table = pd.DataFrame({name: part for name, part in columns.items() if part is not None})
        table.loc[table.index.isin(list(self.fit.fixed)), table.columns[1:]] = np.nan
        return table

    def title(self) -> str:
        if self.method == "inverted":
            return "Intervals by inverting simulated tests"
        return f"{self.method.capitalize()} intervals"

    def facts(self) -> dict[str, Any]:
        return facts_of(self.fit) | {key.capitalize(): n for key, n in self._settings.items()}

    def notes(self) -> list[str]:
        return self._sentences

    def _fields(self) -> dict[str, Any]:
        return {
            "fit": fields_of(self.fit),
            "method": self.method,
            "level": self.level,
            "params": self.params,
            "std_errors": self.std_errors,
            "lower": self.lower,
            "upper": self.upper,
            **self._settings,
            "notes": self._sentences,
        }
