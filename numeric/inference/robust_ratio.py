"""The law of a likelihood ratio where the model's shocks are wrong: a scaled F in place of χ²."""

from typing import NamedTuple

import numpy as np
from scipy import special

from numeric.estimation.result import LikelihoodResult
from numeric.estimation.sandwich import automatic, influence_of
from numeric.inference.fits import holding_break_dates
from numeric.inference.nesting import Nesting

#: A variance that is more than so many times larger at the restricted estimate shows only that the
#: estimate lies far off, where the plain covariance is another.
_FAR = 10


class ScaledLaw(NamedTuple):
    """The statistic, over `scale` times its degrees of freedom, has the F law with these two."""

    scale: float
    numerator: float
    denominator: float

    def p_value(self, statistic: float, df: int) -> float:
        ratio = statistic / (self.scale * df)
        return float(special.fdtrc(self.numerator, min(self.denominator, 1e9), ratio))


def scaled_law(
    restricted: LikelihoodResult, full: LikelihoodResult, nested: Nesting | None
) -> ScaledLaw | None:
    """Return the law after Rao and Scott's correction, or None if the fits have no scores.

    The statistic is a sum of squares whose weights are the ratios of the robust to the plain
    variance in the directions under test. They are measured at the full estimate, where they are
    too low when chance gives a large statistic, and at the restricted one, where they are too high
    when the restriction is false. The scale is the geometric mean, and at least 1.
    """
    restricted, full = holding_break_dates(restricted), holding_break_dates(full)
    objective, plain = full.likelihood(), full.covariance.to_numpy()
    used = (plain.diagonal() > 0) & np.isfinite(plain.diagonal())
    errors = np.sqrt(plain.diagonal()[used])
    root = errors[:, None] * np.linalg.cholesky(
        plain[np.ix_(used, used)] / errors / errors[:, None]
    )
    points = [full.params.to_numpy(), *([nested.point] if nested else [])]
    influences = [influence_of(objective, point, plain) for point in points]
    own = influence_of(
        restricted.likelihood(), restricted.params.to_numpy(), restricted.covariance.to_numpy()
    )
    # In these coordinates the plain covariance is the identity.
    scores = [np.linalg.solve(root, found[used]) for found in influences if found is not None]
    if own is None or not scores or not all(np.isfinite(one).all() for one in [own, *scores]):
        return None
    tested = _tested_directions(scores[-1], own, full.n_free - restricted.n_free)
    laws = [automatic(tested @ one, full.lags) for one in scores]
    weights = np.linalg.eigvalsh(laws[0].covariance)
    at_full, at_restricted = (laws[i].covariance.diagonal().mean() for i in (0, -1))
    scale = np.sqrt(at_full * min(at_restricted, _FAR * at_full))
    # Satterthwaite's degrees of freedom allow for weights that differ.
    numerator = weights.sum() ** 2 / (weights @ weights)
    return ScaledLaw(max(float(scale), 1.0), numerator, float(laws[0].degrees.sum()))


def _tested_directions(scores: np.ndarray, restricted: np.ndarray, df: int) -> np.ndarray:
    """Return, as rows, the `df` directions in which the restricted model cannot move.

    At the restricted estimate, each score of that model is a combination of the full `scores`.
    """
    sizes = np.linalg.norm(restricted, axis=1)
    spanned = np.linalg.qr((restricted[sizes > 0] / sizes[sizes > 0, None]).T)[0]
    moves = np.linalg.lstsq(scores.T, spanned, rcond=None)[0]
    return np.linalg.svd(moves)[0].T[-min(df, len(scores)) :]
