"""The jumps of a model as they were typed: when they come, and the law of their size."""

import datetime
import numbers
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from expansions.errors import ModelError
from expansions.formulas.arrays import entries
from expansions.formulas.dates import DATE, read_date, without_times
from expansions.formulas.inputs import Formula, read_formula
from expansions.formulas.parser import Scope
from expansions.formulas.pieces import branched

#: The arguments of a model's class, and the keys of its `to_dict`, that describe its jumps.
JUMP_KEYS = ("jump_rate", "jump_size", "jump_times")
#: This is a date on every working day for forty years.
MAX_JUMP_TIMES = 10_000
_CALL = re.compile(r"\s*([^\W\d][\w -]*?)\s*\((.*)\)\s*", re.DOTALL)


class SizeLaw(NamedTuple):
    """A normal value with a `mean` and a `deviation`, plus one of the `tails` if there are any.

    A tail is a pair of its chance and the mean of an exponential value, which is negative for a
    jump down. Each of the `conditions` is a formula that must not be negative, with what it means.
    """

    mean: sp.Expr = sp.S.Zero
    deviation: sp.Expr = sp.S.Zero
    tails: tuple[tuple[sp.Expr, sp.Expr], ...] = ()
    conditions: tuple[tuple[sp.Expr, str], ...] = ()

    def moment(self, power: int) -> sp.Expr:
        """Return the mean of the size, or of its square."""
        tails = sum(chance * power * scale**power for chance, scale in self.tails)
        return self.mean**power + (power - 1) * self.deviation**2 + tails


def _double_exponential(chance: sp.Expr, up: sp.Expr, down: sp.Expr) -> SizeLaw:
    conditions = (
        (chance * (1 - chance), "the chance of a jump up is not between 0 and 1"),
        *((mean, "a mean size of the double exponential is negative") for mean in (up, down)),
    )
    return SizeLaw(tails=((chance, up), (1 - chance, -down)), conditions=conditions)


#: Each law by name, with the names of its arguments. To add one, write it as a `SizeLaw`.
LAWS: dict[str, tuple[tuple[str, ...], Callable[..., SizeLaw]]] = {
    "normal": (("mean", "deviation"), SizeLaw),
    "exponential": (("mean",), lambda mean: SizeLaw(tails=((sp.S.One, mean),))),
    "double_exponential": (("chance_up", "mean_up", "mean_down"), _double_exponential),
}


@dataclass(frozen=True)
class JumpSize:
    """The size of one state's jump. A state that does not jump has no `name`."""

    name: str = ""
    arguments: tuple[Formula, ...] = ()

    @cached_property
    def law(self) -> SizeLaw:
        """The law, with each argument on smooth branches."""
        values = (branched(argument.expression) for argument in self.arguments)
        return LAWS[self.name][1](*values) if self.name else SizeLaw()

    @property
    def text(self) -> str:
        """Text that reads back as the size."""
        return f"{self.name}({', '.join(a.text for a in self.arguments)})" if self.name else "0"


@dataclass(frozen=True)
class Jumps:
    """Jumps that come at a `rate` or at set `times`, and move all states at once by their `sizes`.

    Given a jump, the sizes are independent. Their laws take the state just before it.
    """

    rate: Formula | None
    #: Each time is a number, a date, or a date with the time that a fit gave it.
    times: tuple[str, ...]
    sizes: tuple[JumpSize, ...]

    @property
    def formulas(self) -> tuple[Formula, ...]:
        """The formulas as they were typed, the rate first."""
        return (*filter(None, [self.rate]), *(a for size in self.sizes for a in size.arguments))

    @cached_property
    def intensity(self) -> sp.Expr:
        """The rate on smooth branches, which is 0 for jumps at set times."""
        return branched(self.rate.expression) if self.rate else sp.S.Zero

    @property
    def unplaced(self) -> tuple[str, ...]:
        """The first of the dates, if only a fit can give it a time."""
        return tuple(word for word in self.times if _time(word) is None)[:1]

    @cached_property
    def instants(self) -> np.ndarray:
        """The set times in ascending order. Two dates may share a time, as over a holiday."""
        return np.sort(np.array([_time(word) for word in self.times], float))

    @property
    def timing(self) -> str:
        """Words for when the jumps come."""
        count = len(self.times)
        return f"rate {self.rate.shown}" if self.rate else f"{count} set time{'s' * (count > 1)}"

    def terms(self) -> list[str]:
        """Return what each state's equation gains, as text."""
        return [f" + {without_times(size.text)} dN" * bool(size.name) for size in self.sizes]

    def to_dict(self, is_vector: bool) -> dict[str, Any]:
        """Return the arguments as text, with a list of sizes for a vector model."""
        sizes = [size.text for size in self.sizes]
        when = {"jump_rate": self.rate.text} if self.rate else {"jump_times": list(self.times)}
        return when | {"jump_size": sizes if is_vector else sizes[0]}


