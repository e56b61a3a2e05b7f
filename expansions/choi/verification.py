"""Proofs that the coefficients are right. None of them runs the recursion again."""

import random
from collections.abc import Mapping
from dataclasses import dataclass
from math import factorial
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from expansions.choi.derivation import Derivation
from expansions.choi.rings import Polynomial, RingCalculus
from expansions.formulas.algebra import tidy
from expansions.formulas.pieces import Above
from expansions.models.scalar import Diffusion
from expansions.symbols import t, x

#: A series in the time step Δ: the coefficient of each power.
Series = dict[int, Polynomial]


@dataclass(frozen=True)
class Check:
    """One check: its `name`, whether it is `ok`, and what it found."""

    name: str
    ok: bool
    detail: str


@dataclass(frozen=True, repr=False)
class Verification:
    """The outcome of `Expansion.verify`.

    Attributes
    ----------
    checks : tuple of Check
    ok : bool
        Whether every check holds.
    """

    checks: tuple[Check, ...]

    @property
    def ok(self) -> bool:
        return all(check.ok for check in self.checks)

    def __bool__(self) -> bool:
        return self.ok

    def summary(self) -> str:
        """One line for each check."""
        return "\n".join(
            f"{'ok' if check.ok else 'FAILED':<7}{check.name:<10} {check.detail}"
            for check in self.checks
        )

    def to_dict(self) -> dict[str, Any]:
        """The report as plain JSON values."""
        return {"ok": self.ok, "checks": [dict(vars(check)) for check in self.checks]}

    __repr__ = summary


def verify(
    model: Diffusion, how: Derivation, calculus: RingCalculus, c: Mapping[int, Polynomial]
) -> Verification:
    """Check the coefficients `c` of `model`."""
    order = calculus.order
    series = {k: c_k / factorial(max(k, 0)) for k, c_k in c.items()}
    residuals = {
        "forward": ("the forward Kolmogorov equation holds", _forward(calculus, series)),
        "backward": ("the backward Kolmogorov equation holds", _backward(calculus, series)),
    }
    if how.linear:
        exact = _gaussian_series(calculus)
        claim = "the coefficients equal the series of the exact Gaussian law"
        residuals["gaussian"] = claim, {k: series[k] - exact[k] for k in series}
    scope = ", in every power of y - y0 that is kept" if how.form == "series" else ""
    checks = [_check_transform(model, how)]
    for name, (claim, residual) in residuals.items():
        wrong = [k for k, value in residual.items() if calculus.kept(value, k)]
        detail = f"fails from order {min(wrong)}" if wrong else f"{claim} to order {order}{scope}"
        checks.append(Check(name, not wrong, detail))
    return Verification(tuple(checks))


def _forward(calculus: RingCalculus, series: Series) -> Series:
    """∂l/∂t + ∂μ/∂y + μ l' - (l'' + l'²)/2 for l = -log(2πΔ)/2 + series.

    Entry k is the coefficient of Δ^(k-1), the first that holds C^(k).
    """
    zero, drift = calculus.zero, calculus.drift
    slope = {k: calculus.dy(term) for k, term in series.items()}
    residual = {}
    for k, term in series.items():
        before = slope.get(k - 1, zero)
        residual[k] = (
            term * k
            + calculus.dt(series.get(k - 1, zero))
            + _product(calculus, drift, before, k)
            - (calculus.dy(before) + _square(calculus, slope, k)) / 2
        )
    residual[0] -= calculus.one / 2
    if 1 in residual:
        residual[1] += calculus.dy(drift)
    return _with_start(calculus, series, residual)


def _backward(calculus: RingCalculus, series: Series) -> Series:
    """∂l/∂t0 + μ(y0, t0) l' + (l'' + l'²)/2, with derivatives in y0 and t0 = t - Δ."""
    zero = calculus.zero
    slope = {k: calculus.dy0(term) for k, term in series.items()}
    drift = _series_backwards(calculus, calculus.start_drift)
    residual = {
        k: sum((drift[i] * slope[k - 1 - i] for i in range(k + 1)), zero)
        - term * k
        + (calculus.dy0(slope.get(k - 1, zero)) + _square(calculus, slope, k)) / 2
        for k, term in series.items()
    }
    residual[0] += calculus.one / 2
    return _with_start(calculus, series, residual)


