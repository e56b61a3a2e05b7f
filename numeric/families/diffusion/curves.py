"""A fitted model's speed, level and volatility over time, with pointwise bands."""

from statistics import NormalDist

import numpy as np
import pandas as pd
import sympy as sp

from expansions.codegen import compiled
from expansions.models.laws import exact_law
from expansions.models.scalar import Diffusion
from expansions.symbols import t, x, y
from numeric.checks import probability
from numeric.families.diffusion.diagnosis import reversion


def curve_formulas(model: Diffusion) -> dict[str, sp.Expr]:
    """Those of the speed, the level and the volatility that the model has as functions of time.

    The level is the rate that the model reverts to. The volatility is the diffusion's factor that
    is free of the rate.
    """
    found, line, law = {}, reversion(model), exact_law(model)
    if line is not None:
        found = {"speed": line[1], "level": model.beta}
        if law and law.state.has(sp.log):
            found["level"] = law.inverse.xreplace({y: line[0] / line[1]})
    factor = model.coefficients.diffusion.as_independent(x, as_Add=False)[0]
    return found | ({"volatility": factor} if factor != 1 else {})


def with_band(
    formula: sp.Expr,
    symbols: tuple[sp.Symbol, ...],
    theta: np.ndarray,
    covariance: np.ndarray,
    at: tuple[np.ndarray | float, np.ndarray | float],
    level: float = 0.95,
    positive: bool = False,
) -> np.ndarray:
    """A formula `at` some rates and times, and the ends of its band by the delta method.

    The band of a `positive` formula is that of its logarithm. It is NaN where a parameter has no
    standard error. Estimated dates count as known.
    """
    (values,), (slopes,) = compiled((formula,), (x, t), symbols).with_gradient(theta, *at)
    known = np.isfinite(covariance.diagonal())
    with np.errstate(all="ignore"):
        variance = np.sum(slopes[known] * (covariance[known][:, known] @ slopes[known]), axis=0)
        errors = np.where(slopes[~known].any(axis=0), np.nan, np.sqrt(variance.clip(0)))
        reach = NormalDist().inv_cdf((1 + probability(level)) / 2) * np.outer([0, -1, 1], errors)
        reach[0] = 0
        rows = values * np.exp(reach / values) if positive else values + reach
    return np.where(np.isfinite(values), rows, np.nan)


def curve_table(
    model: Diffusion, theta: np.ndarray, covariance: np.ndarray, times: np.ndarray, level: float
) -> pd.DataFrame:
    """Each curve and the ends of its band, by time."""
    columns: dict[str, np.ndarray] = {}
    # Just after an observation, a coefficient that jumps on it has its new value.
    at = 0.0, times + 1e-9 * (times[-1] - times[0])
    for name, formula in curve_formulas(model).items():
        rows = with_band(formula, model.symbols, theta, covariance, at, level, name == "volatility")
        columns |= dict(zip([name, f"{name} lower", f"{name} upper"], rows, strict=True))
    return pd.DataFrame(columns, pd.Index(times, name="t"))
