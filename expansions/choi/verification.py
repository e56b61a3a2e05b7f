"""Proofs that the coefficients are right. None of them runs the recursion again."""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from math import factorial
from typing import Any

import sympy as sp

from expansions.choi.closed_forms import ClosedForm
from expansions.choi.identities import agree, provably_zero, trusted_digits
from expansions.choi.names import expander
from expansions.choi.notation import CoefficientNotation
from expansions.choi.rings import Polynomial, RingCalculus
from expansions.formulas.algebra import derivative, tidy
from expansions.symbols import t, x

#: A series in the time step Δ: the coefficient of each power.
Series = dict[int, Polynomial]


@dataclass(frozen=True)
class Check:
    """One check: its `name`, whether it is `ok`, and what it found."""

    name: str
    ok: bool
    detail: str

    def to_dict(self) -> dict[str, Any]:
        """Return the check as plain JSON values."""
        return dict(vars(self))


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
        """Return a line for each check, with further lines under one that fails."""
        return "\n".join(
            f"{'ok' if check.ok else 'FAILED':<7}{check.name:<10} "
            + check.detail.replace("\n", "\n" + " " * 18)
            for check in self.checks
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the report as plain JSON values."""
        return {"ok": self.ok, "checks": [check.to_dict() for check in self.checks]}

    __repr__ = summary


def scalar_checks(notation: CoefficientNotation) -> list[Check]:
    """Prove the coefficients of a scalar model."""
    calculus, named, order = notation.calculus, notation.named, notation.calculus.order
    wrong: dict[str, list[int]] = defaultdict(list)
    scope = ", in every power of y - y0 that is kept" if notation.how.form == "series" else ""
    if isinstance(named, ClosedForm):
        wrong, method = _closed_form_failures(notation, named)
        scope = method if notation.is_named(order) else f"{method}; beyond order 2{scope[1:]}"
    if not (isinstance(named, ClosedForm) and notation.is_named(order)):
        series = {k: c / factorial(max(k, 0)) for k, c in notation.polynomials.items()}
        residuals = {"forward": _forward(calculus, series), "backward": _backward(calculus, series)}
        if notation.how.linear:
            exact = _gaussian_series(calculus)
            residuals["gaussian"] = {k: series[k] - exact[k] for k in series}
        for name, residual in residuals.items():
            wrong[name] += [k for k, value in residual.items() if calculus.kept(value, k)]
            # The equations leave a constant in C^(0) free. Unit mass makes it 0 at y = y0.
            wrong[name] += [0] * bool(calculus.on_diagonal(series[0]))
    outcomes = (outcome(name, orders, order, scope) for name, orders in wrong.items())
    return [_check_transform(notation), *outcomes]


def outcome(name: str, wrong: list[int], order: int, scope: str) -> Check:
    """Return the check of this `name`, given the orders at which it is `wrong`."""
    claim = f"the {name} Kolmogorov equation holds"
    if name == "gaussian":
        claim = "the coefficients equal the series of the exact Gaussian law"
    detail = f"fails from order {min(wrong)}" if wrong else f"{claim} to order {order}{scope}"
    return Check(name, not wrong, detail)


class _FormulaCalculus:
    """What the two equations need of a calculus, on SymPy expressions in named functions."""

    zero, one = sp.S.Zero, sp.S.One

    def __init__(self, drift: sp.Expr, y: sp.Symbol, y0: sp.Symbol, order: int) -> None:
        self.drift, self.start_drift, self.order = drift, drift.xreplace({y: y0}), order
        self.dy, self.dy0, self.dt = (partial(derivative, variable=v) for v in (y, y0, t))

    def kept(self, f: sp.Expr, k: int) -> sp.Expr:
        return f


def _closed_form_failures(
    notation: CoefficientNotation, form: ClosedForm
) -> tuple[dict[str, list[int]], str]:
    """Return the orders at which the closed forms fail each equation, and a note on the method."""
    y, y0, z = notation.y, notation.y0, notation.z
    calculus: Any = _FormulaCalculus(form.drift, y, y0, max(form.coefficients))
    series = {
        k: c / factorial(max(k, 0)) for k, c in ({-1: -(z**2) / 2} | form.coefficients).items()
    }
    written_out, tested = expander(form.functions), []
    in_base = {end: form.y_in_base(sp.Dummy(positive=True)) for end in (y, y0)}

    def vanishes(formula: sp.Expr) -> bool:
        formula = written_out(formula).xreplace(in_base)
        if provably_zero(formula):
            return True
        tested.append(formula)
        return agree(formula + 1, sp.S.One)

    # The equations leave poles at y = y0 free, and a constant in C^(0). There must be none.
    singular = []
    for k, c in form.coefficients.items():
        numerator = sp.expand(c * z ** max(2 * k - 1, 0)).xreplace({z: y - y0})
        for _ in range(max(2 * k - 1, 1)):
            singular += [k] * (not vanishes(numerator.xreplace({y: y0})))
            numerator = calculus.dy(numerator)
    series = {k: c.xreplace({z: y - y0}) for k, c in series.items()}
    wrong = {
        name: singular
        + [k for k, value in equation(calculus, series).items() if not vanishes(value)]
        for name, equation in (("forward", _forward), ("backward", _backward))
    }
    return wrong, " (to 30 digits at random points)" * bool(tested)


def _forward(calculus: RingCalculus, series: Series) -> Series:
    """Return the residual of the forward equation, for l = -log(2πΔ)/2 + series.

    The residual is ∂l/∂t + ∂μ/∂y + μ l' - (l'' + l'²)/2. Entry k is its coefficient of Δ^(k-1),
    which is the first that holds C^(k).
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
    return residual


