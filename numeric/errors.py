"""Errors that the user can mend, and named warnings that stay on a result."""

import warnings
from collections.abc import Iterable

from expansions.errors import RatefitError


class InputError(RatefitError):
    """An argument has a value that cannot be used."""


class DataError(RatefitError):
    """The data cannot be read, or cannot be used with this model."""


class EstimationError(RatefitError):
    """The input is sound, but the method has no estimate for it."""


class RatefitWarning(UserWarning):
    """Base of every warning about a result. The message says what to try."""


class DataWarning(RatefitWarning):
    """The data is readable but suits the model or the method badly."""


class ConvergenceWarning(RatefitWarning):
    """The search stopped without reaching an estimate."""


class IdentificationWarning(RatefitWarning):
    """The data cannot tell some parameters apart."""


class MeanReversionWarning(RatefitWarning):
    """The estimated speed is not positive, so the level is no long-run mean."""


class BoundWarning(RatefitWarning):
    """An estimate lies on a bound, where standard errors do not hold."""


class TruncationWarning(RatefitWarning):
    """The terms left out of the expansion matter at this estimate."""


class FellerWarning(RatefitWarning):
    """The fitted square-root process can reach zero."""


class ReplicationWarning(RatefitWarning):
    """Some replications or windows gave no estimate."""


class PricingWarning(RatefitWarning):
    """A price rests on something doubtful: the units, the horizon or too few paths."""


def announce(found: Iterable[RatefitWarning]) -> None:
    """Issue warnings at the line that called the public function which calls this."""
    for warning in found:
        warnings.warn(warning, stacklevel=3)
