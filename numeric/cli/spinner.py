"""A sign of life for a fit that takes long."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Timer

#: Seconds. A quicker fit shows nothing.
DELAY = 2.0


@contextmanager
def fit_spinner() -> Iterator[None]:
    """Show how the searches within go on, if they take long and standard error is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console

    from numeric.estimation.progress import reporting_to

    status = Console(stderr=True).status("Fitting")

    def show(evaluations: int, loglik: float) -> None:
        if math.isfinite(loglik):
            status.update(f"Fitting: evaluation {evaluations}, log-likelihood {loglik:.2f}")

    timer = Timer(DELAY, status.start)
    timer.start()
    try:
        with reporting_to(show):
            yield
    finally:
        timer.cancel()
        timer.join()
        status.stop()
