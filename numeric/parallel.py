"""Seeded replications, on one core, on several, or on a Dask cluster."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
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

Progress = Callable[[int, int], None]
_Batch = Callable[[], tuple[int, list[Any]]]

# What an unlucky sample can cause. Any other error would recur in every replication.
_SAMPLE_ERRORS = (EstimationError, DataError, ArithmeticError, np.linalg.LinAlgError)

_MOST_REPLICATIONS = 10_000_000
_PATIENCE = 15.0  # Seconds to wait for a scheduler, and for it to have a worker.


@dataclass(frozen=True)
class Failure:
    """Stands for a replication that gave no value."""

    reason: str


@dataclass(frozen=True)
class Replications:
    """What `replicate` found.

    Attributes
    ----------
    outcomes : list
        One value or `Failure` per replication, in order.
    seed : int
        The seed that gives these outcomes again.
    """

    outcomes: list[Any]
    seed: int

    @property
    def values(self) -> list[Any]:
        """The values of the replications that did not fail."""
        return [outcome for outcome in self.outcomes if not isinstance(outcome, Failure)]

    @property
    def failures(self) -> Counter[str]:
        """How many replications failed, by reason."""
        return Counter(outcome.reason for outcome in self.outcomes if isinstance(outcome, Failure))

    @property
    def warnings(self) -> list[RatefitWarning]:
        """One warning if any replication failed."""
        return warn_of_failures(self.failures, len(self.outcomes), "replications")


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
    the outcomes depend on `seed` and `batch` but not on who runs them.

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
        raise InputError(f"replications must be at most {_MOST_REPLICATIONS:,}, not {count:,}.")
    if jobs != -1:
        whole_number(jobs, "jobs (or -1 for every core)")
    seed = settle_seed(seed)
    batches: list[_Batch] = [
        partial(_run_batch, task, vectorised, seed, number, min(batch, count - start))
        for number, start in enumerate(range(0, count, batch))
    ]
    report = progress or (lambda done, total: None)
    finished, done = {}, 0
    report(done, count)
    for number, outcomes in (
        _on_this_machine(batches, jobs) if scheduler is None else _on_dask(batches, scheduler)
    ):
        finished[number] = outcomes
        done += len(outcomes)
        report(done, count)
    return Replications([outcome for n in sorted(finished) for outcome in finished[n]], seed)


@dataclass
class Runner:
    """How often, from which seed and where to `replicate`. One seed serves every call."""

    count: int
    seed: Any = 0
    jobs: int = 1
    scheduler: str | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        self.seed = settle_seed(self.seed)

    def __call__(
        self, task: Callable[..., Any], batch: int, vectorised: bool = True
    ) -> Replications:
        return replicate(task, batch=batch, vectorised=vectorised, **vars(self))


def attempt(task: Callable[..., Any], *arguments: Any) -> Any:
    """``task(*arguments)``, or a `Failure` where the sample has no answer."""
    try:
        return task(*arguments)
    except _SAMPLE_ERRORS as error:
        return Failure(str(error) or type(error).__name__)


def warn_of_failures(failures: Counter[str], total: int, what: str) -> list[RatefitWarning]:
    """A warning that counts the failures among `total` attempts, if there are any."""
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


def _on_this_machine(batches: Sequence[_Batch], jobs: int) -> Iterable[tuple[int, list[Any]]]:
    if jobs == 1:
        return (run() for run in batches)
    from joblib import Parallel, cpu_count, delayed

    workers = min(cpu_count() if jobs == -1 else jobs, cpu_count(), len(batches))
    return Parallel(workers, return_as="generator_unordered")(delayed(run)() for run in batches)


def _on_dask(batches: Sequence[_Batch], address: str) -> Iterator[tuple[int, list[Any]]]:
    try:
        import distributed
    except ImportError:
        raise InputError("A scheduler needs Dask: pip install 'ratefit[cluster]'.") from None
    try:
        # A client with a malformed address takes half a minute to close.
        distributed.comm.get_address_host(address)
    except (TypeError, ValueError, ImportError):
        raise InputError(
            f"scheduler must be an address such as tcp://127.0.0.1:8786, not {address!r:.60}."
        ) from None
    try:
        client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
    with client, client.as_current():
        pending = {client.submit(run, pure=False) for run in batches}
        try:
            while pending:
                try:
                    ready, pending = distributed.wait(pending, _PATIENCE, "FIRST_COMPLETED")
                except TimeoutError:
                    # Dask itself would wait for a worker for ever.
                    if not client.nthreads():
                        raise InputError(
                            f"The Dask scheduler at {address} has no workers. "
                            f"Start one: dask worker {address}"
                        ) from None
                else:
                    yield from client.gather(list(ready))
        except (distributed.KilledWorker, distributed.CancelledError, OSError) as error:
            raise InputError(
                f"The Dask cluster at {address} dropped the work: its scheduler stopped, or its "
                "workers keep dying. See its logs, and run again."
            ) from error
