"""Proofs that a vector model's series is right. None of them runs the recursion again."""

from fractions import Fraction
from typing import Any

import sympy as sp

from expansions.choi.vector.recursion import HALF, Solution
from expansions.choi.vector.series import Product, Series, shifted, weight
from expansions.choi.verification import Check, outcome, transform_outcome
from expansions.models.coordinates import Coordinates
from expansions.models.vector_coefficients import VectorCoefficients


def checks(solution: Solution, *, gaussian: bool, scope: str = "") -> list[Check]:
    """Put the series into both Kolmogorov equations, and compare it with a `gaussian` law.

    The ring must also give the `slope` of a coefficient in the start, and say if one `vanishes`.
    """
    top, ring = len(solution.parts) - 1, solution.algebra.ring
    # A term of weight w in the series first shows at weight w - 2 in an equation.
    residuals = {
        "forward": (_forward(solution, top - 2), 2),
        "backward": (_backward(solution, top - 2), 2),
    }
    if gaussian:
        residuals["gaussian"] = _less_gaussian(solution, top), 0
    found = []
    for name, (residual, lag) in residuals.items():
        vanishes = ring.vanishes  # type: ignore[attr-defined]
        wrong = [weight(m) + lag for m, c in residual.items() if not vanishes(c)]
        # Both equations leave a constant free, which the density's unit mass makes zero.
        wrong += [0] * (solution.algebra.origin in solution.parts[0])
        found.append(outcome(name, [w // 2 for w in wrong], top // 2, scope))
    return found


def transform_check(given: VectorCoefficients, where: Coordinates) -> Check:
    """Check that Itô's formula on the typed model gives the drift and the covariance used."""
    states, u, axes = given.states, where.transform, range(len(given.states))

    def generator(f: sp.Expr) -> sp.Expr:
        return sum(
            given.drift[i] * f.diff(states[i])
            + sum(given.covariance[i, j] * f.diff(states[i], states[j]) for j in axes) / 2
            for i in axes
        )

    drift = list(map(generator, u))
    pairs = list(zip(drift, where.drift, strict=True))
    for i in axes:
        for j in axes:
            product = generator(u[i] * u[j]) - u[i] * drift[j] - u[j] * drift[i]
            pairs += [(product, where.covariance[i, j]), (where.slope(u[i], j), sp.S(int(i == j)))]
    claim = f"({', '.join(where.names)}) has this drift and this covariance"
    return transform_outcome(pairs, claim)


def _forward(solution: Solution, top: int) -> Series:
    """Return the residual of the forward equation, up to the weight `top`.

    It is ½ div div v - div μ + (div v - μ)·∇S + ½ v:(∇∇S + ∇S∇S) - ∂S/∂Δ + d/(2Δ).
    """
    algebra, v, drift = solution.algebra, solution.covariance, solution.drift
    axes, one, dot, slope = algebra.axes, algebra.one, algebra.dot, algebra.slope
    gradient = [slope(solution.series, i) for i in axes]
    terms: list[Product] = [
        (-1, slope(solution.series, algebra.time), one),
        (Fraction(algebra.dimension, 2), algebra.power(algebra.time, -1), one),
    ]
    for i in axes:
        terms += [(-1, slope(drift[i], i), one), (-1, drift[i], gradient[i])]
        for j in axes:
            terms += [(HALF, slope(slope(v[i][j], i), j), one), (1, slope(v[i][j], i), gradient[j])]
            if j <= i and v[i][j]:
                curved = dot([(1, slope(gradient[i], j), one), (1, gradient[i], gradient[j])], top)
                terms.append((HALF if i == j else 1, v[i][j], curved))
    return dot(terms, top)


def _backward(solution: Solution, top: int) -> Series:
    """Return the residual of the backward equation, up to the weight `top`.

    It is ∂l/∂t0 + μ0·∇l + ½ v0:(∇∇l + ∇l∇l), with derivatives in the start at a fixed end.
    """
    algebra = solution.algebra
    axes, one, dot = algebra.axes, algebra.one, algebra.dot
    ring: Any = algebra.ring

    def in_start(series: Series, axis: int, top: int) -> Series:
        moved = {m: ring.slope(c, axis) for m, c in series.items() if weight(m) <= top}
        moved = {m: c for m, c in moved.items() if c is not None}
        return dot([(1, moved, one), (-1, algebra.slope(series, axis), one)], top)

    def of_log_density(axis: int, top: int) -> Series:
        pivots = (algebra.constant(pivot) for pivot in solution.pivots)
        inverses = (algebra.constant(ring.reciprocal(pivot)) for pivot in solution.pivots)
        logs = [(-HALF, in_start(p, axis, 0), q) for p, q in zip(pivots, inverses, strict=True)]
        return dot([(1, in_start(solution.series, axis, top), one), *logs], top)

    def at_start(series: Series) -> Series:
        return algebra.constant(series.get(algebra.origin))

    gradient = [of_log_density(i, top + 1) for i in axes]
    terms: list[Product] = [
        (1, of_log_density(algebra.time, top), one),
        (Fraction(algebra.dimension, 2), algebra.power(algebra.time, -1), one),
    ]
    for i in axes:
        terms.append((1, at_start(solution.drift[i]), gradient[i]))
        for j in range(i + 1):
            if v0 := at_start(solution.covariance[i][j]):
                second = in_start(gradient[i], j, top)
                curved = dot([(1, second, one), (1, gradient[i], gradient[j])], top)
                terms.append((HALF if i == j else 1, v0, curved))
    return dot(terms, top)


def _less_gaussian(solution: Solution, top: int) -> Series:
    """Return S less the series of log N(z; mean, Σ), whose moments solve their own equations."""
    algebra, v = solution.algebra, solution.covariance
    axes, one, dot, time = algebra.axes, algebra.one, algebra.dot, algebra.time
    over_step, reach = algebra.power(time, -1), top + 2

    def integral(series: Series) -> Series:
        unit = algebra.ring.one
        return algebra.gather(
            {shifted(m, time, 1): [(Fraction(1, m[-1] + 1), c, unit)] for m, c in series.items()}
        )

    def times(a: list[list[Series]], b: list[list[Series]]) -> list[list[Series]]:
        return [[dot([(1, a[i][k], b[k][j]) for k in axes], top) for j in axes] for i in axes]

    pull = [{m: c for m, c in f.items() if not any(m[:-1])} for f in solution.drift]
    slope = [[algebra.slope(f, j) for j in axes] for f in solution.drift]
    mean: list[Series] = [{} for _ in axes]
    spread: list[list[Series]] = [[{} for _ in axes] for _ in axes]
    for _ in range(reach // 2):  # Each round of Picard's iteration settles one power of Δ.
        mean = [
            integral(dot([(1, pull[i], one), *((1, slope[i][j], mean[j]) for j in axes)], top))
            for i in axes
        ]
        half = times(slope, spread)
        spread = [
            [integral(dot((1, f, one) for f in (v[i][j], half[i][j], half[j][i]))) for j in axes]
            for i in axes
        ]
    rate = [[dot([(1, entry, over_step)]) for entry in row] for row in spread]
    first, _ = algebra.inverse([[entry.get(algebra.origin) for entry in row] for row in rate])
    precision = [[algebra.constant(entry) for entry in row] for row in first]
    for _ in range(reach.bit_length()):  # Newton's iteration for the inverse.
        twice = times(precision, times(rate, precision))
        precision = [
            [dot([(2, precision[i][j], one), (-1, twice[i][j], one)]) for j in axes] for i in axes
        ]
    gap = [dot([(1, algebra.power(i), one), (-1, mean[i], one)]) for i in axes]
    pulled = [dot([(1, precision[i][j], gap[j]) for j in axes], reach) for i in axes]
    square = dot([(1, gap[i], pulled[i]) for i in axes], reach)
    growth = dot(
        [(1, precision[i][j], algebra.slope(rate[i][j], time)) for i in axes for j in axes]
    )
    return dot(
        [(1, solution.series, one), (HALF, square, over_step), (HALF, integral(growth), one)], top
    )
