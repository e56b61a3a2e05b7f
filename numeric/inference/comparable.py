"""Whether the log-likelihoods of two fits may be compared."""

from collections.abc import Mapping

import numpy as np

from numeric.data import RateSeries
from numeric.errors import DataError, InputError, RatefitWarning, TruncationWarning
from numeric.families.diffusion.result import FitResult
from numeric.inference.fits import maximised_method, require_estimate

#: An expansion that is this far from its next order can change a decision.
_LOGLIK_ERROR = 0.25


def require_comparable(
    fits: Mapping[str, FitResult], purpose: str, series: RateSeries | None = None
) -> list[RatefitWarning]:
    """Refuse fits that cannot be compared; give the doubts of the rest, under their labels.

    All must be fits to `series`, by default the data of the first.
    """
    for fit in fits.values():
        require_estimate(fit, purpose)
    first_label, first = next(iter(fits.items()))
    ours = first._data(purpose) if series is None else series
    for label, fit in fits.items():
        if not _same(ours, theirs := fit._data(purpose)):
            raise DataError(
                f"{purpose} needs the same rates, units and steps throughout, but {label} was "
                f"fitted to other data ({theirs.describe()}). Fit every model to one series."
            )
        if (maximised_method(fit, purpose) == "euler") != (first.method == "euler"):
            raise InputError(
                f"The {first.method} likelihood of {first_label} and the {fit.method} likelihood "
                f"of {label} cannot be compared. Use the Euler method for both, or for neither."
            )
    found: list[RatefitWarning] = list(ours.warnings)
    told = set(map(str, found))
    for label, fit in fits.items():
        found += [type(w)(f"With {label}: {w}") for w in fit.warnings if str(w) not in told]
        if fit.truncation and not abs(error := fit.truncation.loglik_error) < _LOGLIK_ERROR:
            found.append(
                TruncationWarning(
                    f"With {label}: The next order adds {error:.2g} to the log-likelihood, so a "
                    "difference of that size means nothing. Raise the order."
                )
            )
    return found


def _same(ours: RateSeries, theirs: RateSeries) -> bool:
    """The origin of time may differ, since it only changes what the parameters mean."""
    return (
        len(ours) == len(theirs)
        and np.allclose(ours.values, theirs.values, rtol=1e-12, atol=0)
        and np.allclose(np.diff(ours.times), np.diff(theirs.times), rtol=1e-6, atol=0)
    )
