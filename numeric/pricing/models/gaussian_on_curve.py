"""A Gaussian rate whose drift reprices today's curve, for any α(s) and σ(s).

With f the forward rate, v the variance of the rate and B the duration of a span from s to e, a bond
is worth P(e)/P(s) exp(-B (r - f(s)) - B² v(s)/2) at s. So prices need no integral of the drift.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from numeric.pricing.curves.curve import Curve
from numeric.pricing.models.gaussian import Gaussian, Moments
from numeric.pricing.models.linear import Linear


@dataclass(frozen=True)
class OnCurve(Gaussian):
    """A Gaussian rate on `curve`, with the α and σ of `source`, from `t0` years after today."""

    source: Linear
    curve: Curve
    t0: float = 0.0

    def moments(self, starts: np.ndarray | float, ends: np.ndarray) -> Moments:
        span, variance, constant = self._spans(starts, ends)
        before, after = (self.curve.forward(self.t0 + times)[0] for times in (starts, ends))
        return span._replace(
            shift=after + span.decay * (span.duration * variance - before) + span.covariance,
            accrual=span.integral_variance / 2 - constant,
        )

    def log_bond_terms(
        self, starts: np.ndarray | float, ends: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        span, _, constant = self._spans(starts, ends)
        return constant, span.duration

    def deviations(self, start: float, expiries: np.ndarray, maturities: np.ndarray) -> np.ndarray:
        return self._noise.deviations(self.t0 + start, self.t0 + expiries, self.t0 + maturities)

    def log_bond(self, r0: np.ndarray, maturity: np.ndarray) -> np.ndarray:
        if self.t0 == 0 and (r0 == self.curve.short_rate).all():
            return self.curve.log_discount(maturity)  # This is exact at any duration.
        return super().log_bond(r0, maturity)

    def coefficients(self, times: np.ndarray) -> np.ndarray:
        """Return the speed α, the intercept θ = f' + αf + v of the drift, and the volatility σ."""
        speed, _, sigma = self._without_level(times := self.t0 + times)
        forward, slope = self.curve.forward(times)
        variance = self._noise.rate_variance(times)
        return np.array([speed, slope + speed * forward + variance, sigma])

    def motion(self, rate: np.ndarray, time: float, inside: float) -> np.ndarray:
        """Return the drift and the volatility."""
        # Evaluate just inside the step, to be on the step's side of a break at `time`.
        speed, theta, sigma = self.coefficients(np.array(time + 1e-9 * (inside - time)))
        return np.array([theta - speed * rate, np.full_like(rate, sigma)])

    def breaks(self, horizon: float) -> np.ndarray:
        """Return the times at which a coefficient has a break or a kink."""
        times = np.append(self.source.breaks(self.t0 + horizon), self.curve.maturities) - self.t0
        return times[(times >= 0) & (times < horizon)]

    def _spans(
        self, starts: np.ndarray | float, ends: np.ndarray
    ) -> tuple[Moments, np.ndarray, np.ndarray]:
        """Return the moments of the noise, v at the start, and A of the bond price exp(A - B r)."""
        early, late = np.broadcast_arrays(self.t0 + starts, self.t0 + ends)
        both = self._noise.moments(np.array([early, 0 * early]), np.array([late, early]))
        span, variance = Moments(*(moment[0] for moment in both)), both.rate_variance[1]
        carry = self.curve.forward(early)[0] - span.duration * variance / 2
        forward = self.curve.log_discount(late) - self.curve.log_discount(early)
        return span, variance, forward + span.duration * carry

    @cached_property
    def _noise(self) -> Linear:
        return replace(self.source, coefficients=self._without_level)

    def _without_level(self, times: np.ndarray) -> np.ndarray:
        coefficients = self.source.coefficients(times)
        coefficients[1] = 0
        return coefficients
