"""The result of fitting a panel of yields."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from expansions.models.scalar import Diffusion
from expansions.models.vector import VectorDiffusion
from numeric.errors import RatefitWarning
from numeric.estimation.curvature import delta_error
from numeric.estimation.estimate import Rival
from numeric.estimation.result import LikelihoodResult, require_estimate
from numeric.estimation.sandwich import Sandwich
from numeric.estimation.status import Status
from numeric.families.yields.diagnosis import autocorrelation
from numeric.families.yields.forecast import YieldForecast, forecast_yields
from numeric.families.yields.model import YieldSystem
from numeric.families.yields.panel import QUOTES
from numeric.families.yields.starts import YieldObjective
from numeric.families.yields.volatility import volatility_table
from numeric.output.tables import show
from numeric.pricing.models.factors import ConstantFactors, FactorBasis
from numeric.pricing.models.start import require_converged

_BASIS_POINTS = 1e4


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class YieldFit(LikelihoodResult):
    """A Gaussian factor model of a panel of yields. Rates are decimals, and time is in years.

    The pricing functions take it, and price on its last date. `save` writes the yields too, so a
    loaded fit does all that this one does.

    Attributes
    ----------
    params, std_errors, robust_std_errors : pandas.Series
        ``level``; ``speed``, ``sigma`` and ``lambda`` of each factor; ``h``; any ``rho``.
    covariance, robust_covariance : pandas.DataFrame
    lags : int
        The number of Newey-West lags in the robust covariance.
    loglik, aic, bic : float
        The log-likelihood of all the dates, and its criteria. The BIC counts dates.
    yields, fitted, residuals : pandas.DataFrame
        Zero-coupon yields by date and maturity: as given or bootstrapped, at the smoothed factors,
        and the first less the second.
    factors, factor_std_errors : pandas.DataFrame
        The mean and the standard deviation of each factor, given the yields and the estimates.
    short_rate : pandas.Series
    errors, volatility, term_premium : pandas.DataFrame
        Tables by maturity, in basis points.
    """

    kind = "yields"

    params: pd.Series
    covariance: pd.DataFrame
    loglik: float
    status: Status
    warnings: Sequence[RatefitWarning]
    fixed: tuple[str, ...]
    lags: int
    _robust: np.ndarray
    _bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    _rivals: Sequence[Rival]
    _likelihood: YieldObjective

    @cached_property
    def sandwich(self) -> Sandwich:
        degrees = 1.5 * self.sample_size / (self.lags + 1)  # This is Tukey's rule.
        return Sandwich(self._robust, self.lags, np.full(len(self.params), degrees))

    @property
    def yields(self) -> pd.DataFrame:
        panel = self._likelihood.panel
        return pd.DataFrame(panel.values, panel.index, panel.columns, copy=True)

    @property
    def fitted(self) -> pd.DataFrame:
        panel, (system, smoother) = self._likelihood.panel, self._likelihood.smoothed(self._theta)
        values = system.intercept + smoother.means @ system.loadings.T
        return pd.DataFrame(values, panel.index, panel.columns)

    @property
    def residuals(self) -> pd.DataFrame:
        return self.yields - self.fitted

    @property
    def factors(self) -> pd.DataFrame:
        return self._by_factor(self._likelihood.smoothed(self._theta)[1].means)

    @property
    def factor_std_errors(self) -> pd.DataFrame:
        covariances = self._likelihood.smoothed(self._theta)[1].covariances[0]
        return self._by_factor(np.sqrt(covariances.diagonal(0, 1, 2)))

    @property
    def short_rate(self) -> pd.Series:
        return (self.params["level"] + self.factors.sum(axis=1)).rename("short rate")

    @property
    def errors(self) -> pd.DataFrame:
        """The count, mean, root mean square, largest size and autocorrelation of the residuals."""
        errors = _BASIS_POINTS * self.residuals
        return pd.DataFrame(
            {
                "dates": errors.count(),
                "mean": errors.mean(),
                "rms": (errors**2).mean() ** 0.5,
                "largest": errors.abs().max(),
                "autocorrelation": autocorrelation(errors.to_numpy()),
            }
        )

    @property
    def volatility(self) -> pd.DataFrame:
        """The volatility of each yield in the model and in the data, in basis points a year.

        ``observed`` includes the measurement errors. ``data`` is net of them, and lies between
        ``lower`` and ``upper``. ``ratio`` is ``model`` over ``data``.
        """
        table = volatility_table(self._likelihood, self._theta)
        return (_BASIS_POINTS * table).assign(ratio=table["ratio"])

    @property
    def term_premium(self) -> pd.DataFrame:
        """Each yield less the short rate that is expected on average over its life.

        It is the same on all dates, since the prices of risk are constant. It includes the
        convexity. Its standard error is the larger of the plain and the robust one.
        """
        model, panel = self._likelihood.model, self._likelihood.panel

        def system(theta: np.ndarray) -> YieldSystem:
            return YieldSystem(model.unpack(theta), panel.maturities)

        # A complex step gives the slope to rounding.
        steps = 1e-30j * np.eye(len(self.params))
        slopes = np.array([system(self._theta + step).premium.imag / 1e-30 for step in steps])
        covariances = self.covariance.to_numpy(), self._robust
        columns = {
            "premium": system(self._theta).premium,
            "std. error": [max(delta_error(row, c) for c in covariances) for row in slopes.T],
            "convexity": system(self._theta).convexity,
        }
        return _BASIS_POINTS * pd.DataFrame(columns, panel.columns)

    def forecast(
        self,
        horizon: Any,
        *,
        levels: float | Sequence[float] = (0.5, 0.8, 0.95),
        steps: int | None = None,
    ) -> YieldForecast:
        """Forecast the zero-coupon yields from the last date, with bands.

        Parameters
        ----------
        horizon : float or date
            The years to look ahead, or the date to forecast.
        levels : float or sequence of float
            The probability inside each band.
        steps : int, optional
            Also forecast on the way, at this many equal steps in all.

        Returns
        -------
        YieldForecast
        """
        require_estimate(self, "A forecast")
        return forecast_yields(self, self._likelihood, horizon, levels, steps)

    def pricing_basis(self) -> FactorBasis:
        """Return the risk-neutral dynamics, starting from the factors on the last date."""
        require_converged(self.converged)
        p, factors = self._likelihood.model.unpack(self._theta), self.factors
        last = factors.index[-1]
        structure = ConstantFactors(
            factors.to_numpy()[-1], p.level, p.speeds, p.drift, p.covariance
        )
        gap = _BASIS_POINTS * self.residuals.iloc[-1].abs().max()
        lines = {
            "Priced at": show(last) if isinstance(last, pd.Timestamp) else f"t = {last:.6g}",
            "Curve": f"the model's, up to {gap:.3g} basis points from that date's yields",
        }
        return FactorBasis(structure, self.title(), lines, {"params": self.params}, self.warnings)

    def real_world_basis(self) -> FactorBasis:
        """Return the dynamics of the data, whose factors revert to zero, from the last date."""
        basis = self.pricing_basis()
        structure = basis.structure
        assert isinstance(structure, ConstantFactors)
        return replace(basis, structure=replace(structure, drift=0 * structure.drift))

    def factor_model(self) -> dict[str, Any]:
        """Return the factors as the arguments of `on_curve`, whose φ takes up their drifts."""
        require_converged(self.converged)
        model, states = self._likelihood.model, self.factors.iloc[-1]
        speeds, sigmas, rhos = (
            list(self.params.index[model.marks(kind)]) for kind in ("speed", "sigma", "rho")
        )
        params = dict(self.params[[*speeds, *sigmas, *rhos]])
        if len(states) == 1:  # As a scalar model, one factor may have any formula as its rate.
            factor = Diffusion(f"-{speeds[0]}*x", sigmas[0])
            return {"model": factor, "params": params, "rate": "x + phi", "x0": states.iloc[0]}
        drift = [f"-{speed}*{state}" for speed, state in zip(speeds, states.index, strict=True)]
        return {
            "model": VectorDiffusion(
                list(states.index), drift, volatility=sigmas, correlation=rhos or None
            ),
            "params": params,
            "rate": " + ".join([*states.index, "phi"]),
            "x0": states.to_numpy(),
        }

    def table(self) -> pd.DataFrame:
        """Return the estimates, with plain and robust standard errors and the ratio of the two."""
        if not self.converged:
            return super().table()
        table = super().table()[["estimate", "std. error", "robust error"]].copy()
        table["robust/plain"] = (table["robust error"] / table["std. error"]).round(2)
        return table

    def title(self) -> str:
        model = self._likelihood.model
        kind = "" if model.factors == 1 else "correlated " if model.correlated else "independent "
        count = ("one", "two", "three")[model.factors - 1]
        errors = " and errors by maturity" * (model.deviations > 1)
        return f"Yields with {count} {kind}Gaussian factor{'s' * (model.factors > 1)}{errors}"

    @property
    def label(self) -> str:
        return "Kalman likelihood"

    def facts(self) -> dict[str, Any]:
        panel = self._likelihood.panel
        return {
            "data": panel.description,
            "maturities": f"{', '.join(f'{years:.3g}' for years in panel.years)} years",
            "missing cells": f"{np.isnan(panel.values).sum()} of {panel.values.size}",
            "read as": f"{QUOTES[panel.quotes]}, in {'percent' if panel.percent else 'decimals'}",
            "method": f"exact Kalman likelihood; robust errors by Newey-West with {self.lags} lags",
            "log-likelihood": self.loglik,
            "AIC": self.aic,
            "BIC": self.bic,
            "converged": self.converged,
        }

    def notes(self) -> list[str]:
        return [
            "The short rate is level + Σx, where dx = -speed·x dt + sigma dW, in decimals and "
            "years. Prices take each drift to be lower by lambda·sigma, so a negative lambda "
            "raises long yields. h is the deviation of a yield's error."
        ]

    @property
    def _theta(self) -> np.ndarray:
        return self.params.to_numpy(copy=True)

    def _by_factor(self, values: np.ndarray) -> pd.DataFrame:
        names = [f"x{i + 1}" for i in range(values.shape[1])]
        return pd.DataFrame(values, self._likelihood.panel.index, names, copy=True)

    @property
    def sample_size(self) -> int:
        return len(self._likelihood.panel.times)

    def likelihood(self) -> YieldObjective:
        return self._likelihood

    def observations(self) -> list[np.ndarray]:
        panel = self._likelihood.panel
        return [panel.values, np.diff(panel.times), panel.years]

    def _basis_facts(self) -> dict[str, Any]:
        return super()._basis_facts() | {"Data": self._likelihood.panel.description}

    def _details(self) -> dict[str, pd.DataFrame]:
        if not self.converged:
            return {}
        return super()._details() | {
            "Errors in basis points": _rounded(self.errors, 2),
            "Volatility in basis points a year": _rounded(self.volatility, 2),
            "Term premium in basis points": _rounded(self.term_premium, 1),
        }

    def _fields(self) -> dict[str, Any]:
        model, panel = self._likelihood.model, self._likelihood.panel
        return {
            "model": {
                "factors": model.factors,
                "correlated": model.correlated,
                "errors": "common" if model.deviations == 1 else "by-maturity",
            },
            **super()._fields(),
            "last_factors": self.factors.iloc[-1],
            "errors_in_basis_points": self.errors,
            "volatility_in_basis_points": self.volatility,
            "term_premium_in_basis_points": self.term_premium,
            "data": {
                "description": panel.description,
                "maturities": panel.years,
                "quotes": panel.quotes,
                "percent": panel.percent,
                "clock": panel.clock.to_dict(),
            },
        }

    def _saved_fields(self) -> dict[str, Any]:
        panel = self._likelihood.panel
        dates = None if panel.dates is None else [date.isoformat() for date in panel.dates]
        return {"times": panel.times, "dates": dates, "yields": panel.values}


def _rounded(table: pd.DataFrame, digits: int) -> pd.DataFrame:
    """Round a table for display. Adding zero turns -0 into 0."""
    return (table.round(digits) + 0).rename("{:.3g}".format)
