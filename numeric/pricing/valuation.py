"""Swaptions or caps valued by a model, by a quoted volatility or by a given price."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from numeric.checks import finite_numbers
from numeric.errors import InputError, PricingWarning, RatefitWarning
from numeric.output.report import Report
from numeric.pricing.curves.curve import Curve
from numeric.pricing.engines.base import accuracy_warnings, require_finite
from numeric.pricing.engines.choice import engine_of
from numeric.pricing.exact import Priceable, basis_of
from numeric.pricing.instruments.rate_options import RateOptions, caps_of, swaptions_of
from numeric.pricing.instruments.volatility import Convention
from numeric.pricing.models.basis import Basis
from numeric.pricing.models.start import Params
from numeric.pricing.terms import together

_IN_DECIMALS = "Write 20% as 0.2, and 80 basis points as 0.008."


@dataclass(frozen=True, eq=False, repr=False)
class Valuation(Report):
    """Prices of swaptions or caps, and their volatilities in each convention."""

    basis: Basis | Curve
    terms: dict[str, Any]
    options: RateOptions
    time_values: np.ndarray
    convention: Convention
    source: str
    warnings: list[RatefitWarning]

    @property
    def prices(self) -> np.ndarray:
        return (self.options.intrinsic + self.time_values).reshape(self.options.shape)

    def implied_vols(self) -> tuple[np.ndarray, list[RatefitWarning]]:
        """Return the volatilities in the convention that was asked for, and a warning of any NaN.

        A single instrument that has no volatility is an error.
        """
        vols = self.convention.implied(self.options, self.time_values)
        if not (missing := np.isnan(vols)).any():
            return vols.reshape(self.options.shape), []
        first = missing.argmax()
        reason = self.convention.objection(self.options, self.options.owner == first) or (
            f"None of the {self.convention.name} gives a price of {self.prices.flat[first]:.6g}. "
            f"It must lie above the intrinsic value, {self.options.intrinsic[first]:.6g}, and for "
            "Black's formula below the value of the floating or the fixed leg. The notional is 1."
        )
        if not self.options.shape:
            raise InputError(reason)
        message = (
            f"The implied volatility is NaN for {missing.sum()} of {len(vols)} prices, first at "
            f"the strike {self.options.strike[self.options.firsts[first]]:.6g}. {reason}"
        )
        return vols.reshape(self.options.shape), [PricingWarning(message, "no-implied-volatility")]

    def table(self) -> pd.DataFrame:
        """Return the terms, forward rate, price and both volatilities of each instrument."""
        options, black = self.options, Convention("black", self.convention.shift)
        index = [name for name in ("kind", "expiry", "tenor", "maturity") if name in self.terms]
        columns: dict[str, Any] = {
            **{name: np.broadcast_to(self.terms[name], options.shape).ravel() for name in index},
            "strike": options.strike[options.firsts],
            "forward": options.average(options.forward),
            "price": self.prices.ravel(),
            "black_vol": black.implied(options, self.time_values),
            "normal_vol": Convention("normal").implied(options, self.time_values),
        }
        return pd.DataFrame(columns).set_index(index)

    def title(self) -> str:
        return self.basis.title()

    def facts(self) -> dict[str, Any]:
        shift: dict[str, Any] = (
            {"Black's shift": self.convention.shift} if self.convention.shift else {}
        )
        own = {"Years between payments": self.terms["period"], "Prices": self.source}
        return self.basis.facts() | own | shift

    def notes(self) -> list[str]:
        horizon = self.options.times.max()
        more = [] if isinstance(self.basis, Curve) else self.basis.notes(horizon)
        return ["The notional is 1. Rates and volatilities are decimals.", *more]

    def _fields(self) -> dict[str, Any]:
        basis = self.basis
        return {
            **({"curve": basis.table()} if isinstance(basis, Curve) else basis.fields()),
            "period": self.terms["period"],
            "shift": self.convention.shift,
            "options": self.table(),
            "notes": self.notes(),
        }


def value(
    model: Priceable | Curve,
    params: Params,
    terms: dict[str, Any],
    convention: Convention,
    vol: Any = None,
    price: Any = None,
    **start: Any,
) -> Valuation:
    """Value the swaptions, or without a tenor the caps, that have these `terms`."""
    if vol is not None and price is not None:
        raise InputError("Give `vol` or `price`, not both.")
    quoted = price if vol is None else vol
    basis: Basis | Curve
    if not isinstance(model, Curve):
        basis = basis_of(model, params, **start)
        engine = engine_of(basis.dynamics)
        log_discount = engine.log_discount
    elif quoted is None or params is not None or any(start.values()):
        raise InputError(
            "A curve alone only turns a `vol` into a price, or a `price` into a volatility. For "
            "more, give a model."
        )
    else:
        basis, log_discount = model, model.log_discount
    length = "tenor" if "tenor" in terms else "maturity"
    if quoted is not None:
        quoted = finite_numbers(quoted, "`price`" if vol is None else "`vol`")
        terms = terms | {length: together(finite_numbers(terms[length], length), quoted)[0]}
    build: Callable[..., RateOptions] = swaptions_of if length == "tenor" else caps_of
    with np.errstate(all="ignore"):
        options = build(log_discount, **terms)
        require_finite(options.forward)
        warnings = [*basis.warnings_to(options.times.max()), *options.warnings()]
        if quoted is None:
            values, errors = engine.time_values(options)
            values, source = require_finite(values), "exact in the model"
            if engine.method != "exact":
                source = f"by {engine.description}, off by about {errors.max():.1g} at most"
                warnings += accuracy_warnings(errors)
        elif vol is None:
            prices = np.broadcast_to(quoted, options.shape).ravel()
            values, source = prices - options.intrinsic, "as given"
            # Deep in the money, the time value may be rounding error alone.
            values[abs(values) < 1e-12 * prices] = 0
        else:
            vols = np.broadcast_to(quoted, options.shape).ravel()
            convention.require_applies(options)
            warnings += convention.size_warnings(vols, False, _IN_DECIMALS)
            values, source = convention.time_values(options, vols)[0], f"from {convention.name}"
    return Valuation(basis, terms, options, values, convention, source, warnings)
