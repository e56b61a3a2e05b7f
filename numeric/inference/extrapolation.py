"""The warning for a fitted trend that is carried far past its data."""

import numpy as np

from expansions.symbols import t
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
    if until <= sample.last_time or not (model.drift.has(t) or model.diffusion.has(t)):
        return []
    theta = np.array([fit.params[name] for name in model.parameters])
    rates = sample.last_value + np.array([[0.0], [sample.largest_value]])

    def coefficients(start: float, end: float) -> np.ndarray:
        with np.errstate(all="ignore"):
            drift, sigma = model.coefficients(theta, rates, np.linspace(start, end, _POINTS))
            return np.array([(drift[0] - drift[1]) / sample.largest_value, sigma[0], drift[0]])

    seen = coefficients(sample.first_time, sample.last_time)
    ahead = coefficients(sample.last_time, until)
    low, high = seen.min(axis=1, keepdims=True), seen.max(axis=1, keepdims=True)
    slack = _FAR * (high - low) + 1e-9 * abs(seen).max(axis=1, keepdims=True)
    far = ((ahead < low - slack) | (ahead > high + slack))[: 3 if level else 2]
    if not far.any():
        return []
    names = [("speed", "volatility", "level")[i] for i in np.flatnonzero(far.any(axis=1))]
    reach = until - sample.last_time
    message = (
        f"The trend in the {' and the '.join(names)} is carried {reach:.3g} years past data that "
        f"spans {sample.last_time - sample.first_time:.3g}. After about "
        f"{reach * far.any(axis=0).argmax() / (_POINTS - 1):.2g} years it is far from any value "
        "that it had there. Look less far ahead, or use a model without the trend."
    )
    return [DataWarning(message, "trend-extrapolated")]
