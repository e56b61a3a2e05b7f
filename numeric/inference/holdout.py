"""Scoring a fit on data that came after its sample, one step ahead at a time."""

import datetime
import numbers
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from numeric.data import RatePanel, RateSeries
from numeric.data.dates import period_of
from numeric.errors import DataError, InputError, RatefitWarning
from numeric.estimation.sandwich import automatic
from numeric.inference.residuals import residuals_of

#: The one-step bands whose coverage is measured.
LEVELS = (0.5, 0.8, 0.95)
#: Fewer dates on either side of the holdout give neither a fit nor a score.
_FEWEST = 8


@dataclass(frozen=True, eq=False)
class Score:
    """The log density of each later date, and the share of its values inside each band."""

    log_densities: np.ndarray
    coverage: dict[float, float]
    warnings: list[RatefitWarning]

    @property
    def total(self) -> float:
        """The log score."""
        return float(self.log_densities.sum())

    def gap_error(self, other: "Score") -> float:
        """Return the standard error of the gap to `other`, which allows for dependence."""
        gaps = self.log_densities - other.log_densities
        if not gaps.any():
            return 0.0
        return float(np.sqrt(automatic((gaps - gaps.mean())[None]).covariance[0, 0]))


def rows_before(data: RateSeries | RatePanel, holdout: Any) -> int:
    """Return the number of observations up to and including the date or the time `holdout`."""
    if isinstance(holdout, numbers.Real) and not isinstance(holdout, bool) and data.dates is None:
        count = int(np.sum(data.times <= holdout))
    elif data.dates is not None and isinstance(holdout, str | int | datetime.date | np.datetime64):
        count = int(np.sum(data.dates <= period_of(holdout, "holdout")[1]))
    else:
        kind = "a time in years, as the data has no dates" if data.dates is None else "a date"
        raise InputError(f"`holdout` must be {kind}, not {holdout!r:.40}.")
    if min(count, len(data) - count) < _FEWEST:
        raise DataError(
            f"`holdout` needs {_FEWEST} observations or more on each side, and has {count} up to "
            f"it and {len(data) - count} after it."
        )
    return count


def score(fit: Any, whole: RateSeries | RatePanel) -> Score:
    """Score `fit` on the rest of the `whole` data, of which its sample is the start."""
    later, first = fit.on(whole), fit.sample_size
    densities, warnings = later.scored()
    if not np.isfinite(densities := densities[first:]).all():
        when = whole.label(first + 1 + int(np.isfinite(densities).argmin()))
        raise DataError(f"At its estimates the model gives no density to the value of {when}.")
    found = residuals_of(later)
    sizes = abs(found.values[first:][np.isfinite(found.values[first:])])
    coverage = {p: float(np.mean(sizes < NormalDist().inv_cdf((1 + p) / 2))) for p in LEVELS}
    return Score(densities, coverage, [*warnings, *found.warnings])
