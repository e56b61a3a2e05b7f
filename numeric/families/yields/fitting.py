"""`fit_yields`: a Gaussian term-structure model, fitted to all maturities and dates at once."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from numeric.checks import whole_number
from numeric.data.quoting import Quoting
from numeric.errors import BoundWarning, DataError, InputError, announce
from numeric.estimation.curvature import with_infinite_variances
from numeric.estimation.estimate import Estimate, judge, listed
from numeric.estimation.result import labelled
from numeric.estimation.search import global_search
from numeric.estimation.space import ParameterSpace
from numeric.families.yields.diagnosis import fit_warnings, newey_west_lags, robust_covariance
from numeric.families.yields.likelihood import LEAST_DEVIATION
from numeric.families.yields.model import FactorModel
from numeric.families.yields.panel import QUOTES, YieldPanel, yield_panel
from numeric.families.yields.result import YieldFit
from numeric.families.yields.starts import YieldObjective

#: With fewer dates than this for each factor, the data says next to nothing of the volatilities.
_DATES_PER_FACTOR = 5


def fit_yields(
    yields: Any,
    maturities: Sequence[float | str] | None = None,
    *,
    factors: int = 1,
    correlated: bool = False,
    errors: str = "common",
    quotes: str | None = None,
    initial: Mapping[str, float] | None = None,
    fixed: Mapping[str, float] | None = None,
    bounds: Mapping[str, Any] | None = None,
    lags: int | None = None,
    frequency: int | None = None,
    compounding: str | None = None,
    **options: Any,
) -> YieldFit:
    """Fit a Gaussian model of one to three factors to a panel of yields, by the Kalman likelihood.

    The short rate is level + Σ x, where dx = -speed·x dt + sigma dW. Under the pricing measure
    each drift is lower by lambda·sigma. Yields are observed with independent normal errors of
    deviation h. Factors are numbered from the slowest.

    Parameters
    ----------
    yields : path, RatePanel, pandas.DataFrame or array_like of shape (dates, maturities)
        In decimals, unless ``percent=True``. Cells may be missing, and dates uneven.
    maturities : sequence, optional
        For each column, years or text such as "3M". By default they are read from the headings.
    factors : {1, 2, 3}
    correlated : bool
        Whether to estimate the correlations of the factors' noise.
    errors : {"common", "by-maturity"}
        One deviation h, or h1, h2, ... from the shortest maturity to the longest.
    quotes : {"zero", "par"}, optional
        Zero-coupon yields, as by default; or par yields, as the US Treasury's constant maturities
        are.
    initial, fixed, bounds : dict, optional
        As in `fit`. No initial values are needed.
    lags : int, optional
        The Newey-West lags of the robust standard errors. By default they grow with the
        autocorrelation of the errors.
    frequency, compounding
        The coupons a year of par yields (by default 2), and the compounding of zero-coupon yields
        (by default continuous), as for `zero_curve`.
    **options
        `dt`, `percent`, `start`, `end`, `resample` and the other options of `read_panel` for a
        path, or of `as_panel`.

    Returns
    -------
    YieldFit
    """
    quoting = Quoting.of(quotes, frequency, compounding, *QUOTES)
    panel, warnings = yield_panel(yields, maturities, quoting, options)
    model = _model(panel, factors, correlated, errors)
    space = ParameterSpace.of(model.names, initial, fixed, bounds)
    _check_restrictions(model, space)
    if lags is not None and whole_number(lags, "`lags`", least=0) >= len(panel.times):
        raise InputError(f"`lags` must be below the number of dates, {len(panel.times)}.")
    objective = YieldObjective(panel, model)
    found = _maximise(objective, space)
    lags = newey_west_lags(objective, found.theta) if lags is None else int(lags)
    robust = robust_covariance(objective, found, lags)
    own_warnings = fit_warnings(objective, found, robust) if found.converged else []
    fit = YieldFit(
        **labelled(model.names, found.theta, found.covariance),
        loglik=found.loglik,
        status=found.status,
        warnings=[*warnings, *found.warnings, *own_warnings],
        fixed=tuple(space.named(~space.free)),
        lags=lags,
        _robust=robust,
        _bounds=space.bounds,
        _rivals=found.rivals,
        _likelihood=objective,
    )
    announce(fit.warnings)
    return fit


def _model(panel: YieldPanel, factors: int, correlated: bool, errors: str) -> FactorModel:
    if whole_number(factors, "`factors`") > 3:
        raise InputError(f"`factors` must be 1, 2 or 3, not {factors}.")
    if correlated not in (True, False):
        raise InputError(f"`correlated` must be True or False, not {correlated!r:.40}.")
    if correlated and factors == 1:
        raise InputError("`correlated=True` needs two or three `factors`.")
    if errors not in ("common", "by-maturity"):
        raise InputError(f"`errors` must be common or by-maturity, not {errors!r:.40}.")
    dates, count = panel.values.shape
    if count <= factors:
        raise DataError(
            f"{factors} factors would fit {count} maturities exactly, and leave the prices of risk "
            "unknown. Give more maturities, or fewer `factors`."
        )
    if dates < (least := _DATES_PER_FACTOR * factors):
        raise DataError(f"This model needs {least} or more dates, and there are {dates}.")
    if not (np.nanmax(panel.values, axis=0) > np.nanmin(panel.values, axis=0)).any():
        raise DataError("The yields never change, so there is nothing to fit.")
    return FactorModel(int(factors), bool(correlated), 1 if errors == "common" else count)


def _check_restrictions(model: FactorModel, space: ParameterSpace) -> None:
    """Refuse values and bounds that leave no point inside the model."""
    given = np.where(space.free, space.initial, space.fixed)
    low, high = np.fmax(given, space.lower), np.fmin(given, space.upper)
    outside = {
        "above 0": model.marks("speed", "sigma") & (high <= 0),
        f"at least {LEAST_DEVIATION:g}": model.marks("h") & (high < LEAST_DEVIATION),
        "between -1 and 1": model.marks("rho") & ((low >= 1) | (high <= -1)),
    }
    for allowed, which in outside.items():
        if which.any():
            raise InputError(f"{space.named(which)[0]} must be {allowed}.")
    speeds = model.marks("speed")
    if (np.maximum.accumulate(low[speeds])[:-1] >= high[speeds][1:]).any():
        raise InputError("Factors are numbered from the slowest, so the speeds must ascend.")


def _maximise(objective: YieldObjective, space: ParameterSpace) -> Estimate:
    """Maximise the likelihood. An error deviation that reaches zero is held for the curvature."""
    peaks = global_search(objective, space)
    peak, model = objective.explained(peaks[0]), objective.model
    zero = model.marks("h") & space.free & (peak.point < 1.01 * LEAST_DEVIATION)
    peaks[0] = replace(peak, on_bound=peak.on_bound & ~zero)
    found = judge(objective, space.holding(zero, peak.point[zero]), peaks)
    found.covariance = with_infinite_variances(found.covariance, zero)
    if zero.any() and found.converged:
        years = objective.panel.years
        exact = years[np.broadcast_to(zero[model.marks("h")], len(years))]
        found.warnings.append(
            BoundWarning(
                f"The error deviation goes to zero at {listed([f'{y:.3g}' for y in exact])} years "
                f"({listed(space.named(zero))}, shown as {LEAST_DEVIATION:g} with no standard "
                "error). The factors then fit those yields exactly, and the others less well."
                + ' With `errors="common"` all maturities count alike.'
                * (model.deviations > 1),
                "zero-error-deviation",
            )
        )
    return found
