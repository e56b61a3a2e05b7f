"""The quoted options on today's curve, and their values under a speed and a stepwise volatility."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import exprel

from numeric.pricing.curves.curve import Curve
from numeric.pricing.engines.jamshidian import one_factor
from numeric.pricing.instruments.rate_options import RateOptions, caps_of, swaptions_of
from numeric.pricing.instruments.volatility import Convention
from numeric.processes.linear_shortcuts import duration, duration_slope


@dataclass(frozen=True, eq=False)
class Market:
    """The quoted options, with their terms, strikes and volatilities in years and decimals.

    `stepwise` says whether σ changes at each of their expiries.
    """

    curve: Curve
    quotes: dict[str, np.ndarray]
    convention: Convention
    period: float
    stepwise: bool

    @property
    def instrument(self) -> str:
        return "swaption" if "tenor" in self.quotes else "cap"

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
    def breaks(self) -> np.ndarray:
        """The times at which σ changes."""
        return np.unique(self.last_expiries)[:-1] if self.stepwise else np.empty(0)

    @property
    def names(self) -> list[str]:
        steps = [f"sigma{i}" for i in range(len(self.breaks) + 1)]
        return ["alpha", *(steps if self.stepwise else ["sigma"])]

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
        if "tenor" not in self.quotes:
            return f"the cap of {self.quotes['maturity'][i]:g} years"
        return f"the {self.quotes['expiry'][i]:g} into {self.quotes['tenor'][i]:g} swaption"

    def model_values(self, speed: float, variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the model's time values, and a row of derivatives for the speed and each σ²."""
        options = self.options
        lengths = options.times - options.times[:, :1]
        durations, duration_slopes = duration(speed, lengths), duration_slope(speed, lengths)
        weights, weight_slopes = self._weights(speed)
        deviation = np.sqrt(variances @ weights)
        values, slopes = one_factor(options.flows, durations * deviation[:, None], options.outward)
        by_variance = (slopes * durations).sum(axis=1) / (2 * deviation)
        by_speed = (slopes * duration_slopes).sum(axis=1) * deviation
        by_speed += by_variance * (variances @ weight_slopes)
        rows = [options.total(row) for row in (values, by_speed, *(by_variance * weights))]
        return rows[0], np.array(rows[1:])

    def rough_vols(self, speeds: np.ndarray) -> np.ndarray:
        """Return the model's normal volatilities for σ = 1 to first order, a row for each speed."""
        options, rates = self.options, speeds[:, None]
        lengths = options.times - options.times[:, :1]
        risks = -(options.flows * duration(rates[..., None], lengths)).sum(axis=2)
        vols = risks * np.sqrt(exprel(-2 * rates * options.expiry))
        return np.add.reduceat(vols, options.firsts, axis=1) / options.total(options.annuity)

    def _weights(self, speed: float) -> tuple[np.ndarray, np.ndarray]:
        """Return each σ²'s weight in the rate's variance at each expiry, and its slope in α."""
        reach, slope = (f(2 * speed, self._time_left) for f in (duration, duration_slope))
        return reach[:-1] - reach[1:], 2 * (slope[:-1] - slope[1:])

    @cached_property
    def _time_left(self) -> np.ndarray:
        edges = np.concatenate([[0], self.breaks, [np.inf]])
        return np.maximum(self.options.expiry - edges[:, None], 0)

    def _options(self, strikes: np.ndarray | None) -> RateOptions:
        quotes, discount = self.quotes, self.curve.log_discount
        if "tenor" not in quotes:
            return caps_of(discount, "cap", quotes["maturity"], strikes, self.period)
        expiry, tenor = quotes["expiry"], quotes["tenor"]
        return swaptions_of(discount, "payer", expiry, tenor, strikes, self.period)
