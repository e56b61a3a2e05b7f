"""The likelihood of a panel of forward rates, with β in closed form (Lemmas 2.1 and 4.1).

Each cell of the panel gives one contrast y, independent of the others and normal with mean β²θ
and variance β²τ. θ and τ change geometrically along the curve, and the last column reaches out
K steps, so they are carried as logarithms.
"""

import math
from dataclasses import dataclass

import numpy as np

from numeric.families.forward.field import Field


@dataclass(frozen=True)
class Profile:
    """The fit of one field at one β.

    `log_beta_error` is Theorem 3.1's standard error of log β. `shocks` are the standardised
    residuals and `log_scales` the logarithms of their deviations β√τ, both shaped like the panel.
    """

    log_beta: float
    log_beta_error: float
    loglik: float
    shocks: np.ndarray
    log_scales: np.ndarray


class DiagonalMoves:
    """The moves of a panel along its diagonals, on which one future date stays fixed."""

    def __init__(self, initial_curve: np.ndarray, forwards: np.ndarray, last_column: bool) -> None:
        self.steps, self.longest = forwards.shape[0], forwards.shape[1] - 1
        self.last_column = last_column
        before = np.vstack([initial_curve[: self.longest + 1], forwards[:-1]])
        self.moves = forwards[:, :-1] - before[:, 1:]
        self._neighbours = np.hstack([np.zeros((self.steps, 1)), self.moves[:, :-1]])
        if last_column:
            # The last column's previous value is on the initial curve, k steps earlier.
            far = initial_curve[self.longest : self.longest + self.steps + 1]
            self.moves = np.column_stack([self.moves, forwards[:, -1] - far[1:]])
            self._neighbours = np.column_stack([self._neighbours, forwards[:, -2] - far[:-1]])

    @np.errstate(all="ignore")  # log(0) is expected; callers check that the result is finite.
    def profile(self, field: Field, log_beta: float | None = None) -> Profile:
        """Return the fit at a given β, or else at the best: the positive root of Aβ⁴ + Bβ² − C."""
        y = self.moves - field.rho * field.ratios(self.moves.shape[1]) * self._neighbours
        gain, loss, log_tau = self._log_moments(field)

        # To avoid overflow, z = y/√τ and m = θ/√τ are each divided by their largest entry.
        log_z = np.log(np.abs(y)) - log_tau / 2
        z_scale = log_z.max()
        z = np.sign(y) * np.exp(log_z - z_scale)
        gain, loss = gain - log_tau / 2, loss - log_tau / 2
        m_scale = max(gain.max(), loss.max())
        m = np.exp(gain - m_scale) - np.exp(loss - m_scale)

        log_a = 2 * m_scale + np.log(np.sum(m * m))
        log_b = math.log(y.size)
        log_c = 2 * z_scale + np.log(np.sum(z * z))
        # 2C / (B + √(B² + 4AC)); the form (−B + √…) / 2A cancels at a realistic β.
        log_root = np.logaddexp(2 * log_b, math.log(4) + log_a + log_c) / 2
        if log_beta is None:
            log_beta = (math.log(2) + log_c - np.logaddexp(log_b, log_root)) / 2

        shocks = z * np.exp(z_scale - log_beta) - m * np.exp(m_scale + log_beta)
        log_scales = log_beta + log_tau / 2
        loglik = -log_scales.sum() - (y.size * math.log(2 * math.pi) + np.sum(shocks**2)) / 2
        # The information about log β is 2B + 4Aβ², which at the root is 2√(B² + 4AC).
        error = np.exp(-(math.log(2) + log_root) / 2)
        return Profile(float(log_beta), float(error), float(loglik), shocks, log_scales)

    def _log_moments(self, field: Field) -> np.ndarray:
        """Return each cell's logarithms of θ's positive and negative parts, and of τ."""
        inner = self.longest
        along = _along_the_curve(field, inner + self.steps if self.last_column else inner)
        cells = np.empty((3, *self.moves.shape))
        cells[:, :, :inner] = along[:, None, :inner]
        if self.last_column:
            cells[:, :, inner] = np.logaddexp.accumulate(along[:, inner:], axis=1)
        return cells


def _along_the_curve(field: Field, count: int) -> np.ndarray:
    """Return the logarithms of θ's positive and negative parts and of τ, for ℓ < `count`.

    With v_ℓ = a_1···a_ℓ and c_ℓ = 1 + ρ² + … + ρ^(2ℓ), τ = v_ℓ² and
    θ = τ·c_ℓ·(1 + ρ·c_(ℓ−1) / (a_ℓ·c_ℓ))/2 − v_ℓ·(the risk loading). Unlike the paper's
    Lemma 4.1, this charges for risk at ℓ = 0 too.
    """
    ratios = field.ratios(count)
    log_v = np.cumsum(np.log(np.abs(ratios)))
    log_powers = np.concatenate([[0.0], 2 * np.arange(1, count) * np.log(abs(field.rho))])
    log_c = np.logaddexp.accumulate(log_powers)
    shrink = np.concatenate([[0.0], np.exp(log_c[:-1] - log_c[1:])])

    factors = np.stack(
        [
            (1 + field.rho * shrink / ratios) / 2,
            -np.cumprod(np.sign(ratios)) * field.risk_loadings(count),
        ]
    )
    terms = np.log(np.abs(factors)) + np.stack([2 * log_v + log_c, log_v])
    gain, loss = (
        np.logaddexp(*np.where(side, terms, -np.inf)) for side in (factors > 0, factors < 0)
    )
    return np.stack([gain, loss, 2 * log_v])
