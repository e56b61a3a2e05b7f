"""The moments of dr = (c(s) - α(s) r) ds + σ(s) dW and of its integral, for prices."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from expansions.errors import ModelError
from numeric.pricing.models.dynamics import Breaks
from numeric.pricing.models.gaussian import Gaussian, Moments
from numeric.pricing.models.term_structure import JointStep
from numeric.processes.linear import LinearSystem, joined
from numeric.processes.linear_shortcuts import duration

#: In panels of at most this many years, nodes lie at most five days apart and see a short bump.
_WIDEST = 1 / 16
#: This tolerance keeps prices right to rounding even at a kink or a root, where the error is
#: proportional to it.
_RESOLVED = 1e-10


@dataclass(frozen=True)
class Linear(Gaussian):
    """A Gaussian rate whose `coefficients` give α, c and σ at an array of times.

    It is `constant` if all three are, and `stepwise` if α is constant and σ changes only at breaks.
    """

    coefficients: Callable[[np.ndarray], np.ndarray]
    breaks: Breaks
    constant: bool = False
    stepwise: bool = False

    def moments(self, starts: np.ndarray | float, ends: np.ndarray) -> Moments:
        def table(times: np.ndarray) -> np.ndarray:
            return LinearSystem(self._table, self.constant).with_integral().coefficients(times)

        step = span_moments(table, self.constant, self.breaks, starts, ends)
        intercept, loadings, covariance = (
            np.moveaxis(part, step.intercept.ndim - 1, 0) for part in step
        )
        spreads = *np.moveaxis(covariance[0], -1, 0), covariance[1, ..., 1]
        return Moments(*loadings[..., 0], *intercept, *spreads)

    def deviations(self, start: float, expiries: np.ndarray, maturities: np.ndarray) -> np.ndarray:
        if not self.stepwise:
            return super().deviations(start, expiries, maturities)
        if self.constant:
            speed, variance = self._constants
            variances = variance * duration(2 * speed, expiries - start)
        else:
            speed, variances = self._stepwise_variances(start, expiries, maturities.max())
        return np.sqrt(variances) * duration(speed, maturities - expiries)

    def rate_variance(self, ends: np.ndarray) -> np.ndarray:
        """Return the variance of the rate from time 0, in closed form if the model is stepwise."""
        if not self.stepwise:
            return self.moments(0.0, ends).rate_variance
        return self._stepwise_variances(0.0, ends, ends.max())[1]

    @cached_property
    def _constants(self) -> tuple[float, float]:
        """The α and σ² of a constant model."""
        slope, _, variance = self._table(np.zeros(1)).ravel().tolist()
        return -slope, variance

    def _stepwise_variances(
        self, start: float, ends: np.ndarray, horizon: float
    ) -> tuple[float, np.ndarray]:
        """Return α, and the rate's variance at each end. The model is checked up to `horizon`."""
        breaks = np.sort(self.breaks(horizon))
        edges = np.concatenate([[start], breaks[breaks > start], [horizon]])
        slopes, _, variances = self._table((edges[:-1] + edges[1:]) / 2)[0, :, 0].T
        # Each step of σ adds variance up to its own end or the span's, which decays from then on.
        speed, reached = -slopes[0], np.minimum(edges, ends[..., None])
        added = duration(2 * speed, reached[..., 1:] - reached[..., :-1])
        return speed, added * np.exp(2 * speed * (reached[..., 1:] - ends[..., None])) @ variances

    def _table(self, times: np.ndarray) -> np.ndarray:
        speed, intercept, sigma = self.coefficients(times)
        if not (sound := ~np.isnan(speed + intercept) & (sigma >= 0)).all():
            raise ModelError(
                f"The model has no value or a negative volatility {times[~sound].min():.3g} "
                "years ahead, so there is no price that far out."
            )
        return np.stack([-speed, intercept, sigma**2], axis=-1)[None, ..., None, :]


def span_moments(
    table: Callable[[np.ndarray], np.ndarray],
    constant: bool,
    breaks: Breaks,
    starts: np.ndarray | float,
    ends: np.ndarray,
) -> JointStep:
    """Return the step over each span, for a system whose last state is the rate's integral."""
    spans = np.array(np.broadcast_arrays(starts, ends))
    system, flat = LinearSystem(table, constant, resolved=_RESOLVED), spans.reshape(2, -1)
    if constant:
        distinct, positions = system.moments(*flat)
        return JointStep.of(distinct.take(positions), spans.shape[1:])
    first, last = spans.min(), spans.max()
    edges = np.unique(np.concatenate([np.arange(first, last, _WIDEST), breaks(last), flat.ravel()]))
    edges = edges[edges >= first]
    pieces = system.moments(edges[:-1], edges[1:])[0]
    if (unresolved := np.isnan(pieces.covariance[0, :, 0, 0])).any():
        raise ModelError(
            "The coefficients are unbounded or change too fast "
            f"{edges[unresolved.argmax()]:.4g} years ahead, so there is no price that far out."
        )
    begin, end = np.searchsorted(edges, flat)
    with np.errstate(over="ignore", invalid="ignore"):
        return JointStep.of(joined(pieces, begin, end - begin), spans.shape[1:])
