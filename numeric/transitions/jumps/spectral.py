"""The forward equation of one step with jumps, solved on a periodic grid by Fourier's method.

The transform of the density changes at the rate Σ_j ψ(x_j, t, w) exp(w x_j) p_j, which needs only ψ
and so serves every law of sizes. The density is tilted towards the step's end, as in `fourier`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from expansions.codegen.steps import Steps
from expansions.density.breaks import INSIDE
from expansions.jumps import fourier
from expansions.jumps.exponent import Exponent, exponent_of
from numeric.processes.process import Process

#: The work grows with the cube of the points, and this many take about a second.
MOST_POINTS = 1200
#: A first mesh has errors of e^-9, and holds its coefficients beyond so many deviations of a step.
_DEPTH, _MARGIN = 9, 2.5
#: A mesh is tilted only for an end below e^-12 of the peak, since the true tail may be heavier than
#: the frozen one that sets the tilt.
_LOSS = 12
#: A step is given up if its generator needs more powers than this.
_MOST_POWERS = 5000
#: The Gauss points of a substep, and the weights of the commutator-free Magnus rule of order 4.
_NODES = 0.5 + np.sqrt(3) / 6 * np.array([-1, 1])
_MAGNUS = 0.25 + np.sqrt(3) / 6 * np.array([[1, -1], [-1, 1]])


class _Factor(NamedTuple):
    """The exponential of ψ at `times` with these `weights`, or else one set jump."""

    times: np.ndarray
    weights: np.ndarray
    is_jump: bool = False


@dataclass(frozen=True)
class Mesh:
    """One step's grid of `points` over a `period`, with its `tilt` and its `substeps` in time.

    The coefficients are held beyond the `margins` below and above the ends of the step. Few paths
    go so far and come back, and a noise that is very large or small out there would slow the work.
    """

    step: Steps
    tilt: float
    period: float
    points: int
    margins: np.ndarray
    substeps: int = 1

    def refined(self) -> "Mesh":
        """Return a mesh that is wider, closer and, where time matters, finer in time."""
        points, margins = _fast_length(self.points * 1.35), self.margins * 1.25
        return Mesh(self.step, self.tilt, self.period * 1.15, points, margins, 2 * self.substeps)

    def row(self, process: Process, theta: np.ndarray, with_gradient: bool) -> np.ndarray:
        """Return the log density and any gradient, which comes from the adjoint equation."""
        exponent, size = exponent_of(process.model), self.points
        move, spacing = float((self.step.x - self.step.x0).item()), self.period / size
        # The start is a point of the grid, whose middle lies halfway to the end.
        start = size // 2 - round(move / 2 / spacing)
        frequencies = 2 * np.pi / self.period * np.arange(size // 2 + 1)
        w, states = self.tilt + 1j * frequencies, self._states(process, start)
        phases = np.exp(2j * np.pi / size * np.arange(size))[
            np.outer(np.arange(size), np.arange(len(w))) % size
        ]
        counted = np.r_[1, np.full(len(w) - 2, 2), 1] / size
        density, history = np.eye(1, size, start)[0] / spacing, []
        for factor in self._factors(process, theta):
            at = theta, states[:, None], *[factor.times] * 2
            values, slopes = (
                exponent.coefficients.with_gradient(*at)
                if with_gradient
                else (exponent.coefficients(*at), None)
            )
            symbol, *parts = _function(exponent, factor.is_jump, with_gradient)(
                values[..., None], [w]
            )
            symbol = np.einsum("jtk,t->jk", symbol + 0 * values[0, ..., None], factor.weights)
            # Row j of the matrix is where the mass at point j goes.
            matrix = np.fft.irfft((symbol * phases).conj(), size)
            weights, scale = _as_series(matrix, factor.is_jump)
            if not len(weights):
                return np.full(1 + len(theta) * with_gradient, np.nan)
            powers = _powers(matrix.T, density, len(weights))
            density = weights @ powers
            history += [(factor, matrix, weights, scale, powers, parts, slopes)] * with_gradient
        # The density between points is that of the trigonometric interpolant.
        reading = np.fft.irfft(np.exp(-1j * frequencies * (move + start * spacing)), size)
        value, gradient = reading @ density, np.zeros(len(theta) * with_gradient)
        for factor, matrix, weights, scale, powers, parts, slopes in reversed(history):
            back, count = _powers(matrix, reading, len(weights)), len(weights)
            later = np.r_[weights[1:], np.zeros(count)][np.add.outer(*[np.arange(count)] * 2)]
            effects = powers.T @ (later @ np.fft.rfft(back).view(float))
            effects = effects.view(complex) * phases * (counted / scale)
            for part, slope in zip(parts, slopes, strict=True):
                if slope.any():
                    sums = (part * effects[:, None]).real.sum(axis=2) * factor.weights
                    gradient += np.einsum("pjt,jt->p", slope, sums)
            reading = weights @ back
        return np.r_[np.log(value) - self.tilt * move, gradient / value]

    def _states(self, process: Process, start: int) -> np.ndarray:
        """Return where the coefficients are read, as a smooth and periodic function of the place."""
        shares, ends = (
            np.arange(self.points) / self.points - 0.5,
            np.sort([self.step.x0, self.step.x], None),
        )
        low, high = ends + self.margins * [-1, 1]
        if np.isfinite(floor := process.floors[0]):
            low = floor + (ends[0] - floor) * np.exp(-self.margins[0] / (ends[0] - floor))
        window, soft = np.exp(-((shares / 0.44) ** 24)), 1.2 * self.period / self.points
        states = self.step.x0.item() + self.period * (shares * window - shares[start])
        return low + soft * np.subtract(
            *(np.logaddexp(0, (states - e) / soft) for e in (low, high))
        )

    def _factors(self, process: Process, theta: np.ndarray) -> Iterator[_Factor]:
        """Yield the factors of the step's operator in order of time."""
        exponent, step = exponent_of(process.model), self.step
        (first,), (count,) = exponent.dates_in(step)
        begin, end = step.t0.item(), step.t.item()
        dates = np.minimum(exponent.jumps.instants[first : first + count], end)
        cuts = np.union1d(dates, [begin, end, *process.breaks.inside(theta, step.t0, step.t)[1]])
        for left, right in pairwise(cuts):
            if not exponent.varies_smoothly:
                yield _Factor(np.array([(left + right) / 2]), np.array([right - left]))
            for edge in np.linspace(
                left, right, self.substeps * exponent.varies_smoothly, endpoint=False
            ):
                length = (right - left) / self.substeps
                yield from (_Factor(edge + length * _NODES, length * row) for row in _MAGNUS)
            jump = _Factor(np.array([right - INSIDE * (right - left)]), np.ones(1), True)
            yield from [jump] * int(np.sum(dates == right))


