"""Shapes in time: steps, regimes, splines and yearly seasons, each made of numbered parameters."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import sympy as sp

from expansions.errors import FormulaError
from expansions.formulas.bspline import bspline
from expansions.symbols import t
from expansions.text import normal_name

#: How each shape is written.
USAGE = {
    "steps": "steps(s, 1979-10-01, 1982-10-01)",
    "regimes": "regimes(s, 3)",
    "spline": "spline(s, 8), or spline(s, 8, first, last)",
    "fourier": "fourier(b, 2), or fourier(b, 2, period)",
}
#: The count at which a shape is a constant.
CONSTANT_COUNT = {"regimes": 1, "spline": 1, "fourier": 0}
#: The largest count of each shape. It keeps a model within its limit of a hundred parameters.
_MAX_COUNT = {"regimes": 45, "spline": 90, "fourier": 45}
#: The ends of a spline until a fit gives it those of its sample.
FIRST, LAST = sp.Symbol("first time"), sp.Symbol("last time")
_CALL = re.compile(r"(?<!\w)(regimes|spline|fourier)\s*\(\s*(\w+)\s*(?:,\s*([0-9]+)\s*)?\)", re.I)


@dataclass(frozen=True)
class Shape:
    """One shape in a formula. `count` is None where the data is to choose it."""

    kind: str
    name: str
    count: int | None
    parameters: tuple[str, ...]
    expression: sp.Expr

    def makes(self, name: str) -> bool:
        """Say whether `name` is a parameter of this shape, at any count that data may choose."""
        numbered = re.fullmatch(rf"{self.name}(0|[1-9][0-9]*)", name) is not None
        return numbered and (self.count is None or name in self.parameters)


def make_shape(kind: str, name: str, arguments: Sequence[sp.Expr]) -> Shape:
    """Build the shape that is typed as ``kind(name, *arguments)``."""
    count: int | None = len(arguments) + 1
    if kind != "steps":
        count, arguments = _count(kind, arguments), arguments[1:]
    allowed = {"regimes": (0,), "spline": (0, 2), "fourier": (0, 1)}.get(kind)
    if len(arguments) not in (allowed or range(1, 100)) or any(a.has(t) for a in arguments):
        raise FormulaError(f"write it as {USAGE[kind]}")
    size = CONSTANT_COUNT[kind] if count is None else count
    values = [sp.Symbol(f"{name}{i}") for i in range(2 * size + 1 if kind == "fourier" else size)]
    dates = [sp.Symbol(f"{name}_break{i}") for i in range(1, size) if kind == "regimes"]
    build: Any = {"spline": _spline, "fourier": _fourier}.get(kind, _steps)
    parameters = tuple(symbol.name for symbol in (*values, *dates))
    return Shape(kind, name, count, parameters, build(values, *arguments, *dates))


def with_counts(text: str, counts: Mapping[str, int]) -> str:
    """Return a formula in which each shape that `counts` names has the count given there."""

    def counted(call: re.Match[str]) -> str:
        count = counts.get(normal_name(call[2]))
        return call[0] if count is None else f"{call[1]}({call[2]}, {count})"

    return _CALL.sub(counted, text)


def over_sample(text: str, first: str, last: str, year: float) -> str:
    """Return a formula whose splines run from `first` to `last`, and seasons last a `year`."""

    def placed(call: re.Match[str]) -> str:
        kind, count = call[1].lower(), int(call[3] or 0)
        if kind == "spline" and count > 1:
            return f"{call[0][:-1]}, {first}, {last})"
        return (
            f"{call[0][:-1]}, {year:.12g})"
            if kind == "fourier" and count and year != 1
            else call[0]
        )

    return _CALL.sub(placed, text)


def _count(kind: str, arguments: Sequence[sp.Expr]) -> int | None:
    if not arguments:
        return None
    least, most = CONSTANT_COUNT[kind], _MAX_COUNT[kind]
    if not (arguments[0].is_Integer and least <= arguments[0] <= most):
        raise FormulaError(f"the count of {kind} must be a whole number from {least} to {most}")
    return int(arguments[0])


def _steps(values: list[sp.Symbol], *dates: sp.Expr) -> sp.Expr:
    if any((later - earlier).is_nonpositive for earlier, later in pairwise(dates)):
        raise FormulaError("a piece holds no observation; each date must fall after the one before")
    return sp.Piecewise(*zip(values, [*(t < date for date in dates), True], strict=True))


def _fourier(values: list[sp.Symbol], period: sp.Expr = sp.S.One) -> sp.Expr:
    angles = (2 * sp.pi * k * t / period for k in range(1, len(values) // 2 + 1))
    waves = [1, *(wave(angle) for angle in angles for wave in (sp.sin, sp.cos))]
    return sp.Add(*map(sp.Mul, values, waves))


def _spline(values: list[sp.Symbol], first: sp.Expr = FIRST, last: sp.Expr = LAST) -> sp.Expr:
    """Return a natural cubic spline with an even knot for each value. It is constant outside.

    The B-splines beyond the two ends continue the line of their neighbours. The curvature is
    then zero at the ends, where the spline equals its first and its last value.
    """
    if (last - first).is_nonpositive:
        raise FormulaError("a spline must end after it begins")
    if len(values) == 1:
        return values[0]
    elapsed = sp.Max(t - first, 0, evaluate=False) - sp.Max(t - last, 0, evaluate=False)
    u = sp.Mul((len(values) - 1) / (last - first), elapsed, evaluate=False)
    bases: list[sp.Expr] = [bspline(u - i) for i in range(len(values))]
    for end, inner, knot in ((0, 1, -1), (-1, -2, len(values))):
        bases[end] += 2 * bspline(u - knot)
        bases[inner] -= bspline(u - knot)
    return sp.Add(*map(sp.Mul, values, bases))


def beyond_the_sample(shapes: Iterable[Shape]) -> list[str]:
    """Return a sentence on the shapes that stop changing where the data ends, if there are any."""
    held = [
        f"{s.kind}({s.name})" for s in shapes if s.kind in ("spline", "regimes") and s.count != 1
    ]
    verb = "stays at its" if len(held) == 1 else "stay at their"
    return [f"Beyond the sample, {' and '.join(held)} {verb} last value."] if held else []
