"""What the methods for a process with jumps share: their limits, residuals and frozen step."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from expansions.codegen.steps import Steps
from expansions.codegen.totals import Total
from expansions.errors import ModelError
from expansions.jumps.exponent import exponent_of
from expansions.jumps.limits import first_fault
from expansions.jumps.orders import highest_order
from expansions.jumps.series import jump_series
from numeric.estimation.status import Infeasibility
from numeric.processes.process import Process, middle
from numeric.transitions.base import Transition

T = TypeVar("T")
#: The accuracy that is promised for a log density with jumps.
TOLERANCE = 1e-3
#: A plan is kept until a coefficient changes by this share, which changes its errors less than
#: twofold. A drift or a mean is measured against the noise. So many steps are watched for that, and
#: the plans of so many sets of steps are kept.
_NEAR, _WATCHED, _KEPT = 0.05, 1024, 256
#: Where its terms are below this, the series of order 1 has the true curvature to a few percent.
_ALIKE = 0.3
#: A series is better than the frozen step if its corrections change the log by less than this.
_SMALL_CORRECTION = 1.0
#: The diffusion has collapsed where a step's deviation is below this share of the data's smallest
#: move, which is about the deviation of its rounding, or below this share of its median move.
_OF_A_TICK, _OF_A_MOVE = 0.25, 0.02
_SPIKE = Infeasibility(
    "the volatility collapses onto the steps with no move, and the likelihood is unbounded",
    "Use longer steps or a period in which the rate moves more often.",
    unbounded=True,
)


class JumpTransition(Transition):
    """The base of the methods for a process with jumps.

    The residuals of a vector model are those of each state's own law, and so are correlated.
    """

    takes_jumps = has_quick_scores = True
    tolerance = TOLERANCE

    def __init__(self, process: Process, order: Any = None) -> None:
        super().__init__(process, order)
        self.exponent = exponent_of(process.model)
        self._plans: dict[tuple, tuple[Any, Any]] = {}
        self._last: tuple[bytes, np.ndarray] | None = None

    @abstractmethod
    def _rows(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray: ...

    def rows(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray:
        """Keep the last gradient, since a search asks for its sum and for its outer product."""
        key = np.r_[theta, *steps.columns].tobytes()
        if self._last is None or self._last[0] != key:
            if not with_gradient:
                return self._rows(steps, theta, False)
            self._last = key, self._rows(steps, theta, True)
        return self._last[1][: None if with_gradient else 1].copy()

    def total(self, steps: Steps) -> Total:
        return lambda theta, with_gradient: self.rows(steps, list(theta), with_gradient).sum(axis=1)

    def quick_total(self, steps: Steps, theta: np.ndarray) -> Total | None:
        """Take the series of order 1 on the steps where its terms are small, and this elsewhere."""
        if self.is_frozen or self.order in (0, 1):
            return None
        try:
            series = jump_series(self.process.model, 1)
            small = series.rows("sizes", steps, list(theta)).max(axis=0) < _ALIKE
        except ModelError:
            return None
        some, rest = steps.take(small), steps.take(~small)

        def total(theta: np.ndarray, with_gradient: bool) -> np.ndarray:
            found = series.rows("scores", some, list(theta)).sum(axis=1)
            return found + (self._rows(rest, list(theta), True).sum(axis=1) if rest.size else 0)

        return total if some.size else None

    def _by_series(
        self, steps: Steps, theta: Sequence, with_gradient: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the rows of the series and their errors, for steps that a better method fails on.

        A mixture of normal laws keeps its digits in a deep valley between the sizes of jumps, where
        a Fourier sum has none. Where the series fails too, the frozen step is at least a density.
        """
        model, what = self.process.model, "scores" if with_gradient else "value"
        rows = jump_series(model, None).rows(what, steps, theta)
        errors = np.full(steps.size, np.inf)
        with suppress(ModelError):
            series = jump_series(model, min(highest_order(model), 2))
            sizes = series.rows("sizes", steps, theta).sum(axis=0)
            if (holds := sizes < _SMALL_CORRECTION).any():
                rows[:, holds] = series.rows(what, steps.take(holds), theta)
                errors[holds] = sizes[holds]
        return rows, errors

    def _planned(self, steps: Steps, theta: np.ndarray, make: Callable[[], T], *more: Any) -> T:
        """Return the grids that `make` chooses for these steps, or those of parameters nearby.

        That saves their choice, and keeps the differences of a gradient smooth.
        """
        own, key = self.exponent, (hash(np.r_[*steps.columns].tobytes()), *more)
        some = steps.thinned(_WATCHED)
        now = own.coefficients(theta, *some.x0.T, *[middle(some)] * 2)
        sizes = abs(now)
        sizes[own.drift] += np.sqrt(now[own.covariance.diagonal()] / (some.t - some.t0))
        sizes[own.mean] += np.sqrt(now[own.variance])
        then, plan = self._plans.pop(key, (np.nan, None))
        if not (abs(now - then) <= _NEAR * sizes).all():
            then, plan = now, make()
        self._plans[key] = then, plan
        if len(self._plans) > _KEPT:
            del self._plans[next(iter(self._plans))]
        return plan

    def normal_scores(self, steps: Steps, theta: np.ndarray) -> np.ndarray:
        from scipy.special import ndtri_exp  # SciPy loads slowly.

        # The smaller tail is found, so that a far one keeps its digits.
        sides = np.where(steps.x > steps.x0, 1, -1)
        with np.errstate(all="ignore"):
            return -sides * ndtri_exp(self._log_tails(steps, theta, sides))

    def _log_tails(self, steps: Steps, theta: np.ndarray, sides: np.ndarray) -> np.ndarray:
        """Return the tails by the series of order 1 where it holds, and else by the frozen step."""
        frozen = jump_series(self.process.model, None).tails(steps, list(theta), sides)
        try:
            better = jump_series(self.process.model, 1).tails(steps, list(theta), sides)
        except ModelError:
            return frozen
        return np.where((abs(better - frozen) < _SMALL_CORRECTION) & (better < 0), better, frozen)

    def infeasibility(self, steps: Steps, theta: np.ndarray) -> Infeasibility | None:
        if fault := first_fault(self.process.model, steps, theta):
            return Infeasibility(fault.reason, fault.remedy)
        return self._spike(steps, theta) or super().infeasibility(steps, theta)

    def _spike(self, steps: Steps, theta: np.ndarray) -> Infeasibility | None:
        """Find a diffusion so small that it only fits repeated values, or one step, exactly."""
        moves = abs(steps.x - steps.x0)
        variances = self.exponent.second_moments(theta, steps)[0].diagonal(0, 1, 2)
        for own, variance in zip(moves.T, variances.T, strict=True):
            if not (moved := own[own > 0]).size:
                continue
            stills = variance[own == 0]
            if len(stills) > 1 and np.median(stills) < (_OF_A_TICK * moved.min()) ** 2:
                return _SPIKE
            if np.median(variance) < (_OF_A_MOVE * np.median(moved)) ** 2:
                return _SPIKE
        return None


class FrozenTransition(JumpTransition):
    """Euler's step with jumps: a Poisson mixture, with the coefficients of the step's start."""

    is_frozen = True

    def _rows(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray:
        series = jump_series(self.process.model, None)
        return series.rows("scores" if with_gradient else "value", steps, theta)

    def information(self, steps: Steps, theta: np.ndarray) -> np.ndarray:
        scores = self.rows(steps, list(theta), True)[1:]
        return scores @ scores.T

    def _log_tails(self, steps: Steps, theta: np.ndarray, sides: np.ndarray) -> np.ndarray:
        return jump_series(self.process.model, None).tails(steps, list(theta), sides)
