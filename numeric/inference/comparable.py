"""Whether the log-likelihoods of several fits may be compared."""

from collections.abc import Mapping

import numpy as np

from numeric.errors import DataError, InputError, RatefitWarning, TruncationWarning
from numeric.estimation.result import (
    LikelihoodResult,
    facts_of,
    require_estimate,
)
from numeric.filters.ahead import carried_process_of, last_state_of
from numeric.inference.fits import is_rejected

#: An expansion whose log-likelihood is this far from the next order's can change a decision.
_LOGLIK_ERROR = 0.25


def require_comparable(
    fits: Mapping[str, LikelihoodResult], purpose: str, sample: list[np.ndarray] | None = None
) -> list[RatefitWarning]:
    """Refuse fits that cannot be compared; give the warnings of the rest, under their labels.

    All must be fits to `sample`, by default the observations of the first.
    """
    for fit in fits.values():
        require_estimate(fit, purpose)
    first_label, first = next(iter(fits.items()))
    sample = first.observations() if sample is None else sample
    for label, fit in fits.items():
        is_alike = type(fit) is type(first) or (
            carried_process_of(fit) and carried_process_of(first)
        )
        if not (is_alike and _same(sample, fit.observations())):
            data = facts_of(fit).get("Data")
            raise DataError(
                f"{purpose} needs the same rates, units and steps throughout, but {label} was "
                f"fitted to other data{f' ({data})' if data else ''}. Fit all to one series."
            )
        fit.likelihood()  # It refuses a fit that is no maximum of a likelihood.
        if fit.traits.is_discretised != first.traits.is_discretised:
            raise InputError(
                f"The {first.label} likelihood of {first_label} and the {fit.label} likelihood "
                f"of {label} cannot be compared. Fit both without `method`."
            )
    found: list[RatefitWarning] = list(getattr(getattr(first, "series", None), "warnings", ()))
    of_data = {warning.args for warning in found}
    # One account of a misfit is enough, and that of the closest fit says what is still missing.
    rejected = sorted((k for k in fits if is_rejected(fits[k])), key=lambda k: -fits[k].loglik)
    for label, fit in fits.items():
        # Slow reversion affects a fit's intervals, not its likelihood.
        dropped = ["slow-reversion", *["misfit"] * (label in rejected[1:])]
        found += [
            warning.about(f"With {label}")
            for warning in fit.warnings
            if warning.args not in of_data and warning.code not in dropped
        ]
        # A filter warns of its own error.
        if not (abs(error := fit.traits.loglik_error) < _LOGLIK_ERROR or last_state_of(fit)):
            found.append(
                TruncationWarning(
                    f"With {label}: The next order adds {error:.2g} to the log-likelihood, so a "
                    "difference of that size means nothing. Raise the order.",
                    "likelihood-truncated",
                )
            )
    return found


def _same(ours: list[np.ndarray], theirs: list[np.ndarray]) -> bool:
    """Compare two samples, and their steps to only six digits, which times far from zero leave."""
    return len(ours) == len(theirs) and all(
        a.shape == b.shape
        and np.allclose(a, b, rtol=1e-12 if i == 0 else 1e-6, atol=0, equal_nan=True)
        for i, (a, b) in enumerate(zip(ours, theirs, strict=True))
    )
