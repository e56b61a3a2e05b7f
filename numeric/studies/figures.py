"""Figures from a tidy table of estimates, each with its Monte Carlo error."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from numeric.studies.frame import design_columns

# A statistic maps the rows of one design and parameter to a figure and its Monte Carlo error.
Statistic = Callable[[pd.DataFrame], tuple[float, float]]

GAP_NOTE = (
    "z is our value less the published one, in standard errors of that difference; "
    "both come from simulation. Chance alone seldom takes it beyond 3."
)


def average(values: pd.Series) -> tuple[float, float]:
    """Return the mean of the values that are not missing, and its standard error."""
    return values.mean(), values.sem()


def mean(rows: pd.DataFrame) -> tuple[float, float]:
    """Return the mean estimate."""
    return average(rows["estimate"])


def bias(rows: pd.DataFrame) -> tuple[float, float]:
    """Return the mean error."""
    return average(rows["estimate"] - rows["true"])


def deviation(rows: pd.DataFrame) -> tuple[float, float]:
    """Return the standard deviation, with an error that allows for long tails."""
    estimates, count = rows["estimate"], len(rows)
    return _root((estimates - estimates.mean()) ** 2 * count / max(count - 1, 1))


def rmse(rows: pd.DataFrame) -> tuple[float, float]:
    """Return the root of the mean squared error."""
    return _root((rows["estimate"] - rows["true"]) ** 2)


def measure(estimates: pd.DataFrame, statistics: Mapping[str, Statistic]) -> pd.DataFrame:
    """Return the columns value, mc_error and failed, by design, parameter and statistic."""
    keys = [*design_columns(estimates), "parameter"]
    lines = []
    for labels, group in estimates.groupby(keys, sort=False, dropna=False):
        kept = group[group["failure"] == ""]
        for name, statistic in statistics.items():
            figure = statistic(kept) if len(kept) > 1 else (np.nan, np.nan)
            lines.append((*labels, name, *figure, len(group) - len(kept)))
    columns = [*keys, "statistic", "value", "mc_error", "failed"]
    return pd.DataFrame(lines, columns=columns).set_index([*keys, "statistic"])


def beside_published(
    figures: pd.DataFrame, published: Mapping[tuple, float], *, ours: int, theirs: int
) -> pd.DataFrame:
    """Add the published figures, keyed like the index, and the gap z in standard errors.

    A published figure has a Monte Carlo error too: ours, scaled from the number of replications
    `ours` to the number `theirs`.
    """
    printed = pd.Series([published.get(key, np.nan) for key in figures.index], figures.index)
    gap = (figures["value"] - printed) / (figures["mc_error"] * np.sqrt(1 + ours / theirs))
    columns = ["published", "value", "mc_error", "z", "failed"]
    return figures.assign(published=printed, z=gap.round(1) + 0.0)[columns]


def side_by_side(figures: pd.DataFrame) -> pd.DataFrame:
    """Return `figures` with a pair of columns, such as bias and bias_mc, for each statistic."""
    columns: dict[str, pd.Series] = {}
    for name, part in figures.groupby("statistic", sort=False):
        part = part.droplevel("statistic")
        columns |= {name: part["value"], f"{name}_mc": part["mc_error"]}
    return pd.DataFrame(columns).assign(failed=part["failed"])


def _root(squares: pd.Series) -> tuple[float, float]:
    value, error = average(squares)
    return np.sqrt(value), error / (2 * np.sqrt(value)) if value > 0 else 0.0