def _with_start(calculus: RingCalculus, series: Series, residual: Series) -> Series:
    """Also require C^(0) = 0 at y = y0, which the equations leave free and unit mass fixes."""
    residual[0] = calculus.kept(residual[0], 0) or calculus.on_diagonal(series[0])
    return residual


def _product(calculus: RingCalculus, f: Polynomial, g: Polynomial, k: int) -> Polynomial:
    return calculus.kept(f, k - 1) * calculus.kept(g, k - 1)


def _square(calculus: RingCalculus, slope: Series, k: int) -> Polynomial:
    """The coefficient of Δ^(k-1) in the square of a series that starts at 1/Δ."""
    return sum(
        (
            _product(calculus, slope[i] * (1 if 2 * i == k - 1 else 2), slope[k - 1 - i], k)
            for i in range(-1, (k - 1) // 2 + 1)
        ),
        calculus.zero,
    )


def _series_backwards(calculus: RingCalculus, f: Polynomial) -> list[Polynomial]:
    """The Taylor series of f(t - Δ)."""
    terms = [f]
    for j in range(1, calculus.order + 2):
        terms.append(-calculus.dt(terms[-1]) / j)
    return terms


def _gaussian_series(calculus: RingCalculus) -> Series:
    """The series of log N(z; mean, variance) + log(2πΔ)/2, from the law's own integrals."""
    size = calculus.order + 2

    def at(f: list, g: list, n: int) -> Polynomial:
        return sum((f[i] * g[n - i] for i in range(n + 1)), calculus.zero)

    def times(f: list, g: list) -> list:
        return [at(f, g, n) for n in range(size)]

    pull = _series_backwards(calculus, calculus.start_drift)
    speed = _series_backwards(calculus, calculus.dy(calculus.drift))
    decay = [calculus.one]  # exp(-∫ b) over the last Δ before t
    for n in range(1, size):
        decay.append(at(speed, decay, n - 1) / n)
    gap = [calculus.z, *(-at(pull, decay, n - 1) / n for n in range(1, size))]  # z - mean
    variance = [term / (n + 1) for n, term in enumerate(times(decay, decay))]  # over Δ
    precision = [calculus.one]
    for n in range(1, size):
        precision.append(-at(variance[1:], precision, n - 1))
    growth = [term * n for n, term in enumerate(variance)]
    square = times(times(gap, gap), precision)
    return {
        k: -(square[k + 1] + (at(growth, precision, k) / k if k > 0 else 0)) / 2
        for k in range(-1, size - 1)
    }


def _check_transform(model: Diffusion, how: Derivation) -> Check:
    """Itô's formula on the model as typed gives unit volatility and the drift that was used."""
    transform, sigma = how.transform, model.coefficients.diffusion
    gamma = transform.gamma
    slope, rate = (1 / sigma, 0) if gamma is None else (gamma.diff(x), gamma.diff(t))
    ito = rate + model.coefficients.drift * slope + sigma**2 * slope.diff(x) / 2
    pairs = [(sigma * slope, sp.S.One), (ito, transform.drift)]
    if gamma is not None and transform.powers is not None:
        pairs.append((ito, sp.Add(*(c * gamma**n for n, c in how.powers.items()))))
    unsettled = [(left, right) for left, right in pairs if tidy(left - right) != 0]
    if not all(agree(*pair) for pair in unsettled):
        return Check("transform", False, "Itô's formula gives another drift or volatility")
    method = " (to 30 digits at random points)" if unsettled else ""
    return Check("transform", True, f"y = γ(x, t) has unit volatility and this drift{method}")


def agree(left: sp.Expr, right: sp.Expr) -> bool:
    """Compare in 50-digit arithmetic, since simplifying may never return."""
    both, draw, compared = sp.Tuple(left, right), random.Random(0), 0
    unknowns = both.atoms(sp.Derivative, AppliedUndef, sp.Symbol)
    for _ in range(16):
        values = {u: sp.Float(draw.uniform(0.1, 0.9), 50) for u in sorted(unknowns, key=str)}
        values |= {u: sp.Integer(draw.random() < 0.5) for u in sorted(both.atoms(Above), key=str)}
        a, b = (side.evalf(50) for side in both.xreplace(values))
        if a.is_finite and b.is_finite:
            compared += 1
            if abs(a - b) > 1e-30 * (1 + abs(a)):
                return False
    return compared > 0
