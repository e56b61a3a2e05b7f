"""How far the panel departs from the model, and standard errors that allow for it."""

import numpy as np

from numeric.errors import DataWarning, MeanReversionWarning, RatefitWarning
from numeric.estimation.estimate import Estimate
from numeric.estimation.misfit import Cause, find_misfit
from numeric.estimation.sandwich import sandwich_of
from numeric.families.yields.likelihood import PanelLikelihood
from numeric.families.yields.volatility import volatility_warnings
from numeric.output.tables import show

_NARROW = "The plain standard errors of the sigmas are too small, so use the robust ones."
_ADVICE = {
    Cause.NOISE: "The yields undo their moves more than the model allows, so the sigmas may be too "
    'high. Try more `factors`, `errors="by-maturity"` or longer steps.',
    Cause.AVERAGING: "A missing factor does this too. Forecasts then ignore moves that persist. "
    "Try end-of-period yields, or more `factors`.",
    Cause.OUTLIER: "It raises the sigmas. Check the yields of that date, or leave them out.",
    Cause.CLUSTERS: f"{_NARROW} Option prices and forecast bands have the sample's average "
    "volatility, and not today's. Try a shorter period.",
    Cause.HEAVY_TAILS: f"{_NARROW} Forecast bands and options far from the money miss the large "
    "moves.",
}


def autocorrelation(errors: np.ndarray, axis: int | None = 0) -> np.ndarray:
    """Return the lag-one autocorrelation about zero, as the model allows no mean error either."""
    now, before = errors[1:], errors[:-1]
    paired = np.isfinite(now + before)
    with np.errstate(invalid="ignore"):
        squares = np.sum(now**2, axis, where=paired) * np.sum(before**2, axis, where=paired)
        return np.sum(now * before, axis, where=paired) / np.sqrt(squares)


def newey_west_lags(likelihood: PanelLikelihood, theta: np.ndarray) -> int:
    """Return the lags by the AR(1) rule for Bartlett's weights, up to a quarter of the dates."""
    dates = len(likelihood.panel.times)
    rho = np.clip(np.nan_to_num(autocorrelation(likelihood.errors(theta), None)), 0, 1 - 1e-9)
    return int(min(1.1447 * (dates * (2 * rho / (1 - rho**2)) ** 2) ** (1 / 3), dates // 4))


def robust_covariance(likelihood: PanelLikelihood, found: Estimate, lags: int) -> np.ndarray:
    """Return the sandwich covariance, with an infinite variance wherever the plain one has one."""
    robust = sandwich_of(likelihood, found.theta, found.covariance, lags)
    assert robust is not None
    return robust.covariance


def fit_warnings(
    likelihood: PanelLikelihood, found: Estimate, robust: np.ndarray
) -> list[RatefitWarning]:
    """Return the warnings that are particular to a fit of a panel of yields."""
    panel, warnings = likelihood.panel, list[RatefitWarning]()
    rho = autocorrelation(likelihood.errors(found.theta), None)
    plain = found.covariance.diagonal()
    known = (plain > 0) & np.isfinite(plain)
    # The limit is three standard errors above zero, and enough to widen an interval by a fifth.
    if rho > max(0.2, 3 / np.sqrt(len(panel.times))):
        ratio = np.sqrt(robust.diagonal()[known] / plain[known]).max(initial=1)
        warnings.append(
            DataWarning(
                f"The errors have an autocorrelation of {rho:.2f}, where the model takes them to "
                "be independent. So the plain standard errors, likelihood-ratio tests and AIC "
                f"overstate the evidence: robust standard errors are up to {ratio:.1f} times the "
                "plain ones. Use the larger of the two.",
                "autocorrelated-errors",
            )
        )
    warnings += volatility_warnings(likelihood, found.theta)
    warnings += _misfit_warnings(likelihood, found.theta)
    speed = likelihood.model.unpack(found.theta).speeds[0]
    # Below this limit a shock decays by under a tenth, over the sample or the longest bond.
    if speed * max(np.ptp(panel.times), panel.years[-1]) < 0.1:
        warnings.append(
            MeanReversionWarning(
                f"The slowest factor hardly reverts: its speed is {speed:.2g}, and the model "
                "allows none at or below zero. The data then says little of the level, and a "
                "forecast of that factor is a random walk.",
                "no-mean-reversion",
            )
        )
    return warnings


def _misfit_warnings(likelihood: PanelLikelihood, theta: np.ndarray) -> list[RatefitWarning]:
    """Warn if the shocks to the factors are not independent and normal.

    The rest of the prediction errors are measurement errors, which have a warning of their own.
    """
    if not (misfit := find_misfit(likelihood.innovations(theta))):
        return []
    panel, row = likelihood.panel, misfit.row
    date = f"t = {panel.times[row]:.6g}" if panel.dates is None else show(panel.dates[row])
    factor = f" of factor {misfit.column + 1}" * (likelihood.model.factors > 1)
    return [misfit.warning(_ADVICE, date, factor)]
