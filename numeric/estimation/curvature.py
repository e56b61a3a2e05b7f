"""Inverting the information, on the directions that the data determines."""

from dataclasses import dataclass

import numpy as np

#: A direction counts as flat below this curvature, relative to what each parameter has alone.
#: Differences of the gradient leave errors about a hundred times smaller.
_RIDGE = 1e-7


@dataclass(frozen=True)
class Curvature:
    """The inverse of the information, and the parameters that take part in a flat direction."""

    inverse: np.ndarray
    unidentified: np.ndarray


def curvature(information: np.ndarray, free: np.ndarray) -> Curvature:
    """Invert `information` on the `free` parameters, whatever their units."""
    inverse, unidentified = np.zeros_like(information), np.zeros(len(free), bool)
    block = np.nan_to_num(information[np.ix_(free, free)], posinf=0, neginf=0)
    scale = np.sqrt(np.where(block.diagonal() == 0, 1, abs(block.diagonal())))
    values, axes = np.linalg.eigh(block / scale / scale[:, None])
    firm = values > _RIDGE
    directions = axes[:, firm] / scale[:, None]
    with np.errstate(over="ignore", invalid="ignore"):
        inverse[np.ix_(free, free)] = directions / values[firm] @ directions.T
    unidentified[free] = np.linalg.norm(axes[:, ~firm], axis=1) > 0.01
    return Curvature(inverse, unidentified)


def with_infinite_variances(covariance: np.ndarray, which: np.ndarray) -> np.ndarray:
    """Return `covariance` with an infinite variance for the parameters at `which`."""
    return np.where(which | which[:, None], 0, covariance) + np.diag(np.where(which, np.inf, 0))


def delta_error(gradient: np.ndarray, covariance: np.ndarray) -> float:
    """Return the delta-method standard error, which is infinite if a parameter's is."""
    used = gradient != 0
    block = covariance[np.ix_(used, used)]
    if not np.isfinite(block).all():
        return np.inf
    return float(np.sqrt(abs(gradient[used] @ block @ gradient[used])))
