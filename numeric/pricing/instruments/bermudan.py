"""Options with early exercise: Bermudan swaptions, and the call or put in a coupon bond."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from numeric.errors import InputError

#: The work grows faster than the square of the payments. This many are 50 years of months.
MAX_PAYMENTS = 600
#: A date within this share of a period of a coupon date is that date, as 0.333333 is 1/3.
_SAME_DATE = 1e-5


@dataclass(frozen=True, eq=False)
class BermudanOption:
    """The right to take fixed cash flows once, on any one of some dates.

    Attributes
    ----------
    exercise_times, payment_times : array
        In years from today, ascending. An exercise time may be 0.
    amounts : array
        What the holder gets at each payment time, with a row for each exercise time. A payment
        may fall on its exercise time, and the amounts before that time are 0.
    """

    exercise_times: np.ndarray
    payment_times: np.ndarray
    amounts: np.ndarray


class Boundary(NamedTuple):
    """States at which exercising is worth as much as waiting, with a row for each state.

    An exercise time has no row if its boundary is out of reach, and may have several.

    Attributes
    ----------
    times, short_rates : array
        The exercise time, and the short rate in that state.
    factors : array
        The model's state, with a column for each factor.
    discounts : array
        The price in that state of a bond due at each payment time, or 1 if that time has passed.
    """

    times: np.ndarray
    short_rates: np.ndarray
    factors: np.ndarray
    discounts: np.ndarray


class BermudanValue(NamedTuple):
    """The price of a `BermudanOption`, an estimate of its absolute error, and its boundary."""

    price: float
    error: float
    boundary: Boundary


def swaption(sign: int, times: np.ndarray, coupon: float) -> BermudanOption:
    """Return the right to enter the rest of a swap on any of its `times` but the last.

    `coupon` is the fixed payment of one period, which the holder pays if `sign` is 1. The floating
    leg is worth par on a reset date, so a payer swaption is a put on a bond at a strike of 1.
    """
    return bond_option(-sign, times, coupon, 1.0)


def bond_option(sign: int, times: np.ndarray, coupon: float, strike: float) -> BermudanOption:
    """Return the right to buy (`sign` 1) or sell (-1) a bond on any of its `times` but the last.

    The bond pays `coupon` at each time and 1 at the last. The coupon that is due on the day of
    exercise stays with the seller.
    """
    _require_few(len(times) - 1)
    shape = len(times) - 1, len(times)
    amounts = np.triu(np.broadcast_to(bond_flows(times, coupon), shape), 1)
    return BermudanOption(times[:-1], times, sign * (amounts - strike * np.eye(*shape)))


def bond_flows(times: np.ndarray, coupon: float) -> np.ndarray:
    """Return what a bond pays at each of its coupon `times`, with the principal of 1 at the end."""
    return coupon + (times == times[-1])


def coupon_times(maturity: float, period: float, first: float | None = None) -> np.ndarray:
    """Return the coupon dates, counted back from `maturity`, from `first` on or after today."""
    periods = maturity / period
    _require_few(periods - _SAME_DATE)
    reach = periods - _SAME_DATE if first is None else periods - first / period + _SAME_DATE
    return np.maximum(maturity - period * np.arange(np.floor(reach), -1, -1), 0)


def _require_few(payments: float) -> None:
    if payments > MAX_PAYMENTS:
        raise InputError(
            f"A contract with early exercise may have at most {MAX_PAYMENTS} payments. Take a "
            "longer `period`."
        )
