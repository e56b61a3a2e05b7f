"""QuantLib's market for the benchmarks: a flat curve and yearly swaps, on exact year fractions."""

from typing import Any

import pandas as pd


class FlatMarket:
    """A `curve` at one continuous rate, and the `index` that it sets each year."""

    def __init__(self, rate: float) -> None:
        import QuantLib as ql

        self.today = ql.Settings.instance().evaluationDate = ql.Date(15, 1, 2020)
        self.count, self.year = ql.SimpleDayCounter(), ql.Period(1, ql.Years)
        self.curve = ql.YieldTermStructureHandle(ql.FlatForward(self.today, rate, self.count))
        dating = ql.NullCalendar(), ql.Unadjusted, False, self.count
        self.index = ql.IborIndex("rate", self.year, 0, ql.USDCurrency(), *dating, self.curve)

    def swaption(self, expiry: int, tenor: int, strike: float, exercise: str) -> Any:
        """Return a payer swaption on a notional of 1."""
        import QuantLib as ql

        dates = [self.today + n * self.year for n in range(expiry, expiry + tenor + 1)]
        days, count = ql.Schedule(dates), self.count
        swap = ql.VanillaSwap(ql.Swap.Payer, 1, days, strike, count, days, self.index, 0, count)
        if exercise == "bermudan":
            return ql.Swaption(swap, ql.BermudanExercise(dates[:-1]))
        return ql.Swaption(swap, ql.EuropeanExercise(dates[0]))

    def helpers(self, quotes: pd.DataFrame, objective: str, engine: Any) -> list[Any]:
        """Return what QuantLib calibrates to: Black's volatilities of swaptions at the money."""
        import QuantLib as ql

        errors = {
            "relative-price": ql.BlackCalibrationHelper.RelativePriceError,
            "price": ql.BlackCalibrationHelper.PriceError,
            "vol": ql.BlackCalibrationHelper.ImpliedVolError,
        }[objective]
        year, found = self.year, []
        terms = self.index, year, self.count, self.count, self.curve, errors
        for expiry, tenor, vol in quotes.itertuples(index=False):
            quote = ql.QuoteHandle(ql.SimpleQuote(vol))
            found.append(ql.SwaptionHelper(expiry * year, tenor * year, quote, *terms))
            found[-1].setPricingEngine(engine)
        return found
