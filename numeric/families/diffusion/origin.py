"""Fitting with time counted from the first observation, wherever the user counts it from.

In calendar years, the b of b*exp(-k*t) is astronomically large and tied to k, so no search or
curvature is reliable. Most formulas keep their form when time is shifted, with other values for
some parameters. They are fitted on the shifted clock, and the estimates are carried back exactly.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import sympy as sp

from expansions.codegen import compiled
from expansions.formulas.parser import replace_names
from expansions.models.catalogue import rewritten
from expansions.symbols import t
from numeric.errors import EstimationError
from numeric.estimation.curvature import with_infinite_variances
from numeric.estimation.estimate import Rival
from numeric.families.diffusion.estimate import DiffusionEstimate
from numeric.families.diffusion.starts.regression import linear_parts
from numeric.processes.problem import Problem
from numeric.processes.process import Process

_POINTS = 48
#: Two formulas match if they differ by less than this share. A cubic in calendar years loses
#: about nine digits.
_MATCH = 1e-6


@dataclass(frozen=True)
class Centred:
    """A `problem` whose time counts from the first observation, and the way back to the user's."""

    problem: Problem
    _shift: "_Shift"
    _at: "_Points"

    def carried_back(self, estimate: DiffusionEstimate) -> DiffusionEstimate:
        """Return an estimate of the centred problem in the user's parameters."""
        shift, at = self._shift, self._at
        if (theta := shift.carried(estimate.theta, at)) is None:
            raise EstimationError(
                f"With t = 0 so far before the data, which starts at t = {at.origin:g}, the "
                f"estimates are beyond the range of numbers. Write t - {at.origin:g} in place of t."
            )
        others = [(shift.carried(rival.theta, at), rival.loglik) for rival in estimate.rivals]
        covariance, errors = _covariance(
            shift.jacobian(estimate.theta, theta, at), estimate.covariance
        )
        rivals = [Rival(point, loglik) for point, loglik in others if point is not None]
        return replace(
            estimate, theta=theta, covariance=covariance, std_errors=errors, rivals=rivals
        )


def centred_in_time(problem: Problem) -> Centred | None:
    """Shift the clock of `problem` if its model allows it. Shifted parameters lose their bounds."""
    model, series, space = problem.model, problem.series, problem.space
    origin = float(series.times[0])
    can_move = origin and model.varies_in_time and not (model.jumps and model.jumps.times)
    shift = _shift_of(problem.process) if can_move else None
    if shift is None or (shift.changed & ~space.free).any():
        return None
    loose = replace(
        space,
        initial=np.where(shift.changed, np.nan, space.initial),
        lower=np.where(shift.changed, -np.inf, space.lower),
        upper=np.where(shift.changed, np.inf, space.upper),
    )
    if shift.whole:  # Shifting the data, not the model, saves compiling it for each origin.
        centred = replace(problem, series=replace(series, times=series.times - origin), space=loose)
    else:
        texts, later = {f.text for f in shift.formulas}, f"(t - ({origin!r}))"
        moved = rewritten(model, lambda s: replace_names(s, "t", later) if s in texts else s)
        centred = replace(problem, model=moved, space=loose)
    states = problem.states[np.linspace(0, len(series) - 1, _POINTS).astype(int)].T
    return Centred(
        centred, shift, _Points(states, np.linspace(origin, series.times[-1], _POINTS), origin)
    )


@dataclass(frozen=True)
class _Points:
    """The points at which formulas are compared: states by row, the user's times and the shift."""

    states: np.ndarray
    times: np.ndarray
    origin: float


