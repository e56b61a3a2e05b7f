"""The result of a calibration."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from numeric.errors import RatefitWarning
from numeric.estimation.result import EstimationResult
from numeric.estimation.status import Status
from numeric.families.calibration.hull_white import HullWhitePricer
from numeric.families.calibration.market import TERMS, Market
from numeric.families.calibration.objective import ERRORS
from numeric.pricing.curves.curve import Curve
from numeric.pricing.models.basis import Basis
from numeric.pricing.models.curve_basis import curve_basis
from numeric.pricing.models.hull_white import HullWhite, without_level
from numeric.pricing.models.start import require_converged


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(EstimationResult):
    """Hull-White's speed and volatility, fitted to quotes. `calibrate` returns it.

    Give it in place of a model to any function that prices, or that draws scenarios.

    Attributes
    ----------
    params, std_errors : pandas.Series
        alpha and sigma, or alpha and sigma0, sigma1 and so on.
    objective : str
    quote_error : float
        The size of independent errors in the quotes that the standard errors assume, as a share of
        a quote: the scatter about the model, and at least 0.01.
    warnings : list of RatefitWarning
    """

    kind = "calibration"

    params: pd.Series
    covariance: pd.DataFrame
    status: Status
    fixed: Collection[str]
    warnings: list[RatefitWarning]
    objective: str
    quote_error: float
    _pricer: HullWhitePricer

    @property
    def _market(self) -> Market:
        return self._pricer.market

    @property
    def curve(self) -> Curve:
        """Today's curve."""
        return self._market.curve

    @property
    def breaks(self) -> np.ndarray:
        """The times at which σ changes. sigma0 holds up to the first, and the last σ for ever."""
        return self._pricer.breaks.copy()

    @cached_property
    def model(self) -> HullWhite:
        """The calibrated model on its curve."""
        require_converged(self.converged)
        *early, last = self.params.index[1:]
        pieces = [
            f"({s}, t < {end!r}), " for s, end in zip(early, self.breaks.tolist(), strict=True)
        ]
        sigma = f"Piecewise({''.join(pieces)}({last}, True))" if early else last
        basis = curve_basis(without_level("alpha", sigma), self.params, self.curve, units="decimal")
        return HullWhite(replace(basis, warnings=self.warnings, name=self.title()))

    @property
    def quotes(self) -> pd.DataFrame:
        """Each quote beside the model, in volatility and in price. Errors are model less market.

        With both instruments, the index names each quote's. Any weights are the last column.
        """
        market, theta = self._market, self.params.to_numpy()
        options = market.options
        with np.errstate(all="ignore"):
            values = self._pricer.time_values(np.append(theta[0], theta[1:] ** 2))[0]
        vols = market.convention.implied(options, values)
        terms = {term: market.quotes[term] for name in market.counts for term in TERMS[name]}
        if len(market.counts) > 1:
            terms = {"instrument": market.instruments} | terms
        columns = terms | {
            "strike": options.strike[options.firsts],
            "vol": market.vols,
            "model_vol": vols,
            "vol_error": vols - market.vols,
            "price": market.prices,
            "model_price": market.prices + (values - market.time_values),
            "price_error": values - market.time_values,
        }
        if market.is_weighted:
            columns["weight"] = market.weights
        return pd.DataFrame(columns, copy=True).set_index(list(terms))

    def pricing_basis(self) -> Basis:
        """Return the process, parameters and curve on which the prices rest."""
        return self.model.pricing_basis()

    def table(self) -> pd.DataFrame:
        """Return the estimates, standard errors, intervals and the years that each σ covers."""
        table = super().table()
        if self._pricer.stepwise:
            edges = [f"{time:g}" for time in (0, *self.breaks)]
            ends = [f"to {edge}" for edge in edges[1:]] + ["on"]
            table.insert(0, "years", ["", *map(" ".join, zip(edges, ends, strict=True))])
        return table

    def title(self) -> str:
        counts = self._market.fitted.counts.items()
        quoted = " and ".join(f"{count} {name}{'s' * (count > 1)}" for name, count in counts)
        return f"Hull-White calibrated to {quoted}"

    def facts(self) -> dict[str, Any]:
        market = self._market
        errors = self.quotes["vol_error"].abs()[market.weights > 0]
        periods = ", ".join(f"{market.periods[name]:g} for {name}s" for name in market.counts)
        scale, unit = (1e4, "bp") if market.convention.quote == "normal" else (1e2, "points")
        typical, largest = scale * np.sqrt((errors**2).mean()), scale * errors.max()
        return {
            "Quotes": market.convention.name,
            "Years between payments": periods if len(market.counts) > 1 else self._period,
            "Curve": market.curve.source,
            "Least squares of": ERRORS[self.objective] + ", weighted" * market.is_weighted,
            "Errors in volatility": f"{typical:.2f} {unit} in root mean square, "
            f"{largest:.2f} at most",
        }

    def notes(self) -> list[str]:
        units = (
            "Volatilities and strikes are decimals. Prices are for a notional of 1, on the side "
            "that is out of the money."
        )
        errors = (
            "The standard errors take the quotes to be off, independently, by "
            f"{self.quote_error:.1%} of their size. They say how firmly the quotes fix the "
            "parameters, not whether the model is right."
        )
        weights = (
            "A quote of twice the mean weight is taken to have half that variance. One of weight 0 "
            "is not fitted, and does not count in the errors in volatility above."
        )
        if not self.converged:
            return [units]
        return [units, errors, weights] if self._market.is_weighted else [units, errors]

    @property
    def _period(self) -> float | dict[str, float]:
        """The years between payments, by instrument if both are quoted."""
        periods = {name: self._market.periods[name] for name in self._market.counts}
        return periods if len(periods) > 1 else periods.popitem()[1]

    def _details(self) -> dict[str, pd.DataFrame]:
        return {"Quotes": self.quotes.drop(columns="model_price").round(7) + 0.0}

    def _fields(self) -> dict[str, Any]:
        market = self._market
        # A reader of version 1 would drop the weights, and knows only one instrument at a time.
        version = 2 if market.is_weighted or len(market.counts) > 1 else 1
        return super()._fields() | {
            "format_version": version,
            "instrument": " and ".join(market.counts),
            "quote": market.convention.quote,
            "shift": market.convention.shift,
            "period": self._period,
            "objective": self.objective,
            "sigma": "steps" if self._pricer.stepwise else "constant",
            "breaks": self.breaks,
            "quote_error": self.quote_error,
            "quotes": self.quotes,
            "curve_source": market.curve.source,
            "curve": market.curve.table(),
        }
