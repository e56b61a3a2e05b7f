"""What a family of fits gives the core: a log-likelihood, and where to start on it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable

import numpy as np

from numeric.errors import EstimationError, InputError, RatefitError
from numeric.estimation.optimiser import OptimiserResult
from numeric.estimation.reparametrisation import Reparametrisation
from numeric.estimation.space import ParameterSpace
from numeric.estimation.status import Infeasibility

#: Two peaks are one if their log densities differ by less than this, in squares summed over the
#: observations. That sum is about their squared distance in standard errors.
_SAME = 0.25


class Starts:
    """Points to search from, each with a value for every parameter.

    Attributes
    ----------
    best : numpy.ndarray
        The first to be tried.
    one_basin : bool
        Whether a clean maximum found from `best` is sure enough to be the highest.
    may_vanish : numpy.ndarray
        The parameters that a clean maximum may have on a bound.
    """

    one_basin = False
    may_vanish = np.array(False)

    def __init__(self, best: np.ndarray, *alternatives: np.ndarray) -> None:
        self.best, self._alternatives = best, alternatives

    def alternative_starts(self) -> Iterable[np.ndarray]:
        """Return starts that may lie in other basins."""
        return self._alternatives

    def fallback_starts(self) -> Iterable[np.ndarray]:
        """Return starts that are tried only where every other search fails."""
        return ()

    def restarts_for_inactive_parameters(self, peak: OptimiserResult) -> Iterable[np.ndarray]:
        """Return values at which a parameter that does nothing at `peak` would help."""
        return ()


class Objective(ABC):
    """A log-likelihood as a function of the vector `theta` of all the parameters.

    Only `value` must be written. It is NaN where the parameters are outside the model's domain.

    Attributes
    ----------
    has_gradient : bool
        Whether `value_and_gradient` is written. If not, the optimiser takes differences.
    has_sparse_scores : bool
        Whether many parameters act on only some of the observations, as `scores` shows.
    """

    has_gradient = False
    has_sparse_scores = False
    #: If true, the standard errors of the others treat an estimate on a bound as known.
    holds_at_bounds = False
    #: Whether the `approximate_information` is better than differences of the gradient would be.
    trusts_information = False
    #: A search may end at this squared distance from the top, in standard errors.
    tolerance: float | None = None
    #: Messages call the objective by this name, and warn with this code where it is flat.
    noun, flat_code = "likelihood", "flat-likelihood"

    @abstractmethod
    def value(self, theta: np.ndarray) -> float:
        """Return the log-likelihood."""

    def value_and_gradient(self, theta: np.ndarray) -> np.ndarray:
        """Return the log-likelihood, followed by its gradient."""
        raise NotImplementedError

    def contributions(self, theta: np.ndarray) -> np.ndarray | None:
        """Return each observation's log-likelihood in order of time, or None if there is none."""
        return None

    def scores(self, theta: np.ndarray) -> np.ndarray | None:
        """Return the gradient of each contribution, with a row for each parameter, if known."""
        return None

    def innovations(self, theta: np.ndarray) -> np.ndarray | None:
        """Return the errors of prediction as normal values, with a row for each date, if known.

        They are independent where the model holds. A NaN is a missing value.
        """
        return None

    def rough_scores(self, theta: np.ndarray) -> np.ndarray | None:
        """Return a matrix S, cheap to find, for which S Sᵀ is roughly the information."""
        return self.scores(theta)

    def approximate_information(self, theta: np.ndarray) -> np.ndarray | None:
        """Return a cheap stand-in for minus the Hessian, such as Fisher's information.

        The optimiser climbs with it, and takes differences only at the end.
        """
        return None

    def quick_gradient(self, start: np.ndarray) -> Callable[[np.ndarray], np.ndarray] | None:
        """Return any cheaper `value_and_gradient` with nearly the same Hessian near `start`."""
        return None

    def infeasibility(self, theta: np.ndarray) -> Infeasibility | None:
        """Return the reason that a search must not move to `theta`, or None if it may."""
        return None

    def unreliable_part(self, theta: np.ndarray) -> float:
        """Return how much of the value at `theta` may be an error of the approximation."""
        return 0.0

    def information_at(self, peak: OptimiserResult) -> np.ndarray:
        """Return the matrix whose inverse is the covariance of the estimates at `peak`."""
        return peak.information

    def dispersion(self, peak: OptimiserResult, estimated: int) -> float:
        """Return the factor on that covariance, where so many parameters were `estimated`."""
        return 1.0

    def closeness(self, gap: float) -> str:
        """Return a clause about a rival whose value is lower by `gap`, in units of dispersion."""
        how = f"only {gap:.2g} lower" if gap >= 0 else f"{-gap:.2g} higher"
        return f"whose log-likelihood is {how}"

    def is_same_fit(self, one: OptimiserResult, other: OptimiserResult) -> bool:
        """Return whether two peaks are one fit, such as a wave whose phase is turned by 2π."""
        if (gap := abs(one.value - other.value)) < 1e-4 or gap > _SAME:
            return gap < 1e-4
        ours, theirs = self.contributions(one.point), self.contributions(other.point)
        return ours is not None and theirs is not None and np.sum((ours - theirs) ** 2) < _SAME

    def starts(self, space: ParameterSpace) -> Starts:
        """Return the points to search from. Every start has the values that `space` holds."""
        start = np.where(space.free, space.initial, space.fixed)
        if missing := space.named(np.isnan(start)):
            raise InputError(f"Give {', '.join(missing)} a value in `initial`.")
        return Starts(start)

    def reparametrisation(
        self, space: ParameterSpace, start: np.ndarray, scores: np.ndarray | None
    ) -> Reparametrisation:
        """Return the coordinates for a search from `start`, where the `rough_scores` are given."""
        return Reparametrisation(space, start, np.zeros(len(start), bool))

    def no_value_error(self, tried: list[np.ndarray]) -> RatefitError:
        """Return the error to raise where none of the starts that were `tried` has a value."""
        return EstimationError(
            "The likelihood has no value at any starting point. Give initial values, or check any "
            "fixed values and bounds."
        )
