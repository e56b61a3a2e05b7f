"""From yields by maturity to the model's panel, whose steps of time and maturity are equal."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from numeric.checks import whole_number, years
from numeric.data import RatePanel, as_panel
from numeric.data.clock import DAYS_PER_YEAR, MONTHLY_SLACK
from numeric.data.quoting import Quoting
from numeric.data.yield_columns import by_maturity
from numeric.errors import DataError, DataWarning, InputError, RatefitWarning

_QUOTES = {"zero": "zero-coupon yields{}", "par": "par yields{}, bootstrapped"}
# A curve may lie this many years off its step, since holidays move the end of a month.
_SLACK = (MONTHLY_SLACK + 1) / DAYS_PER_YEAR
# This is a relative tolerance on the step, so that 0.0833 counts as 1/12.
_TINY = 1e-3


@dataclass(frozen=True, eq=False)
class ForwardPanel:
    """Forward rates per step, made from yields. `fit_forward_field` takes it whole.

    Attributes
    ----------
    initial_curve : numpy.ndarray
        f(0, ℓ), as far as the yields reach.
    forwards : numpy.ndarray
        f(k, ℓ), with rows k = 1 … K and columns ℓ = 0 … L. Divide by `step` for annual rates.
    step : float
        In years.
    description : dict
        Where the yields came from and how they were converted.
    warnings : tuple of RatefitWarning
        The warnings about the data, which a fit takes over.
    """

    initial_curve: np.ndarray
    forwards: np.ndarray
    step: float
    description: dict[str, Any]
    warnings: tuple[RatefitWarning, ...]


def forward_panel(
    yields: Any,
    *,
    maturities: Sequence[float | str] | None = None,
    step: float | str | None = None,
    longest: int | None = None,
    quotes: str = "zero",
    frequency: int | None = None,
    compounding: str | None = None,
) -> ForwardPanel:
    """Turn a history of yield curves into a panel of forward rates.

    One curve is taken every `step` years from the first. Its zero-coupon yields y(T) are
    interpolated by a monotone cubic (PCHIP) at T = step, 2·step, …, and f(k, ℓ) is the rise of
    T·y(T) from ℓ steps to ℓ + 1.

    Parameters
    ----------
    yields : RatePanel or pandas.DataFrame
        Annual yields as decimals, one column per maturity; from `read_panel` or `as_panel`.
    maturities : sequence, optional
        In years. By default they are read from headings such as "3 Mo", "10Y" or "DGS2".
    step : float, optional
        In years. By default a quarter, or the shortest maturity if that is longer.
    longest : int, optional
        L, the longest maturity in steps. By default 7, or as far as the yields reach.
    quotes : {"zero", "par"}
        Zero-coupon yields, or par yields as the US Treasury's constant maturities are.
    frequency, compounding
        The coupons a year of par yields (by default 2), and the compounding of zero-coupon yields
        (by default continuous), as for `zero_curve`.

    Returns
    -------
    ForwardPanel
    """
    from scipy.interpolate import PchipInterpolator

    quoting = Quoting.of(quotes, frequency, compounding, *_QUOTES)
    data, given = by_maturity(as_panel(yields), maturities, quoting)
    quoted = np.sort(given)
    step = max(0.25, float(quoted[0])) if step is None else years(step, "step")
    if step * (1 + _TINY) < quoted[0]:
        raise InputError(
            f"A step of {step:.4g} years is below the shortest maturity, {quoted[0]:.4g}, "
            "and yields are not extrapolated. Take a longer step."
        )
    rows = _one_row_a_step(data, step)
    terms, curves = quoting.zero_rates(quoted, data.values[np.ix_(rows, np.argsort(given))])

    reach = int(terms[-1] / step + _TINY)
    longest = max(min(7, reach - 1), 1) if longest is None else whole_number(longest, "longest")
    if longest >= reach:
        raise InputError(
            f"Maturity {longest} needs yields out to {(longest + 1) * step:.4g} years, but they "
            f"end at {terms[-1]:.4g}. Take a smaller `longest` or a shorter `step`."
        )
    grid = step * np.arange(1, min(reach, longest + len(rows)) + 1)
    log_prices = -grid * PchipInterpolator(terms, curves, axis=1)(grid)
    rates = -np.diff(log_prices, axis=1, prepend=0)

    description = {
        "yields": data.to_dict(),
        "maturities": dict(zip(data.columns, given.tolist(), strict=True)),
        "quotes": _QUOTES[quoting.kind].format(quoting.convention),
        "interpolation": "monotone cubic in the yields",
        "step": step,
        "first": data.label(rows[0]),
        "last": data.label(rows[-1]),
    }
    warnings = _warnings(data, quoted / step, longest)
    return ForwardPanel(rates[0], rates[1:, : longest + 1], step, description, warnings)


def _one_row_a_step(data: RatePanel, step: float) -> np.ndarray:
    """Return the rows nearest to the first time and to each whole number of steps after it."""
    times, slack = data.times - data.times[0], min(_SLACK, step / 4)
    count = int((times[-1] + slack) / step)
    if count < 1:
        raise DataError(f"The yields span less than one step of {step:.4g} years.")
    # One more target than there are rows is enough to find a gap.
    wanted = step * np.arange(min(count, len(times)) + 1)
    rows = np.searchsorted((times[1:] + times[:-1]) / 2, wanted)
    missed = np.flatnonzero(np.abs(times[rows] - wanted) > slack)
    if missed.size:
        after = min(int(np.searchsorted(times, wanted[missed[0]])), len(times) - 1)
        raise DataError(
            f"The panel needs a full curve every {step:.4g} years, and there is none between "
            f"{data.label(after - 1)} and {data.label(after)}. Choose columns or dates without "
            "the gap, or a step that is a multiple of the data's."
        )
    return rows


def _warnings(data: RatePanel, quoted: np.ndarray, longest: int) -> tuple[RatefitWarning, ...]:
    """Return the warnings about units and interpolation. `quoted` is the maturities in steps."""
    warnings = list(data.warnings)
    if (typical := np.median(np.abs(data.values))) > 0.5:
        warnings.append(
            DataWarning(
                f"The typical yield is {typical:.0%} a year. The drift depends on the units, so "
                "if the yields are in percent, divide them by 100 with `percent=True`.",
                "large-for-decimals",
            )
        )
    known = int(np.sum((quoted > 1 - _TINY) & (quoted < longest + 1 + _TINY)))
    if known <= longest:
        warnings.append(
            DataWarning(
                f"The {longest + 1} maturities of the panel rest on {known} quoted in their range. "
                "Interpolation makes neighbours move together, which raises rho and makes the "
                "standard errors too small. Try a longer `step` or a smaller `longest`.",
                "interpolated-maturities",
            )
        )
    return tuple(warnings)
