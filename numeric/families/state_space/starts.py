"""The starts of a filter's likelihood: those of the diffusion, on rough paths of its states."""

from collections.abc import Iterator

import numpy as np

from numeric.estimation.objective import Objective, Starts
from numeric.estimation.progress import reporting_to
from numeric.estimation.search import rough_peaks
from numeric.families.diffusion.starts.choice import DiffusionStarts, has_one_basin
from numeric.families.diffusion.starts.equations import Regressions
from numeric.families.diffusion.starts.jumps import JumpStarts
from numeric.families.state_space.problem import FilterProblem
from numeric.families.state_space.proxies import Proxies
from numeric.processes.problem import Problem

#: An unseen state is tried with memories of about 7, 30 and 2 steps.
_WEIGHTS = (0.15, 0.03, 0.5)


class FilterStarts(Starts):
    """The starts of a problem.

    Where the filter is slow or a state is unseen, each start is first taken near its peak on the
    `rough` likelihood.
    """

    def __init__(self, problem: FilterProblem, rough: Objective) -> None:
        self._problem, self._rough, observed = problem, rough, problem.observed
        self._is_slow = problem.method == "quadrature"
        states = [observed.process.states[i] for i in observed.unseen]
        self._shares_a_column = any(column.has(*states) for column in observed.observe)
        self._kinds = [
            (weight, is_slow)
            for weight in _WEIGHTS[: 3 if states else 1]
            for is_slow in (False, True)[: 1 + self._shares_a_column]
        ]
        self._proxies = Proxies(problem, *self._kinds[0])
        self.one_basin = not states and has_one_basin(self._given(self._proxies))
        self.may_vanish = observed.is_error_factor
        # A slow filter tries a second start only where its states can swap roles.
        self._tried = 1 + self._shares_a_column if self._is_slow else len(self._kinds)
        others = (Proxies(problem, *kind) for kind in self._kinds[1 : self._tried])
        starts = [self._from(proxies) for proxies in (self._proxies, *others)]
        self.best, *self._others = self._climbed(starts) if self._is_slow or states else starts

    def alternative_starts(self) -> Iterator[np.ndarray]:
        """Yield the other rough peaks or, with no unseen state, the diffusion's other starts."""
        yield from self._others
        given = self._given(self._proxies)
        if not (self._problem.observed.unseen or self._is_slow or given.model.jumps):
            found = DiffusionStarts(given, Regressions(given).likelihood).alternative_starts()
            yield from (np.append(own, self.best[len(own) :]) for own in found)

    def fallback_starts(self) -> Iterator[np.ndarray]:
        """Yield a start that was passed over, and one whose drift is a slow pull to the mean."""
        starts = [
            self._from(Proxies(self._problem, *kind)) for kind in self._kinds[self._tried :][:1]
        ]
        yield from self._climbed([*starts, self._gentle(self._proxies, self.best)])

    def _from(self, proxies: Proxies) -> np.ndarray:
        given, theta = self._given(proxies), proxies.theta.copy()
        with reporting_to(lambda *_: None):  # These likelihoods are not that of the data.
            plain = Regressions(given).likelihood
            found = JumpStarts(given) if given.model.jumps else DiffusionStarts(given, plain)
        theta[: len(given.space.names)] = found.best
        # A rough path that trends gives a speed below zero, and with it no stationary law.
        is_sound = not self._problem.observed.unseen or np.isfinite(self._rough.value(theta))
        return theta if is_sound else self._gentle(proxies, theta)

    def _gentle(self, proxies: Proxies, theta: np.ndarray) -> np.ndarray:
        given, theta = self._given(proxies), theta.copy()
        process, own = given.process, theta[: len(given.space.names)]
        held = ~process.appear_in(*(process.drift[i] for i in self._problem.observed.unseen))
        given = given.holding(held, own[held]) if not held.all() else given
        own[:] = Regressions(given).drift.gentle(own)
        return theta

    def _given(self, proxies: Proxies) -> Problem:
        """Return the diffusion's problem on rough paths, whose correlations mean nothing."""
        given = self._problem.given(proxies.states)
        process, space = given.process, given.space
        is_link = (
            space.free & process.in_noise & ~process.appear_in(*process.volatility, *process.drift)
        )
        return given.holding(is_link, space.clip(0 * proxies.theta[: len(is_link)])[is_link])

    def _climbed(self, starts: list[np.ndarray]) -> list[np.ndarray]:
        """Return the distinct rough peaks that the `starts` lead to, the highest first."""
        return rough_peaks(self._rough, self._problem.space, starts)
