"""Explanations of a Riccati equation with no solution, and warnings about an estimate."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from expansions.models.vector_catalogue import LARGEST_VASICEK
from numeric.errors import (
    BoundWarning,
    DataWarning,
    IdentificationWarning,
    MeanReversionWarning,
    RatefitWarning,
)
from numeric.families.fractional.arguments import Array
from numeric.families.fractional.estimator import HURST_RANGE, NoSolutionError, RiccatiEstimate
from numeric.families.fractional.moments import Span, roughness
from numeric.families.fractional.noise import FractionalNoise
from numeric.families.fractional.problem import RiccatiProblem


def explain(problem: RiccatiProblem, failure: NoSolutionError) -> str:
    """Return the cause of `failure`, and the changes that were tried and do give an estimate."""
    remedies = list(_remedies(problem))
    advice = (
        f"Each of these gives an estimate: {'; '.join(remedies)}."
        if remedies
        else "No other H or horizon that was tried helps. Try a longer sample, or fewer rates."
    )
    return f"{failure} {_cause(problem)} {advice}{_by_likelihood(len(problem.names))}"


def _by_likelihood(rates: int) -> str:
    if rates > LARGEST_VASICEK:
        return ""
    model = f"vasicek-{rates}" if rates > 1 else "vasicek"
    return (
        f" For Brownian noise, `fit` with the model {model} gives the maximum likelihood "
        "estimate, which needs no such equation."
    )


def _cause(problem: RiccatiProblem) -> str:
    d = len(problem.names)
    allowed, _, hurst = problem.estimator.noise_over_horizon(problem.moments, np.zeros((d, d)))
    seen, step = (problem.moments[span, :d, :d] for span in (Span.HORIZON, Span.STEP))
    excess = np.diag(seen) / np.diag(allowed)
    horizon = f"Over the horizon of {problem.lag * problem.dt:.4g}"
    if excess[worst := int(excess.argmax())] >= 1:
        needed = np.log(seen[worst, worst] / step[worst, worst]) / (2 * np.log(problem.lag))
        assumed = "" if hurst is None else f", at the estimated H = {hurst[worst]:.2f}"
        return (
            f"{horizon}, {problem.names[worst]} moves with {excess[worst]:.3g} times the variance "
            f"that its noise allows{assumed}, so D is not positive definite: mean reversion can "
            f"only lower that variance. Its moves grow as they would with H = {needed:.2f}."
        )
    if np.linalg.eigvalsh(allowed - seen)[0] <= 0 and d > 1:
        pair, correlation = _most_correlated(problem, seen)
        return (
            f"{horizon}, the rates move together more than their noise allows ({pair} with "
            f"correlation {correlation:.2f}), so D is not positive definite."
        )
    return f"{horizon}, the drift cannot be told from the memory of the noise."


def _remedies(problem: RiccatiProblem) -> Iterator[str]:
    def solves(other: RiccatiProblem) -> bool:
        try:
            other.solve()
        except NoSolutionError:
            return False
        return True

    d = len(problem.names)
    if d > 1 and not problem.correlated and solves(replace(problem, correlated=True)):
        yield "correlated noise (`correlated=True`)"
    if problem.noise is not None and solves(replace(problem, noise=None)):
        yield "H estimated from the data (leave out `hurst` and `variance`)"
    indices = [
        f"{hurst:g}"
        for hurst in np.arange(1, 10) / 10
        if solves(replace(problem, noise=FractionalNoise(np.full(d, hurst))))
    ]
    if indices:
        horizon = f"`horizon={problem.lag * problem.dt:.6g}`"
        yield f"H = {' or '.join(indices)} (`hurst`, with {horizon})"
    # Start from the default horizon: the nearest solvable one is on the edge of failing.
    natural = problem.natural_lag()
    lags = sorted(problem.lags(len(problem.values) // 5), key=lambda n: abs(np.log(n / natural)))
    if lag := next((lag for lag in lags if solves(replace(problem, lag=lag))), None):
        yield f"a horizon of {lag} steps (`horizon={lag * problem.dt:.6g}`)"


def estimate_warnings(
    problem: RiccatiProblem, estimate: RiccatiEstimate, covariance: Array
) -> Iterator[RatefitWarning]:
    """Yield the warnings about `estimate`, whose recovered noise steps have this `covariance`."""
    steps = len(problem.values) - 1
    slowest, fastest = np.linalg.eigvalsh(estimate.speed * problem.dt)[[0, -1]]
    if slowest * steps < 20:
        yield MeanReversionWarning(
            f"The sample is only {slowest * steps:.3g} times as long as the slowest reversion "
            "takes (1 over the least eigenvalue of Θ). The speed is then biased upward, and a "
            "random walk can give the same estimate. Use a longer sample if there is one.",
            "slow-reversion",
        )
    if fastest > 0.5:
        yield DataWarning(
            f"The steps are coarse for this speed: ΘΔ has an eigenvalue of {fastest:.2g}. Above "
            "0.5 the sums stand badly for integrals, and Θ and σ are biased. Use shorter steps.",
            "coarse-steps",
        )
    if len(covariance) > 1 and not problem.correlated:
        pair, correlation = _most_correlated(problem, covariance)
        if abs(correlation) > max(0.1, 5 / np.sqrt(steps)):
            yield DataWarning(
                f"The noise of {pair} has correlation {correlation:.2f}, where the model has none, "
                "and Θ absorbs it. Allow correlated noise (`correlated=True`).",
                "correlated-noise",
            )
    low, middle, high = np.quantile(problem.values, [0.16, 0.5, 0.84], axis=0)
    far = abs(problem.values[0] - middle) > 4 * (high - low)  # This is about 8 standard deviations.
    if far.any():
        yield DataWarning(
            f"{problem.names[far.argmax()]} starts far from its usual range, but the estimator "
            "takes the rates to be stationary. Leave out the first rows, where it is on its way.",
            "nonstationary-start",
        )
    yield from _memory_warnings(problem, estimate)


def _memory_warnings(
    problem: RiccatiProblem, estimate: RiccatiEstimate
) -> Iterator[RatefitWarning]:
    # Second differences over a span t have the variance 4V(t) − V(2t).
    one, two, four = problem.noise_at(estimate).variance(problem.dt * np.array([1, 2, 4]))
    with np.errstate(divide="ignore", invalid="ignore"):
        assumed = np.nan_to_num(np.log2((4 * two - four) / (4 * one - two)) / 2, nan=1)
    seen = roughness(problem.moments, estimate.speed * problem.dt)
    slack = max(0.1, 5 / np.sqrt(len(problem.values)))
    for name, given, found in zip(problem.names, assumed, seen, strict=True):
        if problem.noise is None and not HURST_RANGE[0] < found < HURST_RANGE[1]:
            yield BoundWarning(
                f"The estimate of H for {name} lies on its bound, {given:.2f}: fractional noise "
                "does not describe this rate. Try longer steps, or give H or V(t).",
                "hurst-on-bound",
            )
        elif abs(given - found) > slack:
            yield DataWarning(
                f"The noise of {name} is taken to have H = {given:.2f}, but from step to step it "
                f"has {found:.2f}. Θ depends strongly on H: compare fits with other values.",
                "hurst-disagrees",
            )
    if assumed.max() > 0.7501:
        yield IdentificationWarning(
            f"With H = {assumed.max():.2f}, above 3/4, the estimate of Θ converges slowly, is "
            "biased upward and is not normal, so its standard errors are too small. "
            "A short horizon lessens the bias.",
            "long-memory",
        )


def _most_correlated(problem: RiccatiProblem, covariance: Array) -> tuple[str, float]:
    scale = np.sqrt(np.diag(covariance))
    correlation = np.triu(covariance / np.outer(scale, scale), 1)
    i, j = np.unravel_index(abs(correlation).argmax(), correlation.shape)
    return f"{problem.names[i]} and {problem.names[j]}", correlation[i, j]
