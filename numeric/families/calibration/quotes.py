"""Quotes as they were written, turned into the volatilities in decimals that are calibrated to."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from numeric.data.files.terms import check_percent_signs
from numeric.data.quotes import Quotes
from numeric.errors import InputError
from numeric.families.calibration.market import Market
from numeric.pricing.units import how_to_state, scale_of

_SCALES = {"decimal": 1.0, "percent": 1e-2, "bp": 1e-4}
#: No market has had a normal volatility of 10% a year, but a price in percent that is read as a
#: decimal implies one.
_IMPLAUSIBLE_VOL = 0.1


def named_columns(column: str | Sequence[str] | None, role: str) -> Mapping[str, str]:
    """Return the heading for each role, from "NAME" for the quotes and "role=NAME" for others."""
    named: dict[str, str] = {}
    for text in [column] if isinstance(column, str) else map(str, column or []):
        own, sign, heading = text.partition("=")
        if (key := own.strip().lower() if sign else role) in named:
            raise InputError(f"`column` names the {key} twice.")
        named[key] = heading if sign else text
    return named


def in_decimals(
    quotes: Quotes, role: str, units: str | None, strike_units: str | None, in_file: bool
) -> dict[str, np.ndarray]:
    """Return the columns of `Market.quotes`. The column "vol" holds prices if `role` is "price"."""
    name, what = f"{role}_units", "prices" if role == "price" else "volatilities"
    if units not in (None, *_SCALES):
        raise InputError(f"`{name}` must be decimal, percent or bp, not {units!r:.40}.")
    if in_file and units is None and role == "vol":
        raise InputError(
            f"State the units of the volatilities in {quotes.record.source}: "
            '`vol_units="percent"`, `vol_units="bp"` or `vol_units="decimal"`.'
        )
    if in_file and strike_units is None and not np.isnan(quotes.strikes).all():
        raise InputError(f"State the units of the strikes: {how_to_state('strike_units')}.")
    check_percent_signs(quotes.value_cells, units, what, name)
    check_percent_signs(quotes.strike_cells, strike_units, "strikes", "strike_units")
    return quotes.lengths | {
        "strike": scale_of(strike_units, "strike_units") * quotes.strikes,
        "vol": _SCALES[units or "decimal"] * quotes.values,
    }


def with_implied_vols(market: Market, sides: np.ndarray | tuple[int, int]) -> Market:
    """Return `market` with the volatilities that its quotes imply, which are prices so far.

    `sides` holds the weights of the right to pay the fixed rate and of the right to receive it.
    """
    options, prices, (pays, receives) = market.options, market.vols, sides
    intrinsic = pays * options.intrinsic + receives * replace(options, sign=-1).intrinsic
    vols = market.convention.implied(options, (prices - intrinsic) / (pays + receives))
    if (wrong := ~(vols < _IMPLAUSIBLE_VOL)).any():
        i = int(wrong.argmax())
        fault = f"is not above its intrinsic value, {intrinsic[i]:.4g}"
        raise InputError(
            f"The price of {market.label(i)}, {prices[i]:.4g}, "
            f"{fault if prices[i] <= intrinsic[i] else 'is far too high'}. Prices are for a "
            "notional of 1, unless `price_units` is percent or bp. They are those of payers and "
            "caps, unless a column says receiver, floor or straddle."
        )
    return replace(market, quotes=market.quotes | {"vol": vols})
