"""Maximum likelihood for the forward-rate field."""

from collections.abc import Iterator
from copy import deepcopy

import numpy as np
from numpy.typing import ArrayLike

from numeric.checks import finite_numbers
from numeric.errors import (
    DataError,
    DataWarning,
    EstimationError,
    InputError,
    RatefitWarning,
    announce,
)
from numeric.estimation.estimate import Estimate, convergence_warning, maximise_likelihood
from numeric.estimation.misfit import Cause, find_misfit
from numeric.estimation.result import labelled
from numeric.estimation.space import ParameterSpace
from numeric.estimation.status import Infeasibility, Status
from numeric.families.forward.field import Field
from numeric.families.forward.likelihood import DiagonalMoves, Profile
from numeric.families.forward.objective import FieldObjective
from numeric.families.forward.panel import ForwardPanel
from numeric.families.forward.result import ForwardFit

_FALSE_ALARMS = 1e-3  # A sample of the model fails each check of the shocks this often.
_NARROW = "The plain standard errors are too small, so use the robust ones."
_ADVICE = {
    Cause.NOISE: "Noise in the quotes or from interpolation makes beta too high. Try longer steps.",
    Cause.AVERAGING: "A price of risk that varies does this too. Try end-of-period yields.",
    Cause.OUTLIER: "It raises beta. Check the rates of that step.",
    Cause.CLUSTERS: f"{_NARROW} Beta is only the sample's average, so try a shorter period.",
    Cause.HEAVY_TAILS: f"{_NARROW} Simulated curves miss the large moves.",
}


def fit_forward_field(
    initial_curve: ArrayLike | ForwardPanel,
    forwards: ArrayLike | None = None,
    *,
    a: ArrayLike | None = None,
    rho: float | None = None,
    risk: ArrayLike | None = None,
    last_column: bool | None = None,
) -> ForwardFit:
    """Estimate the volatility β of forward rates, and `a` and `rho` where they are not given.

    Parameters
    ----------
    initial_curve : array_like or ForwardPanel
        f(0, ℓ) from ℓ = 0, as rates per step; or, without `forwards`, what `forward_panel` gives.
    forwards : array_like
        f(k, ℓ), with rows k = 1 … K and columns ℓ = 0 … L.
    a : float or sequence, optional
        The ratios a_1, a_2, … of each maturity's volatility to the one before; the last repeats.
        By default one positive ratio is estimated.
    rho : float, optional
        The share of a maturity's shock that carries over to the next. Estimated by default.
    risk : (b, q), optional
        The market price of risk β·b·q^ℓ. By default there is none.
    last_column : bool, optional
        Whether the likelihood includes column L, which needs the initial curve out to L + K.
        By default it does if the curve is that long, but not for a `ForwardPanel`: real
        volatility seldom stays geometric so far along the curve.

    Returns
    -------
    ForwardFit

    References
    ----------
    W. Peeters (2007), "Volatility estimation for different structures of random field interest rate
    models in discrete time".
    """
    panel = initial_curve if isinstance(initial_curve, ForwardPanel) else None
    if (panel is None) == (forwards is None):
        raise InputError("Give an initial curve and forwards, or a ForwardPanel alone.")
    curve = finite_numbers(panel.initial_curve if panel else initial_curve, "initial_curve")
    rates = finite_numbers(panel.forwards if panel else forwards, "forwards")
    if panel and last_column is None:
        last_column = False
    sample = _sample(curve, rates, last_column)
    field = Field.of(1.0 if a is None else a, 0.0 if rho is None else rho, risk)
    free = [name for name, value in (("a", a), ("rho", rho)) if value is None]
    _check_estimable(sample, field, free)

    names = ["beta", *free]
    objective = FieldObjective(sample, field, names)
    estimate = _estimate(objective, names)
    best = objective.evaluate(estimate.theta)
    if "a" in free and not sample.moves[:, -1].any() and _at_rounding(best, rates):
        # The likelihood grows without bound as a falls, and only rounding stopped the search.
        estimate = _without_maximum(estimate)
    given = {"a": field.a.squeeze().tolist(), "rho": field.rho}
    fixed = {name: value for name, value in given.items() if name not in free}
    result = ForwardFit(
        **labelled(names, estimate.theta, estimate.covariance),
        fixed=fixed | ({} if risk is None else {"b": field.b, "q": field.q}),
        loglik=best.loglik,
        status=estimate.status,
        last_column=sample.last_column,
        residuals=best.shocks,
        warnings=(
            *(panel.warnings if panel else ()),
            *estimate.warnings,
            *_shock_warnings(best, rates),
            *(_misfit_warnings(best.shocks) if estimate.converged else ()),
        ),
        _data=deepcopy(panel.description) if panel else None,
        _std_errors=estimate.std_errors,
        _likelihood=objective,
    )
    announce(result.warnings)
    return result


def _estimate(objective: FieldObjective, names: list[str]) -> Estimate:
    """Maximise the likelihood by a search, or in closed form if β is the only parameter."""
    space = ParameterSpace.of(names)
    try:
        if len(names) > 1:
            return maximise_likelihood(objective, space)
    except EstimationError:
        pass  # No start has a finite likelihood. The error below says why.
    else:
        best = objective.moves.profile(objective.field(np.ones(1)))
        with np.errstate(over="ignore"):
            beta = np.exp([best.log_beta])
            if np.isfinite(best.loglik) and 0 < beta < np.inf:
                error = beta * best.log_beta_error
                return Estimate(beta, np.diag(error**2), best.loglik, std_errors=error)
    raise EstimationError(
        "The estimate of beta is beyond the range of numbers: the volatility explodes or "
        "vanishes along the curve. Take a nearer to 1, or leave out the last column."
    )


