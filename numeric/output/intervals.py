"""The interval that every result with standard errors gives."""

from statistics import NormalDist

import pandas as pd

from numeric.checks import probability


def wald_interval(params: pd.Series, std_errors: pd.Series, level: float) -> pd.DataFrame:
    """Estimates ± a normal quantile of standard errors, in the columns ``lower`` and ``upper``."""
    reach = NormalDist().inv_cdf((1 + probability(level)) / 2) * std_errors
    return pd.DataFrame({"lower": params - reach, "upper": params + reach})
