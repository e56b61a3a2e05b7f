"""The exponent ψ(x, t, w) of a jump diffusion: its generator takes exp(w x) to ψ exp(w x)."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from expansions.codegen import Functions, compiled
from expansions.codegen.steps import Steps
from expansions.density.breaks import TOUCHING
from expansions.models.scalar import Diffusion
from expansions.models.vector import VectorDiffusion
from expansions.symbols import side, t, x


class Atom(NamedTuple):
    """A factor of the sizes' transform: a `symbol` for it, and its `value`.

    `slopes` has the derivative of its log in each letter and each w, as a polynomial in the atoms.
    """

    symbol: sp.Symbol
    value: sp.Expr
    slopes: dict[sp.Symbol, sp.Expr]


class Exponent:
    """ψ = drift·w + w·covariance·w/2 + rate (M(w) - 1), where M is the transform of the sizes.

    It is written in `letters`, one for each of the model's `formulas`, so that no text of a user's
    enters the functions that are generated from it. A formula that is 0 has the letter 0.

    Attributes
    ----------
    states, w : tuple of sympy.Symbol
    drift, covariance, rate, mean, variance : array of int, or int
        The positions of these among the formulas. The last two are of the sizes' normal part.
    diffusion, size, psi : sympy.Expr
        The part of ψ that has no jumps, M, and ψ. They are polynomials in w and the `atoms`.
    log_size : sympy.Expr
        log M in the letters alone.
    poles : list of sympy.Expr
        M exists where the real part of each of these is below 1.
    """

    def __init__(self, model: Diffusion | VectorDiffusion) -> None:
        assert model.jumps is not None
        self.model, self.jumps, given = model, model.jumps, model.coefficients
        if isinstance(model, Diffusion):
            self.states: tuple[sp.Symbol, ...] = (x,)
            drift, covariance = [given.drift], sp.Matrix([given.diffusion**2])
        else:
            self.states, drift, covariance = model.coefficients.states, given.drift, given.diffusion
        self.formulas: list[sp.Expr] = []
        self.letters: list[sp.Expr] = []
        self.w = w = sp.symbols(f"w:{len(self.states)}")
        each, laws = range(len(w)), [size.law for size in self.jumps.sizes]
        self.drift = np.array([self._add(formula) for formula in drift])
        self.covariance = np.zeros((len(w), len(w)), int)
        for i, j in zip(*np.triu_indices(len(w)), strict=True):
            self.covariance[i, j] = self.covariance[j, i] = self._add(covariance[i, j])
        self.rate = self._add(self.jumps.intensity)
        self.mean = np.array([self._add(law.mean) for law in laws])
        self.variance = np.array([self._add(law.deviation**2) for law in laws])

        c = self.letters
        self.diffusion = sum(
            w[i] * (c[self.drift[i]] + sum(c[self.covariance[i, j]] * w[j] for j in each) / 2)
            for i in each
        )
        normal = sum(w[i] * (c[self.mean[i]] + c[self.variance[i]] * w[i] / 2) for i in each)
        self.atoms: list[Atom] = []
        self.size, self.log_size, self.poles = sp.S.One, normal, list[sp.Expr]()
        if normal != 0:
            slopes = {symbol: normal.diff(symbol) for symbol in normal.free_symbols}
            self.size = self._atom(sp.exp(normal), lambda _: slopes)
        for own, law in zip(w, laws, strict=True):
            if law.tails:
                factor = sum(self._tail(own, *tail) for tail in law.tails)
                self.size *= factor
                self.log_size += sp.log(self.written_out(factor))
        self.psi = self.diffusion + c[self.rate] * (self.size - 1)

    @cached_property
    def varies(self) -> bool:
        """Whether a coefficient changes with time, if only at breaks."""
        return any(formula.has(t, side) for formula in self.formulas)

    @cached_property
    def varies_smoothly(self) -> bool:
        """Whether a coefficient changes with time between its breaks."""
        return any(formula.has(t) for formula in self.formulas)

    def _add(self, formula: sp.Expr) -> int:
        self.formulas.append(formula)
        self.letters.append(sp.S.Zero if formula == 0 else sp.Symbol(f"c{len(self.letters)}"))
        return len(self.letters) - 1

    def _atom(self, value: sp.Expr, slopes: Callable[[sp.Symbol], dict]) -> sp.Symbol:
        symbol = sp.Symbol(f"a{len(self.atoms)}")
        self.atoms.append(Atom(symbol, value, slopes(symbol)))
        return symbol

    def _tail(self, w: sp.Symbol, chance: sp.Expr, mean: sp.Expr) -> sp.Expr:
        weight = chance if chance.is_Rational else self.letters[self._add(chance)]
        if (scale := self.letters[self._add(mean)]) == 0:
            return weight
        self.poles.append(scale * w)
        return weight * self._atom(1 / (1 - scale * w), lambda a: {w: scale * a, scale: w * a})

    def written_out(self, expression: sp.Expr) -> sp.Expr:
        """Return `expression` with the value of each atom."""
        return sp.S(expression).xreplace({atom.symbol: atom.value for atom in self.atoms})

    def function(self, *expressions: sp.Expr) -> Callable[[Any, Any], list[Any]]:
        """Return the NumPy function of (coefficients, w), each a sequence of arrays that broadcast.

        It takes complex numbers, unlike the project's other generated code.
        """
        return _function(len(self.letters), self.w, tuple(map(self.written_out, expressions)))

    @cached_property
    def coefficients(self) -> Functions:
        """The `formulas` as functions of (theta, *states, time, side)."""
        return compiled(tuple(self.formulas), (*self.states, t, side), self.model.symbols)

    def cumulant(self, values: np.ndarray, steps: Steps, w: np.ndarray, dates: Any) -> np.ndarray:
        """Return the log transform of each frozen step (row) at each `w`, or NaN past a pole.

        `values` are the coefficients by step, and `dates` the number of set jumps in each.
        """
        logs = [self.log_size] if np.any(dates) else []
        psi, *rest = self.function(self.psi, *logs, *self.poles)(values[..., None], w.T)
        found = psi * (steps.t - steps.t0)[:, None]
        if logs:
            found = found + np.reshape(dates, (-1, 1)) * rest.pop(0)
        for pole in rest:
            found = np.where(pole.real < 1, found, np.nan)
        return found

    def second_moments(self, theta: Any, steps: Steps) -> tuple[np.ndarray, np.ndarray]:
        """Return, by step, the covariance of the diffusion and the mean square of one jump."""
        where = theta, *steps.x0.T, *[(steps.t0 + steps.t) / 2] * 2
        covariance = self.coefficients(*where)[self.covariance] * (steps.t - steps.t0)
        return np.moveaxis(covariance, -1, 0), self._squares(*where).T

    @cached_property
    def _squares(self) -> Functions:
        squares = tuple(size.law.moment(2) for size in self.jumps.sizes)
        return compiled(squares, (*self.states, t, side), self.model.symbols)

    def dates_in(self, steps: Steps) -> tuple[np.ndarray, np.ndarray]:
        """Return the position of each step's first set jump, and their number in the step.

        A step includes its end and not its start, up to the rounding of times.
        """
        margin, instants = TOUCHING * (steps.t - steps.t0), self.jumps.instants
        first = instants.searchsorted(steps.t0 + margin, "right")
        return first, instants.searchsorted(steps.t + margin, "right") - first


exponent_of = lru_cache(maxsize=128)(Exponent)


@cache
def _function(count: int, w: Sequence[sp.Symbol], expressions: tuple[sp.Expr, ...]) -> Callable:
    arguments = [sp.symbols(f"c:{count}"), w]
    return sp.lambdify(arguments, list(expressions), [{"exp": np.exp, "log": np.log}], cse=True)
