"""The noncentral χ² log density, with no underflow at any step size."""

import numpy as np
from numpy.polynomial import polynomial

#: Beyond this value of sqrt(order² + argument²), Debye's series is right to rounding.
_LARGE = 60.0
_DEBYE_TERMS = 9


def log_scaled_bessel(order: float, argument: np.ndarray) -> np.ndarray:
    """Return log(I(order, argument) * exp(-argument)) for the modified Bessel function I.

    An order of -1 or less is replaced by its absolute value, which gives the law of a process
    absorbed at zero.
    """
    order = order if order > -1 else -order
    order = order if abs(order) > 1e-300 else 0.0  # SciPy gives NaN for a subnormal order.
    radius = np.hypot(order, argument)
    inverse, cosine_squared = 1 / radius, (order / radius) ** 2
    series = 0 * radius
    for coefficients in reversed(_DEBYE):
        series = (series + polynomial.polyval(cosine_squared, coefficients)) * inverse
    result = order**2 / (radius + argument) - order * np.arcsinh(order / argument)
    result += np.log1p(series) - np.log(2 * np.pi * radius) / 2
    if (small := radius < _LARGE).any():
        from scipy.special import gammaln, ive

        near = argument[small]
        first_term = order * np.log(near / 2) - gammaln(order + 1) - near
        tiny = near < 1e-3  # `ive` may underflow here.
        step = near**2 / 4 / (order + 1)
        result[small] = np.where(
            tiny,
            first_term + np.log1p(step * (1 + near**2 / 8 / (order + 2))),
            np.log(ive(order, near)),
        )
    return result


def log_chi2(
    value: np.ndarray, dimension: float, centre: np.ndarray, with_gradient: bool
) -> tuple[np.ndarray, ...]:
    """Return the log density and its derivatives in log value, dimension and log centre."""
    order, argument = dimension / 2 - 1, np.sqrt(value * centre)
    gap, log_ratio = np.sqrt(value) - np.sqrt(centre), np.log(value / centre)
    log_density = (
        log_scaled_bessel(order, argument) - gap**2 / 2 + order / 2 * log_ratio - np.log(2)
    )
    if not with_gradient:
        return (log_density,)
    # The scaled logarithm is smooth and of modest size, so differences keep ten digits.
    wide, step = 1e-5, 1e-5 * max(abs(order + 1), 1e-3)
    more, less = (log_scaled_bessel(order, argument * np.exp(d)) for d in (wide, -wide))
    by_argument = (more - less) / (4 * wide)
    more, less = (log_scaled_bessel(order + d, argument) for d in (step, -step))
    return (
        log_density,
        by_argument - gap * np.sqrt(value) / 2 + order / 2,
        (more - less) / (4 * step) + log_ratio / 4,
        by_argument + gap * np.sqrt(centre) / 2 - order / 2,
    )


def _debye_polynomials() -> list[np.ndarray]:
    """Return Debye's u_k(p)/p^k in powers of p², from the recurrence of DLMF 10.41.9."""
    u, found = np.array([1.0]), []
    for k in range(1, _DEBYE_TERMS + 1):
        u = polynomial.polyadd(
            polynomial.polymul([0, 0, 0.5, 0, -0.5], polynomial.polyder(u)),
            polynomial.polyint(polynomial.polymul([1, 0, -5], u)) / 8,
        )
        found.append(u[k::2])
    return found


_DEBYE = _debye_polynomials()