def read_jumps(rate: Any, size: Any, times: Any, scope: Scope) -> Jumps | None:
    """Read a model's three arguments on jumps, or return None if none was given."""
    if rate is None and size is None and times is None:
        return None
    if size is None or (rate is None) == (times is None):
        raise ModelError("Jumps need a `jump_size`, and either a `jump_rate` or `jump_times`.")
    formula = None if rate is None else read_formula(rate, "the jump rate", scope)
    if formula and formula.expression.is_number and formula.expression < 0:
        raise ModelError(f"The rate of jumps must not be negative, but is {formula.text}.")
    listed = entries(size, "jump_size")
    if len(listed) != max(len(scope.states), 1):
        wanted = f"a law or 0 for each state ({', '.join(scope.states)})" if scope.states else ""
        raise ModelError(f"`jump_size` needs {wanted or 'one law'}, and has {len(listed)}.")
    sizes = tuple(_read_size(one, scope) for one in listed)
    if all(one.law.moment(2) == 0 for one in sizes):
        raise ModelError("`jump_size` is 0 throughout. Leave the jumps out instead.")
    return Jumps(formula, () if times is None else _read_times(times), sizes)


def _read_size(given: Any, scope: Scope) -> JumpSize:
    if re.fullmatch(r"\s*0(\.0*)?\s*", str(given)):
        return JumpSize()
    call = _CALL.fullmatch(given) if isinstance(given, str) else None
    name = re.sub("[ -]", "_", call[1].lower()) if call else ""
    if not call or name not in LAWS:
        known = ", ".join(map(_usage, LAWS))
        raise ModelError(f"Unknown law of jumps, {given!r:.50}. `jump_size` takes {known}.")
    texts, names = entries(call[2], "jump_size"), LAWS[name][0]
    if len(texts) != len(names):
        raise ModelError(f"The law {_usage(name)} has {len(texts)} argument(s) in `jump_size`.")
    arguments = [
        read_formula(text, f"the {what} of the jump size", scope)
        for text, what in zip(texts, names, strict=True)
    ]
    size = JumpSize(name, tuple(arguments))
    for formula, fault in (*size.law.conditions, (size.law.deviation, "the deviation is negative")):
        if formula.is_number and formula < 0:
            raise ModelError(f"In `jump_size`, {fault}.")
    return size


def _usage(name: str) -> str:
    return f"{name}({', '.join(LAWS[name][0])})"


def _read_times(given: Any) -> tuple[str, ...]:
    listed: Sequence[Any] = entries(given, "jump_times")
    if not 1 <= len(listed) <= MAX_JUMP_TIMES:
        raise ModelError(f"`jump_times` needs 1 to {MAX_JUMP_TIMES:,} times, not {len(listed):,}.")
    words = tuple(map(_word, listed))
    if (commonest := Counter(words).most_common(1)[0])[1] > 1:
        raise ModelError(f"`jump_times` has {commonest[0]} twice.")
    return words


def _word(given: Any) -> str:
    """Return a time or a date as text, in one spelling."""
    if isinstance(given, np.datetime64):
        given = given.astype("datetime64[D]").item()
    try:
        if isinstance(given, datetime.date):
            return datetime.date(given.year, given.month, given.day).isoformat()
        if isinstance(given, str) and re.fullmatch(DATE, given.strip()):
            day, time = read_date(given.strip())
            return day.isoformat() + (f"@{time}" if time else "")
        is_number = isinstance(given, str | numbers.Real) and not isinstance(given, bool)
        if is_number and np.isfinite(float(given)):
            return repr(float(given))
    except (ValueError, TypeError):
        pass
    raise ModelError(f"`jump_times` takes times and dates such as 1994-02-04, not {given!r:.40}.")


def _time(word: str) -> float | None:
    time = read_date(word)[1] if re.fullmatch(DATE, word) else word
    return None if time is None else float(time)
