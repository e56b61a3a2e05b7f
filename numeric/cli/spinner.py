"""A spinner that shows the progress of a slow fit."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Timer

#: The spinner appears after this many seconds, so that a quick fit shows nothing.
DELAY = 2.0


@contextmanager
def fit_spinner(*, least_squares: bool = False) -> Iterator[None]:
    """Show the progress of the searches within, if they are slow and stderr is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console

    from numeric.estimation.progress import reporting_to

    status = Console(stderr=True).status("Fitting")

    def show(evaluations: int, loglik: float) -> None:
        if math.isfinite(loglik):
            name, value = (
                ("sum of squares", -2 * loglik) if least_squares else ("log-likelihood", loglik)
            )
            status.update(f"Fitting: evaluation {evaluations}, {name} {value:.2f}")

    timer = Timer(DELAY, status.start)
    timer.start()
    try:
        with reporting_to(show):
            yield
    finally:
        timer.cancel()
        timer.join()
        status.stop()
