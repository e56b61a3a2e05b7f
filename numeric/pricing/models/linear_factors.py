"""The term structure of any linear Gaussian process whose rate is linear in its states."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from expansions.errors import ModelError
from expansions.symbols import side, t
from numeric.pricing.curves.curve import Curve
from numeric.pricing.models.dynamics import Breaks
from numeric.pricing.models.linear import span_moments
from numeric.pricing.models.rate_formula import RateFormula, linear_parts
from numeric.pricing.models.term_structure import JointStep, TermStructure
from numeric.processes.linear_shortcuts import duration
from numeric.processes.matrices import square_root
from numeric.processes.process import Process


@dataclass(frozen=True, eq=False)
class LinearFactors(TermStructure):
    """The `process` from `state`, with φ = 0 in its `rate`.

    The drift that prices is lower by `risk` times each state's volatility along the rate's noise.
    """

    process: Process
    state: np.ndarray
    rate: RateFormula
    breaks: Breaks
    risk: float = 0.0

    def short_rate(self, times: np.ndarray, factors: np.ndarray) -> np.ndarray:
        return self.rate.scale * self.rate.at((self.rate.formula,), factors, 0.0, times)[0]

    def step(self, starts: np.ndarray | float, ends: np.ndarray) -> JointStep:
        return span_moments(self._table, not self._formulas.has(t, side), self.breaks, starts, ends)

    def exposures(self, expiries: np.ndarray, maturities: np.ndarray) -> np.ndarray:
        """Use the closed forms where each state reverts alone, as a calibration needs speed."""
        if not _is_simple(self.process, self.rate.formula):
            return super().exposures(expiries, maturities)
        size, horizon = len(self.state), maturities.max()
        edges = np.concatenate([[0], np.sort(self.breaks(horizon)), [horizon]])
        table = self._table((edges[:-1] + edges[1:]) / 2)[0]
        speeds, weights = -table[0].diagonal()[:size], table[0, size, :size]
        # Each step of the covariance adds to that of the states, which decays from then on.
        rates, ends = speeds + speeds[:, None], expiries[..., None, None, None]
        reached = np.minimum(edges[:, None, None], ends)
        added = duration(rates, np.diff(reached, axis=-3)) * np.exp(
            rates * (reached[..., 1:, :, :] - ends)
        )
        spread = square_root((added * table[:, :size, size + 2 : -1]).sum(axis=-3))
        durations = weights * duration(speeds, (maturities - expiries)[..., None])
        return (durations[..., None] * spread).sum(axis=-2)

    @cached_property
    def _formulas(self) -> sp.ImmutableMatrix:
        return _system(self.process, self.rate.formula)

    def _table(self, times: np.ndarray) -> np.ndarray:
        """Return the coefficients of the states and the rate's integral, for `LinearSystem`."""
        size, formulas = len(self.state), self._formulas
        values = self.rate.at(_entries(formulas), self.state, 0.0, times)
        table = np.moveaxis(values, 0, -1).reshape(*times.shape, *formulas.shape)
        table[..., size, :] *= self.rate.scale
        covariance, weights = table[..., :size, size + 2 : -1], table[..., size, :size]
        sound = np.isfinite(table).all(axis=(-2, -1))
        if sound.all():
            sound = np.linalg.eigvalsh(covariance)[..., 0] >= -1e-12 * covariance.trace(0, -2, -1)
        if not sound.all():
            raise ModelError(
                f"The model has no value or no valid covariance {times[~sound].min():.3g} years "
                "ahead. Check its volatilities, and that each correlation lies from -1 to 1."
            )
        if self.risk:
            pulls = np.einsum("...ij,...j->...i", covariance, weights)
            table[..., :size, size + 1] -= (
                self.risk * pulls / np.sqrt(np.vecdot(pulls, weights))[..., None]
            )
        return table[None]


@dataclass(frozen=True, eq=False)
class ShiftedFactors(TermStructure):
    """The structure `own`, with a function of time added to its rate so as to reprice `curve`."""

    own: TermStructure
    curve: Curve

    @property
    def state(self) -> np.ndarray:  # type: ignore[override]
        return self.own.state

    def short_rate(self, times: np.ndarray, factors: np.ndarray) -> np.ndarray:
        return self.own.short_rate(times, factors) + shift_to(
            self.curve, self.own.log_discount, times
        )

    def step(self, starts: np.ndarray | float, ends: np.ndarray) -> JointStep:
        step, times = self.own.step(starts, ends), np.array(np.broadcast_arrays(starts, ends))
        before, after = self.own.log_discount(times) - self.curve.log_discount(times)
        intercept = step.intercept.copy()
        intercept[..., -1] += after - before
        return step._replace(intercept=intercept)

    def log_discount(self, maturities: np.ndarray) -> np.ndarray:
        return self.curve.log_discount(maturities)

    def exposures(self, expiries: np.ndarray, maturities: np.ndarray) -> np.ndarray:
        return self.own.exposures(expiries, maturities)


def shift_to(curve: Curve, log_discount: Any, times: np.ndarray) -> np.ndarray:
    """Return the curve's forward rate less that of a model, which has this `log_discount`."""
    # A one-sided difference of second order over an hour keeps to the later side of any break.
    now, soon, later = log_discount(np.add.outer([0, 1e-4, 2e-4], times))
    return curve.forward(times)[0] - (3 * now - 4 * soon + later) / 2e-4


@lru_cache(maxsize=128)
def _system(process: Process, rate: sp.Expr) -> sp.ImmutableMatrix:
    """Return the slopes, intercepts and covariance of the states and the rate's integral."""
    line, parts, size = process.linear_drift, linear_parts(rate, process.states), process.dimension
    assert line is not None and parts is not None
    table = sp.zeros(size + 1, 2 * size + 3)
    table[:size, :size], table[:size, size + 1] = -line.speed, line.intercept
    table[:size, size + 2 : -1] = process.covariance
    table[size, :size], table[size, size + 1] = [list(parts[:size])], parts[-1]
    return sp.ImmutableMatrix(table)


_entries = lru_cache(maxsize=128)(tuple)


@lru_cache(maxsize=128)
def _is_simple(process: Process, rate: sp.Expr) -> bool:
    """Return whether each state reverts alone at a constant speed, with a stepwise covariance."""
    slopes = _system(process, rate)[:, : process.dimension]
    return not (slopes.has(t, side) or process.covariance.has(t)) and slopes[:-1, :].is_diagonal()
