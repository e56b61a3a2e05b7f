"""Today's curve: zero rates at some maturities, and the smooth forward rate through them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from numeric.errors import PricingWarning, RatefitWarning
from numeric.output.report import Report
from numeric.pricing.terms import float_or_array, years_ahead


class Curve(Report):
    """Today's zero-coupon curve. `zero_curve` returns it.

    It is a natural cubic spline of -log(price), which goes on as a flat forward rate. So the
    forward rate has a continuous slope everywhere, and the drift that fits it has no breaks.

    Attributes
    ----------
    maturities : array
        In years, ascending.
    zero_rates : array
        Decimals, continuously compounded.
    short_rate : float
        The instantaneous forward rate of today.
    source : str
        What the curve was made from.
    warnings : list of RatefitWarning
    """

    def __init__(
        self,
        maturities: np.ndarray,
        zero_rates: np.ndarray,
        source: str,
        warnings: Sequence[RatefitWarning] = (),
        reading_notes: Sequence[str] = (),
    ) -> None:
        from scipy.interpolate import CubicSpline

        self.maturities, self.zero_rates = maturities, zero_rates
        self.source, self.warnings = source, list(warnings)
        self._reading_notes = list(dict.fromkeys(reading_notes))
        exponents = np.append(0, maturities * zero_rates)
        self._spline = CubicSpline(np.append(0, maturities), exponents, bc_type="natural")
        self.short_rate, self._last_forward = self._spline([0, maturities[-1]], 1)

    def discount(self, maturity: Any) -> Any:
        """Return the price of a bond that pays 1 at `maturity`, as a float or an array like it."""
        return float_or_array(np.exp(self.log_discount(years_ahead(maturity, "maturity"))))

    def log_discount(self, maturities: np.ndarray) -> np.ndarray:
        """Return the log of the price of each bond."""
        within = np.minimum(maturities, self.maturities[-1])
        return -self._spline(within) - (maturities - within) * self._last_forward

    def forward(self, times: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return the instantaneous forward rate and its slope."""
        within = np.minimum(times, self.maturities[-1])
        return self._spline(within, 1), self._spline(within, 2)

    def warnings_to(self, horizon: float) -> list[RatefitWarning]:
        """Return the warnings about prices that reach `horizon` years ahead."""
        if horizon <= (last := self.maturities[-1]) * (1 + 1e-9):
            return [*self.warnings]
        message = (
            f"The curve ends at {last:g} years. Its last forward rate is held beyond, up to "
            f"{horizon:g} years. Give a longer curve if that matters."
        )
        return [*self.warnings, PricingWarning(message, "beyond-curve")]

    def table(self) -> pd.DataFrame:
        """Return the zero rate, the discount factor and the forward rate at each maturity."""
        columns = {
            "zero_rate": self.zero_rates,
            "discount_factor": np.exp(-self.maturities * self.zero_rates),
            "forward_rate": self.forward(self.maturities)[0],
        }
        return pd.DataFrame(columns, pd.Index(self.maturities, name="maturity"), copy=True)

    def title(self) -> str:
        return f"Zero-coupon curve from {self.source}"

    def notes(self) -> list[str]:
        return ["Rates are decimals a year, continuously compounded.", *self._reading_notes]

    def _fields(self) -> dict[str, Any]:
        return {"source": self.source, "curve": self.table(), "notes": self._reading_notes}