def _backward(calculus: RingCalculus, series: Series) -> Series:
    """Return the residual of the backward equation, ∂l/∂t0 + μ(y0, t0) l' + (l'' + l'²)/2.

    Its derivatives are in y0 and in t0 = t - Δ.
    """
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
    return residual


def _product(calculus: RingCalculus, f: Polynomial, g: Polynomial, k: int) -> Polynomial:
    return calculus.kept(f, k - 1) * calculus.kept(g, k - 1)


def _square(calculus: RingCalculus, slope: Series, k: int) -> Polynomial:
    """Return the coefficient of Δ^(k-1) in the square of a series that starts at 1/Δ."""
    return sum(
        (
            _product(calculus, slope[i] * (1 if 2 * i == k - 1 else 2), slope[k - 1 - i], k)
            for i in range(-1, (k - 1) // 2 + 1)
        ),
        calculus.zero,
    )


def _series_backwards(calculus: RingCalculus, f: Polynomial) -> list[Polynomial]:
    """Return the Taylor series of f(t - Δ) in Δ."""
    terms = [f]
    for j in range(1, calculus.order + 2):
        terms.append(-calculus.dt(terms[-1]) / j)
    return terms


def _gaussian_series(calculus: RingCalculus) -> Series:
    """Return the series of log N(z; mean, variance) + log(2πΔ)/2, from the law's own moments."""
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
    variance = [term / (n + 1) for n, term in enumerate(times(decay, decay))]  # variance/Δ
    precision = [calculus.one]
    for n in range(1, size):
        precision.append(-at(variance[1:], precision, n - 1))
    growth = [term * n for n, term in enumerate(variance)]
    square = times(times(gap, gap), precision)
    return {
        k: -(square[k + 1] + (at(growth, precision, k) / k if k > 0 else 0)) / 2
        for k in range(-1, size - 1)
    }


def _check_transform(notation: CoefficientNotation) -> Check:
    """Check by Itô's formula that the typed model gives unit volatility and the drift used."""
    transform, given = notation.how.transform, notation.model.coefficients
    gamma, sigma = transform.gamma, given.diffusion
    slope, rate = (1 / sigma, 0) if gamma is None else (gamma.diff(x), gamma.diff(t))
    ito = rate + given.drift * slope + sigma**2 * slope.diff(x) / 2
    pairs = [(sigma * slope, sp.S.One), (ito, transform.drift)]
    if gamma is not None and transform.powers is not None:
        pairs.append((ito, sp.Add(*(c * gamma**n for n, c in transform.powers.items()))))
    if isinstance(named := notation.named, ClosedForm):
        pairs.append((ito, notation.written_out(named.drift).xreplace({notation.y: gamma})))
    return transform_outcome(pairs, "y = γ(x, t) has unit volatility and this drift")


def transform_outcome(pairs: list[tuple[sp.Expr, sp.Expr]], claim: str) -> Check:
    """Return the check of a transform, whose `claim` is that the two sides of each pair agree."""
    unsettled = [(a, b) for a, b in pairs if tidy(a - b) != 0 and not provably_zero(a - b)]
    if not all(agree(*pair) for pair in unsettled):
        return Check("transform", False, "Itô's formula gives another drift or volatility")
    digits = trusted_digits(sp.Tuple(*unsettled))
    return Check(
        "transform", True, claim + f" (to {digits} digits at random points)" * bool(unsettled)
    )
