"""The jumps of a priced rate, which keep the rate and the sizes of the real world."""

from dataclasses import dataclass

import numpy as np

from numeric.pricing.models.start import Start
from numeric.processes.jumps import jump_moment, jumped, require_sound_paths

#: A set jump this many years (three seconds) after the end of a step still belongs to it. So
#: rounding does not decide whether an option that expires on the date of a jump sees it.
_SAME_TIME = 1e-7


@dataclass(frozen=True)
class RateJumps:
    """The jumps of `start` in decimals, with time in years from today.

    `scale` turns the model's rates to decimals. A rate below `lowest`, which is in the model's
    units, counts as on it.
    """

    start: Start
    scale: float
    lowest: float

    def set_times(self, horizon: float) -> np.ndarray:
        """Return the set times of jumps before `horizon`."""
        assert self.start.process.jumps is not None
        times = self.start.process.jumps.instants - self.start.t0
        return times[times < horizon]

    @property
    def has_rate(self) -> bool:
        """Whether the jumps come at a rate, and not at set times."""
        assert self.start.process.jumps is not None
        return not self.start.process.jumps.times

    def law(self, rates: np.ndarray, time: float) -> np.ndarray:
        """Return the jump rate, the normal mean and deviation, and each tail's chance and mean."""
        start, jumps = self.start, self.start.process.jumps
        assert jumps is not None
        law = jumps.sizes[0].law
        sizes = [(jumps.intensity, 1), (law.mean, self.scale), (law.deviation, self.scale)]
        sizes += [pair for chance, mean in law.tails for pair in ((chance, 1), (mean, self.scale))]
        formulas, scales = zip(*sizes, strict=True)
        return (
            scales
            * start.process.evaluate(formulas, start.theta, self._states(rates), start.t0 + time)
        ).T

    def drift(self, rate: np.ndarray) -> np.ndarray:
        """Return what the jumps add to today's drift, on average."""
        start, mean = self.start, [jump_moment(self.start.process, 1)]
        drift = start.process.evaluate(mean, start.theta, self._states(rate), start.t0)
        return self.scale * drift[..., 0]

    def draw(
        self, rate: np.ndarray, early: float, late: float, random: np.random.Generator
    ) -> np.ndarray:
        """Return the sum of each path's jumps in the short time from `early` to `late`."""
        process, t0 = self.start.process, self.start.t0 + _SAME_TIME
        before = self._states(rate.ravel())
        after = jumped(process, self.start.theta, before, t0 + early, t0 + late, random)
        return self.scale * (after - before).reshape(rate.shape)

    def require_sound(self, rates: np.ndarray, times: np.ndarray) -> None:
        """Refuse `rates`, of the shape (times, paths), on which the jumps have a fault."""
        start = self.start
        require_sound_paths(start.process, start.theta, self._states(rates), start.t0 + times)

    def _states(self, rates: np.ndarray) -> np.ndarray:
        return np.maximum(rates / self.scale, self.lowest)[..., None]
