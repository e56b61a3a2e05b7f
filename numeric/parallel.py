"""Seeded replications, on one core, on several, or on a Dask cluster."""

import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from numeric.checks import settle_seed, whole_number
from numeric.errors import (
    DataError,
    EstimationError,
    InputError,
    RatefitWarning,
    ReplicationWarning,
)
from numeric.workers import WorkLost, on_dask, on_this_machine

Progress = Callable[[int, int], None]
_Batch = Callable[[], tuple[int, list[Any]]]

# An unlucky sample can cause these errors. Any other would recur in every replication.
_SAMPLE_ERRORS = (EstimationError, DataError, ArithmeticError, np.linalg.LinAlgError)

_MOST_REPLICATIONS = 10_000_000


@dataclass(frozen=True)
class Failure:
    """A replication that gave no value. It is `lost` if it never came back from a worker."""

    reason: str
    lost: bool = False


@dataclass(frozen=True)
class Replications:
    """What `replicate` found.

    Attributes
    ----------
    outcomes : list
        One value or `Failure` per replication, in order.
    seed : int
        The seed that gives these outcomes again.
    worker_warnings : sequence of RatefitWarning
        The warnings about the workers, as opposed to the samples.
    """

    outcomes: list[Any]
    seed: int
    worker_warnings: Sequence[RatefitWarning] = field(default=(), compare=False)

    @property
    def values(self) -> list[Any]:
        """The values of the replications that did not fail."""
        return [outcome for outcome in self.outcomes if not isinstance(outcome, Failure)]

    @property
    def failures(self) -> Counter[str]:
        """How many replications failed or were lost, by reason."""
        return Counter(outcome.reason for outcome in self.outcomes if isinstance(outcome, Failure))

    @property
    def finished(self) -> dict[int, Any]:
        """The outcomes that were not lost, by the number of the replication."""
        return {
            number: outcome
            for number, outcome in enumerate(self.outcomes)
            if not (isinstance(outcome, Failure) and outcome.lost)
        }

    @property
    def warnings(self) -> list[RatefitWarning]:
        """The warnings about the workers, and one more if any finished replication failed."""
        finished = Replications(list(self.finished.values()), self.seed)
        failed = warn_of_failures(finished.failures, len(finished.outcomes), "replications")
        return [*self.worker_warnings, *failed]


def replicate(
    task: Callable[..., Any],
    count: int,
    *,
    seed: int | None,
    batch: int = 10,
    vectorised: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Replications:
    """Run a random task `count` times.

    The work is cut into batches of a fixed size, each with its own stream of random numbers, so
    the outcomes depend on `seed` and `batch` but not on who runs them. If the workers die part
    way, the finished batches are kept, and the result has the warning ``replications-lost``.

    Parameters
    ----------
    task : callable
        ``task(rng)`` gives one value, or raises one of `_SAMPLE_ERRORS` to be counted as failed.
        Its ratefit warnings are not issued.
    count : int
        The number of replications.
    seed : int or None
        None draws a seed, which the result records.
    batch : int
        Replications per piece of work.
    vectorised : bool
        Call ``task(rng, size)`` once per batch instead; it gives `size` values or `Failure`s.
    jobs : int
        Processes on this machine; -1 takes every core.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then do the work.
    progress : callable, optional
        Called as ``progress(done, count)``.
    """
    if whole_number(count, "replications") > _MOST_REPLICATIONS:
        raise InputError(f"`replications` must be at most {_MOST_REPLICATIONS:,}, not {count:,}.")
    if jobs != -1:
        whole_number(jobs, "jobs (or -1 for every core)")
    seed = settle_seed(seed)
    sizes = [min(batch, count - start) for start in range(0, count, batch)]
    batches: list[_Batch] = [
        partial(_run_batch, task, vectorised, seed, number, size)
        for number, size in enumerate(sizes)
    ]
    report = progress or (lambda done, total: None)
    finished, done, cause = {}, 0, ""
    found: list[RatefitWarning] = []
    report(done, count)
    try:
        for number, outcomes in (
            on_this_machine(batches, jobs)
            if scheduler is None
            else on_dask(batches, scheduler, found.append)
        ):
            finished[number] = outcomes
            done += len(outcomes)
            report(done, count)
    except WorkLost as error:
        if done < 2:  # One value has no spread, so nothing could be said of it.
            raise
        cause = str(error)
        message = f"Only {done} of {count} replications finished, and the figures rest on those."
        found.append(ReplicationWarning(f"{message} {cause}", "replications-lost"))
    lost = [Failure(cause, lost=True)]
    outcomes = [one for n, size in enumerate(sizes) for one in finished.get(n, lost * size)]
    return Replications(outcomes, seed, found)


@dataclass
class Runner:
    """The count, the seed and the workers for calls of `replicate`. One seed serves every call.

    `warnings` gathers the ``worker_warnings`` of all the calls, one for each code.
    """

    count: int
    seed: Any = 0
    jobs: int = 1
    scheduler: str | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        self.seed = settle_seed(self.seed)
        self.warnings: list[RatefitWarning] = []

    def __call__(
        self, task: Callable[..., Any], batch: int, vectorised: bool = True
    ) -> Replications:
        found = replicate(
            task,
            self.count,
            seed=self.seed,
            batch=batch,
            vectorised=vectorised,
            jobs=self.jobs,
            scheduler=self.scheduler,
            progress=self.progress,
        )
        known = {warning.code for warning in self.warnings}
        self.warnings += [one for one in found.worker_warnings if one.code not in known]
        return found


def attempt(task: Callable[..., Any], *arguments: Any) -> Any:
    """Return ``task(*arguments)``, or a `Failure` if the sample has no estimate."""
    try:
        return task(*arguments)
    except _SAMPLE_ERRORS as error:
        return Failure(str(error) or type(error).__name__)


def warn_of_failures(failures: Counter[str], total: int, what: str) -> list[RatefitWarning]:
    """Return a warning that counts the failures among `total` attempts, if there are any."""
    if not failures:
        return []
    reason, times = failures.most_common(1)[0]
    return [
        ReplicationWarning(
            f"{failures.total()} of {total} {what} failed and are left out, so the figures "
            f"describe only the rest. The commonest reason ({times}): {reason}",
            "replications-failed",
        )
    ]


def _run_batch(
    task: Callable[..., Any], vectorised: bool, seed: int, number: int, size: int
) -> tuple[int, list[Any]]:
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RatefitWarning)
        if not vectorised:
            return number, [attempt(task, rng) for _ in range(size)]
        outcomes = attempt(task, rng, size)
    return number, [outcomes] * size if isinstance(outcomes, Failure) else list(outcomes)
