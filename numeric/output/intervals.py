"""The interval that every result with standard errors gives."""

from statistics import NormalDist

import pandas as pd

from numeric.checks import probability


def wald_interval(params: pd.Series, std_errors: pd.Series, level: float) -> pd.DataFrame:
    """Estimates ± a normal quantile of standard errors, in the columns ``lower`` and ``upper``."""
    reach = NormalDist().inv_cdf((1 + probability(level)) / 2) * std_errors
    return pd.DataFrame({"lower": params - reach, "upper": params + reach})


def estimates_table(params: pd.Series, std_errors: pd.Series) -> pd.DataFrame:
    """Estimates, standard errors and 95% intervals, under the headings that all results use."""
    table = pd.DataFrame({"estimate": params, "std. error": std_errors})
    table[["lower 95%", "upper 95%"]] = wald_interval(params, std_errors, 0.95)
    return table.rename_axis("parameter")
