"""One estimation problem: the rates, and all that is assumed about them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from numeric.families.fractional.arguments import Array
from numeric.families.fractional.estimator import HURST_RANGE, Estimator, RiccatiEstimate
from numeric.families.fractional.moments import roughness, sample_moments
from numeric.families.fractional.noise import FractionalNoise, Noise

VARIANTS = ("corrected", "published")
SHORTEST_LAG = 2  # Over one step the equations for σ and Θ are the same.


@dataclass(frozen=True)
class RiccatiProblem:
    """Rates at equal steps, and a horizon of `lag` steps. Without `noise`, H is estimated."""

    values: Array
    names: tuple[str, ...]
    dt: float
    lag: int
    noise: Noise | None
    variant: str = "corrected"
    correlated: bool = False

    @cached_property
    def moments(self) -> Array:
        """The sample moments of this variant."""
        return sample_moments(self.values, self.lag, self.variant)

    @cached_property
    def estimator(self) -> Estimator:
        """The estimator for these assumptions."""
        times = [self.dt, self.dt * self.lag]
        variances = None if self.noise is None else self.noise.variance(times)
        return Estimator(self.dt, self.lag, variances, self.correlated)

    def solve(self) -> RiccatiEstimate:
        """Return the estimate, or raise NoSolutionError if there is none."""
        return self.estimator.solve(self.moments)

    def noise_at(self, estimate: RiccatiEstimate | None) -> Noise:
        """Return the noise as given or as estimated. With no `estimate`, H ignores the drift."""
        if self.noise is not None:
            return self.noise
        if estimate is not None and estimate.hurst is not None:
            return FractionalNoise(estimate.hurst)
        no_drift = np.zeros((len(self.names),) * 2)
        return FractionalNoise(np.clip(roughness(self.moments, no_drift), *HURST_RANGE))

    def lags(self, longest: int) -> list[int]:
        """Return the horizons worth trying, in steps, each about a fifth above the last."""
        ladder = np.geomspace(SHORTEST_LAG, longest, 1 + round(4 * np.log2(longest)))
        return sorted({round(lag) for lag in ladder.tolist()})

    def natural_lag(self) -> int:
        """Return the horizon by which reversion has halved the variance of every rate's change.

        On a much shorter horizon D is a small difference of large numbers, and on a much longer one
        few windows remain. The search ends at a fifth of the sample.
        """
        noise = self.noise_at(None)

        def kept(lag: int) -> Array:
            changes = self.values[lag:] - self.values[:-lag]
            return (changes**2).mean(axis=0) / noise.variance([lag * self.dt])[0]

        half, longest = kept(1) / 2, len(self.values) // 5
        return next((lag for lag in self.lags(longest) if (kept(lag) <= half).all()), longest)
