"""Deriving the generic coefficients, beside `sympy.integrate` and beside `import sympy`."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator

import sympy as sp

from benchmarks.processes import RATEFIT
from benchmarks.timing import Row, in_new_process
from expansions import ExtendedVasicek, expand

t, y, y0, u = sp.symbols("t y y0 u")
alpha, beta, sigma = (sp.Function(name)(t) for name in ("alpha", "beta", "sigma"))
A, B = alpha * beta / sigma, alpha + sigma.diff(t) / sigma


def rows() -> Iterator[Row]:
    """Time the derivations in the library, and then the whole commands."""
    yield from coefficient_rows()
    yield from command_rows()


def command_rows() -> Iterator[Row]:
    """Generic `derive` and `verify`, from start to exit, in CPU time: the best of three turns."""
    for words, limit in (
        ("derive --order 20", 10),
        ("derive --order 30", 50),
        ("verify --order 20", 50),
    ):
        sides = [RATEFIT, *words.split()], [sys.executable, "-c", "import sympy"]
        turns = [[_cpu_time(side) for side in sides] for _ in range(3)]
        ours, theirs = map(min, zip(*turns, strict=True))
        yield Row(f"`ratefit {words}`", "`import sympy`", ours, theirs, limit)


def _cpu_time(command: list) -> float:
    before = os.times()
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    after = os.times()
    return (
        after.children_user + after.children_system - before.children_user - before.children_system
    )


def coefficient_rows() -> Iterator[Row]:
    """Beside `sympy.integrate`. Each side runs cold, and must give the same coefficients."""
    for order, compact, baseline_order, limit in ((5, False, 5, 1 / 100), (16, True, 3, 1)):
        ours, our_values = in_new_process(by_rings, order, compact, baseline_order)
        theirs, their_values = in_new_process(by_integrate, baseline_order)
        assert all(abs(a - b) < 1e-20 for a, b in zip(our_values, their_values, strict=True))
        form = "compact" if compact else "in α, β, σ"
        baseline = f"`sympy.integrate` to order {baseline_order}"
        yield Row(f"Generic coefficients to order {order}, {form}", baseline, ours, theirs, limit)


def by_rings(order: int, compact: bool, checked: int) -> tuple[float, list[sp.Float]]:
    """Return the time to derive every coefficient in SymPy, and the first few as numbers."""
    start = time.perf_counter()
    expansion = expand(ExtendedVasicek(), order)
    found = [expansion.coefficient(k, compact=compact) for k in range(order + 1)]
    seconds = time.perf_counter() - start
    names = {sp.Function("a")(t): A, sp.Function("b")(t): B}
    return seconds, [_at_a_point(c.subs(names)) for c in found[: checked + 1]]


def by_integrate(order: int) -> tuple[float, list[sp.Float]]:
    """Equations 15-18 as they are printed."""

    def average(f: sp.Expr, k: int) -> sp.Expr:
        return k * sp.integrate(sp.expand(f.subs(y, y0 + u * (y - y0)) * u ** (k - 1)), (u, 0, 1))

    start, drift = time.perf_counter(), A - B * y
    c = [(y - y0) * average(drift, 1)]
    for k in range(1, order + 1):
        g = -(drift**2 + drift.diff(y)) / 2 if k == 1 else c[-1].diff(y, 2) / 2
        g -= c[-1].diff(t)
        for h in range(1, k - 1):
            g += sp.binomial(k - 1, h) * c[h].diff(y) * c[k - 1 - h].diff(y) / 2
        c.append(average(g, k))
    return time.perf_counter() - start, [_at_a_point(coefficient) for coefficient in c]


def _at_a_point(coefficient: sp.Expr) -> sp.Float:
    functions = {alpha: 1 + sp.sin(t), beta: sp.cos(t), sigma: 1 + sp.exp(t / 2)}
    coefficient = coefficient.xreplace({d: d.doit() for d in coefficient.atoms(sp.Derivative)})
    values = {
        d: functions[d.expr].diff(t, d.derivative_count) for d in coefficient.atoms(sp.Derivative)
    }
    point = {t: sp.Float("0.3", 40), y: sp.Float("0.7", 40), y0: sp.Float("0.4", 40)}
    return coefficient.xreplace(
        {k: v.xreplace(point) for k, v in (values | functions).items()} | point
    )
