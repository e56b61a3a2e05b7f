"""The bootstrap from par yields to continuously compounded zero rates."""

import numpy as np

from numeric.errors import DataError, InputError

#: Maturities are rounded to this many decimals of a coupon period, which is a few seconds. So a
#: spreadsheet's 0.49999999 years falls on a coupon date, and no two knots of a curve all but meet.
_DIGITS = 7


def zero_rates_from_par(
    terms: np.ndarray, par: np.ndarray, frequency: int = 2
) -> tuple[np.ndarray, np.ndarray]:
    """Return every date on which a quoted bond pays, and the zero rates of those dates.

    `terms` ascend, and each row of `par` is a curve in decimals. A bond pays `frequency` coupons a
    year, counted back from its maturity, and its first coupon is for the time from today. So a bill
    shorter than one period earns simple interest. The bond that matures on any other coupon date is
    taken to have the par yield on a monotone cubic through the quotes. Every quote reprices.
    """
    from scipy.interpolate import PchipInterpolator

    if terms[-1] > 1000:
        raise InputError(f"Maturities are in years; {terms[-1]:g} is too long for a bond.")
    if len(terms) == 1:  # A lone quote stands for a flat curve.
        cubic = PchipInterpolator([0, terms[0]], par.repeat(2, axis=1), axis=1)
    else:
        cubic = PchipInterpolator(terms, par, axis=1)
    # Bonds whose first coupons fall on one date share all later dates, and are solved together.
    periods = np.round(terms * frequency, _DIGITS).clip(10**-_DIGITS)
    periods = np.append(periods, periods[-1] // 1)  # The whole periods are always among the dates.
    counts = np.ceil(periods).astype(int)
    stubs = np.round(periods - counts + 1, _DIGITS)
    dates: list[float] = []
    prices = []
    for stub in np.unique(stubs):
        annuity, paid = np.zeros(len(par)), np.arange(counts[stubs == stub].max()) + stub
        dates += list(paid / frequency)
        for i, coupon in enumerate(cubic(np.maximum(paid / frequency, terms[0])).T):
            accrual = (1 if i else stub) / frequency
            with np.errstate(all="ignore"):
                prices.append((1 - coupon * annuity) / (1 + coupon * accrual))
                annuity = annuity + accrual * prices[-1]
    order = np.argsort(dates)
    knots, bonds = np.array(dates)[order], np.array(prices)[order].T
    if not (np.isfinite(bonds) & (bonds > 0)).all():
        raise DataError(
            "These par yields give a bond price that is not positive. If they are in percent, "
            "they must be read as such."
        )
    return knots, -np.log(bonds) / knots
