"""The forward equation on a mesh of Lobatto elements, solved for a batch of steps."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from expansions.codegen.steps import Steps
from numeric.transitions.numerical.equation import ForwardEquation, ends_of
from numeric.transitions.numerical.exponential import Propagation
from numeric.transitions.numerical.floor import reservoir
from numeric.transitions.numerical.mesh import Mesh, Resolution

#: Coefficients are read just inside an element, so that each sees its own side of a break.
_INSIDE = 1 - 1e-10


@cache
def _lobatto(degree: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return Lobatto nodes and weights, the derivative matrix and the map to Legendre series."""
    highest = legendre.Legendre.basis(degree)
    nodes = np.r_[-1, highest.deriv().roots(), 1]
    values = highest(nodes)
    derivative = values[:, None] / values / (nodes[:, None] - nodes + np.eye(degree + 1))
    derivative -= np.diag(derivative.sum(axis=1))
    weights = 2 / (degree * (degree + 1) * values**2)
    return nodes, weights, derivative, np.linalg.inv(legendre.legvander(nodes, degree))


class Solution:
    """The law after each step, for steps whose meshes have equally many elements.

    The state holds the tilted probability of the floor's reservoir, and then that of each node.
    Arrays run over the steps, the times, the elements and the nodes, in this order.
    """

    def __init__(
        self,
        equation: ForwardEquation,
        theta: np.ndarray,
        steps: Steps,
        cuts: np.ndarray,
        mesh: Mesh,
        resolution: Resolution,
        with_gradient: bool,
    ) -> None:
        self._equation, self._theta, self._steps = equation, theta, steps
        self._mesh, self._degree = mesh, resolution.degree
        count, degree = int(mesh.elements[0]), resolution.degree
        self._edges, self._tilt = mesh.edges[:, : count + 1], mesh.tilt[:, : count + 1]
        self._index = 1 + degree * np.arange(count)[:, None] + np.arange(degree + 1)
        self._size = count * degree + 2
        self._rule = rule = equation.time_rule(cuts, resolution.substeps)
        nodes, weights, _, _ = _lobatto(degree)
        halves = np.diff(self._edges)[..., None] / 2
        points = self._edges[:, :-1, None] + halves * (1 + _INSIDE * nodes)
        self._jacobian = halves * equation.stretch(points)
        heights, times = equation.height(points)[:, None], rule.times[..., None, None]
        self._pull, precision = equation.flux_terms(theta, heights, times, with_gradient)
        self._masses = precision * (weights * self._jacobian)[:, None]
        self._floor = np.zeros((2, *self._pull.shape[:3]))
        if (low := mesh.on_floor).any():
            self._floor[:, :, low] = reservoir(
                equation, theta, self._edges[low, 0], rule.times[low], with_gradient
            )
        self._inverse_mass = 1 / self._assembled(self._masses[0])
        self._inverse_mass[..., 0] = self._floor[0, 0]
        self._stiffness = self._stiffness_matrix()
        self._end = equation.coordinate(steps.x)
        end_times = rule.times[:, -1]
        self._end_precision = equation.flux_terms(theta, steps.x, end_times, with_gradient)[1]
        start, tilt = self._basis_at(equation.coordinate(steps.x0))
        self._log_scale = tilt + mesh.growth
        self._propagation = Propagation(self._exponents(), start, resolution.squarings)

    def rows(self) -> np.ndarray:
        """Return the log density at the end of each step, followed by its gradient if asked for."""
        basis, tilt = self._basis_at(self._end)
        reading = basis * self._inverse_mass[:, -1]
        level = np.sum(reading * self._propagation.end, axis=1)
        precision = self._end_precision
        value = np.log(level * precision[0]) + self._log_scale - tilt
        value = np.where(self._valid & np.isfinite(value), value, np.nan)
        if len(precision) == 1:
            return value[None]
        slopes = self._gradient(basis / level[:, None]) + precision[1:] / precision[0]
        return np.vstack([value, slopes])

    def normal_scores(self) -> np.ndarray:
        """Return the normal score of each step's end, which must be an edge of the mesh.

        The score is computed from the smaller tail probability, which keeps its digits.
        """
        from scipy import special  # SciPy loads slowly.

        nodes, state = _lobatto(self._degree)[0], self._propagation.end
        tilt = self._tilt[:, :-1, None] + np.diff(self._tilt)[..., None] * (1 + nodes) / 2
        at_end = self._basis_at(self._end)[1]
        parts = (state * self._inverse_mass[:, -1])[:, self._index] * self._masses[0, :, -1]
        parts = parts * np.exp(np.minimum(at_end[:, None, None] - tilt, 600))
        upper = ((self._edges[:, 1:] + self._edges[:, :-1]) / 2 > self._end[:, None])[..., None]
        held = np.where(self._mesh.on_floor, state[:, 0] * np.exp(np.minimum(at_end, 600)), 0)
        above, below = np.where(upper, parts, 0), np.where(upper, 0, parts)
        high = abs(above).sum(axis=(1, 2)) < abs(below).sum(axis=(1, 2)) + abs(held)
        tail = np.where(high, above.sum(axis=(1, 2)), below.sum(axis=(1, 2)) + held)
        scores = special.ndtri_exp(np.log(tail) + self._log_scale - at_end)
        return np.where(self._valid, np.where(high, -scores, scores), np.nan)

    def _assembled(self, values: np.ndarray) -> np.ndarray:
        """Add up the values of the elements at the nodes that they share."""
        total = np.zeros((*values.shape[:-2], self._size))
        total[..., self._index[:, :-1]] = values[..., :-1]
        total[..., self._index[:, -1]] += values[..., -1]
        return total

    def _stiffness_matrix(self) -> np.ndarray:
        """Return the weak form of minus the derivative of the flux."""
        _, weights, derivative, _ = _lobatto(self._degree)
        slopes = np.diff(self._tilt) / 2
        tilted = slopes[..., None, None] * np.eye(self._degree + 1)
        self._test = (derivative + tilted).swapaxes(-1, -2) * weights
        spread = self._test @ ((tilted - derivative) / self._jacobian[..., None])
        blocks = spread[:, None] + self._test[:, None] * self._pull[0][..., None, :]
        matrix = np.zeros((*blocks.shape[:2], self._size, self._size))
        for element, (first, *_, last) in enumerate(self._index):
            matrix[..., first : last + 1, first : last + 1] += blocks[:, :, element]
        # The tilted solution leaves through an open end with no boundary layer.
        outward = np.array([-1, 1])
        tilt = outward * slopes[:, [0, -1]] / self._jacobian[:, [0, -1], [0, -1]]
        leak = np.maximum(np.maximum(outward * self._mesh.end_pull + tilt, -tilt), 0)
        matrix[..., 1, 1] -= np.where(self._mesh.on_floor, 0, leak[:, 0])[:, None]
        matrix[..., -1, -1] -= leak[:, 1:]
        matrix[..., :2, :2] -= self._floor[1, 0][..., None, None] * np.outer(outward, outward)
        return matrix

    def _exponents(self) -> np.ndarray:
        weights = self._rule.weights
        generators = self._stiffness * (self._inverse_mass * weights[..., None])[:, :, None]
        diagonal = np.arange(self._size)
        growth = self._mesh.growth[:, None] * weights / weights.sum(axis=1, keepdims=True)
        generators[..., diagonal, diagonal] -= growth[..., None]
        generators[~self._mesh.on_floor, :, 0, 0] = 0
        self._valid = np.isfinite(generators.sum(axis=(1, 2, 3)))
        generators[~self._valid] = 0
        return self._mixed(generators)

    def _mixed(self, matrices: np.ndarray) -> np.ndarray:
        mixing = self._rule.mixing
        if len(mixing) == 1:
            return matrices
        return (mixing @ matrices.reshape(-1, len(mixing), self._size**2)).reshape(matrices.shape)

    def _basis_at(
        self, points: np.ndarray, derivative: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each node's polynomial at one point for each step, and the tilt there."""
        rows = np.arange(len(points))
        element = (self._edges[:, 1:-1] < points[:, None]).sum(axis=1)
        width, rise = np.diff(self._edges)[rows, element], np.diff(self._tilt)[rows, element]
        share = (points - self._edges[rows, element]) / width
        values = legendre.legvander(2 * share - 1, self._degree) @ _lobatto(self._degree)[3]
        tilt = self._tilt[rows, element] + share * rise
        if derivative:
            values, tilt = values @ _lobatto(self._degree)[2] * 2 / width[:, None], rise / width
        basis = np.zeros((len(points), self._size))
        basis[rows[:, None], self._index[element]] = values
        return basis, tilt

    def _gradient(self, basis: np.ndarray) -> np.ndarray:
        """Return the gradient of `basis` · v at the end, by the adjoint of each stage in turn."""
        inverse_mass, index = self._inverse_mass, self._index
        by_exponent, by_start = self._propagation.adjoint(basis * inverse_mass[:, -1])
        by_generator = self._mixed(by_exponent) * self._rule.weights[..., None, None]
        by_inverse_mass = np.sum(by_generator * self._stiffness, axis=2)
        by_inverse_mass[:, -1] += basis * self._propagation.end
        blocks = by_generator[:, :, index[:, :, None], index[:, None]]
        by_pull = np.sum(blocks * self._test[:, None], axis=-2) * inverse_mass[..., index]
        by_mass = -(by_inverse_mass * inverse_mass**2)[..., index]
        corner = by_generator[..., :2, :2] * inverse_mass[:, :, None, :2]
        by_conductance = corner[..., 0, 1] + corner[..., 1, 0] - np.trace(corner, 0, 2, 3)
        inside = np.sum(self._pull[1:] * by_pull + self._masses[1:] * by_mass, axis=(3, 4))
        floor = self._floor[0, 1:] * by_inverse_mass[..., 0] + self._floor[1, 1:] * by_conductance
        total = np.sum(inside + floor, axis=2)
        if self._equation.floor_moves:
            floor_slopes = self._equation.floor.with_gradient(self._theta, *ends_of(self._steps))[1]
            total -= np.sum(floor_slopes[0] * self._slope_in_heights(by_start), axis=1)
        return total

    def _slope_in_heights(self, by_start: np.ndarray) -> np.ndarray:
        """Return the derivatives of the log density in the heights at the end and at the start."""
        steps, state = self._steps, self._propagation.end * self._inverse_mass[:, -1]
        by_end = state / np.sum(state * self._basis_at(self._end)[0], axis=1, keepdims=True)
        found = []
        for heights, by_basis, sign in ((steps.x, by_end, -1), (steps.x0, by_start, 1)):
            slopes, tilt = self._basis_at(np.log(heights), derivative=True)
            found.append((np.sum(slopes * by_basis, axis=1) + sign * tilt) / heights)
        found[0] -= (
            2 * self._equation.log_sigma_slope(self._theta, steps.x, self._rule.times[:, -1])[0]
        )
        return np.array(found)