class _Shift:
    """How a model's parameters change with the origin of time.

    Working outward, each part of a formula is matched by solving for the parameters in which it is
    linear: the p of w*t + p, the b of b*exp(-k*t), or all those of a polynomial.
    """

    def __init__(self, process: Process) -> None:
        model, self._symbols, self._variables = process.model, process.symbols, (*process.states, t)
        self._solved: list[tuple[sp.Expr, sp.Expr, dict[int, sp.Expr]]] = []
        self.formulas = []
        random = np.random.default_rng(0)
        trial = random.uniform(0.3, 0.9, len(self._symbols))
        states = random.uniform(1, 2, (len(self._variables) - 1, _POINTS))
        at = _Points(states, np.linspace(0.7, 3, _POINTS), 0.7)
        theta, settled = trial.copy(), set[int]()
        varying = [formula for formula in model.formulas if formula.expression.has(t)]
        # The volatility comes first, since a drift may be written in terms of it.
        for formula in reversed(varying):
            if formula.shapes or formula.expression.has(sp.Piecewise, sp.Heaviside):
                continue
            before = theta, set(settled), len(self._solved)
            for part in sp.postorder_traversal(formula.expression):
                if part.has(t):
                    theta = self._plan(part, trial, theta, settled, at)
            if self._matches(formula.expression, trial, theta, at):
                self.formulas.append(formula)
            else:
                theta, settled, self._solved = *before[:2], self._solved[: before[2]]
        self.changed = ~np.isclose(theta, trial, rtol=1e-7, atol=0)
        self.whole = len(self.formulas) == len(varying)
        moved = [
            symbol for symbol, changed in zip(self._symbols, self.changed, strict=True) if changed
        ]
        rest = [f.expression for f in model.formulas if f not in self.formulas]
        self.usable = bool(moved) and not sp.Tuple(*rest).has(*moved)

    def carried(self, centred: np.ndarray, at: _Points) -> np.ndarray | None:
        """Return the user's parameters for those on the shifted clock, or None if they overflow."""
        theta = centred
        for solved in self._solved:
            theta = self._solve(*solved, centred, theta, at)
        theta = np.where(self.changed, theta, centred)
        matches = all(self._matches(f.expression, centred, theta, at) for f in self.formulas)
        return theta if matches else None

    def jacobian(self, centred: np.ndarray, theta: np.ndarray, at: _Points) -> np.ndarray:
        """Return the derivative of `carried`, which keeps the values of each solved part equal."""
        jacobian = np.eye(len(theta))
        for part, _, columns in self._solved:
            functions = compiled((part,), self._variables, self._symbols)
            before, after = (
                functions.with_gradient(point, *at.states, at.times - shift)[1][0].T
                for point, shift in ((centred, at.origin), (theta, 0))
            )
            own = np.isin(np.arange(len(theta)), list(columns))
            jacobian[own] = _least_squares(after[:, own], before - after[:, ~own] @ jacobian[~own])
        return np.where(self.changed[:, None], jacobian, np.eye(len(theta)))

    def _plan(
        self, part: sp.Expr, trial: np.ndarray, theta: np.ndarray, settled: set[int], at: _Points
    ) -> np.ndarray:
        own = [i for i, symbol in enumerate(self._symbols) if part.has(symbol)]
        if not self._matches(part, trial, theta, at):
            open_ones = [i for i in reversed(own) if i not in settled]
            solved = (part, *linear_parts(part, self._symbols, open_ones))
            if not (
                solved[2]
                and self._matches(part, trial, found := self._solve(*solved, trial, theta, at), at)
            ):
                return theta
            theta = found
            self._solved.append(solved)
        settled.update(own)
        return theta

    def _solve(
        self,
        part: sp.Expr,
        offset: sp.Expr,
        columns: dict[int, sp.Expr],
        centred: np.ndarray,
        theta: np.ndarray,
        at: _Points,
    ) -> np.ndarray:
        wanted = self._values((part,), centred, at, at.origin)[0]
        base, *design = self._values((offset, *columns.values()), theta, at, 0)
        theta, which = theta.copy(), list(columns)
        with np.errstate(all="ignore"):
            theta[which] = _least_squares(np.transpose(design), (wanted - base)[:, None])[:, 0]
        return theta

    def _matches(self, part: sp.Expr, centred: np.ndarray, theta: np.ndarray, at: _Points) -> bool:
        wanted = self._values((part,), centred, at, at.origin)
        found = self._values((part,), theta, at, 0)
        with np.errstate(all="ignore"):
            return bool(abs(found - wanted).max() <= _MATCH * abs(wanted).max())

    def _values(self, parts: tuple, theta: np.ndarray, at: _Points, shift: float) -> np.ndarray:
        return compiled(parts, self._variables, self._symbols)(theta, *at.states, at.times - shift)


@lru_cache(maxsize=128)
def _shift_of(process: Process) -> _Shift | None:
    shift = _Shift(process)
    return shift if shift.usable else None


def _least_squares(design: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Solve least squares with columns of any size, even one whose square overflows."""
    sizes = abs(design).max(axis=0)
    if not (np.isfinite(sizes).all() and np.isfinite(targets).all()):
        return np.full((design.shape[1], targets.shape[1]), np.nan)
    sizes[sizes == 0] = 1
    return np.linalg.lstsq(design / sizes, targets, rcond=1e-14)[0] / sizes[:, None]


def _covariance(jacobian: np.ndarray, centred: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the covariance and the standard errors, which stay finite if a variance overflows."""
    known = np.isfinite(centred.diagonal())
    with np.errstate(all="ignore"):
        effects = np.nan_to_num(jacobian[:, known])
        sizes = abs(effects).max(axis=1, initial=0) + 1e-300
        unidentified = (abs(jacobian[:, ~known]) > 1e-9 * sizes[:, None]).any(axis=1)
        effects /= sizes[:, None]
        scaled = effects @ centred[np.ix_(known, known)] @ effects.T
        errors = np.where(unidentified, np.inf, sizes * np.sqrt(abs(scaled.diagonal())))
        covariance = scaled * sizes * sizes[:, None]
    return with_infinite_variances(
        covariance, unidentified | np.isinf(covariance.diagonal())
    ), errors
