"""Bermudan swaptions and callable bonds, as a report with their errors and exercise boundaries."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from numeric.checks import finite_numbers, years
from numeric.errors import InputError, RatefitWarning, announce
from numeric.output.report import Report
from numeric.pricing.curves.curve import Curve
from numeric.pricing.engines.base import accuracy_warnings, require_finite
from numeric.pricing.engines.choice import BermudanEngine, bermudan_engine
from numeric.pricing.exact import Priceable, basis_of
from numeric.pricing.instruments import bermudan
from numeric.pricing.instruments.bermudan import BermudanOption, BermudanValue
from numeric.pricing.instruments.bond_options import options_of
from numeric.pricing.instruments.rate_options import swaptions_of
from numeric.pricing.models.basis import Basis
from numeric.pricing.models.start import Params
from numeric.pricing.terms import float_or_array, together
from numeric.pricing.units import size_warnings

#: One call prices at most this many exercise dates in all, which take some seconds with one factor.
_MAX_DATES = 20_000


@dataclass(frozen=True, eq=False, repr=False)
class BermudanPrices(Report):
    """Prices of contracts with early exercise. `bermudan_swaption` and `callable_bond` return it.

    Attributes
    ----------
    price, error : float or array
        The price on a notional of 1, and an estimate of its absolute numerical error.
    boundary : pandas.DataFrame
        By contract and exercise ``time``: the ``short_rate`` at which exercising is worth as much
        as waiting, and the ``swap_rate`` to the last payment in that state. With two factors each
        time has up to five states, with ``factor1`` and ``factor2``. The rates are NaN where the
        boundary is out of the model's reach.
    method : str
    warnings : list of RatefitWarning
    """

    method: str
    warnings: list[RatefitWarning]
    _basis: Basis
    _contracts: "_Contracts"
    _values: Sequence[BermudanValue]

    @property
    def price(self) -> Any:
        return self._shaped(self._columns()["price"])

    @property
    def error(self) -> Any:
        return self._shaped(self._columns()["error"])

    @property
    def boundary(self) -> pd.DataFrame:
        contracts = self._contracts
        pairs = zip(contracts.options, self._values, strict=True)
        tables = [_boundary_table(option, value, contracts.period) for option, value in pairs]
        return pd.concat(tables, keys=[*contracts.index], names=[*contracts.index.names, "time"])

    def table(self) -> pd.DataFrame:
        """Return the terms, the price and the error of each contract."""
        return pd.DataFrame(self._columns(), self._contracts.index)

    def title(self) -> str:
        return self._basis.title()

    def facts(self) -> dict[str, Any]:
        own = {"Years between payments": self._contracts.period, "Method": self.method}
        return self._basis.facts() | own

    def notes(self) -> list[str]:
        boundary = (
            "On the boundary, exercising is worth as much as waiting. A time has no rates if its "
            "boundary is out of the model's reach."
        )
        return [self._contracts.note, boundary, *self._basis.notes(self._contracts.horizon)]

    def _details(self) -> dict[str, pd.DataFrame]:
        boundary, terms = self.boundary, [*self._contracts.index.names]
        return {"Exercise boundary": boundary if self._values[1:] else boundary.droplevel(terms)}

    def _fields(self) -> dict[str, Any]:
        return {
            **self._basis.fields(),
            "exercise": "bermudan",
            "method": self.method,
            "period": self._contracts.period,
            "bonds" if self._contracts.straight is not None else "options": self.table(),
            "boundary": self.boundary,
            "notes": self.notes(),
        }

    def _columns(self) -> dict[str, np.ndarray]:
        prices, errors = np.array([(value.price, value.error) for value in self._values]).T
        if (straight := self._contracts.straight) is None:
            return {"price": prices, "error": errors}
        # The issuer holds a call, and the investor holds a put.
        whole = straight + (prices if self._contracts.kind == "put" else -prices)
        return {"straight": straight, "option": prices, "price": whole, "error": errors}

    def _shaped(self, column: np.ndarray) -> Any:
        return float_or_array(column.reshape(self._contracts.shape))


def bermudan_swaption(
    model: Priceable,
    params: Params = None,
    *,
    expiry: Any,
    tenor: Any,
    strike: Any = None,
    period: float = 1.0,
    kind: str = "payer",
    **start: Any,
) -> BermudanPrices:
    """Price the right to enter the rest of a swap, at its start or on any later reset date.

    Parameters
    ----------
    model, params
        Any model or fit of one factor, or a Gaussian one of two, as for `bond_price`.
    expiry, tenor, strike, period, kind, **start
        As for `swaption_price`. A swap has at most 600 payments, and all swaps together 20,000.

    Returns
    -------
    BermudanPrices

    Examples
    --------
    >>> from numeric import hull_white
    >>> model = hull_white(alpha=0.05, sigma=0.01, maturities=[30], zero_rates=[0.04875825])
    >>> round(bermudan_swaption(model, expiry=1, tenor=5).price, 5)
    0.02192
    """
    terms = {"kind": kind, "expiry": expiry, "tenor": tenor, "strike": strike, "period": period}
    found = value_swaptions(model, params, terms, **start)
    announce(found.warnings)
    return found


def callable_bond(
    model: Priceable,
    params: Params = None,
    *,
    maturity: Any,
    coupon: Any,
    expiry: Any,
    strike: Any = 1.0,
    period: float = 1.0,
    kind: str = "call",
    **start: Any,
) -> BermudanPrices:
    """Price a fixed-coupon bond of face value 1 that can be redeemed early on its coupon dates.

    Parameters
    ----------
    model, params, **start
        As for `bermudan_swaption`.
    maturity : float or array
        Years until the last payment. The coupon dates, at most 600, count back from it.
    coupon : float or array
        The coupon rate a year as a decimal, from 0 to below 0.5.
    expiry : float or array
        The bond can be redeemed on each coupon date from this many years on.
    strike : float or array
        What is paid on early redemption besides that day's coupon, above 0 and below 10.
    period : float
        Years between the coupons.
    kind : {"call", "put"}
        The issuer may call the bond, or the investor may put it.

    Returns
    -------
    BermudanPrices
        The price includes accrued interest. The table also has the prices of the ``straight``
        bond and of the ``option``. The arguments broadcast together.

    Examples
    --------
    >>> from numeric import hull_white
    >>> model = hull_white(alpha=0.05, sigma=0.01, maturities=[30], zero_rates=[0.04875825])
    >>> round(callable_bond(model, maturity=6, coupon=0.05, expiry=1).price, 5)
    0.97842
    """
    basis, engine = _basis_and_engine(model, params, start)
    with np.errstate(all="ignore"):
        contracts = _bonds(engine, kind, maturity, coupon, expiry, strike, period)
        found = _priced(basis, engine, contracts)
    announce(found.warnings)
    return found


def value_swaptions(
    model: Priceable | Curve, params: Params, terms: dict[str, Any], **start: Any
) -> BermudanPrices:
    """Value the Bermudan swaptions that have these `terms`, without issuing the warnings."""
    basis, engine = _basis_and_engine(model, params, start)
    with np.errstate(all="ignore"):
        return _priced(basis, engine, _swaptions(engine, **terms))


def is_bermudan(exercise: str, *, quoted: bool) -> bool:
    """Return whether `exercise` is early, which rules out a `quoted` volatility or price."""
    if exercise not in ("european", "bermudan"):
        raise InputError(f'`exercise` must be "european" or "bermudan", not {exercise!r:.40}.')
    if exercise == "bermudan" and quoted:
        raise InputError(
            "Black's formula and the normal one hold for European options only. For a Bermudan "
            "swaption, give a model and no quote."
        )
    return exercise == "bermudan"


@dataclass(frozen=True, eq=False)
class _Contracts:
    """Contracts in an array of `shape`, with their flat `terms` and the option in each.

    `straight` holds the prices of bonds without their options, and is None for swaptions.
    """

    kind: str
    shape: tuple[int, ...]
    terms: dict[str, np.ndarray]
    period: float
    options: list[BermudanOption]
    straight: np.ndarray | None
    note: str
    warnings: list[RatefitWarning]

    @property
    def index(self) -> pd.MultiIndex:
        return pd.MultiIndex.from_frame(pd.DataFrame({"kind": self.kind, **self.terms}))

    @property
    def horizon(self) -> float:
        return max(option.payment_times[-1] for option in self.options)


def _basis_and_engine(
    model: Priceable | Curve, params: Params, start: dict[str, Any]
) -> tuple[Basis, BermudanEngine]:
    if isinstance(model, Curve):
        raise InputError("Early exercise needs a model as well as a curve, as from `on_curve`.")
    basis = basis_of(model, params, **start)
    return basis, bermudan_engine(basis.dynamics)


def _swaptions(
    engine: BermudanEngine, kind: str, expiry: Any, tenor: Any, strike: Any, period: Any
) -> _Contracts:
    swaps = swaptions_of(engine.log_discount, kind, expiry, tenor, strike, period)
    require_finite(swaps.forward)
    period = years(period, "`period`")
    tenors = np.broadcast_to(finite_numbers(tenor, "`tenor`"), swaps.shape).ravel()
    _require_few_dates(tenors.sum() / period)
    options = [
        bermudan.swaption(swaps.sign, np.unique(times), rate * period)
        for times, rate in zip(swaps.times, swaps.strike, strict=True)
    ]
    terms = {"expiry": swaps.expiry, "tenor": tenors, "strike": swaps.strike}
    note = "The notional is 1, and rates are decimals. Exercise is Bermudan, on each reset date."
    return _Contracts(kind, swaps.shape, terms, period, options, None, note, swaps.warnings())


def _bonds(
    engine: BermudanEngine,
    kind: str,
    maturity: Any,
    coupon: Any,
    expiry: Any,
    strike: Any,
    period: Any,
) -> _Contracts:
    sign, strike, expiry, maturity = options_of(kind, strike, expiry, maturity)
    period, coupon = years(period, "`period`"), finite_numbers(coupon, "`coupon`")
    if not 0 <= coupon.min() <= coupon.max() < 0.5:
        raise InputError("`coupon` is a decimal from 0 to below 0.5, so write 4% as 0.04.")
    arrays = together(maturity, coupon, expiry, strike)
    terms = dict(
        zip(("maturity", "coupon", "expiry", "strike"), map(np.ravel, arrays), strict=True)
    )
    _require_few_dates(terms["maturity"].sum() / period)
    options, straight = [], []
    for last, rate, first, redemption in zip(*terms.values(), strict=True):
        if len(dates := bermudan.coupon_times(last, period, first)) < 2:
            raise InputError(
                f"No coupon date lies from the `expiry` of {first:g} years to before the "
                f"`maturity` of {last:g}, so the bond cannot be redeemed early."
            )
        options.append(bermudan.bond_option(sign, dates, rate * period, redemption))
        times = bermudan.coupon_times(last, period)
        flows = bermudan.bond_flows(times, rate * period)
        straight.append(flows @ np.exp(engine.log_discount(times)))
    note = "The face value is 1, and rates are decimals. Prices include accrued interest."
    warnings = size_warnings({"the coupon": coupon.max()}, True, "units")
    prices = require_finite(np.array(straight))
    return _Contracts(kind, arrays[0].shape, terms, period, options, prices, note, warnings)


def _require_few_dates(dates: float) -> None:
    if dates > _MAX_DATES:
        raise InputError(
            f"The contracts have over {_MAX_DATES:,} payments in all. Price fewer at a time, or "
            "take a longer `period`."
        )


def _priced(basis: Basis, engine: BermudanEngine, contracts: _Contracts) -> BermudanPrices:
    warnings = [*basis.warnings_to(contracts.horizon), *contracts.warnings]
    values = [*map(engine.bermudan, contracts.options)]
    require_finite(np.array([value.price for value in values]))
    warnings += accuracy_warnings(np.array([value.error for value in values]))
    return BermudanPrices(engine.description, warnings, basis, contracts, values)


def _boundary_table(option: BermudanOption, value: BermudanValue, period: float) -> pd.DataFrame:
    times, short_rates, factors, discounts = value.boundary
    annuities = period * (discounts * (option.payment_times > times[:, None])).sum(axis=1)
    columns = {"short_rate": short_rates, "swap_rate": (1 - discounts[:, -1]) / annuities}
    if factors.shape[1] > 1:
        columns |= {f"factor{i}": column for i, column in enumerate(factors.T, 1)}
    return pd.DataFrame(index=option.exercise_times).join(pd.DataFrame(columns, times))
