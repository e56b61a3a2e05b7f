"""The bootstrap from par yields, as the US Treasury publishes them, to zero rates."""

import re

import numpy as np

from numeric.errors import DataError, InputError

#: The headings under which the Federal Reserve, FRED and the Treasury publish par yields.
PAR_HEADING = re.compile(r"RIFLGFC|^D?GS\d|^SVENPY|^[\d.]+ (Mo|Yr)$|constant maturity", re.I)
_TINY = 1e-3  # Years, so that 0.4999 passes for half a year.


def zero_rates_from_par(terms: np.ndarray, par: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The maturities below six months and every coupon date, and the zero rates there.

    `terms` ascend, and each row of `par` is a curve in decimals. Coupons are half-yearly, and a
    shorter bill earns simple interest. Par yields between the `terms` lie on a monotone cubic.
    """
    from scipy.interpolate import PchipInterpolator

    if len(terms) < 2:
        raise InputError("A bootstrap needs par yields at two or more maturities.")
    if terms[-1] > 1000:
        raise InputError(f"Maturities are in years; {terms[-1]:g} is too long for a bond.")
    bills = terms < 0.5 - _TINY
    dates = np.arange(1, int(2 * terms[-1] + _TINY) + 1) / 2
    coupons = PchipInterpolator(terms, par, axis=1)(np.maximum(dates, terms[0])) / 2
    prices = np.empty_like(coupons)
    with np.errstate(divide="ignore", invalid="ignore"):
        for i, coupon in enumerate(coupons.T):
            prices[:, i] = (1 - coupon * prices[:, :i].sum(axis=1)) / (1 + coupon)
        prices = np.hstack([1 / (1 + par[:, bills] * terms[bills]), prices])
    if not (np.isfinite(prices) & (prices > 0)).all():
        raise DataError(
            "These par yields give a bond price that is not positive. If they are in percent, "
            "they must be read as such."
        )
    terms = np.concatenate([terms[bills], dates])
    return terms, -np.log(prices) / terms
