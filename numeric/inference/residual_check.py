"""`check_residuals`: whether a fit leaves independent standard normal residuals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from numeric.checks import whole_number
from numeric.errors import DataError, DataWarning, InputError, RatefitWarning, announce
from numeric.estimation.result import (
    LikelihoodResult,
    facts_of,
    fields_of,
    no_data_error,
    require_estimate,
)
from numeric.filters.ahead import carried_process_of
from numeric.inference.residuals import residuals_of
from numeric.output.report import Report

_FEWEST = 8
#: Four tests at this significance level raise a false alarm in fewer than one sample of twenty.
_SIZE = 0.01
#: The mean and the variance are tested in up to this many parts, of at least this many steps.
_PARTS, _PART_STEPS = 4, 4
_FINDINGS = {
    "mean and variance": "The residuals do not keep mean 0 and variance 1 through the sample. Try "
    "a level or a volatility that varies in time, or a shorter period, and check any fixed values.",
    "normality": "The residuals are not normal. Look at the outliers, and try jumps or an "
    "unseen volatility. The default intervals allow for heavy tails.",
    "autocorrelation": "The residuals are autocorrelated. Try a level that varies in time or "
    "longer steps, and end-of-period rates in place of averages.",
    "autocorrelation of squares": "Large residuals come in clusters. Try a volatility that is "
    "unseen or depends on the rate, or a shorter period.",
}


def check_residuals(fit: Any, *, lags: int | None = None, outliers: int = 5) -> "ResidualCheck":
    """Test the residuals of a fit of any model.

    A residual is the standard normal value with the same cumulative probability as the step has
    under the fitted law. For a Gaussian model that is the standardised error of prediction.

    Parameters
    ----------
    fit : FitResult or StateSpaceFit
        With its data, which a `FitResult` from `load_fit` lacks. A filter's residuals are those of
        its predictions one step ahead.
    lags : int, optional
        For the Ljung-Box tests. By default 10, or a fifth of a short sample.
    outliers : int
        How many of the largest residuals to list.

    Returns
    -------
    ResidualCheck
        It has a warning for each test that rejects at 1%.
    """
    require_estimate(fit, "A residual check", offers="on")
    if (series := fit.series) is None:
        raise no_data_error()
    found = residuals_of(fit)
    count = int(np.isfinite(found.values).sum(axis=0).min())
    if count < _FEWEST:
        raise DataError(f"A residual check needs {_FEWEST} steps or more, not {count}.")
    lags = min(10, count // 5) if lags is None else whole_number(lags, "lags")
    if lags >= count:
        raise InputError(f"lags must be below the number of steps, {count}.")
    outliers = whole_number(outliers, "outliers", least=0)
    columns = zip(found.values.T, series.values.reshape(len(series), -1).T, strict=True)
    parts = [_tables(fit, *column, series.index[1:], lags, outliers) for column in columns]
    residuals, tests, correlations, largest = (
        pd.concat(tables, keys=found.names, names=["state"]) if found.names else tables[0]
        for tables in zip(*parts, strict=True)
    )
    warnings = [*fit.warnings, *found.warnings, *_findings(tests)]
    check = ResidualCheck(fit, residuals, tests, correlations, largest, warnings, found.source)
    announce(check.warnings)
    return check


def _tables(
    fit: LikelihoodResult,
    values: np.ndarray,
    rates: np.ndarray,
    index: pd.Index,
    lags: int,
    outliers: int,
) -> tuple[pd.Series, pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Return one rate's residuals, tests, autocorrelations and largest residuals."""
    steps = pd.DataFrame({"residual": values, "from": rates[:-1], "to": rates[1:]}, index)
    steps, values = steps[np.isfinite(values)], values[np.isfinite(values)]
    correlations = pd.DataFrame(
        {"residuals": _correlations(values, lags), "squares": _correlations(values**2, lags)},
        pd.RangeIndex(1, lags + 1, name="lag"),
    )
    largest = steps.iloc[np.argsort(-abs(values), kind="stable")[:outliers]]
    return steps["residual"], _tests(fit, values, correlations), correlations, largest


def _findings(tests: pd.DataFrame) -> list[RatefitWarning]:
    """Return a warning for each kind of test that rejects, with the states in which it does."""
    rejected = tests.index[tests["p_value"] < _SIZE]
    found: list[RatefitWarning] = []
    for name, finding in _FINDINGS.items():
        if name in rejected.get_level_values("test"):
            states = [key[0] for key in rejected if key[1] == name] if rejected.nlevels > 1 else []
            where = f"For {', '.join(states)}: " * bool(states)
            found.append(DataWarning(where + finding, "residual-" + name.replace(" ", "-")))
    return found


