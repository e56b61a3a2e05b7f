"""The forward equation of a model, in the form that is discretised.

With the density p and v = σ²p/2, the flux is J = (2μ/σ²) v - ∂v/∂x, and ∂p/∂t = -∂J/∂x. This form
needs no derivative of a coefficient, and v is continuous even at a break in a coefficient.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from expansions.codegen import Functions
from expansions.codegen.steps import Steps
from expansions.density.breaks import INSIDE
from expansions.formulas.algebra import monomials
from expansions.formulas.pieces import switches
from expansions.symbols import side, t, x
from numeric.processes.process import Process, middle

#: A moving floor is ignored if it lies this many standard deviations below the start of every step,
#: since no path then comes near it.
_FAR = 30
_GAUSS = 0.5 + np.array([-1, 1]) * np.sqrt(3) / 6
#: These weights mix the two Gauss points in a fourth-order commutator-free Magnus step.
_MAGNUS = 0.5 + np.array([[1, -1], [-1, 1]]) * np.sqrt(3) / 3


class TimeRule(NamedTuple):
    """The `times` and `weights` of a quadrature over each step, with shape (steps, points).

    The solution is a product of exponentials. Row i of `mixing` combines the weighted generators
    at those times into the exponent of factor i.
    """

    times: np.ndarray
    weights: np.ndarray
    mixing: np.ndarray


class ForwardEquation:
    """The coefficients as functions of the height above the floor, or of x if there is no floor.

    Meshes are laid in a coordinate that is the logarithm of that height, or else x itself.

    Attributes
    ----------
    floor : Functions
        The floor, or 0 if there is none, at a time and on the branch of a second time.
    floor_moves : bool
        Whether parameters or time move the floor. The drift is then that of the height.
    coefficients : Functions
        The drift and the volatility.
    switches : Functions
        Functions that change sign where a coefficient has a break or a kink in x.
    varies : bool
        Whether the coefficients vary between the breaks in time.
    moves_edges : numpy.ndarray
        For each parameter, whether it moves the floor, or a kink or a break in x or in time.
    """

    def __init__(self, process: Process, floor: sp.Expr | None) -> None:
        self.has_floor, floor = floor is not None, sp.S.Zero if floor is None else floor
        self.floor_moves, model = not floor.is_number, process.model
        drift, sigma = (_in_height(f, floor) for f in (*process.drift, *process.volatility))
        drift -= floor.diff(t)
        every = switches(drift, sigma)
        self.floor = Functions([floor], (t, side), model.symbols)
        self.coefficients = Functions([drift, sigma], (x, t), model.symbols)
        self.switches = Functions([s for s in every if s.has(x)], (x, t), model.symbols)
        if self.floor_moves:
            self.log_sigma_slope = Functions([sigma.diff(x) / sigma], (x, t), model.symbols)
        places = sp.Tuple(floor, *every)
        self.moves_edges = np.array([places.has(symbol) for symbol in model.symbols], bool)
        self._breaks = process.breaks
        self.varies = drift.has(t) or sigma.has(t) or any(s.has(x) and s.has(side) for s in every)

    def in_heights(self, steps: Steps, theta: np.ndarray) -> Steps:
        """Return `steps` with heights above the floor in place of x, as the other methods need."""
        end, start = self.floor(theta, *ends_of(steps))[0]
        return steps._replace(x=steps.x - end, x0=steps.x0 - start)

    def floor_breaks(self, steps: Steps, theta: np.ndarray) -> bool:
        """Return whether the floor has a break inside a step, which changes the height at once."""
        owners, times = self._breaks.inside(theta, steps.t0, steps.t)
        margins = INSIDE * (steps.t - steps.t0)[owners] * np.array([[-1], [1]])
        before, after = self.floor(theta, times, times + margins)[0]
        return not np.allclose(before, after, rtol=1e-12)

    def coordinate(self, heights: np.ndarray) -> np.ndarray:
        return np.log(heights) if self.has_floor else heights

    def height(self, coordinates: np.ndarray) -> np.ndarray:
        return np.exp(coordinates) if self.has_floor else coordinates

    def stretch(self, coordinates: np.ndarray) -> np.ndarray:
        """Return the derivative of x in the coordinate."""
        return np.exp(coordinates) if self.has_floor else np.ones_like(coordinates)

    def flux_terms(
        self, theta: np.ndarray, heights: np.ndarray, times: np.ndarray, with_gradient: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return 2μ/σ² and 2/σ², each with its gradient after the value along the first axis."""
        if with_gradient:
            (drift, sigma), slopes = self.coefficients.with_gradient(theta, heights, times)
        else:
            drift, sigma = self.coefficients(theta, heights, times)
            slopes = np.empty((2, 0, *drift.shape))
        precision = np.where(sigma > 0, 2 / sigma**2, np.nan)
        precision = np.concatenate([precision[None], -2 * precision / sigma * slopes[1]])
        pull = drift * precision
        pull[1:] += slopes[0] * precision[0]
        return pull, precision

    def pieces(self, steps: Steps, theta: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the positions of steps with equally many breaks, and the ends of their pieces."""
        owners, times = self._breaks.inside(theta, steps.t0, steps.t)
        counts = np.bincount(owners, minlength=steps.size)
        first = np.cumsum(counts) - counts
        for count in np.unique(counts):
            (these,) = np.nonzero(counts == count)
            cuts = times[first[these, None] + np.arange(count)]
            yield these, np.column_stack([steps.t0[these], cuts, steps.t[these]])

    def time_rule(self, cuts: np.ndarray, substeps: int) -> TimeRule:
        """Return one time per piece if the coefficients are constant, else two per substep."""
        shares, mixing = np.array([0.5]), np.eye(1)
        if self.varies:
            shares, mixing = (np.arange(substeps)[:, None] + _GAUSS).ravel() / substeps, _MAGNUS
        lengths = np.diff(cuts)
        times = (cuts[:, :-1, None] + lengths[..., None] * shares).reshape(len(cuts), -1)
        weights = np.repeat(lengths / len(shares), len(shares), axis=1)
        return TimeRule(times, weights, mixing)


def equation_of(process: Process, steps: Steps, theta: np.ndarray) -> ForwardEquation:
    """Return the equation for these steps. A floor that moves counts only where it is near."""
    floor = process.floor_formulas[0]
    equation = _equation(process, floor)
    if not equation.floor_moves:
        return equation
    heights = equation.in_heights(steps, theta).x0
    sigma = equation.coefficients(theta, heights, middle(steps))[1]
    near = heights < _FAR * sigma * np.sqrt(steps.t - steps.t0)
    usable = (heights > 0).all() and near.any() and not equation.floor_breaks(steps, theta)
    return equation if usable else _equation(process, None)


_equation = lru_cache(maxsize=128)(ForwardEquation)


def ends_of(steps: Steps) -> tuple[np.ndarray, np.ndarray]:
    """Return the end and start times of the steps, and times just inside to choose branches."""
    times = np.array([steps.t, steps.t0])
    return times, times + INSIDE * (times[::-1] - times)


def _in_height(formula: sp.Expr, floor: sp.Expr) -> sp.Expr:
    """Write `formula` with x as the height. Exact algebra keeps the digits of a tiny height."""
    heights = {x: x + floor}
    for base in (power.base for power in formula.atoms(sp.Pow)):
        line = monomials(base, x) or {}
        if set(line) == {0, 1} and -line[sp.S.Zero] / line[sp.S.One] == floor:
            heights[base] = line[sp.S.One] * x
    return formula.xreplace(heights)
