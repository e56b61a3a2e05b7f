"""What every transition method offers: a density, a distribution and sampling."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from expansions.codegen.kernel import Kernel
from expansions.codegen.steps import Steps
from expansions.codegen.totals import Total
from expansions.density.breaks import INSIDE
from expansions.models.values import require_formulas
from numeric.errors import RatefitWarning, TruncationWarning
from numeric.estimation.status import Infeasibility
from numeric.processes.midpoint import midpoint_scores
from numeric.processes.process import Process
from numeric.processes.shocks import wiener_increments
from numeric.processes.stepper import euler_maruyama, substep_counts

#: The noise is checked at so many times within the sample, which shows any dip of a smooth formula.
_WATCHED_TIMES = 4096
_NO_VOLATILITY = Infeasibility("the volatility reaches zero within the sample")
_NO_COVARIANCE = Infeasibility("the covariance is not positive definite throughout the sample")
#: An error of this size in one step's log density changes a likelihood ratio by 0.1%.
INEXACT = 1e-3
REMEDY = (
    "That happens in a very far tail, where the drift dwarfs the noise, and where paths meet a "
    "point at which the model has no value. Check the data, the units and the formulas."
)
FORGETFUL = Infeasibility("the rate forgets its past within a step")


class Transition(ABC):
    """The law of a process's state after a step, by one method.

    States have the shape (..., d). Results are NaN where the parameters are outside the model's
    domain. A new method writes `rows` and `normal_scores`, and may replace any other member.

    Attributes
    ----------
    process : Process
    order : int or None
        The order of the expansion, for a method that uses one.
    is_numerical : bool
        Whether the method solves some steps on meshes, whose `errors` a fit must report.
    """

    #: Why the method cannot take a process to which it does not apply.
    refusal: ClassVar[str] = ""
    #: Whether the method is for processes with jumps, and so for no others.
    takes_jumps: ClassVar[bool] = False
    #: The accuracy that a method with `errors` promises for a log density.
    tolerance = 1e-4
    order: int | None = None
    is_numerical = False
    #: Whether the coefficients are held at one point of the step, as in Euler's.
    is_frozen = False
    #: Whether `normal_scores` costs no more than the density does.
    has_quick_scores = False

    def __init__(self, process: Process, order: Any = None) -> None:
        require_formulas(process.model)
        self.process = process

    @classmethod
    def applies_to(cls, process: Process) -> bool:
        """Return whether the method can take `process`."""
        return True

    @abstractmethod
    def rows(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray:
        """Return a column for each of `steps`: its log density and then, if asked, the gradient."""

    @abstractmethod
    def normal_scores(self, steps: Steps, theta: np.ndarray) -> np.ndarray:
        """Return each state's cumulative probability at each step's end, as a normal value.

        Each is given the start of the step and the states before it (Rosenblatt's transform).
        """

    def quick_scores(self, steps: Steps, theta: np.ndarray) -> np.ndarray:
        """Return values that are close to `normal_scores`, and far quicker on short steps."""
        if self.has_quick_scores:
            return self.normal_scores(steps, theta)
        scores, is_short = midpoint_scores(self.process, steps, theta)
        if not is_short.all():
            scores[~is_short] = self.normal_scores(steps.take(~is_short), theta)
        return scores

    def marginals(
        self, steps: Steps, theta: np.ndarray, shares: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each state's mean after each step, and its quantiles at these `shares`.

        Only the exact methods have them. The ends ``steps.x`` are not used.
        """
        raise NotImplementedError

    def sample(
        self,
        theta: np.ndarray,
        start: np.ndarray,
        times: np.ndarray,
        random: np.random.Generator,
        substeps: int | None = None,
        shocks: np.ndarray | None = None,
    ) -> np.ndarray:
        """Draw paths with the shape (times, paths, states), by default from Euler substeps.

        Any `shocks`, of the shape (steps, paths, states), replace the normal noise of each step.
        """
        counts = substep_counts(self.process, theta, start, times, substeps)
        noise = wiener_increments(start.shape, times, counts, random, shocks)
        return euler_maruyama(
            self.process, theta, start, times, counts, lambda _: next(noise), random
        )

    @property
    def kernel(self) -> Kernel | None:
        """Compiled code that is right for every step, if the method has any."""
        return None

    def total(self, steps: Steps) -> Total | None:
        """Return a quicker way to sum `rows` over these `steps` many times, if there is one."""
        return self.kernel.summed(steps) if self.kernel else None

    def information(self, steps: Steps, theta: np.ndarray) -> np.ndarray | None:
        """Return a stand-in for minus the Hessian, if that makes a search quicker."""
        return None

    def quick_total(self, steps: Steps, theta: np.ndarray) -> Total | None:
        """Return any cheaper `total` that has nearly the same Hessian near `theta`."""
        return None

    def infeasibility(self, steps: Steps, theta: np.ndarray) -> Infeasibility | None:
        """Return why a search must not move to `theta`, where the density is finite, or None."""
        # The noise must stay positive between the observations too. The typed formulas of a vector
        # model can also lose their value where its covariance keeps one.
        if self.process.scalar and not self.process.noise_varies:
            return None
        times = np.linspace(steps.t0[0], steps.t[-1], _WATCHED_TIMES // self.process.dimension)
        times[0] += INSIDE * (steps.t[0] - steps.t0[0])
        times[-1] -= INSIDE * (steps.t[-1] - steps.t0[-1])
        root = self.process.coefficients(theta, steps.x[np.searchsorted(steps.t, times)], times)[1]
        if (root.diagonal(0, 1, 2) > 0).all():
            return None
        return _NO_COVARIANCE if self.process.dimension > 1 else _NO_VOLATILITY

    def unreliable_part(self, steps: Steps, theta: np.ndarray) -> float:
        """Return how much of the log-likelihood may be an error of the approximation."""
        return 0.0

    def numerical_steps(self, steps: Steps, theta: np.ndarray) -> np.ndarray:
        """Return the positions of the steps that the method solves numerically."""
        return np.empty(0, int)

    def errors(self, steps: Steps, theta: Sequence) -> tuple[np.ndarray, np.ndarray]:
        """Return the positions of the steps whose error is measured, and the error of each."""
        return np.empty(0, int), np.empty(0)

    def warnings(self, steps: Steps, theta: Sequence) -> list[RatefitWarning]:
        """Return a warning where a method that promises an accuracy misses it."""
        positions, errors = self.errors(steps, theta)
        if not (count := int(np.sum(errors > self.tolerance))):
            return []
        worst = steps.take(positions[errors.argmax()])._asdict()
        shown = {k: ", ".join(f"{u:.6g}" for u in np.ravel(v)) for k, v in worst.items()}
        return [
            TruncationWarning(
                f"The numerical log density misses its accuracy of {self.tolerance:g} at {count} "
                f"of {steps.size} points. Its error may be {errors.max():.1g} at "
                f"{', '.join(map('{} = {}'.format, shown, shown.values()))}. {REMEDY}",
                "numerical-error",
            )
        ]
