"""Quick residuals of short steps, from the coefficients halfway along each."""

import numpy as np

from expansions.codegen.steps import Steps
from expansions.density.breaks import INSIDE
from numeric.processes.matrices import applied, whitening
from numeric.processes.process import Process, middle

#: A step is short if a move of one deviation changes its noise, and its drift over the step, by
#: less than this share of a deviation. A residual of 4 is then right to about 3%.
_SHORT = 0.12


def midpoint_scores(
    process: Process, steps: Steps, theta: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each step's standardised move, and whether the step is short enough for it.

    The midpoint rule follows the Lamperti transform to second order, so these residuals lack the
    skewness and the heavy tails that Euler's have. Their mean is slightly off zero.
    """
    length = (steps.t - steps.t0)[:, None]
    inside, root_length = INSIDE * length[:, 0], np.sqrt(length)
    with np.errstate(all="ignore"):
        drift, root = process.coefficients(theta, (steps.x0 + steps.x) / 2, middle(steps))
        scores = applied(whitening(root), (steps.x - steps.x0 - drift * length) / root_length)
        drift, root = process.coefficients(theta, steps.x0, steps.t0 + inside)
        sigma = _row_norms(root)
        pulled, root = process.coefficients(theta, steps.x0 + sigma * root_length, steps.t - inside)
        change = np.maximum(abs(pulled - drift) * root_length, abs(_row_norms(root) - sigma))
        return scores, (change < _SHORT * sigma).all(axis=1)


def _row_norms(root: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("nij,nij->ni", root, root))
