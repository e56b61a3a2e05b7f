"""Judging the end of a search: standard errors where they hold, and a named warning where not."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from numeric.errors import BoundWarning, ConvergenceWarning, IdentificationWarning, RatefitWarning
from numeric.estimation.curvature import curvature, with_infinite_variances
from numeric.estimation.objective import Objective
from numeric.estimation.optimiser import OptimiserResult
from numeric.estimation.search import global_search
from numeric.estimation.space import ParameterSpace
from numeric.estimation.status import Infeasibility, Status, describe

#: A peak this close in log-likelihood lies inside a 95% region for two parameters, such as a
#: frequency and its phase.
_CLOSE = 3.0
#: No more rivals than this are kept on a result.
_MAX_RIVALS = 5
#: A warning with one of these codes gives the cause of a second, which is therefore dropped.
_EXPLAINS = {
    "correlation-on-bound": "estimate-on-bound",
    "empty-piece": "flat-likelihood",
    "jumps-unidentified": "flat-likelihood",
    "parameter-at-limit": "flat-likelihood",
    "unseen-unidentified": "flat-likelihood",
    "unreachable-quote": "estimate-on-bound",
}


@dataclass(frozen=True, eq=False)
class Rival:
    """A lower maximum that is a different fit, and not the same one under other values."""

    theta: np.ndarray
    loglik: float


@dataclass(eq=False)
class Estimate:
    """What a method returns. An infinite variance marks a parameter with no standard error."""

    theta: np.ndarray
    covariance: np.ndarray
    loglik: float
    status: Status = Status.CONVERGED
    infeasibility: Infeasibility | None = None
    rivals: list[Rival] = field(default_factory=list)
    warnings: list[RatefitWarning] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    #: The standard errors are kept apart only where a square would overflow or underflow.
    std_errors: np.ndarray | None = None
    #: The scatter of a least-squares fit raised the covariance by this factor.
    dispersion: float = 1.0
    #: Where the innovations reject the model, the variance of a volatility is this much too small.
    inflation: float = 1.0

    @property
    def converged(self) -> bool:
        return self.status is Status.CONVERGED


def maximise_likelihood(objective: Objective, space: ParameterSpace) -> Estimate:
    """Search the whole space, and judge the highest peak.

    Parameters
    ----------
    objective : Objective
        The log-likelihood, or a `LeastSquares` objective.
    space : ParameterSpace
        The names of the parameters, with any initial values, fixed values and bounds.

    Returns
    -------
    Estimate
        The maximum with its covariance, its status, its rivals and its warnings.
    """
    return judge(objective, space, global_search(objective, space))


def judge(
    objective: Objective, space: ParameterSpace, peaks: Sequence[OptimiserResult]
) -> Estimate:
    """Return the estimate at the first of `peaks`, with the warnings that its curvature raises."""
    peak = peaks[0]
    spike = next((other for other in peaks if other.is_spike and other.value >= peak.value), None)
    if spike and not peak.converged:
        peak = replace(spike, status=Status.NO_MAXIMUM)
    warnings: list[RatefitWarning] = []
    information = objective.information_at(peak)
    dispersion = objective.dispersion(peak, int(np.sum(space.free & ~peak.on_bound)))
    shape = curvature(information, space.free)
    unidentified = shape.unidentified
    if peak.on_bound.any() and (unidentified.any() or objective.holds_at_bounds):
        shape = curvature(information, space.free & ~peak.on_bound)
        unidentified = shape.unidentified | peak.on_bound
    if not peak.converged:
        unidentified = space.free
        warnings.append(convergence_warning(peak.status, peak.infeasibility))
    elif names := space.named(shape.unidentified):
        verb = "determine" if len(names) == 1 else "tell apart"
        warnings.append(
            IdentificationWarning(
                f"The parameters are not identified: the data cannot {verb} {listed(names)}, "
                f"since the {objective.noun} is flat. Fix one of them, or simplify the model.",
                objective.flat_code,
            )
        )
    warnings += [
        BoundWarning(
            f"{space.names[i]} lies on its bound, {peak.point[i]:g}, where standard errors do not "
            "hold. Widen the bound, or fix it there."
            if space.bounded[i]
            else f"{space.names[i]} has run to 0, where standard errors do not hold. Leave it out.",
            "estimate-on-bound",
        )
        for i in np.flatnonzero(peak.on_bound)
    ]
    if spike and (cause := spike.infeasibility) and peak.converged:
        warnings.append(
            IdentificationWarning(
                f"The likelihood has no highest point, since {cause.reason}. These estimates are "
                f"the best maximum away from there. {cause.remedy}",
                "unbounded-likelihood",
            )
        )
    covariance = with_infinite_variances(dispersion * shape.inverse, unidentified)
    rivals = _rivals(objective, peaks) if peak.converged else []
    if rivals and (gap := (peak.value - rivals[0].loglik) / dispersion) < _CLOSE:
        # The message names the parameter that differs most, in standard errors.
        errors = np.sqrt(covariance.diagonal())
        i = np.argmax(abs(rivals[0].theta - peak.point) / np.where(errors > 0, errors, np.inf))
        warnings.append(
            IdentificationWarning(
                f"The fit has another peak, at {space.names[i]} = {rivals[0].theta[i]:.3g}, "
                f"{objective.closeness(gap)}. The standard errors describe this peak alone. To "
                "choose between them, bound or fix a parameter, or use more data.",
                "rival-peak",
            )
        )
    return Estimate(
        peak.point,
        covariance,
        peak.value,
        peak.status,
        peak.infeasibility,
        rivals,
        warnings,
        dispersion=dispersion,
    )


def convergence_warning(status: Status, cause: Infeasibility | None) -> ConvergenceWarning:
    """Return the warning for a search that ended with `status`, which is also its code."""
    remedy = (cause and cause.remedy) or "Try a simpler model, bounds or other initial values."
    return ConvergenceWarning(
        f"The fit did not converge: {describe(status, cause)}. These values are where the search "
        f"stopped, not estimates. {remedy}",
        status.value,
    )


def without_explained(warnings: Iterable[RatefitWarning]) -> list[RatefitWarning]:
    """Drop each warning whose cause another of the `warnings` names."""
    warnings = list(warnings)
    explained = {_EXPLAINS.get(warning.code) for warning in warnings}
    return [warning for warning in warnings if warning.code not in explained]


def listed(names: Sequence[str]) -> str:
    """Names as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _rivals(objective: Objective, peaks: Sequence[OptimiserResult]) -> list[Rival]:
    """List the other maxima. A phase turned by 2π, or factors relabelled, give no rival."""
    maxima = [peaks[0]]
    for peak in peaks[1:]:
        if peak.converged and not any(objective.is_same_fit(other, peak) for other in maxima):
            maxima.append(peak)
    return [Rival(peak.point, float(peak.value)) for peak in maxima[1 : 1 + _MAX_RIVALS]]
