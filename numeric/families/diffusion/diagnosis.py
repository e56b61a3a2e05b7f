"""Judging an estimate: standard errors where they hold, and a named warning where not."""

from collections.abc import Iterator

import numpy as np
import sympy as sp

from expansions.codegen import Functions, compiled
from expansions.models.laws import exact_law
from expansions.models.scalar import Diffusion
from expansions.symbols import side, t, x
from numeric.errors import (
    BoundWarning,
    ConvergenceWarning,
    FellerWarning,
    IdentificationWarning,
    MeanReversionWarning,
    RatefitWarning,
)
from numeric.families.diffusion.newton import Peak
from numeric.families.diffusion.problem import Estimate, Problem
from numeric.families.diffusion.search import curvature
from numeric.likelihoods.expansion import DIVERGES


def judge(problem: Problem, peak: Peak) -> Estimate:
    """The estimate at the end of a search, with the doubts that its curvature raises."""
    found: list[RatefitWarning] = []
    shape = curvature(peak.information, problem.free)
    lost = shape.lost
    if peak.on_bound.any() and lost.any():
        shape = curvature(peak.information, problem.free & ~peak.on_bound)
        lost = shape.lost | peak.on_bound
    if peak.failure:
        lost = problem.free
        remedy = "Try a simpler model, bounds or other initial values."
        if DIVERGES in peak.failure:
            remedy = divergence_remedy(problem.model)
        found.append(
            ConvergenceWarning(
                f"The fit did not converge: {peak.failure}. These values are where the search "
                f"stopped, not estimates. {remedy}"
            )
        )
    elif names := problem.names(shape.lost):
        told = "determine" if len(names) == 1 else "tell apart"
        found.append(
            IdentificationWarning(
                f"The parameters are not identified: the data cannot {told} {_listed(names)}, "
                "since the likelihood is flat. Fix one of them, or simplify the model."
            )
        )
    found += [
        BoundWarning(
            f"{name} lies on its bound, {value:g}, where standard errors do not hold. "
            "Widen the bound, or fix it there."
        )
        for name, value in zip(problem.names(peak.on_bound), peak.point[peak.on_bound], strict=True)
    ]
    covariance = np.where(lost | lost[:, None], 0, shape.inverse) + np.diag(
        np.where(lost, np.inf, 0)
    )
    return Estimate(peak.point, covariance, peak.value, not peak.failure, warnings=found)


def divergence_remedy(model: Diffusion) -> str:
    """What to try where the series fails."""
    options = ["the exact method"] if exact_law(model) else []
    options += ["a shift away from zero"] if model.floor is not None else []
    return f"Try {', '.join([*options, 'shorter steps'])} or the Euler method."


def model_doubts(problem: Problem, estimate: Estimate) -> list[RatefitWarning]:
    """What the fitted dynamics themselves give cause to doubt."""
    model = problem.model
    found = list(_reversion_doubts(problem, estimate))
    factors = np.array(model.coefficients.is_noise_factor, bool)
    errors = np.sqrt(estimate.covariance.diagonal())
    found += [
        IdentificationWarning(
            f"{name} is barely identified: its standard error exceeds it, since the volatility's "
            "other parameters can make up for it. Fix one of them, use more data, or put t = 0 "
            "within the sample."
        )
        for name in problem.names(factors & np.isfinite(errors) & (errors > abs(estimate.theta)))
    ]
    return [*found, *_boundary_doubts(problem, estimate.theta)] if estimate.converged else found


def _boundary_doubts(problem: Problem, theta: np.ndarray) -> Iterator[RatefitWarning]:
    """Feller's condition, wherever the variance vanishes in proportion to the rate."""
    model, law = problem.model, exact_law(problem.model)
    if law and law.dimension is not None and law.state.is_Pow:
        if compiled((law.dimension,), (), model.symbols)(theta)[0] < 2:
            yield FellerWarning(
                "Feller's condition fails for 1/x, so the fitted rate can explode. Try another "
                "model, a shift, or another period."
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
                    "or another period."
                )


def _across(problem: Problem) -> np.ndarray:
    """Times spread evenly over the sample."""
    first, last = problem.series.times[[0, -1]]
    return first + (last - first) * (np.arange(64) + 0.5) / 64


def _reversion_doubts(problem: Problem, estimate: Estimate) -> Iterator[RatefitWarning]:
    model, series, theta = problem.model, problem.series, estimate.theta
    line = reversion(model)
    if line is None or not estimate.converged:
        return
    intercept, speed, state = line
    values, slopes = compiled((intercept, speed), (t,), model.symbols).with_gradient(
        theta, _across(problem)
    )
    pull, slope = values[1].mean(), slopes[1].mean(axis=1)
    if not pull > 0:
        yield MeanReversionWarning(
            f"No mean reversion: the speed is {pull:.3g}{' on average' * speed.has(t, side)}, so "
            "the level is no long-run mean and forecasts drift away. Try a trend in the level, "
            "or another period."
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
            "understate this. Fix the speed, or write the drift as theta - a*x."
        )
    else:
        estimate.notes.append(
            "The speed cannot be told from zero, so the level is less sure than its interval says."
        )


def delta_error(gradient: np.ndarray, covariance: np.ndarray) -> float:
    """The standard error of a function of the parameters; infinite if it uses a lost one."""
    used = gradient != 0
    block = covariance[np.ix_(used, used)]
    return (
        float(np.sqrt(abs(gradient[used] @ block @ gradient[used])))
        if np.isfinite(block).all()
        else np.inf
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
    return bool(shared & set(problem.names(problem.free)))


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