def first_meshes(process: Process, steps: Steps, theta: np.ndarray) -> list[Mesh | None]:
    """Return a mesh for each step, from the laws that are frozen at its two ends."""
    exponent, time = exponent_of(process.model), (steps.t0 + steps.t) / 2
    ends = [exponent.coefficients(theta, state[:, 0], time, time) for state in (steps.x0, steps.x)]
    dates, moves = exponent.dates_in(steps)[1], steps.x - steps.x0

    def cumulant(w: np.ndarray) -> np.ndarray:
        return np.maximum(*(exponent.cumulant(values, steps, w, dates).real for values in ends))

    def spread(states: np.ndarray) -> np.ndarray:
        noise, jump = exponent.second_moments(theta, steps._replace(x0=states))
        count = ends[0][exponent.rate] * (steps.t - steps.t0) + dates
        return np.sqrt(noise[:, 0, 0] + np.maximum(count, 0.5) * jump[:, 0])

    lines = fourier.lines(
        cumulant, moves, exponent.second_moments(theta, steps), None, _LOSS, _DEPTH
    )
    margins = (
        _MARGIN
        * np.c_[spread(np.minimum(steps.x, steps.x0)), spread(np.maximum(steps.x, steps.x0))]
    )
    unit = lines.frame.item()
    periods = np.maximum(1.1 * lines.period[:, 0] / unit, 2 * abs(moves[:, 0]))
    points = periods * lines.highest[:, 0] * unit / np.pi
    return [
        Mesh(
            steps.take([i]),
            lines.tilt[i, 0] * unit,
            periods[i],
            _fast_length(points[i]),
            margins[i],
        )
        if points[i] < MOST_POINTS
        else None
        for i in range(steps.size)
    ]


@cache
def _function(exponent: Exponent, is_jump: bool, with_gradient: bool) -> Any:
    """Return the function for M or ψ, and then for its slope in each letter."""
    value = exponent.written_out(exponent.size if is_jump else exponent.psi)
    slopes = (
        sp.diff(value, letter) if letter else sp.S.Zero
        for letter in exponent.letters * with_gradient
    )
    return exponent.function(value, *slopes)


def _as_series(matrix: np.ndarray, is_jump: bool) -> tuple[np.ndarray, float]:
    """Return the weights of the powers of `matrix` that make the factor, and its divisor.

    A generator G becomes I + G/ρ in place, whose powers with Poisson's weights give exp(G).
    """
    if is_jump:
        return np.array([0.0, 1.0]), 1.0
    rate = 1.6 * abs(matrix.diagonal()).max() + 1  # The eigenvalues reach three times the diagonal.
    if not rate < _MOST_POWERS:
        return np.empty(0), 1.0
    matrix /= rate
    matrix[np.diag_indices_from(matrix)] += 1
    counts = np.arange(1, int(rate + 7 * np.sqrt(rate) + 12))
    return np.exp(np.r_[0, np.log(rate / counts).cumsum()] - rate), rate


def _powers(matrix: np.ndarray, vector: np.ndarray, count: int) -> np.ndarray:
    found = np.empty((count, len(vector)))
    found[0] = vector
    for i in range(1, count):
        np.matmul(matrix, found[i - 1], out=found[i])
    return found


def _fast_length(least: float) -> int:
    """Return the next multiple of 16, which is even and quick to transform."""
    return 16 * int(np.ceil(max(least, 32) / 16))
