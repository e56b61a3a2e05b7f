"""European options on zero-coupon bonds."""

from typing import Any, NamedTuple

import numpy as np

from numeric.checks import finite_numbers
from numeric.errors import InputError
from numeric.pricing.terms import together, years_ahead


class Options(NamedTuple):
    """European options on bonds, in arrays of one shape. `sign` is 1 for calls, -1 for puts."""

    sign: int
    strike: np.ndarray
    expiry: np.ndarray
    maturity: np.ndarray


def options_of(kind: str, strike: Any, expiry: Any, maturity: Any) -> Options:
    """Return the options with these terms, which broadcast together."""
    if kind not in ("call", "put"):
        raise InputError(f'`kind` must be "call" or "put", not {kind!r:.40}.')
    strike, expiry, maturity = together(
        finite_numbers(strike, "strike"),
        years_ahead(expiry, "expiry"),
        years_ahead(maturity, "maturity"),
    )
    if not 0 < strike.min() <= strike.max() < 10:
        raise InputError("The bond pays 1, so a strike lies above 0 and below 10: 0.8, not 80.")
    if (expiry > maturity).any():
        raise InputError(
            "An option must expire by the maturity of its bond. Both count from the day of pricing."
        )
    return Options(1 if kind == "call" else -1, strike, expiry, maturity)
