"""The states of the pricing equation: close around today's, and ever wider apart far from it."""

from dataclasses import dataclass, replace

import numpy as np

from expansions.errors import ModelError
from numeric.pricing.models.dynamics import Equation

#: A first mesh reaches so many deviations to each side.
_REACH = 8
#: A volatility with at least this power of the height above a floor takes a log scale.
_LOGARITHMIC = 0.9
#: A state that is less than this above its floor counts as on it.
_ON_FLOOR = 1e-6
#: No mesh on a log scale goes beyond these heights above its floor, in either direction.
_LOWEST_LOG, _HIGHEST_LOG = -60.0, 12.0
#: The coefficients are read this far into the first step, on its side of any break.
INSIDE = 1e-9


@dataclass(frozen=True)
class Mesh:
    """Nodes from `low` to `high` on a scale w, evenly spaced in arsinh((w - centre) / width).

    Without a `floor`, w is the state. With one it is the height to this `power`, or its log if the
    power is 0.
    """

    floor: float | None
    power: float
    centre: float
    width: float
    low: float
    high: float
    #: The spacing at level 0, as a share of the distance from the centre.
    spacing: float = 0.16

    @classmethod
    def around(cls, equation: Equation, state: float, first: float, horizon: float) -> "Mesh":
        """Return a mesh from `state`, fine at the time `first` and wide at the `horizon`."""
        floor, power = equation.floor, 1.0
        height = 0.0 if floor is None else max(state - floor, 1e-3)
        typical = state if floor is None else floor + height
        (drift, _), (near, far) = equation.motion(
            np.array([typical, typical + height]), 0.0, INSIDE
        )
        if not near >= 0:
            raise ModelError("The model has no value or a negative volatility at today's state.")
        if floor is not None:
            elasticity = np.log2(far / near) if near * far > 0 else 0.5
            power = (
                1 - min(round(4 * elasticity) / 4, 0.75) if 0.2 < elasticity < _LOGARITHMIC else 0.0
            )
            if not power and state - floor < _ON_FLOOR and drift > 0:
                power = 0.5  # A log scale has no place for a state that leaves its floor.
        mesh = cls(floor, power, 0.0, 1.0, -np.inf, np.inf)
        times = np.linspace(0, horizon, 9)[:-1] + INSIDE
        largest = np.nanmax([equation.motion(np.array([typical]), t, t)[1, 0] for t in times])
        slope = 1.0 if floor is None else (power or 1) * height ** (power - 1)
        # Sizes are powers of two, so that nearby parameters share a mesh and give smooth prices.
        sigma = 2 ** np.round(np.log2(max(largest * slope, 1e-7)))
        memory = min(horizon, 2.0 ** -round(np.log2(max(speed_of(equation, typical), 1e-9))))
        centre, reach = float(mesh.scaled(state)), _REACH * sigma * np.sqrt(memory)
        width = 2 * sigma * np.sqrt(np.clip(first, memory / 400, memory))
        return replace(mesh, centre=centre, width=width)._reaching(reach, reach)

    @property
    def is_closed(self) -> np.ndarray:
        """Whether each end lies as far out as any can, as at a floor."""
        lowest, highest = self._limits
        return np.array([self.low <= lowest, self.high >= highest])

    def widened(self, ends: np.ndarray) -> "Mesh":
        """Return the mesh with the two `ends` that are marked moved further out."""
        reaches = np.array([self.centre - self.low, self.high - self.centre])
        return self._reaching(*np.where(ends, 2 * reaches, reaches))

    def following(self, shares: np.ndarray) -> "Mesh":
        """Return a finer mesh if a drift carries the state far out of its fine part.

        The `shares` of the state prices have a row for each time and a column for each node.
        """
        w = self.scaled(self.states(0, np.arange(shares.shape[1])))
        travel = abs(shares @ w - self.centre).max() / self.width
        return replace(self, spacing=self.spacing / (1 if travel < 3 else 2 if travel < 12 else 4))

    def cells(self, level: int) -> int:
        """Return the number of cells, which doubles with each `level`."""
        return max(int(np.ceil(np.ptp(self._ends) / self.spacing)), 16) << level

    def states(self, level: int, positions: np.ndarray) -> np.ndarray:
        """Return the states at `positions`, which count the nodes of this `level` from 0."""
        low, high = self._ends
        shares = np.clip(positions / self.cells(level), 0, 1)
        w = self.centre + self.width * np.sinh(low + (high - low) * shares)
        if self.floor is None:
            return w
        return self.floor + (np.maximum(w, 0) ** (1 / self.power) if self.power else np.exp(w))

    def positions(self, level: int, states: np.ndarray | float) -> np.ndarray:
        """Return the positions of `states` among the nodes, which undoes `states`."""
        low, high = self._ends
        shares = (np.arcsinh((self.scaled(states) - self.centre) / self.width) - low) / (high - low)
        return shares.clip(0, 1) * self.cells(level)

    def scaled(self, states: np.ndarray | float) -> np.ndarray:
        """Return `states` on the scale w."""
        if self.floor is None:
            return np.asarray(states)
        heights = np.maximum(states - self.floor, np.exp(_LOWEST_LOG / 2))
        return heights**self.power if self.power else np.log(heights)

    @property
    def _ends(self) -> np.ndarray:
        return np.arcsinh((np.array([self.low, self.high]) - self.centre) / self.width)

    @property
    def _limits(self) -> tuple[float, float]:
        if self.floor is None:
            return -np.inf, np.inf
        # Heights far below the floor's own size would be lost to rounding.
        lowest = max(_LOWEST_LOG, np.log(abs(self.floor) + 1e-300) - 25)
        return (0.0, np.inf) if self.power else (lowest, _HIGHEST_LOG)

    def _reaching(self, down: float, up: float) -> "Mesh":
        lowest, highest = self._limits
        return replace(
            self, low=max(self.centre - down, lowest), high=min(self.centre + up, highest)
        )


def speed_of(equation: Equation, state: float) -> float:
    """Return minus the slope of today's drift at `state`, or 0 if it has none."""
    drifts = equation.motion(state + np.array([1e-6, 2e-6]), 0.0, INSIDE)[0]
    return float(np.nan_to_num((drifts[0] - drifts[1]) / 1e-6))


def interpolated(values: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Return `values`, which have a row for each node, at `positions` between the nodes."""
    first, weights = cubic_weights(len(values), positions)
    return sum((values[first + k].T * weight).T for k, weight in enumerate(weights))  # type: ignore[return-value]


def cubic_weights(count: int, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the first of the four nodes around each position, and the weights of those four."""
    first = np.clip(np.floor(positions) - 1, 0, count - 4).astype(int)
    a, b, c, d = (positions - first - k for k in range(4))
    return first, np.array([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6])
