"""A sum of squared errors as an objective, which the core searches and judges as a likelihood."""

from abc import abstractmethod

import numpy as np

from numeric.estimation.objective import Objective
from numeric.estimation.optimiser import OptimiserResult


class LeastSquares(Objective):
    """Minus half the sum of squared residuals. Only `residuals` must be written.

    Residuals are counted in the smallest deviation that is believable for them. Standard errors
    grow with the scatter that a fit leaves beyond that, but do not shrink when a fit is exact.
    """

    has_gradient = holds_at_bounds = True
    noun, flat_code = "sum of squares", "flat-objective"
    _last: tuple[bytes, np.ndarray, np.ndarray] | None = None

    @abstractmethod
    def residuals(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the residuals, and their derivatives with a row for each parameter."""

    def value(self, theta: np.ndarray) -> float:
        return float(self.value_and_gradient(theta)[0])

    def value_and_gradient(self, theta: np.ndarray) -> np.ndarray:
        errors, slopes = self._kept(theta)
        return -np.append(errors @ errors / 2, slopes @ errors)

    def errors(self, theta: np.ndarray) -> np.ndarray:
        """Return the residuals alone."""
        return self._kept(theta)[0]

    def rough_scores(self, theta: np.ndarray) -> np.ndarray:
        return self._kept(theta)[1]

    def approximate_information(self, theta: np.ndarray) -> np.ndarray | None:
        slopes = self.rough_scores(theta)
        return slopes @ slopes.T

    def dispersion(self, peak: OptimiserResult, estimated: int) -> float:
        errors = self._kept(peak.point)[0]
        return max(errors @ errors / max(len(errors) - estimated, 1), 1.0)

    def information_at(self, peak: OptimiserResult) -> np.ndarray:
        slopes = self.rough_scores(peak.point)
        return slopes @ slopes.T

    def closeness(self, gap: float) -> str:
        return "whose squared errors are about as small"

    def is_same_fit(self, one: OptimiserResult, other: OptimiserResult) -> bool:
        # Two exact fits have equal residuals, so the distance is taken between the parameters.
        return bool(np.sum(((other.point - one.point) @ self.rough_scores(one.point)) ** 2) < 1e-2)

    def _kept(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Keep the last residuals, since the optimiser asks several things at one point."""
        if self._last is None or self._last[0] != theta.tobytes():
            with np.errstate(all="ignore"):
                self._last = theta.tobytes(), *self.residuals(theta)
        return self._last[1:]
