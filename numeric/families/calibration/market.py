"""The quoted options on today's curve. No model is known here."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from numeric.pricing.curves.curve import Curve
from numeric.pricing.instruments.rate_options import RateOptions, caps_of, swaptions_of
from numeric.pricing.instruments.volatility import Convention

#: For each instrument, the columns that give its terms, and its usual years between payments.
TERMS = {"swaption": ("expiry", "tenor"), "cap": ("maturity",)}
USUAL_PERIODS = {"swaption": 1.0, "cap": 0.25}


@dataclass(frozen=True, eq=False)
class Market:
    """The quoted options, in years and decimals.

    `quotes` has the columns expiry, tenor, maturity, strike, vol and weight. The terms of the other
    instrument are NaN, and so is a strike at the money. `periods` is by instrument.
    """

    curve: Curve
    quotes: dict[str, np.ndarray]
    convention: Convention
    periods: Mapping[str, float]

    @cached_property
    def instruments(self) -> np.ndarray:
        """The instrument of each quote: "swaption" or "cap"."""
        return np.where(np.isnan(self.quotes["maturity"]), "swaption", "cap")

    @property
    def counts(self) -> dict[str, int]:
        """The number of quotes of each instrument that is quoted."""
        return {name: count for name in TERMS if (count := int(sum(self.instruments == name)))}

    @property
    def weights(self) -> np.ndarray:
        return self.quotes["weight"]

    @property
    def is_weighted(self) -> bool:
        return bool((self.weights != 1).any())

    @cached_property
    def fitted(self) -> "Market":
        """The market without the quotes of weight 0."""
        if (kept := self.weights > 0).all():
            return self
        return replace(self, quotes={name: column[kept] for name, column in self.quotes.items()})

    @property
    def vols(self) -> np.ndarray:
        return self.quotes["vol"]

    @cached_property
    def options(self) -> RateOptions:
        strikes = self.quotes["strike"]
        at_the_money = self._options(None)
        if np.isnan(strikes).all():
            return at_the_money
        forwards = at_the_money.average(at_the_money.forward)
        return self._options(np.where(np.isnan(strikes), forwards, strikes))

    @cached_property
    def last_expiries(self) -> np.ndarray:
        """The time up to which σ moves the price of each quote."""
        return np.maximum.reduceat(self.options.expiry, self.options.firsts)

    @cached_property
    def steps(self) -> np.ndarray:
        """The times at which a stepwise σ changes, which are all those but the last."""
        return np.unique(self.last_expiries)[:-1]

    @property
    def normal_vols(self) -> np.ndarray:
        """The quotes as normal volatilities, to first order."""
        if self.convention.quote == "normal":
            return self.vols
        options = self.options
        return self.vols * options.average(
            (options.forward + options.strike) / 2 + self.convention.shift
        )

    @cached_property
    def time_values(self) -> np.ndarray:
        """The time value of each quote, which is its price less its intrinsic value."""
        return self.convention.time_values(self.options, self.vols)[0]

    @cached_property
    def prices(self) -> np.ndarray:
        """The out-of-the-money prices. By put-call parity the others add no information."""
        options = self.options
        swaps = options.total(options.annuity * (options.forward - options.strike))
        return self.time_values + options.intrinsic - np.maximum(swaps, 0)

    def label(self, i: int) -> str:
        """Return words that name quote `i` in a message."""
        if self.instruments[i] == "cap":
            return f"the cap of {self.quotes['maturity'][i]:g} years"
        return f"the {self.quotes['expiry'][i]:g} into {self.quotes['tenor'][i]:g} swaption"

    def _options(self, strikes: np.ndarray | None) -> RateOptions:
        parts, places = [], []
        for name in self.counts:
            (rows,) = np.nonzero(self.instruments == name)
            expiry, tenor, maturity = (
                self.quotes[n][rows] for n in ("expiry", "tenor", "maturity")
            )
            discount, period = self.curve.log_discount, self.periods[name]
            strike = None if strikes is None else strikes[rows]
            if name == "cap":
                parts.append(caps_of(discount, "cap", maturity, strike, period))
            else:
                parts.append(swaptions_of(discount, "payer", expiry, tenor, strike, period))
            places.append(rows)
        return parts[0] if len(parts) == 1 else _merged(parts, places)


def _merged(parts: list[RateOptions], places: list[np.ndarray]) -> RateOptions:
    """Return the instruments of all `parts` as one array, in which they take these `places`."""
    owner = np.concatenate([rows[part.owner] for part, rows in zip(parts, places, strict=True)])
    order, width = owner.argsort(kind="stable"), max(part.times.shape[1] for part in parts)
    columns = []
    for part in parts:
        padding = (0, 0), (0, width - part.times.shape[1])
        times, flows = np.pad(part.times, padding, "edge"), np.pad(part.flows, padding)
        columns.append((times, flows, part.annuity, part.forward, part.strike))
    joined = (np.concatenate(column)[order] for column in zip(*columns, strict=True))
    return RateOptions((sum(map(len, places)),), 1, owner[order], *joined)
