"""Hull and White's model: the drift that makes a Gaussian rate reprice today's curve."""

import numbers
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from expansions.arguments import by_name
from expansions.formulas.inputs import read_formula
from expansions.formulas.parser import Scope
from expansions.models.catalogue import ModelLike
from expansions.models.scalar import Diffusion, ExtendedVasicek
from numeric.errors import InputError, announce
from numeric.estimation.result import EstimationResult
from numeric.pricing.curves.curve import Curve
from numeric.pricing.curves.zero_curve import curve_given
from numeric.pricing.models.curve_basis import CurveBasis, curve_basis
from numeric.pricing.models.formula_basis import FormulaBasis
from numeric.pricing.models.start import Params
from numeric.pricing.on_curve import CurveModel
from numeric.pricing.terms import float_or_array, years_ahead
from numeric.pricing.units import how_to_state


class HullWhite(CurveModel):
    """The model dr = (θ(s) - α r) ds + σ dW on today's curve. `hull_white` returns it.

    It is the `CurveModel` of a Gaussian state x from 0 with no level, and the rate x + φ.
    """

    _basis: CurveBasis

    def drift(self, time: Any) -> Any:
        """Return θ at `time`, in years from today, as a float or as an array like `time`."""
        return float_or_array(self._basis.rate.coefficients(years_ahead(time, "time"))[1])

    def formula_basis(self) -> FormulaBasis:
        measure = self._basis.measure
        measure = replace(measure, start=replace(measure.start, r0=np.array(0.0)))
        return FormulaBasis(measure, read_formula("x + phi", "the rate", Scope()), self.curve)

    def _phi(self, horizon: float) -> Callable[[np.ndarray], np.ndarray]:
        def mean(times: np.ndarray) -> np.ndarray:
            span = self._basis.rate.moments(0.0, times)
            return span.decay * self.r0 + span.shift

        return mean

    @property
    def _table(self) -> pd.DataFrame:  # type: ignore[override]
        """The curve, with the forward rate, the drift θ and the repricing error at each point."""
        return self._basis.table


def hull_white(
    model: ModelLike | EstimationResult | None = None,
    params: Params = None,
    *,
    alpha: float | str | None = None,
    sigma: float | str | None = None,
    curve: Curve | None = None,
    maturities: Any = None,
    zero_rates: Any = None,
    t0: Any = None,
    units: str | None = None,
    curve_units: str | None = None,
) -> HullWhite:
    """Return the Gaussian model of a given speed and volatility that reprices today's curve.

    Parameters
    ----------
    alpha, sigma : float or str
        The speed, which may be zero or negative, and the volatility: numbers, or formulas in t.
    model, params, t0, units
        In place of `alpha` and `sigma`, a Gaussian model or fit, as for `bond_price`. Parameters
        of the level alone are not used and may be left out.
    curve : Curve
        Today's curve, from `zero_curve`. Or give `maturities` and `zero_rates`.
    maturities : array
        In years from today; text such as "3M" or "1/12" is read too.
    zero_rates : array
        Continuously compounded, one for each maturity.
    curve_units : {"decimal", "percent"}, optional
        The units of `zero_rates`; decimals by default.

    Returns
    -------
    HullWhite

    Examples
    --------
    >>> round(hull_white(alpha=0.1, sigma=0.01, maturities=[10], zero_rates=[0.05]).drift(0), 6)
    0.005
    """
    if (model is None) != (alpha is not None) or (alpha is None) != (sigma is None):
        raise InputError("Give either `alpha` and `sigma`, or a Gaussian model or fit.")
    if model is None:
        model, params = _typed({"alpha": alpha, "sigma": sigma}, params)
    if units == "percent" and curve_units is None and curve is None:
        raise InputError(f"`units` is for the model alone. State {how_to_state('curve_units')}.")
    today = curve_given(curve, maturities, zero_rates, curve_units)
    fitted = HullWhite(curve_basis(model, params, today, t0, units))
    announce(fitted.warnings)
    return fitted


@lru_cache(maxsize=128)
def without_level(alpha: Any, sigma: Any) -> Diffusion:
    """Return the model with these formulas, cached so that new values need no compilation."""
    return ExtendedVasicek(alpha, 0, sigma)


def _typed(given: dict[str, Any], params: Params) -> tuple[Diffusion, Params]:
    """Return the model and its values, making a number for `alpha` or `sigma` a parameter."""
    values: dict[str, Any] = {
        name: value for name, value in given.items() if isinstance(value, numbers.Real)
    }
    if not all(value.__hash__ for value in given.values()):
        raise InputError("`alpha` and `sigma` are each a number or a formula in t.")
    model = without_level(*(name if name in values else given[name] for name in given))
    named = by_name(model.parameters, params, "the parameters")
    if twice := values.keys() & named.keys():
        raise InputError(f"`{twice.pop()}` is given twice, once in `params`.")
    return model, named | values
