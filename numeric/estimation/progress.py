"""Telling a caller that a search goes on, without passing a callback through every layer."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import count

#: A callback that takes the number of evaluations so far and the latest log-likelihood.
FitProgress = Callable[[int, float], None]

_listener: ContextVar[Callable[[float], None] | None] = ContextVar("listener", default=None)


@contextmanager
def reporting_to(progress: FitProgress | None) -> Iterator[None]:
    """Call `progress` after each evaluation within. None leaves any outer callback in place."""
    if progress is None:
        yield
        return
    evaluations = count(1)
    token = _listener.set(lambda loglik: progress(next(evaluations), loglik))
    try:
        yield
    finally:
        _listener.reset(token)


def reported(loglik: float) -> float:
    """Return `loglik`, after reporting it to any progress callback."""
    if listener := _listener.get():
        listener(float(loglik))
    return loglik
