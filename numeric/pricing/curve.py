"""Today's curve: discrete zero rates, and the smooth forward rate through them."""

import os
from typing import Any

import numpy as np

from numeric.checks import finite_numbers
from numeric.data.files.source import load_grids
from numeric.data.maturities import maturity_of
from numeric.data.numbers import tidy
from numeric.errors import DataError, InputError
from numeric.pricing.terms import MAX_YEARS


class Curve:
    """A natural cubic spline of -log(price), which goes on as a flat forward rate.

    So the forward rate has a continuous slope everywhere, and the drift has no jumps.
    """

    def __init__(self, maturities: Any, zero_rates: Any, scale: float) -> None:
        from scipy.interpolate import CubicSpline

        terms = np.array([maturity_of(term) for term in np.ravel(maturities).tolist()])
        rates = scale * finite_numbers(zero_rates, "zero_rates").ravel()
        if len(terms) != len(rates):
            raise InputError(f"There are {len(terms)} maturities but {len(rates)} zero rates.")
        order = np.argsort(terms)
        self.maturities, self.rates = terms[order], rates[order]
        if (twice := np.diff(self.maturities) < 1e-9).any():
            raise InputError(f"The maturity {self.maturities[twice.argmax()]:g} is given twice.")
        if self.maturities[-1] > MAX_YEARS:
            raise InputError(f"Maturities are in years, and at most {MAX_YEARS}.")
        exponents = np.r_[0, self.maturities * self.rates]
        self._spline = CubicSpline(np.r_[0, self.maturities], exponents, bc_type="natural")

    def forward(self, times: Any) -> tuple[np.ndarray, np.ndarray]:
        """The instantaneous forward rate and its slope."""
        within = np.minimum(times, self.maturities[-1])
        return self._spline(within, 1), self._spline(within, 2)


def read_curve(path: os.PathLike[str]) -> tuple[list[float], list[float]]:
    """The maturities and the rates in a file of two columns, which may have a heading."""
    grid, *others = load_grids(path, None, None, []).values()
    columns = grid.columns(range(grid.head.shape[1]))
    rows = [[cell.strip() for cell in row if cell.strip()] for row in zip(*columns, strict=True)]
    maturities, rates, signed = [], [], set()
    filled = [(number, row) for number, row in enumerate(rows, 1) if row]
    for number, row in filled:
        if number == filled[0][0] and not any(cell[0] in "0123456789.-" for cell in row):
            continue
        try:
            term, rate = (cell.replace(",", ".") for cell in row)
            maturities.append(maturity_of(term))
            rates.append(float(tidy(rate)))
            signed.add("%" in rate)
        except ValueError:
            raise DataError(
                f"Row {number} of {path} must be a maturity and a zero rate, such as 5,0.04 or "
                f"3M,0.035, not {','.join(row)!r:.40}."
            ) from None
    if len(signed) > 1:
        raise DataError(f"Only some rates in {path} have a % sign, so their units may differ.")
    if others or not rates:
        raise DataError(f"{path} must hold one table, with a maturity and a zero rate on each row.")
    return maturities, rates
