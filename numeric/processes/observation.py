"""`ObservedProcess`: a `StateSpace` as numbers, which is a process and what is seen of it."""

from collections.abc import Iterable
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from expansions.codegen import Functions, compiled
from expansions.formulas.pieces import branched, break_symbols
from expansions.models.state_space import StateSpace
from expansions.models.values import require_formulas
from expansions.symbols import t
from numeric.processes.process import process_of


class Censoring(NamedTuple):
    """A column that shows its `formula` only above (`side` 1) or below (-1) a `limit`."""

    formula: sp.Expr
    side: int
    limit: float


class ObservedProcess:
    """A process with a formula and a noise for each column of the data.

    Attributes
    ----------
    model : StateSpace
    process : Process
        The diffusion. Its parameters are the first of `symbols`.
    observe, noise : tuple of sympy.Expr
        Each column's formula and the deviation of its error, on smooth branches.
    censoring : tuple of Censoring
        For each column. Its side is 0 unless the column is a Max or a Min with a number.
    is_exact : tuple of bool
        For each column, whether it was typed without noise.
    """

    def __init__(self, model: StateSpace) -> None:
        self.model, self.symbols, self.process = model, model.symbols, process_of(model.diffusion)
        self.observe = tuple(map(branched, model.observe))
        self.noise = tuple(map(branched, model.noise))
        self.censoring = tuple(map(_censoring, model.observe))
        self.is_exact = tuple(bool(deviation == 0) for deviation in self.noise)

    def __reduce__(self) -> tuple:
        return observed_process, (self.model,)

    def dynamics(self, theta: np.ndarray) -> np.ndarray:
        """Return the diffusion's own part of `theta`."""
        return theta[: len(self.process.symbols)]

    def compiled(self, formulas: Iterable[sp.Expr]) -> Functions:
        """Compile `formulas` as functions of ``(theta, *states, times)``."""
        require_formulas(self.model)
        return compiled(tuple(formulas), (*self.process.states, t), self.symbols)

    def evaluate(
        self, formulas: Iterable[sp.Expr], theta: Any, states: Any, times: Any
    ) -> np.ndarray:
        """Return the values of `formulas`, along the last axis."""
        values = self.compiled(formulas)(theta, *np.moveaxis(states, -1, 0), times)
        return np.moveaxis(values, 0, -1)

    def appear_in(self, *formulas: sp.Basic) -> np.ndarray:
        """Return, for each parameter, whether it appears in any of `formulas`."""
        present = sp.Tuple(*formulas).free_symbols
        return np.array([symbol in present for symbol in self.symbols], bool)

    def draw(
        self, theta: np.ndarray, states: np.ndarray, times: Any, random: np.random.Generator
    ) -> np.ndarray:
        """Return the columns that these `states` give, each with a draw of its error."""
        both = self.evaluate((*self.observe, *self.noise), theta, states, times)
        means, deviations = np.split(both, 2, axis=-1)
        return means + deviations * random.standard_normal(means.shape)

    def as_typed(self, columns: np.ndarray) -> np.ndarray:
        """Return `columns` as users see them, which for a single one is without the last axis."""
        return columns[..., 0] if len(self.observe) == 1 else columns

    @cached_property
    def claims(self) -> dict[int, int]:
        """The state that each column reveals, beyond those of the columns before it.

        The exact columns come first. Each takes the first state that it can tell apart.
        """
        states, formulas = self.process.states, [one.formula for one in self.censoring]
        slopes = compiled(tuple(sp.Matrix(formulas).jacobian(states)), (*states, t), self.symbols)
        # The slopes are summed over many points, since a kinked formula is flat at some.
        random = np.random.default_rng(0)
        points = random.lognormal(-1, 1, (len(states) + 1, 16)) * np.resize([1, 1, 1, -1], 16)
        found = slopes(random.uniform(0.3, 0.9, len(self.symbols)), *points)
        rows = np.nan_to_num(found, posinf=0, neginf=0).sum(axis=1).reshape(len(formulas), -1)
        sizes, claims = abs(rows).max(axis=1), {}
        for column in sorted(range(len(rows)), key=lambda column: not self.is_exact[column]):
            if (told := abs(rows[column]) > 1e-9 * sizes[column]).any():
                claims[column] = state = int(told.argmax())
                rows = rows - np.outer(rows[:, state], rows[column] / rows[column, state])
        return claims

    @cached_property
    def unseen(self) -> list[int]:
        """The positions of the states that no column reveals."""
        return [i for i in range(self.process.dimension) if i not in self.claims.values()]

    @cached_property
    def has_unseen_volatility(self) -> bool:
        """Whether an unseen state moves the volatility of a state that is seen."""
        process = self.process
        seen = sp.Tuple(*(process.volatility[i] for i in self.claims.values()))
        return any(seen.has(process.states[i]) for i in self.unseen)

    @cached_property
    def is_linear_gaussian(self) -> bool:
        """Whether the process is Gaussian, each column linear in it, and each error free of it."""
        process, columns = self.process, sp.Matrix(self.observe)
        rest = sp.Tuple(*columns.jacobian(process.states), *self.noise)
        has_steps = any(break_symbols(f) & set(process.states) for f in self.model.observe)
        is_unbounded = np.isinf(process.floors).all()
        return bool(
            process.is_gaussian and is_unbounded and not (rest.has(*process.states) or has_steps)
        )

    @cached_property
    def is_error_factor(self) -> np.ndarray:
        """For each parameter, whether it only scales the error of some columns."""
        factors = {factor for deviation in self.noise for factor in sp.Mul.make_args(deviation)}
        elsewhere = self.appear_in(*self.observe, *self.process.symbols)
        return np.array([symbol in factors for symbol in self.symbols], bool) & ~elsewhere

    @cached_property
    def is_date(self) -> np.ndarray:
        """For each parameter, whether it says where a formula has a break."""
        breaks = (break_symbols(formula.expression) for formula in self.model.formulas)
        return self.appear_in(*set().union(*breaks))

    def exact_at(self, theta: np.ndarray) -> tuple[bool, ...]:
        """Return, for each column, whether its noise is zero at `theta`."""
        zeros = {s: sp.S.Zero for s, value in zip(self.symbols, theta, strict=True) if value == 0}
        if not zeros:
            return self.is_exact
        return tuple(bool(deviation.xreplace(zeros) == 0) for deviation in self.noise)


@lru_cache(maxsize=128)
def observed_process(model: StateSpace) -> ObservedProcess:
    """Return `model` as numbers. Each is built only once."""
    return ObservedProcess(model)


def _censoring(formula: sp.Expr) -> Censoring:
    if isinstance(formula, sp.Max | sp.Min) and len(formula.args) == 2:
        limit, inner = sorted(formula.args, key=lambda part: not part.is_number)
        if limit.is_number:
            return Censoring(
                branched(inner), 1 if isinstance(formula, sp.Max) else -1, float(limit)
            )
    return Censoring(branched(formula), 0, np.nan)
