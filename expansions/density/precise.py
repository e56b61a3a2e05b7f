"""The same generated code, run on mpmath numbers."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from types import SimpleNamespace
from typing import Any

import mpmath
import numpy as np

from expansions.codegen.kernel import Kernel
from expansions.codegen.source import compile_function
from expansions.errors import ModelError
from expansions.formulas.parser import FUNCTIONS

_GUARD_DIGITS = 20


def precise_function(kernel: Kernel, digits: int) -> Callable[[Sequence], Any]:
    """A function of (x, t, x0, t0, *parameters) that is right to `digits` digits."""
    named = [*FUNCTIONS, "expm1", "log1p"]
    functions = {name: getattr(mpmath, name) for name in named if hasattr(mpmath, name)}
    functions |= {"abs": abs, "heaviside": lambda u, _: mpmath.mpf(u > 0)}
    library = SimpleNamespace(
        **{name: np.frompyfunc(f, 1 + (name == "heaviside"), 1) for name, f in functions.items()},
        where=np.frompyfunc(lambda when, a, b: a if when else b, 3, 1),
        pi=mpmath.pi,
        nan=mpmath.nan,
    )
    namespace = {"np": library, "ratio": lambda p, q: mpmath.mpf(p) / q}
    function = compile_function(kernel.source("value", exact=True), namespace)

    def evaluate(arguments: Sequence) -> Any:
        if kernel.error is None:
            with mpmath.workdps(digits + _GUARD_DIGITS):
                return function(*map(to_mpf, arguments))[0]
        for size in (16, 32, 64, 128):
            with mpmath.workdps(digits + _GUARD_DIGITS + size):  # Monomials cost a digit each.
                grid = _PreciseGrid(size)
                value, error = function(*map(to_mpf, arguments), grid, grid.along)
                if error < mpmath.mpf(10) ** -digits:
                    return value
        raise ModelError(f"Quadrature does not reach {digits} digits on this step; ask for fewer.")

    return evaluate


def to_mpf(value: Any) -> Any:
    """A number, a fraction or a decimal string, with no digit lost."""
    try:
        if isinstance(value, Fraction):
            return mpmath.mpf(value.numerator) / value.denominator
        return mpmath.mpf(value.item() if isinstance(value, np.generic) else value)
    except (TypeError, ValueError):
        raise ModelError(
            f"The mpmath form takes single numbers, not {str(value)[:40]!r}."
        ) from None


class _PreciseGrid:
    """`ChebyshevGrid` for one step, through monomials, on which a mean is a division."""

    def __init__(self, size: int) -> None:
        last = size - 1
        cosines = [mpmath.cospi(mpmath.mpf(i) / last) for i in range(2 * last)]
        self.along = np.array([(1 - cosines[i]) / 2 for i in range(size)])
        ends = np.array([1, *[2] * (size - 2), 1], object)
        waves = np.array(
            [[(-1) ** n * cosines[n * i % (2 * last)] for i in range(size)] for n in range(size)]
        )
        self._to_series = waves * ends * ends[:, None] / (2 * last)
        self._monomials = self.along[:, None] ** np.arange(size, dtype=object)
        self._expand = _shifted_chebyshev(size)

    def mean(self, f: np.ndarray, power: int) -> np.ndarray:
        by_power = self._expand @ (self._to_series @ f)
        return self._monomials @ (by_power / np.arange(power + 1, power + 1 + len(f), dtype=object))

    def tail(self, f: np.ndarray) -> Any:
        return abs(self._to_series[-2:] @ f).sum()


@cache
def _shifted_chebyshev(size: int) -> np.ndarray:
    """Column n holds the whole-number coefficients of T_n(2s - 1)."""
    table = np.zeros((size, size), object)
    table[0, 0], table[:2, 1] = 1, (-1, 2)
    for n in range(2, size):
        table[:, n] = 4 * np.roll(table[:, n - 1], 1) - 2 * table[:, n - 1] - table[:, n - 2]
    return table
