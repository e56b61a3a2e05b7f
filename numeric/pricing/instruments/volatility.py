"""Quoted volatilities to prices and back: Black's, shifted Black's and the normal formula."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from expansions.arguments import finite_number
from numeric.errors import InputError, PricingWarning, RatefitWarning
from numeric.pricing.instruments.rate_options import RateOptions

#: For each kind of quote, as decimals: the usual range, and the size from which it is refused.
_SIZES = {"black": (0.02, 2.0, 5.0), "normal": (1e-4, 0.04, 0.1)}
_MAX_SHIFT = 0.2


@dataclass(frozen=True)
class Convention:
    """How a volatility is quoted. The caplets of a cap share one flat volatility."""

    quote: str
    shift: float = 0.0

    @classmethod
    def of(cls, quote: str, shift: float) -> "Convention":
        if quote not in list(_SIZES):
            raise InputError(f'`quote` must be "black" or "normal", not {quote!r:.40}.')
        if not 0 <= (shift := finite_number(shift, "`shift`")) <= _MAX_SHIFT:
            raise InputError(f"`shift` is a decimal from 0 to {_MAX_SHIFT}, such as 0.03.")
        if shift and quote == "normal":
            raise InputError("A normal volatility has no `shift`. Leave it out.")
        return cls(quote, shift)

    @property
    def name(self) -> str:
        if self.quote == "normal":
            return "normal volatilities"
        return "Black volatilities" + (f" shifted by {self.shift:g}" if self.shift else "")

    def require_applies(self, options: RateOptions) -> None:
        """Refuse Black's formula where a rate is not positive."""
        if message := self.objection(options, slice(None)):
            raise InputError(message)

    def objection(self, options: RateOptions, rows: np.ndarray | slice) -> str | None:
        """Return the reason why the formula does not apply to these `rows`, if there is one."""
        lowest = min(options.forward[rows].min(), options.strike[rows].min())
        if self.quote != "black" or lowest + self.shift > 0:
            return None
        return (
            f"Black's formula needs positive rates, but a forward rate or strike is "
            f'{lowest:.3g}. Give the `shift` of the quotes, or use `quote="normal"`.'
        )

    def size_warnings(self, vols: np.ndarray, stated: bool, advice: str) -> list[RatefitWarning]:
        """Warn of decimals of an unusual size; refuse the worst unless the units were `stated`."""
        low, high, implausible = _SIZES[self.quote]
        if vols.min() <= 0:
            raise InputError(f"A volatility must be positive, not {vols.min():g}.")
        if low <= vols.min() and vols.max() <= high:
            return []
        odd = vols.max() if vols.max() > high else vols.min()
        message = (
            f"As a decimal, {odd:.3g} is unusual among {self.name}, which mostly lie between "
            f"{low:g} and {high:g}. Check `quote` and the units. {advice}"
        )
        if odd >= implausible and not stated:
            raise InputError(message)
        return [PricingWarning(message, "unusual-volatility")]

    def time_values(self, options: RateOptions, vols: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the value of each instrument above its intrinsic value, and its vega."""
        root = np.sqrt(options.expiry)
        deviation = np.maximum(vols[options.owner] * root, 1e-100)
        if self.quote == "normal":
            score = -abs(options.forward - options.strike) / deviation
            slope = _density(score)
            values = deviation * (slope + score * ndtr(score))
        else:
            low, high = np.sort([options.forward, options.strike], axis=0) + self.shift
            score = np.log(low / high) / deviation + deviation / 2
            slope = low * _density(score)
            values = low * ndtr(score) - high * ndtr(score - deviation)
        annuity = options.annuity
        return options.total(annuity * values), options.total(annuity * root * slope)

    def implied(
        self, options: RateOptions, time_values: np.ndarray, guess: np.ndarray | None = None
    ) -> np.ndarray:
        """Return the volatilities that give these time values; NaN where there is none."""
        with np.errstate(all="ignore"):
            exists = (time_values > 0) & (options.total(options.expiry) > 0)
            if self.quote == "black":
                lowest = np.minimum(options.forward, options.strike) + self.shift
                exists &= options.total(lowest <= 0) == 0
                exists &= time_values < options.total(options.annuity * lowest)
            low, high = np.full((2, len(exists)), [[1e-12], [1e3]])
            vols = np.full(len(exists), _SIZES[self.quote][1] / 5) if guess is None else guess
            # Newton's method on the logs of both sides, and bisection where it leaves the bracket.
            for _ in range(100):
                values, vegas = self.time_values(options, vols)
                above = values > time_values
                low, high = np.where(above, low, vols), np.where(above, vols, high)
                step = np.log(time_values / values) * values / (vegas * vols)
                vols, settled = vols * np.exp(step), abs(step) < 1e-8
                if (settled | ~exists).all():
                    break
                vols = np.where(settled | (vols > low) & (vols < high), vols, np.sqrt(low * high))
        return np.where(exists & settled, vols, np.nan)


def _density(score: np.ndarray) -> np.ndarray:
    return np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
