"""One step of the state on a mesh, without discounting: backward on values, forward on prices."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import expm, lapack
from scipy.special import ndtr

from expansions.errors import ModelError
from numeric.pricing.models.dynamics import Equation

#: A function that steps an array with a row for each node: "N" backward, or "T" forward.
Propagator = Callable[[np.ndarray, str], np.ndarray]

#: With this weight, two implicit stages are of second order and damp the noise of any kink.
_STAGE = 1 - 0.5**0.5


class Generator:
    """The generator of `equation` on `nodes` at one `time`, by central differences.

    Where the drift outweighs the noise, those make state prices ripple, which does no harm to
    values. If `is_damped`, noise is added there so that the state prices stay positive.
    """

    def __init__(self, equation: Equation, nodes: np.ndarray, time: float, is_damped: bool) -> None:
        drift, sigma = equation.motion(nodes, time, time)
        #: The nodes at which the model has no value. Nothing leaves them.
        self.undefined = ~(np.isfinite(drift) & (sigma >= 0) & np.isfinite(sigma))
        if self.undefined.all():
            raise ModelError(
                f"The model has no value or a negative volatility {time:.3g} years ahead, so there "
                "is no price that far out."
            )
        drift, variance = np.where(self.undefined, 0, [drift, sigma**2])
        self._jumps = None
        if equation.jumps:
            self._jumps, missed = _jump_generator(nodes, *equation.jumps.law(nodes, time))
            variance = variance + missed
        gaps = np.diff(nodes)
        below, above = gaps[:-1], gaps[1:]
        if is_damped:
            variance[1:-1] = np.maximum(
                variance[1:-1], np.maximum(drift[1:-1] * above, -drift[1:-1] * below)
            )
        self._down, self._up = np.empty((2, len(gaps)))
        self._down[:-1] = (variance[1:-1] - drift[1:-1] * above) / (below * (below + above))
        self._up[1:] = (variance[1:-1] + drift[1:-1] * below) / (above * (below + above))
        # An end reflects the noise and follows a drift that points inwards, so a floor that has
        # neither absorbs.
        self._up[0] = (sigma[0] ** 2 / gaps[0] + max(drift[0], 0)) / gaps[0] * ~self.undefined[0]
        self._down[-1] = (
            (sigma[-1] ** 2 / gaps[-1] + max(-drift[-1], 0)) / gaps[-1] * ~self.undefined[-1]
        )
        self._up[0], self._down[-1] = np.nan_to_num([self._up[0], self._down[-1]])
        self._stay = -np.append(self._up, 0) - np.append(0, self._down)

    def over(self, length: float) -> Propagator:
        """Return the step over so many years."""
        if self._jumps is not None:
            matrix = np.diag(self._stay) + np.diag(self._up, 1) + np.diag(self._down, -1)
            step = expm(length * (matrix + self._jumps))
            return lambda values, way: (step if way == "N" else step.T) @ values
        part = _STAGE * length
        *factors, _ = lapack.dgttrf(-part * self._down, 1 - part * self._stay, -part * self._up)

        def propagated(values: np.ndarray, way: str) -> np.ndarray:
            once = lapack.dgttrs(*factors, values, way)[0]
            twice = lapack.dgttrs(*factors, once, way)[0]
            return twice + (1 / _STAGE - 2) * (twice - once)

        return propagated


def _jump_generator(
    nodes: np.ndarray, rate: np.ndarray, mean: np.ndarray, deviation: np.ndarray, *tails: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the generator of jumps with linear interpolation, and the variance that it misses.

    `tails` are the chances and the means of exponential sizes, in turn.
    """
    gaps = nodes - nodes[:, None]
    rate, mean, deviation, *parts = (
        np.nan_to_num(part)[:, None] for part in (rate, mean, deviation, *tails)
    )
    score = (mean - gaps) / (spread := abs(deviation) + 1e-300)
    # This is the mean excess of a jump over each node, whose second differences are the chances.
    excess = (mean - gaps) * ndtr(score) + spread * np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
    square = mean**2 + deviation**2
    if parts:
        excess, square = 0 * excess, 0 * square
        for chance, size in zip(parts[::2], parts[1::2], strict=True):
            beyond = abs(size) * np.exp(-np.maximum(gaps / np.where(size == 0, 1e-300, size), 0))
            excess += chance * np.where(
                size > 0, beyond - np.minimum(gaps, 0), beyond + size - np.minimum(gaps, 0)
            )
            square += 2 * chance * size**2
    slopes = np.pad(
        np.diff(excess) / np.diff(nodes), ((0, 0), (1, 1)), constant_values=((0, 0), (-1, 0))
    )
    chances = np.diff(slopes)
    missed = rate[:, 0] * np.minimum(square[:, 0] - (chances * gaps**2).sum(axis=1), 0)
    return rate * (chances - np.eye(len(nodes))), missed
