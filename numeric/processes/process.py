"""`Process`: the one numerical interface of scalar and vector models."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from expansions.codegen import Functions, compiled
from expansions.codegen.steps import Steps
from expansions.density.breaks import Breaks, breaks_of
from expansions.density.series import log_of_product
from expansions.formulas.algebra import monomials
from expansions.formulas.pieces import branched
from expansions.models.catalogue import AnyModelLike, diffusion_model
from expansions.models.domain import floor_of
from expansions.models.laws import AffineLaw, exact_law
from expansions.models.scalar import Diffusion
from expansions.models.vector import VectorDiffusion
from expansions.symbols import side, t, x
from numeric.processes.independence import independent_models
from numeric.processes.matrices import cholesky


class LinearDrift(NamedTuple):
    """The drift ``intercept - speed @ coordinates``. Each coordinate is a state or its log."""

    intercept: sp.ImmutableMatrix
    speed: sp.ImmutableMatrix
    coordinates: tuple[sp.Expr, ...]


@dataclass(frozen=True, eq=False)
class Component:
    """States that are independent of the rest, with their positions and their parameters' own."""

    process: "Process"
    states: list[int]
    parameters: list[int]


class Process:
    """The process dX = drift(X, t) dt + noise. A model of one rate has the dimension 1.

    Formulas are written on smooth branches. Values are NaN outside the model's domain.

    Attributes
    ----------
    model : Diffusion or VectorDiffusion
        The model as it was typed.
    scalar : Diffusion or None
        The model, if it was typed as one rate. Users then see no axis for the state, and the
        methods that exist only in one dimension apply.
    states, symbols : tuple of sympy.Symbol
        The state variables, and the parameters in the order of `theta`.
    drift, volatility : tuple of sympy.Expr
        A formula for each state. The square of a volatility is that state's variance rate.
    covariance : sympy.ImmutableMatrix
    floors : numpy.ndarray
        The number that each state stays above, or minus infinity.
    jumps : Jumps or None
        The drift and the covariance describe the process between its jumps.
    """

    def __init__(self, model: Diffusion | VectorDiffusion) -> None:
        self.model, self.symbols, self.jumps = model, model.symbols, model.jumps
        self.scalar = model if isinstance(model, Diffusion) else None
        if isinstance(model, Diffusion):
            self.states: tuple[sp.Symbol, ...] = (x,)
            self.drift: tuple[sp.Expr, ...] = (model.coefficients.drift,)
            self.volatility: tuple[sp.Expr, ...] = (model.coefficients.diffusion,)
            self.covariance = sp.ImmutableMatrix([self.volatility[0] ** 2])
            floors = [floor_of(model.drift, model.diffusion)]
        else:
            given = model.coefficients
            self.states, self.drift = given.states, tuple(given.drift)
            floors = [None if f is None else sp.Rational(repr(f)) for f in given.floors]
            self.volatility = tuple(map(_square_root, given.covariance.diagonal()))
            self.covariance = given.covariance
        self._fixed_floors = floors
        self.floors = np.array([-np.inf if floor is None else float(floor) for floor in floors])
        self.dimension, self.names = len(self.states), tuple(s.name for s in self.states)

    def __reduce__(self) -> tuple:
        return process_of, (self.model,)

    def coefficients(self, theta: Any, states: Any, times: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return the drift, and the lower triangular root of the covariance.

        The root of one rate is its volatility as typed, so it is negative where that is.
        """
        if isinstance(self.model, VectorDiffusion):
            drift, covariance = self.model.coefficients(theta, states, times)
            return drift, cholesky(covariance)
        drift, sigma = self._of_one_rate(theta, np.asarray(states)[..., 0], times)
        return drift[..., None], sigma[..., None, None]

    @cached_property
    def _of_one_rate(self) -> Functions:
        return self.compiled([*self.drift, *self.volatility])

    def has_density(self, theta: Any, states: Any, times: Any) -> np.ndarray:
        """Return, for each point, whether the drift has a value and the noise is positive."""
        drift, root = self.coefficients(theta, states, times)
        pivots = root.diagonal(0, -2, -1)
        return (np.isfinite(drift + pivots) & (pivots > 0)).all(axis=-1)

    def compiled(self, formulas: Iterable[sp.Expr]) -> Functions:
        """Compile `formulas` as functions of ``(theta, *states, times)``."""
        return compiled(tuple(formulas), (*self.states, t), self.symbols)

    def evaluate(
        self, formulas: Iterable[sp.Expr], theta: Any, states: Any, times: Any
    ) -> np.ndarray:
        """Return the values of `formulas`, along the last axis."""
        values = self.compiled(formulas)(theta, *np.moveaxis(states, -1, 0), times)
        return np.moveaxis(values, 0, -1)

    def as_typed(self, states: np.ndarray) -> np.ndarray:
        """Return `states` as users see them, which for one rate is without the last axis."""
        return states[..., 0] if self.scalar else states

    def of_state(self, i: int, preposition: str = "of") -> str:
        """Return words such as " of v" that name state `i` in a message; one rate has none."""
        return "" if self.scalar else f" {preposition} {self.names[i]}"

    def appear_in(self, *formulas: sp.Basic) -> np.ndarray:
        """Return, for each parameter, whether it appears in any of `formulas`."""
        present = sp.Tuple(*formulas).free_symbols
        return np.array([symbol in present for symbol in self.symbols], bool)

    @cached_property
    def in_drift(self) -> np.ndarray:
        """For each parameter, whether it appears in the drift."""
        return self.appear_in(*self.drift)

    @cached_property
    def in_noise(self) -> np.ndarray:
        """For each parameter, whether it appears in the covariance."""
        return self.appear_in(self.covariance)

    @cached_property
    def jump_formulas(self) -> tuple[sp.Expr, ...]:
        """The rate of jumps, and the arguments of their sizes."""
        return tuple(branched(f.expression) for f in self.jumps.formulas) if self.jumps else ()

    @cached_property
    def noise_varies(self) -> bool:
        """Whether the covariance depends on time."""
        return bool(self.covariance.has(t, side))

    @cached_property
    def is_date(self) -> np.ndarray:
        """For each parameter, whether it says where a coefficient has a break."""
        return self.appear_in(*self.model.coefficients.break_symbols)

    @cached_property
    def is_noise_factor(self) -> np.ndarray:
        """For each parameter, whether it only scales a volatility, and so must be positive."""
        factors = {factor for sigma in self.volatility for factor in sp.Mul.make_args(sigma)}
        return np.array([bool({s, sp.sqrt(s)} & factors) for s in self.symbols], bool)

    @cached_property
    def is_jump_factor(self) -> np.ndarray:
        """For each parameter, whether it only scales the rate of jumps or their spread."""
        laws = [size.law for size in self.jumps.sizes] if self.jumps else []
        scales = [*self.jump_formulas[:1]] * bool(self.jumps and self.jumps.rate)
        scales += [s for law in laws for s in (law.deviation, *(mean for _, mean in law.tails))]
        factors = {factor for scale in scales for factor in sp.Mul.make_args(scale)}
        return np.array([s in factors for s in self.symbols], bool) & ~self.in_drift

    @cached_property
    def is_even(self) -> np.ndarray:
        """For each parameter, whether its sign makes no difference."""
        both = sp.Tuple(*self.drift, *self.covariance, *self.log_volatility, *self.jump_formulas)
        return np.array([both.xreplace({s: -s}) == both for s in self.symbols], bool)

    @cached_property
    def log_volatility(self) -> tuple[sp.Expr, ...]:
        """The log of each volatility. Only that of one rate has no value where it is negative."""
        if self.scalar:
            return (log_of_product(self.volatility[0]),)
        return tuple(sp.log(variance) / 2 for variance in self.covariance.diagonal())

    @cached_property
    def correlation(self) -> sp.ImmutableMatrix:
        """The covariance over the product of the two volatilities."""
        size, sigma = self.dimension, self.volatility
        return sp.ImmutableMatrix(
            size, size, lambda i, j: 1 if i == j else self.covariance[i, j] / (sigma[i] * sigma[j])
        )

    @cached_property
    def slope(self) -> sp.ImmutableMatrix:
        """The derivative of each drift (row) in each state (column)."""
        return sp.ImmutableMatrix(self.drift).jacobian(self.states)

    def mean_speeds(self, theta: np.ndarray, states: np.ndarray, times: Any) -> np.ndarray:
        """Return the eigenvalues of minus the drift's slope, averaged over these points.

        A state on which no drift depends, such as a log price, has no speed and is left out.
        """
        kept = [j for j in range(self.dimension) if not self.slope[:, j].is_zero_matrix]
        slopes = np.ma.masked_invalid(self.evaluate(self.slope, theta, states, times))
        mean = slopes.mean(axis=0).filled(0).reshape(self.slope.shape)
        return -np.linalg.eigvals(mean[np.ix_(kept, kept)])

    @cached_property
    def linear_drift(self) -> LinearDrift | None:
        """The drift, if it is linear in the states."""
        lines = [[monomials(drift, state) for state in self.states] for drift in self.drift]
        if any(terms is None or not set(terms) <= {0, 1} for row in lines for terms in row):
            return None
        speed = sp.ImmutableMatrix([[-(terms or {}).get(1, 0) for terms in row] for row in lines])
        intercept = sp.ImmutableMatrix(self.drift).xreplace(dict.fromkeys(self.states, sp.S.Zero))
        return None if speed.has(*self.states) else LinearDrift(intercept, speed, self.states)

    @cached_property
    def affine_law(self) -> AffineLaw | None:
        """The change of state that makes one rate Gaussian or square-root, if there is one."""
        return exact_law(self.scalar) if self.scalar else None

    @cached_property
    def reversion(self) -> LinearDrift | None:
        """The drift that pulls the states, or the log of one rate, to a level.

        It is None where there is no level to revert to, as in geometric Brownian motion.
        """
        line, law = self.linear_drift, self.affine_law
        if law and law.state.has(sp.log):
            intercept, speed = (sp.ImmutableMatrix([part]) for part in (law.intercept, law.speed))
            line = LinearDrift(intercept, speed, (law.state,))
        if line is None or line.speed.is_zero_matrix:
            return None
        return None if line.intercept.is_zero_matrix and np.isfinite(self.floors).all() else line

    @cached_property
    def is_gaussian(self) -> bool:
        """Whether the drift is linear in the states and the noise is normal and free of them."""
        is_linear = self.linear_drift is not None and not self.jumps
        return is_linear and not self.covariance.has(*self.states)

    @cached_property
    def breaks(self) -> Breaks:
        """The finder of the times at which a coefficient has a break or a kink."""
        return breaks_of(self.model)

    @cached_property
    def floor_formulas(self) -> tuple[sp.Expr | None, ...]:
        """Each state's floor, also where parameters or time move it, as in sqrt(x + c*t)."""
        found: list[sp.Expr | None] = []
        for state, sigma, floor in zip(
            self.states, self.volatility, self._fixed_floors, strict=True
        ):
            bases = [
                p.base for p in sigma.atoms(sp.Pow) if p.base.has(state) and not p.exp.is_Integer
            ]
            line = monomials(bases[0], state) if len(bases) == 1 else None
            if floor is None and line and set(line) == {0, 1}:
                floor = -line[sp.S.Zero] / line[sp.S.One]
            found.append(floor)
        return tuple(found)

    @cached_property
    def components(self) -> list[Component]:
        """The groups of states that are independent of each other, if the model splits at all."""
        if not isinstance(self.model, VectorDiffusion):
            return []
        return [
            Component(process_of(model), states, list(map(self.model.parameters.index, names)))
            for model, states, names in independent_models(self.model)
        ]


def process_of(model: AnyModelLike | Process) -> Process:
    """Return the process of a model or of a catalogue name. Each is built only once."""
    return model if isinstance(model, Process) else _process(diffusion_model(model))


_process = lru_cache(maxsize=256)(Process)


def steps_of(values: np.ndarray, times: np.ndarray) -> Steps:
    """Return the transitions between observations, as views with a column for each state."""
    states = values.reshape(len(times), -1)
    return Steps(states[1:], times[1:], states[:-1], times[:-1])


def scalar_steps(steps: Steps) -> Steps:
    """Return the steps of one rate with no axis for the state, as its own formulas take them."""
    return steps._replace(x=steps.x.reshape(-1), x0=steps.x0.reshape(-1))


def middle(steps: Steps) -> np.ndarray:
    """Return the time halfway through each step."""
    return (steps.t0 + steps.t) / 2


def _square_root(variance: sp.Expr) -> sp.Expr:
    """Take the root factor by factor, so that s**2*x gives s*sqrt(x). Its sign may be either."""
    number, rest = variance.as_coeff_Mul()
    factors = [factor.as_base_exp() for factor in sp.Mul.make_args(rest)]
    odd = [base for base, power in factors if power.is_odd and base.is_Add]
    if number < 0 or len(odd) > 1:  # Two factors may be negative together.
        return sp.sqrt(variance)
    return sp.sqrt(number) * sp.Mul(*(base ** (power / 2) for base, power in factors))
