"""Errors that the user can mend, and named warnings that stay on a result."""

import warnings
from collections.abc import Iterable
from typing import Self

from expansions.errors import RatefitError


class InputError(RatefitError):
    """An argument has a value that cannot be used."""


class DataError(RatefitError):
    """The data cannot be read, or cannot be used with this model."""


class EstimationError(RatefitError):
    """The input is sound, but the method has no estimate for it."""


class RatefitWarning(UserWarning):
    """Base of every warning about a result. The message says what to try.

    Attributes
    ----------
    code : str
        A name for the cause, such as "no-mean-reversion". The message may be reworded in a later
        release; the code stays.
    """

    code = "general"

    def __init__(self, message: str = "", code: str | None = None) -> None:
        super().__init__(message)
        if code is not None:
            self.code = code

    def about(self, subject: str) -> Self:
        """Return a copy of the warning whose message starts with `subject`."""
        return type(self)(f"{subject}: {self}", self.code)


class DataWarning(RatefitWarning):
    """The data is readable but suits the model or the method badly."""

    code = "data"


class MisfitWarning(DataWarning):
    """The fit's own residuals reject its model."""

    code = "misfit"


class ConvergenceWarning(RatefitWarning):
    """The search stopped without reaching an estimate."""

    code = "convergence"


class IdentificationWarning(RatefitWarning):
    """The data cannot tell some parameters apart."""

    code = "identification"


class MeanReversionWarning(RatefitWarning):
    """The estimated speed is not positive, so the level is no long-run mean."""

    code = "mean-reversion"


class BoundWarning(RatefitWarning):
    """An estimate lies on a bound, where standard errors do not hold."""

    code = "bound"


class TruncationWarning(RatefitWarning):
    """The terms left out of the expansion matter at this estimate."""

    code = "truncation"


class FellerWarning(RatefitWarning):
    """The fitted square-root process can reach zero."""

    code = "feller"


class ReplicationWarning(RatefitWarning):
    """Some replications or windows gave no estimate."""

    code = "replication"


class PricingWarning(RatefitWarning):
    """A price rests on something doubtful: the units, the horizon or too few paths."""

    code = "pricing"


def announce(found: Iterable[RatefitWarning]) -> None:
    """Issue warnings at the line that called the public function which calls this."""
    for warning in found:
        warnings.warn(warning, stacklevel=3)
