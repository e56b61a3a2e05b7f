"""`FittedProcess`: what inference and pricing take from any fit that estimates a process."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from numeric.errors import DataWarning, RatefitWarning
from numeric.estimation.result import no_data_error
from numeric.estimation.sample import SampleSummary
from numeric.estimation.space import ParameterSpace
from numeric.processes.problem import Problem
from numeric.processes.process import Process

#: Below this speed × span, the 95% profile intervals of a speed and a level cover less than 93.5%,
#: and Wald's of a level less than 91%. `ratefit study coverage` measures it.
SLOW_REVERSION = 30
#: A coefficient may leave the range that it had in the sample by this share of that range. For a
#: straight line it is the same share of the sample's length. A cycle or a last regime never leaves.
_FAR = 1 / 3
#: A coefficient is followed at so many times, in the sample and beyond it.
_POINTS = 2001


@dataclass(frozen=True, eq=False)
class FittedProcess:
    """A process at its estimates `theta`, with what is known of the data that gave them.

    `solved` is the problem that was solved. It is None in a fit that was loaded from a file.
    """

    process: Process
    theta: np.ndarray
    space: ParameterSpace
    sample: SampleSummary
    warnings: Sequence[RatefitWarning]
    solved: Problem | None

    @property
    def problem(self) -> Problem:
        """The problem that was solved, or an error if its data was not kept."""
        if self.solved is None:
            raise no_data_error()
        return self.solved

    @property
    def speed_is_estimated(self) -> bool:
        """Whether a free parameter sets how the drift changes with the state."""
        return bool((self.space.free & self.process.appear_in(self.process.slope)).any())

    def reverts_slowly(self, below: float = SLOW_REVERSION) -> bool:
        """Return whether the slowest speed in the data, times its span, is `below` a threshold."""
        return self._slowest_speed * np.ptp(self.problem.series.times) < below

    @cached_property
    def _slowest_speed(self) -> float:
        problem = self.problem
        return slowest(self.process.mean_speeds(self.theta, problem.states, problem.series.times))

    def extrapolation_warnings(self, until: float, *, level: bool = True) -> list[RatefitWarning]:
        """Warn if, by the model's time `until`, a coefficient goes far beyond its past values.

        With `level` false only the speeds and the volatilities count, as on today's curve.
        """
        first, last = self.sample.first_time, self.sample.last_time
        if until <= last or not self.process.model.varies_in_time:
            return []
        seen, ahead = self._coefficients(first, last), self._coefficients(last, until)
        low, high = seen.min(axis=0), seen.max(axis=0)
        slack = _FAR * (high - low) + 1e-9 * abs(seen).max(axis=0)
        far = (ahead < low - slack) | (ahead > high + slack)
        names = ["rate or size of jumps"] * len(self.process.jump_formulas) + [
            kind + self.process.of_state(i)
            for kind in ("speed", "volatility", "level")[: 2 + level]
            for i in range(self.process.dimension)
        ]
        if not (far := far[:, : len(names)]).any():
            return []
        trends = dict.fromkeys(np.compress(far.any(axis=0), names))
        message = (
            f"The trend in the {' and the '.join(trends)} is carried "
            f"{until - last:.3g} years past data that spans {last - first:.3g}. After about "
            f"{(until - last) * far.any(axis=1).argmax() / (_POINTS - 1):.2g} years it is far from "
            "any value that it had there. Look less far ahead, or use a model without the trend."
        )
        return [DataWarning(message, "trend-extrapolated")]

    def _coefficients(self, start: float, end: float) -> np.ndarray:
        """Return, by time, the jumps' formulas and each state's speed, volatility and drift.

        The state is that of the last observation.
        """
        process, times = self.process, np.linspace(start, end, _POINTS)
        formulas = (
            *process.jump_formulas,
            *-process.slope.diagonal(),
            *process.volatility,
            *process.drift,
        )
        return process.evaluate(formulas, self.theta, np.ravel(self.sample.last_value), times)


def fitted_process_of(result: object) -> FittedProcess | None:
    """Return the `fitted_process` of a result that offers one."""
    return getattr(result, "fitted_process", None)


def slowest(speeds: np.ndarray) -> float:
    """Return the least real part of the eigenvalues `speeds`, or 0 if nothing reverts.

    A common trend gives a speed of zero, which rounding leaves with either sign. It is left out.
    """
    kept = speeds.real[abs(speeds.real) > 1e-9 * abs(speeds.real).max(initial=0)]
    return float(kept.min()) if len(kept) else 0.0
