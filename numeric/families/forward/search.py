"""Joint estimation: a search over log a and ρ, with β concentrated out."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from numeric.families.forward.field import Field
from numeric.families.forward.likelihood import DiagonalMoves, Profile

_STEP = 0.02  # Differences are taken over this share of a standard error.
_NEAR = 0.01  # A maximum is reached within this share of a standard error.


@dataclass(frozen=True)
class Maximum:
    """The best field, and the standard errors of log β and then of each free coordinate."""

    field: Field
    errors: np.ndarray
    converged: bool


def maximise(sample: DiagonalMoves, given: Field, free: list[str]) -> Maximum:
    """Search the coordinates in `free`, of "a" and "rho"; `given` holds the rest."""
    from scipy.optimize import minimize

    def field_at(point: np.ndarray) -> Field:
        values = dict(zip(free, point, strict=True))
        a = np.exp([values["a"]]) if "a" in values else given.a
        return replace(given, a=a, rho=float(values.get("rho", given.rho)))

    def loss(point: np.ndarray) -> float:
        field = field_at(point)
        value = -sample.profile(field).loglik if field.has_finite_risk else np.inf
        return value if np.isfinite(value) else np.inf

    with np.errstate(all="ignore"):
        guesses = _guesses(sample, given)
        start = min(map(np.array, itertools.product(*(guesses[name] for name in free))), key=loss)
        simplex = np.vstack([start, start - 0.03 * np.eye(len(free))])
        options = {"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-7, "maxfev": 2000}
        best = minimize(loss, start, method="Nelder-Mead", options=options).x
        errors, converged = _errors(lambda point: sample.profile(field_at(point)), best)
    return Maximum(field_at(best), errors, converged)


def _guesses(sample: DiagonalMoves, given: Field) -> dict[str, list[float]]:
    """Starting values: what the spread and correlation of the moves say, and a coarse grid."""
    moves = sample.moves[:, : sample.longest] - sample.moves[:, : sample.longest].mean(axis=0)
    spreads = np.sqrt(np.mean(moves**2, axis=0))
    log_a = np.log(spreads[-1] / spreads[0]) / max(len(spreads) - 1, 1)
    scaled = moves / spreads
    rho = np.sum(scaled[:, 1:] * scaled[:, :-1]) / np.float64(scaled[:, 1:].size)
    rho *= np.sign(given.a[0])
    return {"a": [*np.log([0.3, 0.7, 0.9, 1.0]), log_a], "rho": [-0.7, 0.0, 0.7, rho]}


def _errors(profile: Callable[[np.ndarray], Profile], best: np.ndarray) -> tuple[np.ndarray, bool]:
    """Standard errors from the observed information, and whether `best` is a maximum."""
    top = profile(best)
    # The drift can pin a down to many digits, so the steps are fitted to the curvature.
    steps = np.full(best.size, 1e-4)
    for _ in range(2):
        falls = [
            2 * top.loglik - profile(best + h).loglik - profile(best - h).loglik
            for h in np.diag(steps)
        ]
        steps = np.minimum(_STEP * steps / np.sqrt(np.abs(falls)), 0.01)

    shifts = np.diag(steps)
    pairs = [(profile(best + h), profile(best - h)) for h in shifts]
    slope = np.array([(up.loglik - down.loglik) / 2 for up, down in pairs])
    drag = np.array([(up.log_beta - down.log_beta) / 2 for up, down in pairs])
    information = np.diag([2 * top.loglik - up.loglik - down.loglik for up, down in pairs])
    if best.size == 2:
        corners = itertools.product((1, -1), repeat=2)
        cross = sum(i * j * profile(best + steps * (i, j)).loglik for i, j in corners)
        information[0, 1] = information[1, 0] = -cross / 4
    if not np.isfinite(information).all() or np.linalg.eigvalsh(information)[0] <= 0:
        return np.full(best.size + 1, np.nan), False

    covariance = np.linalg.inv(information)
    # β is uncertain for a known field, and moves with the field's estimate as well.
    log_beta_error = np.sqrt(top.log_beta_error**2 + drag @ covariance @ drag)
    errors = np.concatenate([[log_beta_error], steps * np.sqrt(np.diag(covariance))])
    return errors, bool(slope @ covariance @ slope < _NEAR**2)
