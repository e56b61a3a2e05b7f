"""Hull and White's model: the drift that makes a Gaussian rate reprice today's curve."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from expansions.errors import ModelError
from expansions.models.catalogue import ModelLike, get_model
from expansions.models.scalar import Diffusion
from expansions.models.values import by_name
from numeric.errors import InputError, announce
from numeric.families.diffusion.result import FitResult
from numeric.output.report import Report
from numeric.pricing.curve import Curve
from numeric.pricing.doubts import how_to_state, scale_of, size_doubts
from numeric.pricing.dynamics import Dynamics
from numeric.pricing.gaussian import Gaussian
from numeric.pricing.measure import Measure
from numeric.pricing.start import Params, start_of
from numeric.pricing.terms import years_ahead


class HullWhite(Report):
    """The model dr = (θ(s) - α r) ds + σ dW on today's curve. `hull_white` returns it.

    Give it to `price`, `bond_price`, `bond_yield` or `bond_option_price` in place of a model.

    Attributes
    ----------
    r0 : float
        The short rate that the curve implies, as a decimal.
    repricing_error : float
        The largest gap between a price on the curve and that found by integrating the drift.
    warnings : list of RatefitWarning
    """

    def __init__(self, measure: Measure, curve: Curve, stated: bool) -> None:
        assert measure.gaussian is not None
        self._measure, self._curve, self._source = measure, curve, measure.gaussian
        self._noise = replace(self._source, coefficients=self._without_level)
        largest = {"a zero rate": curve.rates[abs(curve.rates).argmax()]}
        self.warnings = [*measure.warnings, *size_doubts(largest, stated, "curve_units")]
        self.r0 = float(curve.forward(0.0)[0])
        formulas = Gaussian(self._coefficients, self._breaks)
        self._dynamics = Dynamics(np.array(self.r0), self._motion, self._breaks, None, formulas)
        self._errors = np.exp(formulas.log_bond(np.array(self.r0), curve.maturities)) - np.exp(
            -curve.rates * curve.maturities
        )
        self.repricing_error = float(abs(self._errors).max())
        if not self.repricing_error <= 1e-10:
            raise ModelError(
                f"The drift misses the curve by {self.repricing_error:.1g}, since the variance "
                "of the rate explodes. Check the speed and the volatility, or shorten the curve."
            )

    def drift(self, time: Any) -> Any:
        """θ at `time`, in years from today: a float, or an array like `time`."""
        theta = self._coefficients(years_ahead(time, "time"))[1]
        return theta if theta.ndim else float(theta)

    def table(self) -> pd.DataFrame:
        """The curve, with the forward rate, the drift θ and the repricing error at each point."""
        terms = self._curve.maturities
        columns = {
            "zero_rate": self._curve.rates,
            "forward_rate": self._curve.forward(terms)[0],
            "drift": self.drift(terms),
            "repricing_error": self._errors,
        }
        return pd.DataFrame(columns, pd.Index(terms, name="maturity"))

    def _without_level(self, times: np.ndarray) -> np.ndarray:
        coefficients = self._source.coefficients(times)
        coefficients[1] = 0
        return coefficients

    def _coefficients(self, times: np.ndarray) -> np.ndarray:
        """θ = f' + αf + Var[r], which holds for any α(t) and σ(t)."""
        speed, _, sigma = self._without_level(times)
        forward, slope = self._curve.forward(times)
        variance = self._noise.moments(0.0, times).rate_variance
        return np.array([speed, slope + speed * forward + variance, sigma])

    def _motion(self, rate: np.ndarray, time: float, inside: float) -> np.ndarray:
        # A hair inside the step, a coefficient that jumps at `time` is on the step's side.
        speed, theta, sigma = self._coefficients(np.array(time + 1e-9 * (inside - time)))
        return np.array([theta - speed * rate, np.full_like(rate, sigma)])

    def _breaks(self, horizon: float) -> np.ndarray:
        knots = self._curve.maturities
        return np.r_[self._source.breaks(horizon), knots[knots < horizon]]

    def title(self) -> str:
        model = self._measure.start.model
        name = model.name or model.equation
        return f"Hull-White on today's curve, with the speed and volatility of {name}"

    def facts(self) -> dict[str, Any]:
        terms = self._curve.maturities
        return {
            **self._measure.model_facts(_used(self._measure.start.model)),
            "Short rate": self.r0,
            "Curve": f"{len(terms)} zero rate{'s' * (len(terms) > 1)} to {terms[-1]:g} years, "
            f"repriced to {self.repricing_error:.0e}",
            "Market price of risk": "in the curve",
        }

    def notes(self, horizon: float | None = None) -> list[str]:
        last, speed = self._curve.maturities[-1], self._measure.start.model.alpha
        notes = self._measure.carried(horizon or last, speed)
        if horizon and horizon > last:
            notes.append(f"The curve ends at {last:g} years. Its last forward rate is held beyond.")
        return notes

    def _fields(self) -> dict[str, Any]:
        return {
            **self._measure.model_fields(_used(self._measure.start.model)),
            "r0": self.r0,
            "market_price_of_risk": None,
            "curve": self.table(),
            "repricing_error": self.repricing_error,
        }


def hull_white(
    model: ModelLike | FitResult,
    params: Params = None,
    *,
    maturities: Any,
    zero_rates: Any,
    t0: Any = None,
    units: str | None = None,
    curve_units: str | None = None,
) -> HullWhite:
    """Keep the speed and the volatility of a Gaussian model, and take its drift from a curve.

    Parameters
    ----------
    model, params, t0, units
        As for `bond_price`. Parameters of the level alone are not used and may be left out.
    maturities : array
        In years from today; text such as "3M" or "1/12" is read too.
    zero_rates : array
        Continuously compounded, one for each maturity.
    curve_units : {"decimal", "percent"}, optional
        Those of `zero_rates`; decimals by default.

    Returns
    -------
    HullWhite

    Examples
    --------
    >>> params = {"alpha": 0.1, "sigma": 0.01}
    >>> round(hull_white("vasicek", params, maturities=[10], zero_rates=[0.05]).drift(0), 6)
    0.005
    """
    if not isinstance(model, FitResult):
        model = get_model(model)
        unused = [name for name in model.parameters if name not in _used(model)]
        params = dict.fromkeys(unused, 1.0) | by_name(model.parameters, params, "the parameters")
    if units == "percent" and curve_units is None:
        raise InputError(f"units is for the model alone. State {how_to_state('curve_units')}.")
    measure = Measure.of(replace(start_of(model, params, None, t0), r0=None), units, 0.0)
    if measure.gaussian is None:
        raise ModelError(
            "Hull-White needs a drift that is linear in the rate and a volatility that is free "
            "of it, as in vasicek, hull-white or ho-lee."
        )
    curve = Curve(maturities, zero_rates, scale_of(curve_units, "curve_units"))
    with np.errstate(over="ignore", invalid="ignore"):
        fitted = HullWhite(measure, curve, curve_units is not None)
    announce(fitted.warnings)
    return fitted


def _used(model: Diffusion) -> list[str]:
    """The parameters of the speed and the volatility."""
    parts = [part for part in (model.alpha, model.diffusion) if part is not None]
    names = {symbol.name for part in parts for symbol in part.free_symbols}
    return [name for name in model.parameters if name in names]
