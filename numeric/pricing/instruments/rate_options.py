"""Swaptions and caps on today's curve, both as options on swaps of notional 1.

A caplet is a payer swaption on a swap of one period, so a cap is a sum of such options.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from numeric.checks import finite_numbers, years
from numeric.errors import InputError, PricingWarning, RatefitWarning
from numeric.pricing.terms import MAX_YEARS, together, years_ahead

LogDiscount = Callable[[np.ndarray], np.ndarray]

_MAX_PAYMENTS = 250_000
#: As a decimal, a strike above the first gets a warning, and from the second on is refused.
_UNUSUAL, _IMPLAUSIBLE = 0.25, 1.0


@dataclass(frozen=True, eq=False)
class RateOptions:
    """Swaptions or caps in an array of `shape`. The other arrays have a row for each option.

    Attributes
    ----------
    sign : int
        1 for the right to pay the fixed rate, as in a cap; -1 for the right to receive it.
    owner : array
        The instrument that the option belongs to.
    times, flows : array
        The expiry and the payment times, and today's value of what the payer gets at each.
        Short swaps are padded with flows of 0.
    annuity, forward, strike : array
    """

    shape: tuple[int, ...]
    sign: int
    owner: np.ndarray
    times: np.ndarray
    flows: np.ndarray
    annuity: np.ndarray
    forward: np.ndarray
    strike: np.ndarray

    @property
    def expiry(self) -> np.ndarray:
        return self.times[:, 0]

    @property
    def firsts(self) -> np.ndarray:
        """The row of the first option of each instrument."""
        return np.flatnonzero(np.diff(self.owner, prepend=-1))

    @property
    def outward(self) -> np.ndarray:
        """The sign of the option that is out of the money, whose price is the time value."""
        return np.where(self.forward <= self.strike, 1.0, -1.0)

    @property
    def intrinsic(self) -> np.ndarray:
        """The value of each instrument at a volatility of 0."""
        return self.total(self.annuity * np.maximum(self.sign * (self.forward - self.strike), 0))

    def total(self, values: np.ndarray) -> np.ndarray:
        """Return the sum over the options of each instrument."""
        return np.bincount(self.owner, values)

    def average(self, values: np.ndarray) -> np.ndarray:
        """Return the annuity-weighted mean over the options of each instrument."""
        return self.total(self.annuity * values) / self.total(self.annuity)

    def warnings(self) -> list[RatefitWarning]:
        """Warn of a strike that is large for a decimal."""
        largest = abs(self.strike).max()
        if largest <= max(_UNUSUAL, 2 * self.forward.max()):
            return []
        message = f"A strike of {largest:g} means {largest:.0%} a year. Check the units."
        return [PricingWarning(message, "large-for-decimals")]


def swaptions_of(
    log_discount: LogDiscount, kind: str, expiry: Any, tenor: Any, strike: Any, period: Any
) -> RateOptions:
    """Return swaptions whose terms broadcast together. A `strike` of None is at the money."""
    sign, period = _sign(kind, "payer", "receiver"), years(period, "`period`")
    terms = years_ahead(expiry, "expiry"), years_ahead(tenor, "tenor"), _strikes(strike)
    expiry, tenor, strike = together(*terms)
    counts, owner = _periods(tenor.ravel(), period, "tenor", 1), np.arange(expiry.size)
    return _options(log_discount, sign, owner, expiry.ravel(), counts, period, strike)


def caps_of(
    log_discount: LogDiscount, kind: str, maturity: Any, strike: Any, period: Any
) -> RateOptions:
    """Return caps or floors, without the period whose rate is fixed today."""
    sign, period = _sign(kind, "cap", "floor"), years(period, "`period`")
    maturity, strike = together(years_ahead(maturity, "maturity"), _strikes(strike))
    caplets = _periods(maturity.ravel(), period, "maturity", 2) - 1
    owner = np.repeat(np.arange(maturity.size), caplets)
    expiry = period * (1 + np.arange(len(owner)) - np.searchsorted(owner, owner))
    return _options(log_discount, sign, owner, expiry, np.ones_like(owner), period, strike)


def _sign(kind: str, pays: str, receives: str) -> int:
    if kind not in (pays, receives):
        raise InputError(f'`kind` must be "{pays}" or "{receives}", not {kind!r:.40}.')
    return 1 if kind == pays else -1


def _strikes(strike: Any) -> np.ndarray:
    """Return the checked strikes, with NaN for at the money."""
    if strike is None:
        return np.array(np.nan)
    strikes = finite_numbers(strike, "`strike`")
    if abs(strikes).max() >= _IMPLAUSIBLE:
        raise InputError("A strike is a rate as a decimal, so write 4% as 0.04.")
    return strikes


def _periods(lengths: np.ndarray, period: float, what: str, least: int) -> np.ndarray:
    if lengths.max() * len(lengths) > _MAX_PAYMENTS * period:
        raise InputError(f"There are over {_MAX_PAYMENTS:,} payments. Take a longer `period`.")
    counts = np.round(lengths / period)
    if (wrong := (counts < least) | (abs(lengths / period - counts) > 1e-6 * counts)).any():
        raise InputError(
            f"A {what} must be a whole number of periods, at least {least}. {lengths[wrong][0]:g} "
            f"years is not, with a `period` of {period:g}."
        )
    return counts.astype(int)


def _options(
    log_discount: LogDiscount,
    sign: int,
    owner: np.ndarray,
    expiry: np.ndarray,
    counts: np.ndarray,
    period: float,
    strikes: np.ndarray,
) -> RateOptions:
    rank, last = np.arange(counts.max() + 1), counts[:, None]
    times = expiry[:, None] + period * np.minimum(rank, last)
    if times.max() > MAX_YEARS:
        raise InputError(f"The last payment must be within {MAX_YEARS} years.")
    discounts = np.exp(log_discount(times))
    accruals = period * discounts * ((rank > 0) & (rank <= last))
    annuity, floating = accruals.sum(axis=1), discounts[:, 0] - discounts[:, -1]
    money = np.bincount(owner, floating) / np.bincount(owner, annuity)
    strike = np.where(np.isnan(strikes.ravel()), money, strikes.ravel())[owner]
    if strike.min() * period <= -1:
        raise InputError("A strike so far below 0 would take more than the notional in a period.")
    flows = discounts * (rank == 0) - discounts * (rank == last) - strike[:, None] * accruals
    return RateOptions(
        strikes.shape, sign, owner, times, flows, annuity, floating / annuity, strike
    )
