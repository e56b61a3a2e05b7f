"""The pricing basis of a Hull-White model on today's curve."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from expansions.arguments import by_name, finite_number
from expansions.errors import ModelError
from expansions.formulas.printers import formula_text
from expansions.models.catalogue import ModelLike, scalar_model
from expansions.models.scalar import Diffusion
from numeric.checks import finite_numbers
from numeric.errors import InputError, RatefitWarning
from numeric.estimation.result import EstimationResult
from numeric.output.report import Report
from numeric.pricing.curves.curve import Curve
from numeric.pricing.models.basis import Basis, HasBasis
from numeric.pricing.models.dynamics import Dynamics, Equation
from numeric.pricing.models.gaussian_on_curve import OnCurve
from numeric.pricing.models.linear import Linear
from numeric.pricing.models.measure import Measure
from numeric.pricing.models.start import Params, start_of
from numeric.pricing.terms import years_ahead
from numeric.pricing.units import size_warnings

NO_JUMPS_ON_A_CURVE = (
    "Hull-White's drift reprices the curve only for a rate without jumps. `on_curve` takes a "
    "model that has them."
)


@dataclass(frozen=True, eq=False)
class CurveBasis(Basis):
    """The speed and the volatility of `measure` on a curve, from the short rate `r0`."""

    measure: Measure
    rate: OnCurve
    r0: np.ndarray
    warnings: Sequence[RatefitWarning] = ()
    name: str = ""

    @property
    def dynamics(self) -> Dynamics:
        return Dynamics(self.r0, Equation(self.rate.motion, self.rate.breaks), self.rate)

    @property
    def curve(self) -> Curve:
        return self.rate.curve

    @property
    def _params(self) -> dict[str, float]:
        start = self.measure.start
        return {name: start.params[name] for name in _used(start.model)}

    def later(self, t0: Any, r0: Any) -> "CurveBasis":
        if t0 is None or r0 is None:
            raise InputError(
                "Today's curve sets the short rate of today. To price on a later day, give both "
                "`t0`, in years from today, and the short rate `r0` of that day."
            )
        time = float(years_ahead(finite_number(t0, "`t0`"), "t0"))
        rates = finite_numbers(r0, "`r0`")
        if abs(rates).max() >= 1:
            raise InputError("`r0` is a decimal, so write 5% as 0.05.")
        large = size_warnings({"r0": abs(rates).max()}, True, "units")
        rate = replace(self.rate, t0=time)
        return replace(self, rate=rate, r0=rates, warnings=[*self.warnings, *large])

    @cached_property
    def table(self) -> pd.DataFrame:
        """The curve, with the drift and the error with which it reprices each bond."""
        today, curve = replace(self.rate, t0=0.0), self.rate.curve
        table = curve.table()
        with np.errstate(over="ignore", invalid="ignore"):
            integrated = Linear(today.coefficients, today.breaks)
            logs = integrated.log_bond(curve.forward(0.0)[0], curve.maturities)
            table["drift"] = today.coefficients(curve.maturities)[1]
            table["repricing_error"] = np.exp(logs) - table.pop("discount_factor")
        return table

    def title(self) -> str:
        model = self.measure.start.model
        if self.name:
            return self.name
        if model.name == "hull-white":
            return "Hull-White on today's curve"
        if model.name:
            return f"Hull-White on today's curve, with the speed and volatility of {model.name}"
        if {model.alpha, model.sigma} <= set(model.symbols):
            return "Hull-White on today's curve"
        speed, sigma = formula_text(model.alpha), formula_text(model.sigma)
        return f"Hull-White on today's curve, with the speed {speed} and the volatility {sigma}"

    def facts(self) -> dict[str, Any]:
        facts = self.measure.model_facts(self._params)
        if self.rate.t0:
            facts["Priced at"] = f"{self.rate.t0:g} years from today"
        elif self.measure.start.fit is None and not self.measure.start.t0:
            del facts["Priced at"]
        return facts | {
            "Short rate": float(self.r0),
            "Curve": self.rate.curve.source,
            "Market price of risk": "in the curve",
        }

    def notes(self, horizon: float) -> list[str]:
        if self.measure.start.fit is None:
            return []
        return self.measure.carried(self.rate.t0 + horizon, self.measure.start.model.alpha)

    def fields(self) -> dict[str, Any]:
        return {
            **self.measure.model_fields(self._params),
            "years_from_today": self.rate.t0,
            "r0": self.r0,
            "market_price_of_risk": None,
            "curve": self.table,
            "repricing_error": abs(self.table["repricing_error"].to_numpy()).max(),
        }

    def warnings_to(self, horizon: float) -> list[RatefitWarning]:
        reach = self.rate.t0 + horizon
        found = [
            *self.warnings,
            *self.measure.warnings_to(reach, level=False),
            *self.rate.curve.warnings_to(reach),
        ]
        return list({str(warning): warning for warning in found}.values())


def curve_basis(
    model: ModelLike | EstimationResult,
    params: Params,
    curve: Curve,
    t0: Any = None,
    units: str | None = None,
) -> CurveBasis:
    """Return the basis that puts the speed and the volatility of a model or a fit on `curve`."""
    if isinstance(model, HasBasis):
        raise InputError(
            "This result has a curve of its own. For another curve, give `alpha` and `sigma`, or "
            "a fit of a short rate."
        )
    if not isinstance(model, Report):
        model = scalar_model(model)
        unused = [name for name in model.parameters if name not in _used(model)]
        params = dict.fromkeys(unused, 1.0) | by_name(model.parameters, params, "the parameters")
    measure = Measure.of(replace(start_of(model, params, None, t0), r0=None), units, 0.0)
    if measure.start.process.jumps:
        raise ModelError(NO_JUMPS_ON_A_CURVE)
    if measure.gaussian is None:
        raise ModelError(
            "Hull-White needs a drift that is linear in the rate and a volatility that is free "
            "of it, as in vasicek, vasicek-trend or ho-lee. `on_curve` takes any other model."
        )
    if not (sigma := measure.gaussian.coefficients(np.zeros(1))[2, 0]) >= 0:
        raise ModelError(f"The volatility must be positive, not {sigma:g}.")
    return CurveBasis(measure, OnCurve(measure.gaussian, curve), curve.forward(0.0)[0])


def _used(model: Diffusion) -> list[str]:
    """Return the parameters of the speed and the volatility."""
    parts = [part for part in (model.alpha, model.diffusion) if part is not None]
    names = {symbol.name for part in parts for symbol in part.free_symbols}
    return [name for name in model.parameters if name in names]
