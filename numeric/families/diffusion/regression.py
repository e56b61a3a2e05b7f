"""Least squares of one formula on a target, with no starting values and in any units.

Parameters that enter linearly are solved for exactly. The rest are tried at a list of
plausible sizes and then polished.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp

from expansions.codegen import Functions
from expansions.formulas.algebra import monomials
from expansions.formulas.pieces import Branch
from expansions.symbols import t, x

_MAX_SWEPT = 5


@dataclass(frozen=True)
class Target:
    """`values` to be matched at the points (x, t), each with a weight."""

    x: np.ndarray
    t: np.ndarray
    values: np.ndarray
    weights: np.ndarray | float = 1.0


class Regression:
    """One formula as ``offset + sum(parameter * column)`` in the parameters at `free`."""

    def __init__(
        self, formula: sp.Expr, symbols: tuple[sp.Symbol, ...], free: tuple[int, ...]
    ) -> None:
        # Levels are typed after speeds, so in a tie the level is taken as linear.
        offset, columns = max(
            (linear_parts(formula, symbols, order) for order in (free[::-1], free)),
            key=lambda parts: len(parts[1]),
        )
        self.formula, self.symbols, self.columns = formula, symbols, columns
        self.linear = list(columns)
        self.nonlinear = [i for i in free if i not in columns]
        self._parts = Functions([offset, *columns.values()], [x, t], symbols)
        self._products = None
        if len(self.nonlinear) == 1:
            self._products = _products(offset, list(columns.values()), symbols[self.nonlinear[0]])
        #: The linear parameters that the one nonlinear parameter multiplies.
        self.levels = [
            i for i, scaled in zip(self.linear, self._products or [], strict=False) if scaled
        ]
        bends = [b for b in formula.atoms(Branch) if any(b.args[0].has(symbols[i]) for i in free)]
        self._branches = [
            Regression(side, symbols, tuple(i for i in free if side.has(symbols[i])))
            for bend in (bends if len(bends) == 1 else [])
            for side in (formula.xreplace({bend: value}) for value in reversed(bend.values))
        ]

    @property
    def exact(self) -> bool:
        """Whether `solve` is sure to find the best fit."""
        return not self.nonlinear or self._products is not None

    def solve(self, theta: np.ndarray, target: Target, sizes: Sequence[float]) -> np.ndarray:
        """`theta` with this formula's free parameters fitted. `sizes` are the values to try.

        With no `sizes`, a nonlinear parameter that has no closed form keeps its value.
        """
        if (
            self._products is not None
            and (solved := self._solve_products(theta, target)) is not None
        ):
            return solved
        if not (self.nonlinear and len(sizes)):
            return self.project(theta, target)[0]
        found = [self.polish(self._sweep(theta.copy(), target, sizes), target)]
        if self._branches:
            found.append(self.polish(self._by_branch(theta, target, sizes), target))
        return min(found, key=lambda candidate: self._misfit(candidate, target))

    def _by_branch(self, theta: np.ndarray, target: Target, sizes: Sequence[float]) -> np.ndarray:
        """Fit each side of a Max or a Min alone, since a sweep leaves the idle side flat."""
        for branch in self._branches:
            theta = branch.solve(theta, target, sizes)
        return theta

    def _sweep(self, theta: np.ndarray, target: Target, sizes: Sequence[float]) -> np.ndarray:
        # Many parameters, as of a spline, start from one common value; a few are tried one by one.
        count = len(self.nonlinear)
        rounds: list[int | list[int]] = [self.nonlinear] * (count > 2)
        rounds += self.nonlinear * (1 if count == 1 else 2 if count <= _MAX_SWEPT else 0)
        for which in rounds:
            tried = [theta, *(_with(theta, which, size) for size in sizes)]
            theta = min(tried, key=lambda candidate: self._misfit(candidate, target))
        return theta

    def polish(self, theta: np.ndarray, target: Target) -> np.ndarray:
        """The best fit near `theta`."""
        from scipy.optimize import least_squares

        size = np.sqrt(self._misfit(theta, target))
        if not (self.nonlinear and 0 < size < np.inf):
            return self.project(theta, target)[0]
        units = np.where(theta[self.nonlinear] != 0, theta[self.nonlinear], 1 / np.ptp(target.t))

        def residuals(values: np.ndarray) -> np.ndarray:
            misfit = self.project(_with(theta, self.nonlinear, values * units), target)[1]
            return np.nan_to_num(misfit / size, nan=1e3, posinf=1e3, neginf=1e3)

        with np.errstate(all="ignore"):
            best = least_squares(residuals, theta[self.nonlinear] / units, max_nfev=30).x
        return self.project(_with(theta, self.nonlinear, best * units), target)[0]

    def project(self, theta: np.ndarray, target: Target) -> tuple[np.ndarray, np.ndarray]:
        """`theta` with the linear parameters solved for, and the weighted residuals."""
        offset, *columns = self._parts(theta, target.x, target.t)
        solution, residuals = _least_squares(columns, target.values - offset, target.weights)
        return _with(theta, self.linear, solution), residuals

    def _misfit(self, theta: np.ndarray, target: Target) -> float:
        residuals = self.project(theta, target)[1]
        with np.errstate(over="ignore"):
            return float(np.nan_to_num(residuals @ residuals, nan=np.inf, posinf=np.inf))

    def _solve_products(self, theta: np.ndarray, target: Target) -> np.ndarray | None:
        """A formula such as a*(b - x) is linear in a and a*b."""
        at_zero, at_one = (
            self._parts(_with(theta, self.nonlinear, a), target.x, target.t) for a in (0, 1)
        )
        columns = [at_one[0] - at_zero[0], *at_one[1:]]
        solution, residuals = _least_squares(columns, target.values - at_zero[0], target.weights)
        if solution[0] == 0 or np.isnan(residuals[0]):
            return None
        levels = solution[1:] / solution[0] ** np.array(self._products, int)
        return _with(theta, [*self.nonlinear, *self.linear], [solution[0], *levels])


regression_of = lru_cache(maxsize=256)(Regression)


def linear_parts(
    formula: sp.Expr, symbols: tuple[sp.Symbol, ...], order: Sequence[int]
) -> tuple[sp.Expr, dict[int, sp.Expr]]:
    """The offset and the columns, taking each parameter in `order` that is still linear."""
    columns: dict[int, sp.Expr] = {}
    for i in order:
        if any(column.has(symbols[i]) for column in columns.values()):
            continue
        terms = monomials(formula, symbols[i])
        if terms and 1 in terms and set(terms) <= {0, 1}:
            formula, columns[i] = terms.get(sp.S.Zero, sp.S.Zero), terms[sp.S.One]
    return formula, columns


def _products(offset: sp.Expr, columns: list[sp.Expr], factor: sp.Symbol) -> list[int] | None:
    """For each column, whether `factor` multiplies it, if that is all that `factor` does."""
    powers = [set(monomials(part, factor) or [None]) for part in (offset, *columns)]
    if 1 in powers[0] and powers[0] <= {0, 1} and all(p in ({0}, {1}) for p in powers[1:]):
        return [int(p == {1}) for p in powers[1:]]
    return None


def _least_squares(
    columns: Sequence[np.ndarray], values: np.ndarray, weights: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    with np.errstate(all="ignore"):
        design, values = (
            np.reshape(columns, (len(columns), len(values))) * weights,
            values * weights,
        )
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
