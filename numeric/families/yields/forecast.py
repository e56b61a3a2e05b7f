"""The normal law of future yields, given the panel."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from numeric.checks import probability
from numeric.errors import RatefitWarning, announce
from numeric.estimation.result import LikelihoodResult, facts_of, fields_of
from numeric.estimation.sample import steps_ahead
from numeric.families.yields.likelihood import PanelLikelihood
from numeric.families.yields.panel import YieldPanel
from numeric.output.report import Report
from numeric.output.tables import show
from numeric.processes.linear_shortcuts import independent_step


@dataclass(frozen=True, eq=False, repr=False)
class YieldForecast(Report):
    """Zero-coupon yields after the last date, in decimals. Their law is normal.

    Attributes
    ----------
    fit : YieldFit
    last : pandas.Series
        The yields of the last date, by maturity. Its name is that date or time.
    mean, std : pandas.DataFrame
        By date, or by time where there are no dates, and by maturity.
    lower, upper : dict of pandas.DataFrame
        The ends of the bands, by level, such as 0.95.
    """

    fit: LikelihoodResult
    last: pd.Series
    mean: pd.DataFrame
    std: pd.DataFrame
    lower: dict[float, pd.DataFrame]
    upper: dict[float, pd.DataFrame]
    warnings: list[RatefitWarning]
    #: There is no simulation, since the bands are exact.
    simulation: None = None

    def table(self) -> pd.DataFrame:
        """Return the mean and the ends of each band, by date and maturity."""
        columns = {"mean": self.mean}
        for level in self.lower:
            columns[f"lower {100 * level:g}%"] = self.lower[level]
            columns[f"upper {100 * level:g}%"] = self.upper[level]
        return pd.DataFrame({name: frame.stack() for name, frame in columns.items()})

    def title(self) -> str:
        when = "" if isinstance(self.last.name, pd.Timestamp) else "t = "
        return f"Forecast of zero-coupon yields from {when}{show(self.last.name)}"

    def facts(self) -> dict[str, Any]:
        return facts_of(self.fit)

    def notes(self) -> list[str]:
        return [
            "The bands allow for the noise to come, the uncertainty of the last factors and the "
            "errors of the yields. They take the estimates as true, so they are too narrow, most "
            "of all at long horizons."
        ]

    def _fields(self) -> dict[str, Any]:
        dated = isinstance(self.mean.index, pd.DatetimeIndex)
        return {
            "fit": fields_of(self.fit),
            "parameter_uncertainty": False,
            "dates" if dated else "times": self.mean.index,
            "maturities": self.mean.columns,
            "mean": self.mean.to_numpy(),
            "std": self.std.to_numpy(),
            "bands": [
                {"level": level, "lower": low.to_numpy(), "upper": self.upper[level].to_numpy()}
                for level, low in self.lower.items()
            ],
            "notes": self.notes(),
        }


def forecast_yields(
    fit: LikelihoodResult,
    likelihood: PanelLikelihood,
    horizon: Any,
    levels: float | Sequence[float],
    steps: int | None,
) -> YieldForecast:
    """Carry the law of the last factors forward, under the measure of the data."""
    shares = sorted({probability(level) for level in np.ravel(np.array(levels, object))})
    panel, theta = likelihood.panel, fit.params.to_numpy()
    ahead = steps_ahead(panel.clock, panel.times[-1], horizon, 1 if steps is None else steps)
    p, (system, smoother) = likelihood.model.unpack(theta), likelihood.smoothed(theta)
    decay, spans = independent_step(p.speeds, ahead)
    spread = decay[:, :, None] * smoother.covariances[0][-1] * decay[:, None] + p.covariance * spans
    variances = np.einsum("ja,tab,jb->tj", system.loadings, spread, system.loadings) + p.h**2
    means = system.intercept + (decay * smoother.means[-1]) @ system.loadings.T
    index = _index(panel, panel.times[-1] + ahead)
    mean, std = (pd.DataFrame(v, index, panel.columns) for v in (means, np.sqrt(variances)))
    reach = {share: special.ndtri((1 + share) / 2) * std for share in shares}
    result = YieldForecast(
        fit,
        pd.Series(panel.values[-1], panel.columns, name=panel.index[-1], copy=True),
        mean,
        std,
        {share: mean - reach[share] for share in shares},
        {share: mean + reach[share] for share in shares},
        list(fit.warnings),
    )
    announce(result.warnings)
    return result


def _index(panel: YieldPanel, times: np.ndarray) -> pd.Index:
    found = [panel.clock.date_of(time) for time in times]
    if any(date is None for date in found):
        return pd.Index(times, name="t")
    dates = pd.DatetimeIndex(found, dtype="M8[us]", name="date")
    days = dates.round("D")
    return days if days.is_unique and days[0] > panel.index[-1] else dates
