"""The volatility of each yield in the model and in the data. Option prices rest on it."""

import numpy as np
import pandas as pd

from numeric.errors import DataWarning, RatefitWarning
from numeric.families.yields.likelihood import PanelLikelihood

#: With fewer moves than this, chance alone could halve their size.
_FEWEST_MOVES = 20
#: The data's range allows this many standard errors, in its moves and in its errors alike. Then
#: under 1% of panels that are simulated from the model get a warning at any maturity.
_REACH = 2.5
#: The price of an option at the money is proportional to the volatility. A long panel shows even a
#: slight departure, so only one that misprices options by a quarter or more gets a warning.
_MATERIAL = 1.25


def volatility_table(likelihood: PanelLikelihood, theta: np.ndarray) -> pd.DataFrame:
    """Return the annualised volatility of each yield from one observation to the next.

    The columns are the ``model``'s, the data's as ``observed``, the ``data``'s net of measurement
    errors with its ``lower`` and ``upper`` limits, and the ``ratio`` of the model's to the data's.
    """
    panel, p = likelihood.panel, likelihood.model.unpack(theta)
    stationary = p.covariance / (p.speeds + p.speeds[:, None])
    loadings = likelihood.smoothed(theta)[0].loadings
    deviations = np.broadcast_to(p.h, len(loadings))
    rows = []
    for values, loading, h in zip(panel.values.T, loadings, deviations, strict=True):
        seen = np.isfinite(values)
        moves, steps = np.diff(values[seen]), np.diff(panel.times[seen])
        expected = -2 * np.expm1(-np.outer(steps, p.speeds)) @ (loading * (stationary @ loading))
        if len(moves) < _FEWEST_MOVES or not moves.any():
            variances = np.r_[expected.sum(), np.full(4, np.nan)]
        else:
            variances = np.r_[expected.sum(), _sums_of_squares(moves, steps, h)]
        rows.append(np.sqrt(variances.clip(0) / (steps.sum() or np.nan)))
    table = pd.DataFrame(rows, panel.columns, ["model", "observed", "data", "lower", "upper"])
    return table.assign(ratio=table["model"] / table["data"].where(table["data"] > 0))


def _sums_of_squares(moves: np.ndarray, steps: np.ndarray, h: float) -> np.ndarray:
    """Return the sum of squared moves: as observed, net of the errors, and the limits of that.

    Independent errors add 2h² to each squared move, but the persistent errors of real panels add
    far less. An error that passes makes the next move undo the last, so the errors' share is taken
    from the autocorrelation of the moves (Roll's estimator), and is at most the model's.
    """
    total = moves @ moves
    rho = moves[1:] @ moves[:-1] / total
    count = steps.sum() ** 2 / (steps @ steps)  # Uneven steps count as fewer even ones.
    # These are Bartlett's standard errors for a moving average of order one.
    reach = _REACH * np.array([0, -1, 1]) / np.sqrt(count)
    totals = total * np.exp(reach * np.sqrt(2 + 4 * rho**2))
    errors = np.clip(-2 * (rho + reach) * total, 0, 2 * h**2 * len(moves))
    return np.r_[total, totals - errors]


def volatility_warnings(likelihood: PanelLikelihood, theta: np.ndarray) -> list[RatefitWarning]:
    """Warn if the model's volatility is materially above or below the data's at some maturity."""
    table = volatility_table(likelihood, theta).dropna(subset="observed")
    model = table["model"]
    if (over := model / table["observed"]).gt(2).sum() > len(table) / 2:
        return [
            DataWarning(
                "In the model most yields are over twice as volatile as in the data, and the "
                f"{over.idxmax():.3g}-year yield {over.max():.1f} times. The volatilities have "
                "been set by how they bend the curve, so option prices and forecast bands are far "
                "too high and wide. Give the sigmas `bounds`, or try more `factors` or a longer "
                "sample.",
                "volatility-from-convexity",
            )
        ]
    # Where the errors could explain all of a yield's moves, its upper limit stands for the data.
    ratios = table["ratio"].fillna(model / table["upper"])
    high = ratios[(ratios > _MATERIAL) & (model > table["upper"])].nlargest(1)
    low = ratios[(ratios < 1 / _MATERIAL) & (model < table["lower"])].nsmallest(1)
    findings = [
        f"the {years:.3g}-year yield is {ratio:.2g} times as volatile as in the data, so options "
        f"on it are too {'dear' if ratio > 1 else 'cheap'}"
        for years, ratio in (*high.items(), *low.items())
    ]
    if not findings:
        return []
    more = "try more `factors`, or " * (likelihood.model.factors < 3)
    return [
        DataWarning(
            f"In the model {', and '.join(findings)}. At the money, prices are off by about that "
            "factor, as is the spread of scenarios. See the volatility by maturity, and "
            f"{more}fit only the maturities that you price.",
            "volatility-mismatch",
        )
    ]
