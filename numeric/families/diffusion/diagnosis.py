"""Warnings about the fitted dynamics themselves: reversion, and the boundary."""

from collections.abc import Iterator

import numpy as np
import sympy as sp

from expansions.codegen import Functions, compiled
from expansions.models.laws import exact_law
from expansions.models.scalar import Diffusion
from expansions.symbols import side, t, x
from numeric.errors import (
    FellerWarning,
    IdentificationWarning,
    MeanReversionWarning,
    RatefitWarning,
)
from numeric.estimation.curvature import delta_error
from numeric.estimation.estimate import Estimate
from numeric.families.diffusion.problem import Problem

#: Below this speed × span, the 95% profile intervals of a speed and a level cover less than 93.5%,
#: and Wald's of a level less than 91%. `ratefit study coverage` measures it.
SLOW_REVERSION = 30


def model_warnings(problem: Problem, estimate: Estimate) -> list[RatefitWarning]:
    """What is doubtful about the dynamics at `estimate`."""
    model = problem.model
    found = list(_reversion_warnings(problem, estimate))
    factors = np.array(model.coefficients.is_noise_factor, bool)
    errors = np.sqrt(estimate.covariance.diagonal())
    found += [
        IdentificationWarning(
            f"{name} is barely identified: its standard error exceeds it, since the volatility's "
            "other parameters can make up for it. Fix one of them, use more data, or put t = 0 "
            "within the sample.",
            "weak-volatility-factor",
        )
        for name in problem.space.named(
            factors & np.isfinite(errors) & (errors > abs(estimate.theta))
        )
    ]
    return [*found, *_boundary_warnings(problem, estimate.theta)] if estimate.converged else found


def _boundary_warnings(problem: Problem, theta: np.ndarray) -> Iterator[RatefitWarning]:
    """Feller's condition, wherever the variance vanishes in proportion to the rate."""
    model, law = problem.model, exact_law(problem.model)
    if law and law.dimension is not None and law.state.is_Pow:
        if compiled((law.dimension,), (), model.symbols)(theta)[0] < 2:
            yield FellerWarning(
                "Feller's condition fails for 1/x, so the fitted rate can explode. Try another "
                "model, a shift, or another period.",
                "feller-explosion",
            )
    elif model.floor is not None:
        above = np.ptp(problem.series.values) * np.array([[1e-7], [1e-9]])
        formulas = model.coefficients
        drift, sigma = formulas(theta, model.floor + above, _across(problem))
        with np.errstate(all="ignore"):
            near, ratio = (2 * drift * above / sigma**2).min(axis=1)
            if ratio < 1 and abs(near / ratio - 1) < 1e-3:
                yield FellerWarning(
                    f"Feller's condition fails: 2αβ/σ² is {ratio:.3g}, below 1, so the fitted "
                    f"process can reach zero{' and stay there' * bool(ratio <= 0)}. Try a shift, "
                    "or another period.",
                    "feller-zero",
                )


def _across(problem: Problem) -> np.ndarray:
    """Times spread evenly over the sample."""
    first, last = problem.series.times[[0, -1]]
    return first + (last - first) * (np.arange(64) + 0.5) / 64


def _reversion_warnings(problem: Problem, estimate: Estimate) -> Iterator[RatefitWarning]:
    model, series, theta = problem.model, problem.series, estimate.theta
    line = reversion(model)
    if line is None or not estimate.converged:
        return
    intercept, speed, state = line
    values, slopes = compiled((intercept, speed), (t,), model.symbols).with_gradient(
        theta, _across(problem)
    )
    pull, slope = values[1].mean(), slopes[1].mean(axis=1)
    span = series.times[-1] - series.times[0]
    if not pull > 0:
        yield MeanReversionWarning(
            f"No mean reversion: the speed is {pull:.3g}{' on average' * speed.has(t, side)}, so "
            "the level is no long-run mean and forecasts drift away. Try a trend in the level, "
            "or another period.",
            "no-mean-reversion",
        )
    elif _has_free_parameter(problem, speed) and pull * span < SLOW_REVERSION:
        # 4/span is the leading term of the bias for a constant level. A trend adds to it.
        yield MeanReversionWarning(
            f"Reversion is slow for this sample (speed × years = {pull * span:.2g}). The speed is "
            f"too high by about {4 / span:.2g} on average, and the usual intervals of the speed "
            "and the level are too narrow. See `intervals`.",
            "slow-reversion",
        )
    # Where a speed of zero fits too, the level may be anything: only their product is pinned.
    told = any(isinstance(warning, IdentificationWarning) for warning in estimate.warnings)
    if told or pull == 0 or not _multiplies_level(problem, intercept, speed):
        return
    error, levels = delta_error(slope, estimate.covariance), values[0] / pull
    if abs(pull) > 1.96 * error:
        return
    low, high = np.sort(state(theta, np.array([series.values.min(), series.values.max()]))[0])
    outside = np.maximum(levels - high, low - levels).max() > high - low
    if outside or intercept.has(t):
        course = "has run off" if outside else "can run off"
        yield IdentificationWarning(
            f"The level is not identified: the speed, {pull:.3g} ± {error:.2g}, cannot be told "
            f"from zero, and as it nears zero the level {course}. The level's standard errors "
            "understate this. Fix the speed, or write the drift as theta - a*x.",
            "level-unidentified",
        )


def reversion(model: Diffusion) -> tuple[sp.Expr, sp.Expr, Functions] | None:
    """The intercept and the speed of a drift that is linear in x, or in log x, and that state.

    None where the model has no level to revert to, as with geometric Brownian motion.
    """
    law = exact_law(model)
    line = (*model.coefficients.line, x) if model.coefficients.line else None
    if law and law.state.has(sp.log):
        line = law.intercept, law.speed, law.state
    if line is None or line[1] == 0 or (line[0] == 0 and model.floor is not None):
        return None
    return line[0], line[1], compiled((line[2],), (x,), model.symbols)


def _multiplies_level(problem: Problem, intercept: sp.Expr, speed: sp.Expr) -> bool:
    """Whether an estimated parameter of the speed is a factor in the intercept too."""
    shared = {symbol.name for symbol in intercept.free_symbols & speed.free_symbols}
    return bool(shared & set(problem.space.named(problem.space.free)))


def _has_free_parameter(problem: Problem, formula: sp.Expr) -> bool:
    return any(s.name in problem.space.named(problem.space.free) for s in formula.free_symbols)
