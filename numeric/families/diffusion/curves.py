"""A fitted model's speeds, levels and volatilities over time, with pointwise bands."""

from statistics import NormalDist

import numpy as np
import pandas as pd
import sympy as sp

from expansions.formulas.algebra import root_of_line
from expansions.symbols import y
from numeric.checks import probability
from numeric.processes.process import Process


def curve_formulas(process: Process, i: int = 0) -> dict[str, sp.Expr]:
    """Return the speed, the level and the volatility of state `i`, as far as it has them.

    The level is where the state's drift vanishes, and may depend on the other states. The
    volatility is the factor of the state's noise that is free of every state. With jumps, all three
    hold between them.
    """
    found, state, line = {}, process.states[i], process.reversion
    law, level = process.affine_law, root_of_line(process.drift[i], state)
    if line and law and law.state.has(sp.log):
        speed = line.speed[0]
        found = {"speed": speed, "level": law.inverse.xreplace({y: line.intercept[0] / speed})}
    elif level is not None and (line or not process.scalar):
        found = {
            "speed": -process.slope[i, i],
            "level": process.scalar.beta if process.scalar else level,
        }
    factor = process.volatility[i].as_independent(*process.states, as_Add=False)[0]
    return found | ({"volatility": factor} if factor != 1 else {})


def _jump_curves(process: Process) -> dict[str, sp.Expr]:
    """Return the rate of jumps, and the mean and the deviation of each state's jump."""
    if not (jumps := process.jumps):
        return {}
    found = {"jump rate": jumps.intensity} if jumps.rate else {}
    for i, size in enumerate(jumps.sizes):
        if size.name:
            mean, square, which = size.law.moment(1), size.law.moment(2), process.of_state(i)
            found[f"jump mean{which}"] = mean
            found[f"jump deviation{which}"] = sp.sqrt(square - mean**2)
    return found


def with_band(
    process: Process,
    formula: sp.Expr,
    theta: np.ndarray,
    covariance: np.ndarray,
    at: tuple[np.ndarray | float, ...],
    level: float = 0.95,
    positive: bool = False,
) -> np.ndarray:
    """Return a formula `at` some states and times, and the ends of its band by the delta method.

    The band of a `positive` formula is that of its logarithm. It is NaN where a parameter has no
    standard error. Estimated dates count as known.
    """
    (values,), (slopes,) = process.compiled([formula]).with_gradient(theta, *at)
    known = np.isfinite(covariance.diagonal())
    with np.errstate(all="ignore"):
        variance = np.sum(slopes[known] * (covariance[known][:, known] @ slopes[known]), axis=0)
        errors = np.where(slopes[~known].any(axis=0), np.nan, np.sqrt(variance.clip(0)))
        reach = NormalDist().inv_cdf((1 + probability(level)) / 2) * np.outer([0, -1, 1], errors)
        reach[0] = 0
        rows = abs(values) * np.exp(reach / abs(values)) if positive else values + reach
    return np.where(np.isfinite(values), rows, np.nan)


def curve_table(
    process: Process,
    theta: np.ndarray,
    covariance: np.ndarray,
    states: np.ndarray,
    times: np.ndarray,
    level: float,
) -> pd.DataFrame:
    """Return each curve and the ends of its band, by time. `states` may be NaN where not known."""
    columns: dict[str, np.ndarray] = {}
    # Just after an observation, a coefficient that has a break on it has its new value.
    at = *states.T, times + 1e-9 * (times[-1] - times[0])
    curves = {
        kind + process.of_state(i): formula
        for i in range(process.dimension)
        for kind, formula in curve_formulas(process, i).items()
    }
    for name, formula in (curves | _jump_curves(process)).items():
        positive = name.startswith(("volatility", "jump rate", "jump deviation"))
        rows = with_band(process, formula, theta, covariance, at, level, positive)
        columns |= dict(zip([name, f"{name} lower", f"{name} upper"], rows, strict=True))
    return pd.DataFrame(columns, pd.Index(times, name="t"))
