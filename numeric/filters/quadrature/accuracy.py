"""The error of the filter's law of a step, measured against the exact law or Choi's series."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from expansions.codegen.steps import Steps
from numeric.filters.quadrature.steps import MixtureStep
from numeric.filters.quadrature.weights import StepDensity, Weights
from numeric.processes.process import Process
from numeric.transitions.base import Transition
from numeric.transitions.expansion import ExpansionTransition, feels_floor, series_of
from numeric.transitions.registry import applies, expansion_of, has_closed_law, transition_of

#: About so many edges are drawn to measure the error, and at least one for each date.
_SAMPLED, _SAMPLED_WITH_JUMPS = 30_000, 9_000
#: The series judges a step if its next term may be below the first, or this share of its gap.
_SETTLED, _DECISIVE = 0.002, 0.1
#: Any other step counts as off by this much, with a sign of its own. This and the next figures
#: were measured against the exact law of Heston's model, at daily to monthly steps.
_UNJUDGED = 0.01
#: Near a floor the errors share a sign. Each is about the first if the state has its exact law.
_NEAR_FLOOR, _NEAR_FLOOR_INEXACT = 0.004, 0.02


class KernelError(NamedTuple):
    """The error of a log-likelihood on the steps that were `judged`, and a guess for the `rest`."""

    judged: float
    rest: float = 0.0


@dataclass(frozen=True)
class GuardedSeries:
    """The `series`, held within 1 of the `mixture`, since far out a series is nonsense."""

    mixture: MixtureStep
    series: ExpansionTransition

    def rows(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray:
        """Return a column for each of `steps`: its log density and then, if asked, the gradient."""
        rows = self.mixture.rows(steps, theta, with_gradient)
        gaps = np.nan_to_num(
            self.series.rows(steps, theta, with_gradient) - rows, posinf=0, neginf=0
        )
        # The share is 1 to within 1% where the gap is below 0.3, and falls to 0 beyond 1.
        power = np.minimum(gaps[0] ** 4, 1e100)
        share = 1 / (1 + power)
        rows[0] += share * gaps[0]
        rows[1:] += share**2 * (1 - 3 * power) * gaps[1:]
        return rows


def better_density(process: Process, mixture: MixtureStep) -> StepDensity | None:
    """Return a law of the step that is more accurate than the mixture, and quick enough."""
    if has_closed_law(process):
        return transition_of(process, "exact")
    if process.jumps and process.dimension > 1:
        return None
    return None if (series := _series(process, 0)) is None else GuardedSeries(mixture, series)


def kernel_error(weights: Weights, mixture: MixtureStep) -> KernelError:
    """Return the error of the whole log-likelihood, from edges that are drawn by their weight."""
    process, density = weights.axis.coordinates.observed.process, weights.density
    if isinstance(density, Transition):
        return KernelError(0.0)
    edges, dates = weights.grid.edges, len(weights.axis.times) - 1
    each = max((_SAMPLED_WITH_JUMPS if process.jumps else _SAMPLED) // dates, 1)
    # The golden ratio spreads the draws evenly over each date's cumulative weight, which is 1.
    places = (np.arange(dates * each) + np.arange(dates).repeat(each) * 0.618034 % 1) / each + 1e-9
    shares = (weights.paths.backward * weights.paths.smoothed[edges.own]).cumsum()
    drawn = shares.searchsorted(places).clip(0, len(shares) - 1)
    steps, own = weights.steps(drawn), np.array(weights.own)
    if has_closed_law(process):
        gaps = (
            transition_of(process, "exact").rows(steps, weights.own, False)[0]
            - weights.edge_logs[drawn]
        )
        return KernelError(abs(np.nan_to_num(gaps, posinf=1, neginf=1).sum()) / each)
    if not (series := _series(process, 1)):
        return KernelError(0.0, np.inf)
    is_smooth = np.ones(steps.size, bool)
    is_smooth[process.breaks.inside(own, steps.t0, steps.t)[0]] = False
    found = series.terms(steps.take(is_smooth), own, series.order)
    terms = np.full((len(found), steps.size), np.nan)
    terms[:, is_smooth] = found
    gaps, is_near = terms.sum(axis=0) - weights.edge_logs[drawn], feels_floor(process, steps, own)
    # Any one term can be small by accident, so each gives its own guess at the size of the next.
    orders = np.arange(1, series.order + 1)[:, None]
    following = 3 * (abs(terms[-series.order :]) ** ((series.order + 1) / orders)).max(axis=0)
    is_judged = (following < np.maximum(_SETTLED, _DECISIVE * abs(gaps).clip(0, 1))) & ~is_near
    near = (_NEAR_FLOOR if mixture.own else _NEAR_FLOOR_INEXACT) * is_near.sum() / each
    unjudged = _UNJUDGED * np.sqrt(np.sum(~is_judged & ~is_near) / each)
    return KernelError(abs(gaps[is_judged].sum()) / each, near + unjudged)


def _series(process: Process, further: int) -> ExpansionTransition | None:
    """Return the series that corrects the mixture, or one that is so many orders `further`."""
    if not applies(process, "expansion"):
        return None
    order = (1 if process.jumps else 2) + further
    return expansion_of(process, min(order, series_of(process).max_order))
