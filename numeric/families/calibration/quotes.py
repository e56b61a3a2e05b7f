"""Quotes as they were written, turned into the volatilities in decimals that are calibrated to."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from numeric.checks import finite_numbers, years
from numeric.data.files.source import is_file
from numeric.data.files.terms import check_percent_signs
from numeric.data.quotes import Quotes, check_count
from numeric.errors import InputError
from numeric.families.calibration.market import USUAL_PERIODS, Market
from numeric.pricing.units import how_to_state, scale_of

_SCALES = {"decimal": 1.0, "percent": 1e-2, "bp": 1e-4}
#: No market has had a normal volatility of 10% a year, but a price in percent that is read as a
#: decimal implies one.
_IMPLAUSIBLE_VOL = 0.1


def tables_in(quotes: Any) -> list[Any]:
    """Return the files or tables in `quotes`. A list of rows, each a dict, is one table."""

    def is_table(item: Any) -> bool:
        has_columns = isinstance(item, Mapping) and any(
            map(pd.api.types.is_list_like, item.values())
        )
        return has_columns or isinstance(item, pd.DataFrame) or is_file(item)

    several = isinstance(quotes, list | tuple) and quotes and all(map(is_table, quotes))
    return list(quotes) if several else [quotes]


def periods_of(period: Any) -> dict[str, float]:
    """Return the years between the payments of each instrument."""
    if not isinstance(period, Mapping):
        period = {} if period is None else dict.fromkeys(USUAL_PERIODS, period)
    if unknown := set(period) - set(USUAL_PERIODS):
        raise InputError(f"`period` is for a swaption or a cap, not {unknown.pop()!r:.40}.")
    return USUAL_PERIODS | {name: years(length, "`period`") for name, length in period.items()}


def joined(tables: list[dict[str, np.ndarray]], weights: Any) -> dict[str, np.ndarray]:
    """Return the columns of all `tables`, with their weights multiplied by `weights`."""
    sizes = [len(table["vol"]) for table in tables]
    check_count(sum(sizes))
    columns = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    if weights is not None:
        factors = finite_numbers(weights, "`weights`")
        if factors.shape not in ((len(sizes),), (sum(sizes),)):
            each_table = f", or for each of the {len(sizes)} tables" * (len(sizes) > 1)
            raise InputError(
                f"`weights` must list a number for each of the {sum(sizes)} quotes{each_table}."
            )
        if factors.min() < 0:
            raise InputError(f"`weights` cannot be negative, as {factors.min():g} is.")
        columns["weight"] *= factors if len(factors) == sum(sizes) else factors.repeat(sizes)
    if not columns["weight"].any():
        raise InputError("Every quote has a weight of 0, so there is nothing to fit.")
    return columns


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
    absent = np.full(len(quotes.values), np.nan)
    return {name: quotes.lengths.get(name, absent) for name in ("expiry", "tenor", "maturity")} | {
        "weight": np.full(len(absent), quotes.weights, float),
        "strike": scale_of(strike_units, "strike_units") * quotes.strikes,
        "vol": _SCALES[units or "decimal"] * quotes.values,
    }


def with_implied_vols(market: Market, written: list[Quotes]) -> Market:
    """Return `market` with the volatilities that its quotes imply, which are prices so far."""
    sides = np.hstack(
        [np.broadcast_to(np.reshape(q.sides, (2, -1)), (2, len(q.values))) for q in written]
    )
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
