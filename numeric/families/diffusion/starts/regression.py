"""Least squares of one formula on a target, with no starting values and in any units.

Parameters that enter linearly are solved for exactly. The rest are tried at a list of
plausible sizes and then polished.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import sympy as sp

from expansions.codegen import Functions, compiled
from expansions.formulas.algebra import monomials
from expansions.formulas.pieces import Branch
from expansions.symbols import t
from numeric.processes.process import Process

#: Up to so many nonlinear parameters are tried one by one. More start from one common value.
_MAX_SWEPT = 5


@dataclass(frozen=True)
class Target:
    """The `values` to be matched, each with a weight. `points` has a row for each variable."""

    points: np.ndarray
    values: np.ndarray
    weights: np.ndarray | float = 1.0


class Regression:
    """One formula as ``offset + sum(parameter * column)`` in the parameters at `free`.

    Attributes
    ----------
    linear, nonlinear : list of int
        The positions of the parameters that have a column, and of the others.
    levels : dict
        The linear parameters that each nonlinear one multiplies, if it does nothing else.
    """

    def __init__(
        self,
        formula: sp.Expr,
        variables: tuple[sp.Symbol, ...],
        symbols: tuple[sp.Symbol, ...],
        free: tuple[int, ...],
    ) -> None:
        # Levels are typed after speeds, so in a tie the level is taken as linear.
        offset, columns = max(
            (linear_parts(formula, symbols, order) for order in (free[::-1], free)),
            key=lambda parts: len(parts[1]),
        )
        self.formula = formula
        self.variables = variables
        self.symbols = symbols
        self.columns = columns
        self.linear = list(columns)
        self.nonlinear = [i for i in free if i not in columns]
        self._parts = Functions([offset, *columns.values()], variables, symbols)
        self._factors = _factors(offset, columns, symbols, self.nonlinear)
        self.levels: dict[int, list[int]] = {}
        for level, speed in (self._factors or {}).items():
            self.levels.setdefault(speed, []).append(level)
        bends = [b for b in formula.atoms(Branch) if any(b.args[0].has(symbols[i]) for i in free)]
        self._branches = [
            Regression(side, variables, symbols, tuple(i for i in free if side.has(symbols[i])))
            for bend in (bends if len(bends) == 1 else [])
            for side in (formula.xreplace({bend: value}) for value in reversed(bend.values))
        ]

    @property
    def exact(self) -> bool:
        """Whether `solve` is sure to find the best fit."""
        return not self.nonlinear or self._factors is not None

    def solve(self, theta: np.ndarray, target: Target, sizes: Sequence[float]) -> np.ndarray:
        """Return `theta` with the formula's free parameters fitted. `sizes` are the values to try.

        With no `sizes`, a nonlinear parameter that has no closed form keeps its value.
        """
        if (
            self._factors is not None
            and (solved := self._solve_products(theta, target)) is not None
        ):
            return solved
        if not (self.nonlinear and len(sizes)):
            return self.project(theta, target)[0]
        found = []
        if (centred := self._centred(theta, target)) is not None:
            found.append(self.polish(centred, target))
        if not (found and self._gaps.keys() == set(self.nonlinear)):
            found.append(self.polish(self._sweep(theta.copy(), target, sizes), target))
        if self._branches:
            found.append(self.polish(self._by_branch(theta, target, sizes), target))
        return min(found, key=lambda candidate: self._misfit(candidate, target))

    def _centred(self, theta: np.ndarray, target: Target) -> np.ndarray | None:
        """Put each level b of a term b - x at the mean of x. Elsewhere it can run to infinity."""
        theta = theta.copy()
        for i, gap in self._gaps.items():
            theta[i] -= compiled((gap,), self.variables, self.symbols)(theta, *target.points).mean()
        return theta if self._gaps else None

    @cached_property
    def _gaps(self) -> dict[int, sp.Expr]:
        """For each nonlinear parameter b that stands in a plain sum such as b - x, that sum."""
        sums = sorted(self.formula.atoms(sp.Add), key=sp.default_sort_key)
        return {
            i: sign * gap
            for gap in sums
            for sign in (1, -1)
            for i in self.nonlinear
            if sign * self.symbols[i] in gap.args and gap.has(*self.variables[:-1])
        }

    def _by_branch(self, theta: np.ndarray, target: Target, sizes: Sequence[float]) -> np.ndarray:
        """Fit each side of a Max or a Min alone, since a sweep leaves the idle side flat."""
        for branch in self._branches:
            theta = branch.solve(theta, target, sizes)
        return theta

    def _sweep(self, theta: np.ndarray, target: Target, sizes: Sequence[float]) -> np.ndarray:
        count = len(self.nonlinear)
        rounds: list[int | list[int]] = [self.nonlinear] * (count > 2)
        rounds += self.nonlinear * (1 if count == 1 else 2 if count <= _MAX_SWEPT else 0)
        for which in rounds:
            tried = [theta, *(_with(theta, which, size) for size in sizes)]
            theta = min(tried, key=lambda candidate: self._misfit(candidate, target))
        return theta

    def polish(self, theta: np.ndarray, target: Target) -> np.ndarray:
        """Return the best fit near `theta`."""
        from scipy.optimize import least_squares

        size = np.sqrt(self._misfit(theta, target))
        if not (self.nonlinear and 0 < size < np.inf):
            return self.project(theta, target)[0]
        units = np.where(
            theta[self.nonlinear] != 0, theta[self.nonlinear], 1 / np.ptp(target.points[-1])
        )

        def residuals(values: np.ndarray) -> np.ndarray:
            misfit = self.project(_with(theta, self.nonlinear, values * units), target)[1]
            return np.nan_to_num(misfit / size, nan=1e3, posinf=1e3, neginf=1e3)

        with np.errstate(all="ignore"):
            best = least_squares(residuals, theta[self.nonlinear] / units, max_nfev=30).x
        return self.project(_with(theta, self.nonlinear, best * units), target)[0]

    def project(self, theta: np.ndarray, target: Target) -> tuple[np.ndarray, np.ndarray]:
        """Return `theta` with the linear parameters solved for, and the weighted residuals."""
        offset, *columns = self._parts(theta, *target.points)
        solution, residuals = _least_squares(columns, target.values - offset, target.weights)
        return _with(theta, self.linear, solution), residuals

    def _misfit(self, theta: np.ndarray, target: Target) -> float:
        residuals = self.project(theta, target)[1]
        with np.errstate(over="ignore"):
            return float(np.nan_to_num(residuals @ residuals, nan=np.inf, posinf=np.inf))

    def _solve_products(self, theta: np.ndarray, target: Target) -> np.ndarray | None:
        """Solve a formula such as a*(b - x), which is linear in a and in a*b."""
        count = len(self.nonlinear)
        base, *units, ones = (
            self._parts(_with(theta, self.nonlinear, values), *target.points)
            for values in (0, *np.eye(count), *[1] * (count > 1))
        )
        columns = [*(unit[0] - base[0] for unit in (*units, ones)[:count]), *ones[1:]]
        solution, residuals = _least_squares(columns, target.values - base[0], target.weights)
        if not solution[:count].all() or np.isnan(residuals[0]):
            return None
        theta = _with(theta, [*self.nonlinear, *self.linear], solution)
        for speed, levels in self.levels.items():
            theta[levels] /= theta[speed]
        return theta


regression_of = lru_cache(maxsize=256)(Regression)


@lru_cache(maxsize=128)
def stacked_drift(process: Process) -> tuple[sp.Expr, tuple[sp.Symbol, ...]]:
    """Return all the drifts as one weighted sum, and its variables: states, weights and time."""
    weights = sp.symbols(f"w:{process.dimension}", cls=sp.Dummy)
    return sp.Add(*map(sp.Mul, weights, process.drift)), (*process.states, *weights, t)


def drift_regression(process: Process, free: tuple[int, ...]) -> Regression:
    """Return the regression of `stacked_drift` in the parameters at `free`."""
    return regression_of(*stacked_drift(process), process.symbols, free)


def linear_parts(
    formula: sp.Expr, symbols: tuple[sp.Symbol, ...], order: Sequence[int]
) -> tuple[sp.Expr, dict[int, sp.Expr]]:
    """Return the offset and the columns, taking each parameter in `order` that is still linear."""
    columns: dict[int, sp.Expr] = {}
    for i in order:
        if any(column.has(symbols[i]) for column in columns.values()):
            continue
        terms = monomials(formula, symbols[i])
        if terms and 1 in terms and set(terms) <= {0, 1}:
            formula, columns[i] = terms.get(sp.S.Zero, sp.S.Zero), terms[sp.S.One]
    return formula, columns


def _factors(
    offset: sp.Expr, columns: dict[int, sp.Expr], symbols: tuple[sp.Symbol, ...], speeds: list[int]
) -> dict[int, int] | None:
    """Find the speed that multiplies each column, if the formula is linear in those products."""
    if not speeds or len(linear_parts(offset, symbols, speeds)[1]) < len(speeds):
        return None
    found = {}
    for level, column in columns.items():
        for speed in (i for i in speeds if column.has(symbols[i])):
            if level in found or set(monomials(column, symbols[speed]) or ()) != {1}:
                return None
            found[level] = speed
    return found


def _least_squares(
    columns: Sequence[np.ndarray], values: np.ndarray, weights: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    with np.errstate(all="ignore"):
        design = np.reshape(columns, (len(columns), len(values))) * weights
        values = values * weights
        norms = np.sqrt(np.einsum("ij,ij->i", design, design))
        if not np.isfinite(norms.sum() + values.sum()):
            return np.ones(len(columns)), np.full(len(values), np.nan)
        norms[norms == 0] = 1
        solution = np.linalg.lstsq((design / norms[:, None]).T, values, rcond=1e-12)[0] / norms
        return solution, values - solution @ design


def _with(theta: np.ndarray, where: int | list[int], values: object) -> np.ndarray:
    changed = theta.copy()
    changed[where] = values
    return changed
