"""A rough information matrix that costs less than one pass over the panel.

It only steers the search, with the level and the lambdas concentrated out. Standard errors come
from the exact curvature.
"""

import numpy as np

from numeric.families.yields.model import FactorModel, Parameters, YieldSystem
from numeric.families.yields.panel import YieldPanel

#: Frequencies follow the midpoint rule in their square root, since slow factors show at low ones.
_ROOTS = (np.arange(6) + 0.5) / 6
_COSINES, _WEIGHTS = np.cos(np.pi * _ROOTS**2), _ROOTS / _ROOTS.sum()


def rough_information(
    panel: YieldPanel, model: FactorModel, p: Parameters, system: YieldSystem, factors: np.ndarray
) -> np.ndarray:
    """Return the information in the shapes of the curves, plus that in their moves."""
    dates, span = len(factors), panel.times[-1] - panel.times[0]
    speeds, noise, h = (
        np.flatnonzero(model.marks(*kinds)) for kinds in (["speed"], ["sigma", "rho"], ["h"])
    )
    in_covariance = model.covariance_slopes(p)
    in_loadings, in_speeds = system.speed_slopes(p.drift)
    in_noise = system.convexity_of(in_covariance)
    information = np.zeros((len(model.names), len(model.names)))

    # Use least squares on what the factors cannot fit: the mean curve, and each curve about it.
    seen = panel.cells.counts / dates
    weights = (np.sqrt(seen) / p.h)[:, None]
    axes = np.linalg.qr(weights * np.column_stack([system.loadings, np.ones(len(seen))]))[0]
    mean = factors.mean(axis=0)
    spread = (factors - mean).T @ (factors - mean)
    curve = _across(axes, weights * np.hstack([in_speeds + in_loadings * mean, in_noise]))
    shapes = _across(axes[:, :-1], weights * in_loadings)
    information[np.ix_(*[np.r_[speeds, noise]] * 2)] = dates * curve.T @ curve
    information[np.ix_(speeds, speeds)] += shapes.T @ shapes * spread
    information[speeds, speeds] += span * spread.diagonal() / dates / p.sigmas**2
    information[speeds, speeds] += 0.5 / p.speeds**2  # The stationary first date adds this.

    # Use Whittle's formula for the variances, with equal steps and no phase between the factors.
    step = span / (dates - 1)
    decay = np.exp(-p.speeds * step)
    gains = np.sqrt(-np.expm1(-2 * p.speeds * step) / (2 * p.speeds))
    gains = gains / np.sqrt(1 + decay**2 - 2 * decay * _COSINES[:, None])
    loadings, unit = system.loadings * gains[:, None], np.eye(len(seen))
    in_errors = (
        unit[None] * 2 * p.h if len(h) == 1 else unit * (2 * p.h * seen**0.5 * unit)[:, None]
    )
    inverse = np.linalg.inv(loadings @ p.covariance @ loadings.mT + unit * p.h**2)[:, None]
    of_noise = inverse @ loadings[:, None] @ in_covariance @ loadings.mT[:, None]
    relative = np.concatenate([of_noise, inverse @ in_errors], axis=1)
    rows = relative.reshape(len(_WEIGHTS), relative.shape[1], -1)
    traces = rows @ relative.mT.reshape(rows.shape).mT
    information[np.ix_(*[np.r_[noise, h]] * 2)] += dates / 2 * np.tensordot(_WEIGHTS, traces, 1)
    return information


def _across(axes: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return columns - axes @ (axes.T @ columns)
