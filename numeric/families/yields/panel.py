"""From yields as they are published to zero-coupon yields in decimals, by ascending maturity."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from numeric.data import Clock, RatePanel, as_panel, read_panel
from numeric.data.files.source import is_file
from numeric.data.quoting import PAR_HEADING, Quoting
from numeric.data.yield_columns import by_maturity
from numeric.errors import DataError, DataWarning, InputError, RatefitWarning
from numeric.families.yields.model import Maturities
from numeric.filters.kalman import Cells

QUOTES = {"zero": "zero-coupon yields", "par": "par yields, bootstrapped"}
#: As decimals, yields above 25% are rare and get a warning. From 50% on they are refused, since
#: they are far more likely to be in percent.
_UNUSUAL, _IMPLAUSIBLE = 0.25, 0.5
#: No market's whole curve has stayed below 0.2%, but a curve that is divided by 100 twice does.
_TINY = 0.002


@dataclass(frozen=True, eq=False)
class YieldPanel:
    """The yields that are fitted. `values` has a row for each time, and NaN in a missing cell."""

    values: np.ndarray
    years: np.ndarray
    times: np.ndarray
    dates: pd.DatetimeIndex | None
    clock: Clock
    quotes: str
    percent: bool
    description: str

    @cached_property
    def cells(self) -> Cells:
        return Cells(self.values, self.times)

    @cached_property
    def maturities(self) -> Maturities:
        return Maturities(self.years)

    @property
    def index(self) -> pd.Index:
        """The dates of the rows, or their times if there are no dates."""
        if self.dates is None:
            return pd.Index(self.times, name="t", copy=True)
        return self.dates.rename("date")

    @property
    def columns(self) -> pd.Index:
        return pd.Index(self.years, name="maturity", copy=True)


def yield_panel(
    yields: Any,
    maturities: Sequence[float | str] | None,
    quoting: Quoting,
    options: dict[str, Any],
) -> tuple[YieldPanel, list[RatefitWarning]]:
    """Return the panel and its warnings. `options` go to `read_panel` or to `as_panel`."""
    read: Any = read_panel if is_file(yields) else as_panel
    data, years = by_maturity(read(yields, **options | {"keep_gaps": True}), maturities, quoting)
    if (empty := np.isnan(data.values).all(axis=0)).all():
        raise DataError("No column of yields has a value on these dates.")
    # A date may have had a value only in a column that is not one of the yields.
    rows = ~np.isnan(data.values).all(axis=1)
    order = [column for column in np.argsort(years) if not empty[column]]
    years, values = years[order], data.values[np.ix_(rows, order)]
    warnings = [*data.record.warnings, *_unit_warnings(data), *_time_warnings(data, years)]
    if empty.any():
        names = ", ".join(np.array(data.columns)[empty])
        message = f"These columns have no value on these dates, and are left out: {names}."
        warnings.append(DataWarning(message, "empty-maturity"))
    named = any(warning.code == "quotes-not-stated" for warning in warnings)
    if quoting.quotes is None and not named and any(map(PAR_HEADING.search, data.columns)):
        warnings.append(
            DataWarning(
                "These headings are those of published par yields, but the values are taken as "
                'zero-coupon yields. State `quotes="par"` or `quotes="zero"`.',
                "quotes-not-stated",
            )
        )
    values = _zero_rates(years, values, quoting)
    # The description is saved with the fit, and is all that it keeps of the convention.
    description = f"{data.describe().rpartition(': ')[2]}, quoted{quoting.convention}"
    panel = YieldPanel(
        # A loaded fit has its values in this memory order, and its sums must round alike.
        np.ascontiguousarray(values),
        years,
        data.times[rows],
        None if data.dates is None else data.dates[rows],
        data.clock,
        quoting.kind,
        data.percent,
        description,
    )
    return panel, warnings


def _zero_rates(years: np.ndarray, rates: np.ndarray, quoting: Quoting) -> np.ndarray:
    """Return continuous zero rates in the quoted cells, each curve from its own quotes alone."""
    if quoting.kind != "par":
        return quoting.zero_rates(years, rates)[1]
    zero = np.full(rates.shape, np.nan)
    patterns, pattern_of = np.unique(np.isfinite(rates), axis=0, return_inverse=True)
    for i, quoted in enumerate(patterns):
        cells = np.ix_(pattern_of.ravel() == i, quoted)
        knots, found = quoting.zero_rates(years[quoted], rates[cells])
        zero[cells] = found[:, abs(knots - years[quoted, None]).argmin(axis=1)]
    return zero


def _unit_warnings(data: RatePanel) -> list[RatefitWarning]:
    """Refuse or warn of yields that do not look like decimals.

    The model needs decimals, since convexity goes with the square of the volatility.
    """
    largest = np.nanmax(abs(data.values))
    finding = f"As a decimal the largest yield is {largest:.3g}, or {100 * largest:.4g}% a year."
    if largest >= _IMPLAUSIBLE and not data.percent:
        raise DataError(f"{finding} If the yields are in percent, read them with `percent=True`.")
    if largest > _UNUSUAL:
        return [DataWarning(f"{finding} Check the units.", "large-for-decimals")]
    if largest < _TINY:
        remedy = "Leave out `percent=True` for decimals." if data.percent else "Check the units."
        return [DataWarning(f"{finding} {remedy}", "small-for-decimals")]
    return []


def _time_warnings(data: RatePanel, years: np.ndarray) -> list[RatefitWarning]:
    """Refuse or warn of times and maturities that do not look like years.

    One speed sets both the shape of the curve and its moves, so both must have one unit.
    """
    found: list[RatefitWarning] = []
    if data.clock.time_unit != "years":
        raise InputError(
            f"With this `dt` time is counted in {data.clock.time_unit}, but it must be in years, "
            "as the maturities are. Leave out `dt` to use the dates."
        )
    if data.dates is None and len(data) > 1 and (step := np.median(np.diff(data.times))) >= 1:
        found.append(
            DataWarning(
                f"The steps are {step:g} long, which is taken to mean years. If the data is "
                "monthly or daily, give `dt=1/12` or `dt=1/252`.",
                "steps-taken-as-years",
            )
        )
    if years[-1] > 100 or (years[-1] > 50 and not (years % 1).any()):
        found.append(
            DataWarning(
                f"The longest maturity is taken to be {years[-1]:g} years. If that counts months "
                "or days, give `maturities` in years, or as 3M, 10Y.",
                "maturities-taken-as-years",
            )
        )
    return found
