"""The parameters of a fit: their names, and which are held, bounded or given a start."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from expansions.arguments import by_name, finite_number
from numeric.errors import InputError


@dataclass(frozen=True, eq=False)
class ParameterSpace:
    """The parameters' restrictions, as arrays. `initial` and `fixed` are NaN where not given."""

    names: tuple[str, ...]
    initial: np.ndarray
    fixed: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    @classmethod
    def of(
        cls,
        names: Sequence[str],
        initial: Mapping[str, float] | None = None,
        fixed: Mapping[str, float] | None = None,
        bounds: Mapping[str, Any] | None = None,
    ) -> Self:
        """Return the space that a user's arguments describe, once they are checked."""
        start, held = _by_position(names, initial, "initial"), _by_position(names, fixed, "fixed")
        limits = by_name(names, bounds, "bounds")
        pairs = [_limits(name, limits.get(name, (None, None))) for name in names]
        space = cls(tuple(names), start, held, *np.reshape(pairs, (-1, 2)).T)
        for what, values in (("initial", start), ("fixed", held)):
            if outside := space.named((values < space.lower) | (values > space.upper)):
                raise InputError(f"The {what} value of {outside[0]} is outside its bounds.")
        return space

    @cached_property
    def free(self) -> np.ndarray:
        """A mask of the parameters that are estimated."""
        return np.isnan(self.fixed)

    @property
    def bounded(self) -> np.ndarray:
        """A mask of the parameters that have a bound."""
        return np.isfinite(self.lower) | np.isfinite(self.upper)

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """The bounds of the parameters that have any, by name."""
        limits = zip(
            self.lower[self.bounded].tolist(), self.upper[self.bounded].tolist(), strict=True
        )
        return dict(zip(self.named(self.bounded), limits, strict=True))

    def named(self, which: np.ndarray) -> list[str]:
        """Return the names of the parameters that `which` marks."""
        return [self.names[i] for i in np.flatnonzero(which)]

    def holding(self, which: Any, values: Any) -> Self:
        """Return a copy in which the parameters at `which` are also held, at `values`."""
        fixed = self.fixed.copy()
        fixed[which] = values
        return replace(self, fixed=fixed)

    def first(self, count: int) -> Self:
        """Return the space of the first `count` parameters."""
        parts = self.initial, self.fixed, self.lower, self.upper
        return type(self)(self.names[:count], *(part[:count] for part in parts))

    def clip(self, theta: np.ndarray) -> np.ndarray:
        """Return `theta` moved inside the bounds."""
        return np.clip(theta, self.lower, self.upper)


def _by_position(names: Sequence[str], given: Mapping[str, float] | None, what: str) -> np.ndarray:
    named = by_name(names, given, what)
    return np.array(
        [finite_number(named[n], f"{what} {n}") if n in named else np.nan for n in names]
    )


def _limits(name: str, pair: Any) -> tuple[float, float]:
    try:
        low, high = pair
        low, high = float(-np.inf if low is None else low), float(np.inf if high is None else high)
    except (TypeError, ValueError):
        raise InputError(
            f"The bounds of {name} must be (low, high), with None for no bound."
        ) from None
    if not low < high:
        raise InputError(f"The lower bound of {name} must be below the upper; to hold it, fix it.")
    return low, high
