"""The distribution function of the expansion, by integrating its density."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from expansions.codegen.steps import Steps
from expansions.density.composed import series_rows
from expansions.models.scalar import Diffusion
from numeric.quadrature import PanelRule

#: A tail is integrated over this many of the step's standard deviations.
_REACH = 10
_RULE = PanelRule(24)
_NODES, _WEIGHTS = _REACH * _RULE.nodes[:, None], _REACH * _RULE.weights[:, None]
#: The series is trusted on a step where its density integrates to 1 within this.
_MASS_ERROR = 0.02
_BLOCK = 512


def series_scores(model: Diffusion, theta: np.ndarray, steps: Steps, order: int) -> np.ndarray:
    """Normal scores by integrating the expansion's density; not finite where it diverges."""
    with np.errstate(all="ignore"):
        blocks = [_Density(model, theta, part, order).scores() for _, part in steps.blocks(_BLOCK)]
    return np.concatenate(blocks)


@dataclass(frozen=True)
class _Density:
    model: Diffusion
    theta: np.ndarray
    steps: Steps
    order: int

    def scores(self) -> np.ndarray:
        """Only the tail beyond each observation is integrated, so outliers keep their digits."""
        steps = self.steps
        drift, _ = _coefficients(self.model, self.theta, steps.x0, steps)
        middle = self._moved(steps.x0, drift * (steps.t - steps.t0))[0]
        total = np.logaddexp(self._log_tail(middle, -1), self._log_tail(middle, 1))
        side = np.where(steps.x > middle, 1, -1)
        scores = -side * special.ndtri_exp(self._log_tail(steps.x, side) - total)
        return np.where(abs(total) < _MASS_ERROR, scores, np.nan)

    def _log_tail(self, edge: np.ndarray, side: np.ndarray | int) -> np.ndarray:
        steps = self.steps
        _, sigma = _coefficients(self.model, self.theta, edge, steps)
        deviation = sigma * np.sqrt(steps.t - steps.t0)
        points, stretch = self._moved(edge, side * deviation * _NODES)
        grid = Steps(*(a.ravel() for a in np.broadcast_arrays(points, *steps[1:])))
        terms = series_rows(self.model, self.order, "terms", grid, list(self.theta))
        # Far out the series can grow without bound, where the true density is nil.
        logs = np.where(abs(terms[-1]) < 1, terms.sum(axis=0), np.nan).reshape(points.shape)
        logs += np.log(_WEIGHTS * deviation * stretch)
        return np.logaddexp.reduce(np.where(np.isfinite(logs), logs, -np.inf))

    def _moved(self, start: np.ndarray, by: np.ndarray) -> tuple[np.ndarray, np.ndarray | float]:
        """`start` moved `by` so much, in logs above a floor, and the slope of that map."""
        if self.model.floor is None:
            return start + by, 1.0
        floor = self.model.floor
        growth = np.exp(by / (start - floor))
        return floor + (start - floor) * growth, growth


def _coefficients(
    model: Diffusion, theta: np.ndarray, rates: np.ndarray, steps: Steps
) -> np.ndarray:
    """The drift and the volatility at `rates`, halfway through each step."""
    formulas = model.coefficients
    return formulas(theta, rates, (steps.t0 + steps.t) / 2)