def _without_maximum(estimate: Estimate) -> Estimate:
    cause = Infeasibility("the longest maturity never moves", "Use fewer maturities, or give `a`.")
    unknown = np.diag(np.full(len(estimate.theta), np.inf))
    warnings: list[RatefitWarning] = [convergence_warning(Status.NO_MAXIMUM, cause)]
    return Estimate(estimate.theta, unknown, estimate.loglik, Status.NO_MAXIMUM, warnings=warnings)


def _sample(curve: np.ndarray, rates: np.ndarray, last_column: bool | None) -> DiagonalMoves:
    if rates.ndim != 2 or rates.shape[0] < 1 or rates.shape[1] < 2:
        raise DataError(
            "forwards must be one table, with a row per step and two or more maturities as "
            f"columns; its shape is {rates.shape}."
        )
    steps, width = rates.shape
    if curve.ndim != 1 or curve.size < width:
        raise DataError(f"initial_curve must be one row of at least {width} rates, as forwards is.")
    reaches = curve.size >= width + steps
    if last_column and not reaches:
        raise DataError(
            f"The last column needs an initial curve of L + K + 1 = {width + steps} rates, and it "
            f"has {curve.size}. Leave the last column out, or take fewer steps."
        )
    return DiagonalMoves(curve, rates, reaches if last_column is None else bool(last_column))


def _check_estimable(sample: DiagonalMoves, field: Field, free: list[str]) -> None:
    if sample.last_column and len(set(field.a[sample.longest - 1 :])) > 1:
        raise InputError(
            f"The last column's law needs a to stay constant from a_{sample.longest} on. "
            f"Give at most {sample.longest} ratios, or leave the last column out."
        )
    if not sample.moves.any():
        raise DataError("The forward rates never move, so they have no volatility to estimate.")
    if free and (sample.moves.shape[1] < 2 or sample.moves.size <= len(free) + 1):
        raise DataError(
            f"The panel is too small to estimate {' and '.join(free)}. "
            "Give more maturities and steps, or give both a and rho."
        )


def _at_rounding(best: Profile, rates: np.ndarray) -> bool:
    """Return whether the rounding of some rate exceeds a tenth of its shock's deviation."""
    rounding = np.spacing(np.maximum(np.abs(rates[:, :-1]), np.abs(rates[:, 1:])))
    return bool((np.log(rounding) > best.log_scales[:, : rounding.shape[1]] + np.log(0.1)).any())


def _shock_warnings(best: Profile, rates: np.ndarray) -> Iterator[RatefitWarning]:
    from scipy.special import chdtr, chdtrc, ndtr

    steps, columns = best.shocks.shape
    if _at_rounding(best, rates):
        yield DataWarning(
            "At some maturities the shocks are as small as the rounding of the rates, so the "
            "estimates are not to be trusted. Use fewer maturities or fewer steps.",
            "shocks-at-rounding",
        )
    squares = np.sum(best.shocks**2, axis=0)
    tails = np.minimum(chdtr(steps, squares), chdtrc(steps, squares))
    if 2 * columns * tails.min() < _FALSE_ALARMS:
        worst = int(tails.argmin())
        yield DataWarning(
            f"The model does not fit: the shocks at maturity {worst} have a root mean square of "
            f"{np.sqrt(squares[worst] / steps):.3g}, not 1, so the standard errors do not hold. "
            "Try other values of a, rho or risk, such as one a per maturity.",
            "shock-variance",
        )
    means = best.shocks.mean(axis=0)
    worst = int(np.abs(means).argmax())
    if 2 * columns * ndtr(-abs(means[worst]) * np.sqrt(steps)) < _FALSE_ALARMS:
        yield DataWarning(
            f"The drift does not fit: the shocks at maturity {worst} have a mean of "
            f"{means[worst]:.3g}, not 0, which biases beta. A term premium does this. "
            "Try a market price of risk (`risk=B,Q`); a positive b lowers the drift.",
            "shock-mean",
        )


def _misfit_warnings(shocks: np.ndarray) -> Iterator[RatefitWarning]:
    """Warn if the shocks are not independent over time and normal.

    A panel often has few steps, so the maturities are tested as one series, end to end. Each first
    loses its own mean and size, which `_shock_warnings` judges. Subtracting the mean of only the
    earlier steps (Helmert's transformation) keeps the shocks independent.
    """
    earlier = np.arange(1, len(shocks))
    centred = shocks[1:].T - np.cumsum(shocks[:-1].T, axis=1) / earlier
    centred *= np.sqrt(earlier / (earlier + 1))
    with np.errstate(invalid="ignore"):
        centred /= np.linalg.norm(centred, axis=1, keepdims=True)
    if misfit := find_misfit(centred.reshape(-1, 1)):
        maturity, step = divmod(misfit.row, len(earlier))
        yield misfit.warning(_ADVICE, f"step {step + 2}, maturity {maturity}")
