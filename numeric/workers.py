"""Running pieces of work on this machine's cores or on a Dask cluster."""

import platform
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from functools import partial
from importlib import metadata
from typing import Any, TypeVar

from numeric.errors import InputError, RatefitError, RatefitWarning, ReplicationWarning

T = TypeVar("T")

_PATIENCE = 15.0  # Seconds to wait for a scheduler, and for it to have a worker.
#: The packages whose objects travel to the workers, or that decide the numbers.
_PACKAGES = ("ratefit", "numpy", "scipy", "pandas", "sympy", "distributed")


class WorkLost(InputError):
    """The workers cannot go on, for a cause that lies outside the work itself."""


def on_this_machine(pieces: Sequence[Callable[[], T]], jobs: int) -> Iterator[T]:
    """Yield the value of each piece as it finishes in one of `jobs` processes."""
    if jobs == 1:
        yield from (run() for run in pieces)
        return
    from joblib import Parallel, cpu_count, delayed

    workers = min(cpu_count() if jobs == -1 else jobs, cpu_count(), len(pieces))
    try:
        yield from Parallel(workers, return_as="generator_unordered")(
            delayed(run)() for run in pieces
        )
    except BrokenExecutor:
        raise WorkLost(
            "A worker process was killed, most often for lack of memory. Try fewer `jobs`."
        ) from None


def on_dask(
    pieces: Sequence[Callable[[], T]], address: str, warn: Callable[[RatefitWarning], None]
) -> Iterator[T]:
    """Yield the value of each piece as it finishes on the cluster at `address`."""
    client = _connect(address)
    from distributed import CancelledError, KilledWorker

    with client, client.as_current():
        if difference := _difference(client, ["ratefit"]):
            raise WorkLost(difference)
        try:
            yield from _results(client, pieces, address)
        except RatefitError:
            raise
        except Exception as error:
            # A version mismatch can cause any error, so check for one whatever the error is.
            if difference := _difference(client):
                raise WorkLost(difference) from None
            if isinstance(error, KilledWorker | CancelledError | OSError):
                raise WorkLost(
                    f"The Dask cluster at {address} dropped the work: its scheduler stopped, or "
                    "its workers keep dying. See its logs, and run again."
                ) from None
            raise
        if difference := _difference(client):
            message = f"The same seed may give other numbers on this machine. {difference}"
            warn(ReplicationWarning(message, "cluster-versions"))


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError("A scheduler needs Dask: pip install 'ratefit[cluster]'.") from None
    try:
        # A client with a malformed address takes half a minute to close.
        distributed.comm.get_address_host(address)
    except (TypeError, ValueError, ImportError):
        raise InputError(
            f"`scheduler` must be an address such as tcp://127.0.0.1:8786, not {address!r:.60}."
        ) from None
    try:
        with warnings.catch_warnings():  # `_difference` reports a mismatch in one line.
            warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
            return distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None


def _results(client: Any, pieces: Sequence[Callable[[], T]], address: str) -> Iterator[T]:
    from distributed import wait

    pending = {client.submit(run, pure=False) for run in pieces}
    while pending:
        try:
            ready, pending = wait(pending, _PATIENCE, "FIRST_COMPLETED")
        except TimeoutError:
            if not client.nthreads():  # Dask itself would wait for a worker for ever.
                raise WorkLost(
                    f"The Dask scheduler at {address} has no workers. "
                    f"Start one: dask worker {address}"
                ) from None
        else:
            # Take the finished values before a failed piece raises its error.
            for future in sorted(ready, key=lambda future: future.status != "finished"):
                yield future.result()


def _difference(client: Any, packages: Sequence[str] = ("Python", *_PACKAGES)) -> str | None:
    """Describe the first of `packages` that the cluster lacks or has in another version."""
    for package in packages:
        # Functions of the standard library reach a machine that has no ratefit.
        ask = platform.python_version if package == "Python" else partial(metadata.version, package)
        with suppress(metadata.PackageNotFoundError):
            ours = ask()
            for place, theirs in _answers(client, ask):
                if theirs != ours:
                    has = f"{package} {theirs!s:.40}" if theirs else f"no {package}"
                    return (
                        f"The Dask {place} has {has}, and this machine has {package} {ours}. "
                        "Install the same version throughout the cluster."
                    )
    return None


def _answers(client: Any, ask: Callable[[], str]) -> Iterator[tuple[str, str | None]]:
    """Yield each worker's and the scheduler's version, or None where the package is missing."""
    if client.status != "running":
        return
    with suppress(OSError, RuntimeError):  # The cluster is going down.
        for address, answer in client.run(ask, on_error="return").items():
            if isinstance(answer, str | metadata.PackageNotFoundError):
                yield f"worker at {address}", answer if isinstance(answer, str) else None
        try:
            yield "scheduler", client.run_on_scheduler(ask)
        except metadata.PackageNotFoundError:
            yield "scheduler", None
