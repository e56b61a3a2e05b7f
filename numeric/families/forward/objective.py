"""The likelihood of the field as an objective in β and in whichever of a and ρ are estimated."""

import itertools
from dataclasses import replace

import numpy as np

from numeric.estimation.objective import Objective, Starts
from numeric.estimation.reparametrisation import Reparametrisation
from numeric.estimation.search import local_search
from numeric.estimation.space import ParameterSpace
from numeric.families.forward.field import Field
from numeric.families.forward.likelihood import DiagonalMoves, Profile


class FieldObjective(Objective):
    """The likelihood in `names`: "beta", then any of "a" and "rho". `given` holds the rest.

    If `concentrated`, β takes its best value for each field, whatever `theta` says.
    """

    def __init__(
        self, moves: DiagonalMoves, given: Field, names: list[str], concentrated: bool = False
    ) -> None:
        self.moves, self._given, self._names = moves, given, names
        self._concentrated = concentrated

    def field(self, theta: np.ndarray) -> Field:
        """Return the field at `theta`."""
        values = dict(zip(self._names, theta, strict=True))
        a = np.array([values["a"]]) if "a" in values else self._given.a
        return replace(self._given, a=a, rho=float(values.get("rho", self._given.rho)))

    @np.errstate(all="ignore")
    def evaluate(self, theta: np.ndarray) -> Profile:
        """Return the log-likelihood and the shocks at `theta`."""
        log_beta = None if self._concentrated else np.log(theta[0])
        return self.moves.profile(self.field(theta), log_beta)

    def value(self, theta: np.ndarray) -> float:
        return self.evaluate(theta).loglik if self.field(theta).has_finite_risk else np.nan

    def contributions(self, theta: np.ndarray) -> np.ndarray:
        found = self.evaluate(theta)
        return -np.sum(found.log_scales + (found.shocks**2 + np.log(2 * np.pi)) / 2, axis=1)

    def innovations(self, theta: np.ndarray) -> np.ndarray:
        """Return the recovered shocks, by step and maturity."""
        return self.evaluate(theta).shocks

    def reparametrisation(
        self, space: ParameterSpace, start: np.ndarray, scores: np.ndarray | None
    ) -> Reparametrisation:
        both = space.named(space.free)[-2:] == ["a", "rho"]
        kind = _ProductCoordinates if both else Reparametrisation
        return kind(space, start, np.array([name != "rho" for name in self._names]))

    @np.errstate(all="ignore")
    def starts(self, space: ParameterSpace) -> Starts:
        """Return the best point of a coarse grid, with a free β concentrated out."""
        guesses = {"beta": [1.0], **_guesses(self.moves, self._given)}
        axes = [
            guesses[n] if np.isnan(v) else [v]
            for n, v in zip(self._names, space.fixed, strict=True)
        ]
        search = FieldObjective(self.moves, self._given, self._names, bool(space.free[0]))
        grid = map(np.array, itertools.product(*axes))
        start = max(grid, key=lambda theta: np.nan_to_num(search.value(theta), nan=-np.inf))
        if space.free[0]:
            if peak := local_search(search, space.holding(0, 1.0), start):
                start = peak.point
            start[0] = np.exp(search.evaluate(start).log_beta)
        return Starts(start)


class _ProductCoordinates(Reparametrisation):
    """Coordinates with ρa in place of ρ, since the data determines that product better."""

    def __init__(self, space: ParameterSpace, start: np.ndarray, logs: np.ndarray) -> None:
        super().__init__(space, start, logs)
        self.origin[-1] *= np.exp(self.origin[-2])

    def jacobian(self, point: np.ndarray) -> np.ndarray:
        matrix = super().jacobian(point)
        matrix[-1, -2:] = np.exp(-point[-2]) * np.array([-point[-1], 1])
        return matrix

    def _values(self, point: np.ndarray) -> np.ndarray:
        values = super()._values(point)
        values[-1] /= values[-2]
        return values


def _guesses(sample: DiagonalMoves, given: Field) -> dict[str, list[float]]:
    """Return starting values from the spread and correlation of the moves, and a coarse grid."""
    moves = sample.moves[:, : sample.longest] - sample.moves[:, : sample.longest].mean(axis=0)
    spreads = np.sqrt(np.mean(moves**2, axis=0))
    log_a = np.log(spreads[-1] / spreads[0]) / max(len(spreads) - 1, 1)
    scaled = moves / spreads
    rho = np.sum(scaled[:, 1:] * scaled[:, :-1]) / np.float64(scaled[:, 1:].size)
    rho *= np.sign(given.a[0])
    return {"a": [0.3, 0.7, 0.9, 1.0, np.exp(log_a)], "rho": [-0.7, 0.0, 0.7, rho]}
