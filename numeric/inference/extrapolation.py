"""The warning for a fitted trend that is carried far past its data."""

import numpy as np

from numeric.errors import DataWarning, RatefitWarning
from numeric.families.diffusion.result import FitResult

#: A coefficient may leave the range that it had in the sample by this share of that range. For a
#: straight line it is the same share of the sample's length. A cycle or a last regime never leaves.
_FAR = 1 / 3
_POINTS = 2001


def extrapolation_warnings(
    fit: FitResult, until: float, *, level: bool = True
) -> list[RatefitWarning]:
    """Warn if, by the model's time `until`, a coefficient goes far beyond its values in the data.

    With `level` false only the speed and the volatility count, as on today's curve.
    """
    model, sample = fit.model, fit.sample
    if until <= sample.last_time or not model.varies_in_time:
        return []
    names, seen = _coefficients(fit, sample.first_time, sample.last_time)
    ahead = _coefficients(fit, sample.last_time, until)[1]
    low, high = seen.min(axis=1, keepdims=True), seen.max(axis=1, keepdims=True)
    slack = _FAR * (high - low) + 1e-9 * abs(seen).max(axis=1, keepdims=True)
    far = ((ahead < low - slack) | (ahead > high + slack))[: None if level else 2]
    if not far.any():
        return []
    names = [names[i] for i in np.flatnonzero(far.any(axis=1))]
    reach = until - sample.last_time
    message = (
        f"The trend in the {' and the '.join(names)} is carried {reach:.3g} years past data that "
        f"spans {sample.last_time - sample.first_time:.3g}. After about "
        f"{reach * far.any(axis=0).argmax() / (_POINTS - 1):.2g} years it is far from any value "
        "that it had there. Look less far ahead, or use a model without the trend."
    )
    return [DataWarning(message, "trend-extrapolated")]


def _coefficients(fit: FitResult, start: float, end: float) -> tuple[list[str], np.ndarray]:
    """The names of the coefficients, and a row of values over the times for each."""
    model, sample, times = fit.model, fit.sample, np.linspace(start, end, _POINTS)
    theta = np.array([fit.params[name] for name in model.parameters])
    if fit.is_vector:
        drift, covariance = model.coefficients(theta, np.array(sample.last_value), times)
        names = [f"{kind} of {name}" for kind in ("drift", "variance") for name in model.state]
        return names, np.hstack([drift, covariance.diagonal(0, 1, 2)]).T
    rates = sample.last_value + np.array([[0.0], [sample.largest_value]])
    with np.errstate(all="ignore"):
        drift, sigma = model.coefficients(theta, rates, times)
        speed = (drift[0] - drift[1]) / sample.largest_value
    return ["speed", "volatility", "level"], np.array([speed, sigma[0], drift[0]])
