"""The result of a calibration."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from numeric.errors import RatefitWarning
from numeric.estimation.estimate import Rival
from numeric.estimation.result import EstimationResult
from numeric.estimation.status import Status
from numeric.families.calibration.market import TERMS, Market
from numeric.families.calibration.objective import ERRORS, Pricer
from numeric.pricing.curves.curve import Curve
from numeric.pricing.models.basis import Basis
from numeric.pricing.models.start import require_converged
from numeric.pricing.on_curve import CurveModel


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(EstimationResult):
    """A model on today's curve, fitted to quotes. `calibrate` returns it.

    Give it in place of a model to any function that prices, or that draws scenarios.

    Attributes
    ----------
    params, std_errors : pandas.Series
        For Hull-White alpha and sigma, or alpha and sigma0, sigma1 and so on.
    rivals : pandas.DataFrame
        The other minima that the search found, the best first, each with its ``sum of squares``,
        in which an error of 1% of a quote counts as 1.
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
    _pricer: Pricer
    _rivals: Sequence[Rival] = ()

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
    def model(self) -> CurveModel:
        """The calibrated model on its curve."""
        require_converged(self.converged)
        return self._pricer.model(self.params.to_numpy(), self.warnings, self.title())

    @property
    def rivals(self) -> pd.DataFrame:
        rows = [[*rival.theta, -2 * rival.loglik] for rival in self._rivals]
        index = pd.RangeIndex(1, len(rows) + 1, name="rival")
        return pd.DataFrame(rows, index, [*self.params.index, "sum of squares"], float)

    @cached_property
    def _values(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self._pricer.values_at(self.params.to_numpy())

    @property
    def quotes(self) -> pd.DataFrame:
        """Each quote beside the model, in volatility and in price. Errors are model less market.

        With both instruments, the index names each quote's. Any weights are the last column.
        """
        market, values = self._market, self._values
        options = market.options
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
            spans = {
                f"sigma{i}": f"{edge} {end}"
                for i, (edge, end) in enumerate(zip(edges, ends, strict=True))
            }
            table.insert(0, "years", [spans.get(name, "") for name in table.index])
        return table

    def title(self) -> str:
        counts = self._market.fitted.counts.items()
        quoted = " and ".join(f"{count} {name}{'s' * (count > 1)}" for name, count in counts)
        return f"{self._pricer.title} calibrated to {quoted}"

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
        rivals = {"Other minima": self.rivals.head(3)} if self._rivals else {}
        return {"Quotes": self.quotes.drop(columns="model_price").round(7) + 0.0} | rivals

    def _fields(self) -> dict[str, Any]:
        market = self._market
        # A reader of version 1 would drop the weights, and knows only one instrument at a time.
        version = 2 if market.is_weighted or len(market.counts) > 1 else 1
        return super()._fields() | {
            "format_version": 3 if (model := self._pricer.fields()) else version,
            **model,
            "rivals": self.rivals,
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
