"""Running the generated NumPy code on mpmath numbers, to any precision."""

import threading
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, cached_property
from types import FunctionType, SimpleNamespace
from typing import Any

import mpmath
import numpy as np

from expansions.codegen.kernel import Kernel
from expansions.codegen.source import compile_function
from expansions.errors import ModelError
from expansions.formulas.parser import FUNCTIONS

#: The extra working digits, which absorb rounding and cancellation.
_GUARD_DIGITS = 20
#: Generated code adds 1e-300 to the base of a general power, so that it is finite at zero. That
#: leaves this many digits right for any base above 1e-30.
_OFFSETS, _DIGITS_WITH_OFFSET = ("1e-300", str(10**300)), 250


def precise_function(kernel: Kernel, digits: int) -> Callable[[Sequence], Any]:
    """Return a function of (x, t, x0, t0, *parameters) that is right to `digits` digits."""
    source = kernel.source("value", exact=True)
    if digits > _DIGITS_WITH_OFFSET and any(offset in source for offset in _OFFSETS):
        raise ModelError(f"The powers in this model allow `digits` up to {_DIGITS_WITH_OFFSET}.")
    code = compile_function(source).__code__

    def evaluate(arguments: Sequence) -> Any:
        context = _contexts.current
        function = FunctionType(code, _contexts.namespace)
        if kernel.error is None:
            with context.workdps(digits + _GUARD_DIGITS):
                return _exported(function(*(to_mpf(a, context) for a in arguments))[0])
        for size in (16, 32, 64, 128):
            # The grid's monomial basis loses up to one digit for each point.
            with context.workdps(digits + _GUARD_DIGITS + size):
                grid = _PreciseGrid(size, context)
                value, error = function(*(to_mpf(a, context) for a in arguments), grid, grid.along)
                if error < context.mpf(10) ** -digits:
                    return _exported(value)
        raise ModelError(f"Quadrature does not reach {digits} digits on this step; ask for fewer.")

    return evaluate


def to_mpf(value: Any, context: Any = mpmath.mp) -> Any:
    """Convert a number, a fraction or a decimal string to the precision of `context`."""
    try:
        if isinstance(value, Fraction):
            return context.mpf(value.numerator) / value.denominator
        if isinstance(value, mpmath.mp.constant):
            value = value(prec=context.prec)
        return context.mpf(value.item() if isinstance(value, np.generic) else value)
    except (TypeError, ValueError):
        raise ModelError(
            f"The mpmath form takes single numbers, not {str(value)[:40]!r}."
        ) from None


def to_float(value: Any) -> float:
    """Convert what `to_mpf` takes to a float, whatever mpmath's global precision is."""
    return float(to_mpf(value, _contexts.current))


def numpy_namespace(context: Any) -> dict[str, Any]:
    """Return the global names of generated code, with NumPy's functions computed in `context`."""
    named = [*FUNCTIONS, "expm1", "log1p", "sign", "erf"]
    unary = {name: getattr(context, name) for name in named if hasattr(context, name)}
    binary: dict[str, Any] = {
        "heaviside": lambda u, _: context.mpf(u > 0),
        "maximum": max,
        "minimum": min,
    }
    library = SimpleNamespace(
        **{name: np.frompyfunc(f, 1, 1) for name, f in (unary | {"abs": abs}).items()},
        **{name: np.frompyfunc(f, 2, 1) for name, f in binary.items()},
        where=np.frompyfunc(lambda when, a, b: a if when else b, 3, 1),
        pi=context.pi,
        nan=context.nan,
    )
    return {"np": library, "erf": library.erf, "ratio": lambda p, q: context.mpf(p) / q}


class _Contexts(threading.local):
    """An mpmath context for each thread, since mpmath changes its precision as it works."""

    @cached_property
    def current(self) -> Any:
        return mpmath.MPContext()

    @cached_property
    def namespace(self) -> dict[str, Any]:
        return numpy_namespace(self.current)


_contexts = _Contexts()


def _exported(value: Any) -> Any:
    """Return `value` as a plain `mpmath.mpf` with all its digits, if it is a real number."""
    if not hasattr(value, "_mpf_") or mpmath.isnan(value):
        raise ModelError("The density has no value at these parameters.")
    return mpmath.mp.convert(value)


class _PreciseGrid:
    """A `ChebyshevGrid` for one step in mpmath. It takes means term by term, in monomials."""

    def __init__(self, size: int, context: Any) -> None:
        last = size - 1
        cosines = [context.cospi(context.mpf(i) / last) for i in range(2 * last)]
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
    """Return the matrix whose column n holds the coefficients of T_n(2s - 1) in powers of s."""
    table = np.zeros((size, size), object)
    table[0, 0], table[:2, 1] = 1, (-1, 2)
    for n in range(2, size):
        table[:, n] = 4 * np.roll(table[:, n - 1], 1) - 2 * table[:, n - 1] - table[:, n - 2]
    return table
