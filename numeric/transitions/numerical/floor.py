"""The layer between the floor and the lowest node, as one reservoir behind one resistance.

The layer is so thin that it is nearly in equilibrium, so Feller's speed and scale measures give
both numbers. The floor reflects wherever the speed measure is finite, unless the drift vanishes
there. Otherwise the reservoir never fills, and the floor absorbs.
"""

import numpy as np

from numeric.transitions.numerical.equation import ForwardEquation

#: The quadrature points are depths below the lowest node, in the log height, ascending to 0.
#: Further down, the integrands are taken to be powers of the height.
_DEPTHS = -0.5 * np.sinh(np.linspace(6, 0, 49))
#: Exponents are clipped at this size to prevent overflow. A term is by then negligible or dominant.
_LARGEST = 150.0
_COMPLEX_STEP = 1e-40


def reservoir(
    equation: ForwardEquation,
    theta: np.ndarray,
    edge: np.ndarray,
    times: np.ndarray,
    with_gradient: bool,
) -> np.ndarray:
    """Return the reciprocals of the capacity and the resistance of the layer below `edge`.

    The shape is (2, 1 + parameters, steps, times), with the gradient after the value.
    """
    heights = np.exp(edge[:, None, None] + _DEPTHS)
    pull, precision = equation.flux_terms(theta, heights, times[..., None], with_gradient)
    drift = abs(pull[0] / precision[0])
    absorbs = drift[..., 0] <= 1e-10 * drift[..., -1]
    terms = [pull * heights, precision * heights]
    if len(pull) > 1:
        terms = [term[:1] + 1j * _COMPLEX_STEP * term[1:] for term in terms]
    fine, coarse = (
        _log_measures(terms[0][..., ::k], terms[1][..., ::k], _DEPTHS[::k], absorbs) for k in (1, 2)
    )
    # Richardson's extrapolation cancels the error of order h².
    found = np.exp((coarse - 4 * fine) / 3)
    found[0] *= ~absorbs
    found[1] /= heights[..., -1]
    if len(pull) == 1:
        return found
    return np.concatenate([found[:, :1].real, found.imag / _COMPLEX_STEP], axis=1)


def _log_measures(
    pull: np.ndarray, precision: np.ndarray, depths: np.ndarray, absorbs: np.ndarray
) -> np.ndarray:
    """Return the logs of the capacity and of the resistance divided by the edge's height."""
    widths = np.diff(depths)
    # Where 2μ/σ² keeps its sign, it is integrated as a power of the height.
    steady = (pull[..., 1:].real * pull[..., :-1].real) > 0
    ratio = np.where(steady, pull[..., 1:], 1) / np.where(steady, pull[..., :-1], 1)
    mean = np.where(
        steady, pull[..., :-1] * _exprel(np.log(ratio)), (pull[..., 1:] + pull[..., :-1]) / 2
    )
    potential = np.zeros_like(pull)
    potential[..., :-1] = -np.cumsum((mean * widths)[..., ::-1], axis=-1)[..., ::-1]
    top = precision[..., -1:]
    filled = _cumulative(potential + np.log(precision / top), widths)
    share = np.where(absorbs[..., None], 0, np.log(filled / filled[..., -1:]))
    # Where the drift keeps the process out, nothing flows, whatever the resistance.
    unreached = (potential.real < -_LARGEST / 3) & ~absorbs[..., None]
    resistance = _cumulative(np.where(unreached, -_LARGEST, depths - potential + 2 * share), widths)
    return np.log([filled[..., -1] * top[..., 0], resistance[..., -1]])


def _cumulative(logs: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Integrate exp(`logs`) up from the floor, exactly where `logs` is piecewise linear."""
    slope = (logs[..., 1:2] - logs[..., :1]) / widths[0]
    logs = np.where(abs(logs.real) > _LARGEST, np.sign(logs.real) * _LARGEST, logs)
    values = np.exp(logs[..., :-1])
    rest = values[..., :1] / np.where(slope.real > 1e-12, slope, 1e-12)
    return np.cumsum(np.concatenate([rest, values * _exprel(np.diff(logs)) * widths], -1), axis=-1)


def _exprel(z: np.ndarray) -> np.ndarray:
    """Return (exp(z) - 1)/z, also for the complex values of complex-step differentiation."""
    return np.where(abs(z.real) < 1e-3, 1 + z * (1 / 2 + z * (1 / 6 + z / 24)), np.expm1(z) / z)