@dataclass(frozen=True, eq=False, repr=False)
class ResidualCheck(Report):
    """The residuals of a fit, and tests on them.

    Attributes
    ----------
    fit : FitResult or StateSpaceFit
    residuals : pandas.Series
        By the date, or the time, at which each step ends.
    tests : pandas.DataFrame
        The columns ``statistic``, ``df`` and ``p_value``, for "mean and variance", "normality",
        "autocorrelation" and "autocorrelation of squares".
    autocorrelations : pandas.DataFrame
        The autocorrelations of the ``residuals`` and of their ``squares``, by lag.
    outliers : pandas.DataFrame
        The largest ``residual`` first, with the rates that its step went ``from`` and ``to``.

    The index of each starts with the state for a vector model, and with the column for a filter
    that has several.
    """

    fit: LikelihoodResult
    residuals: pd.Series
    tests: pd.DataFrame
    autocorrelations: pd.DataFrame
    outliers: pd.DataFrame
    warnings: list[RatefitWarning]
    _source: str

    def table(self) -> pd.DataFrame:
        """Return the table of tests."""
        return self.tests.rename(columns={"p_value": "p-value"})

    def title(self) -> str:
        return "Residual checks"

    def facts(self) -> dict[str, Any]:
        shape = _shape(self.residuals.to_numpy())
        return facts_of(self.fit) | {
            "Residuals": f"normal scores under {self._source}",
            "Shape": ", ".join(f"{name} {round(value, 2) + 0:g}" for name, value in shape.items()),
        }

    def _details(self) -> dict[str, pd.DataFrame]:
        return {"Largest residuals": self.outliers} if len(self.outliers) else {}

    def notes(self) -> list[str]:
        count = len(self.residuals)
        largest = -special.ndtri((1 - 0.95 ** (1 / count)) / 2)
        notes = [
            "The mean and the variance are tested in equal parts of the sample, normality by "
            "Jarque-Bera and autocorrelation by Ljung-Box. The p-values are for large samples.",
            f"The largest of {count} normal values exceeds {largest:.2f} in size in one sample of "
            "twenty.",
        ]
        return notes + ["No test rejects at 1%."] * bool(self.tests["p_value"].min() >= _SIZE)

    def _fields(self) -> dict[str, Any]:
        return {
            "fit": fields_of(self.fit),
            "source": self._source,
            **_shape(self.residuals.to_numpy()),
            "tests": self.tests,
            "autocorrelations": self.autocorrelations,
            "outliers": self.outliers,
            "residuals": self.residuals.to_frame(),
        }


def _shape(values: np.ndarray) -> dict[str, float]:
    scaled = (values - values.mean()) / values.std()
    return {
        "mean": values.mean(),
        "variance": values.var(),
        "skewness": np.mean(scaled**3),
        "kurtosis": np.mean(scaled**4),
    }


def _correlations(values: np.ndarray, lags: int) -> np.ndarray:
    centred = values - values.mean()
    return np.array([centred[k:] @ centred[:-k] for k in range(1, lags + 1)]) / (centred @ centred)


def _constancy(fit: LikelihoodResult, values: np.ndarray) -> tuple[float, int]:
    """Return the likelihood ratio of N(0, 1) to a normal law for each part, and its df.

    A fit sets the mean and the variance of the whole, so only those of its parts can test it.
    """
    parts = np.array_split(values, min(_PARTS, len(values) // _PART_STEPS))
    sizes, means, variances = np.transpose([(len(part), part.mean(), part.var()) for part in parts])
    ratios = means**2 + variances - 1 - np.log(np.maximum(variances, 1e-12))
    # Bartlett's correction gives each part the mean of its χ² law, which is 2.
    expected = np.log(sizes / 2) - special.digamma((sizes - 1) / 2)
    carried = carried_process_of(fit)
    assert carried is not None
    process, free = carried.process, carried.space.free
    fitted = sum(int((free & where).any()) for where in (process.in_drift, process.in_noise))
    return 2 * np.sum(ratios / expected), 2 * len(parts) - fitted


def _tests(fit: LikelihoodResult, values: np.ndarray, correlations: pd.DataFrame) -> pd.DataFrame:
    count, lags = len(values), correlations.index.to_numpy()
    _, _, skewness, kurtosis = _shape(values).values()
    constancy, constancy_df = _constancy(fit, values)
    statistics = [
        constancy,
        count * (skewness**2 / 6 + (kurtosis - 3) ** 2 / 24),
        *(count * (count + 2) / (count - lags) @ correlations.to_numpy() ** 2),
    ]
    df = [constancy_df, 2, len(lags), len(lags)]
    return pd.DataFrame(
        {"statistic": statistics, "df": df, "p_value": special.chdtrc(df, statistics)},
        pd.Index(list(_FINDINGS), name="test"),
    )
