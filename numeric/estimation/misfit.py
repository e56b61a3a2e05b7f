"""A quick test of a fit's innovations, which names the main way in which the model fails."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from statistics import NormalDist

import numpy as np

from numeric.errors import MisfitWarning

#: Each of the four tests has this size, so a right model is rejected in under 1% of samples.
_SIZE = 0.002
#: The normal approximations to the laws of the statistics need this many innovations.
_FEWEST = 20
#: Smaller departures are not reported, however significant. They change a standard error by about
#: a tenth at most, and approximate innovations could cause them.
_LEAST_KURTOSIS, _LEAST_CLUSTERING, _LEAST_AUTOCORRELATION = 3.3, 1.2, 0.05
#: An autocorrelation of this size biases the speed by more than any tail or cluster matters.
_BIASING = 0.15
#: The tests of dependence cut innovations at so many deviations, so that no outlier decides them.
_CUT = 3


class Cause(StrEnum):
    """A way in which innovations fail to be independent and normal."""

    NOISE = "noise"
    AVERAGING = "averaging"
    OUTLIER = "an outlier"
    CLUSTERS = "clustered volatility"
    HEAVY_TAILS = "heavy tails"


@dataclass(frozen=True)
class Misfit:
    """The evidence against a model, from the worst column of its innovations.

    Attributes
    ----------
    causes : tuple of Cause
        Those that are significant, the main one first.
    column, row : int
        The column, and the row of its largest innovation.
    largest : float
        That innovation, in deviations of the others.
    kurtosis, autocorrelation : float
    inflation : float
        Roughly the factor by which the plain variance of an estimated volatility is too small.
    """

    causes: tuple[Cause, ...]
    column: int
    row: int
    largest: float
    kurtosis: float
    autocorrelation: float
    inflation: float

    def warning(self, advice: Mapping[Cause, str], date: str, of: str = "") -> MisfitWarning:
        """Return the one warning of a rejected fit.

        `advice` says, for each cause, what it does to the estimates and what to try. `date` names
        the `row`, and `of` the column, in words such as " of v".
        """
        main, *others = self.causes
        lagged = f"an autocorrelation of {self.autocorrelation:.2f}"
        evidence = {
            Cause.NOISE: f"{lagged}, as from noise in the observations",
            Cause.AVERAGING: f"{lagged}, as from averaged rates",
            Cause.OUTLIER: f"an outlier of {self.largest:.0f} deviations at {date}",
            Cause.CLUSTERS: "clustered volatility",
            Cause.HEAVY_TAILS: f"heavy tails (kurtosis {self.kurtosis:.3g})",
        }[main]
        also = [cause for cause in others if cause not in (Cause.NOISE, Cause.AVERAGING)]
        besides = f"; also {' and '.join(also)}" if also else ""
        message = f"The residuals{of} reject the model: {evidence}{besides}. {advice[main]}"
        return MisfitWarning(message)


def find_misfit(innovations: np.ndarray) -> Misfit | None:
    """Test that each column is independent and normal, whatever its mean and its variance.

    A NaN is a missing value. The size of the tests is shared among the columns.
    """
    size = _SIZE / innovations.shape[1]
    found = filter(None, (_tested(values, i, size) for i, values in enumerate(innovations.T)))
    return max(found, key=lambda one: (_biases(one), one.inflation), default=None)


def _biases(misfit: Misfit) -> bool:
    return misfit.causes[0] in (Cause.NOISE, Cause.AVERAGING)


def _tested(values: np.ndarray, column: int, size: float) -> Misfit | None:
    rows = np.flatnonzero(~missing) if (missing := np.isnan(values)).any() else None
    errors = values if rows is None else values[rows]
    if (count := len(errors)) < _FEWEST:
        return None
    errors = errors.clip(-1e50, 1e50)
    errors -= errors.mean()
    squares = errors * errors
    if not (total := squares.sum()) > 0:
        return None
    kurtosis, row = count * (squares @ squares) / total**2, int(squares.argmax())
    share = min(squares[row] / total * count / (count - 1), 1 - 1e-12)
    largest = math.sqrt((count - 2) * share / (1 - share))

    sizes = abs(errors)
    cut = _CUT * sizes.mean() * math.sqrt(math.pi / 2)
    clustering, clustering_score = _clustering(np.minimum(sizes, cut, out=sizes))
    autocorrelation, lagged_score = _autocorrelation(errors.clip(-cut, cut, out=errors))

    def significant(score: float, chances: float = 1) -> bool:
        return score > -NormalDist().inv_cdf(size / chances)

    def is_heavy(value: float) -> bool:
        return value > _LEAST_KURTOSIS and significant(_kurtosis_score(value, count))

    # Each cause has the factor that it puts on the variance of a volatility. The largest is the
    # main cause, unless there is a bias, which no standard error covers.
    weights: dict[Cause, float] = {}
    # Wallace's formula turns Student's t into a normal value.
    if significant(math.sqrt(-(count - 2.5) * math.log1p(-share)), 2 * count):
        # One wrong observation gives two large innovations, one into it and one out of it.
        rest = np.delete(squares, slice(max(row - 1, 0), row + 2))
        alone = rest.any() and not is_heavy(len(rest) * (rest @ rest) / rest.sum() ** 2)
        weights[Cause.OUTLIER if alone else Cause.HEAVY_TAILS] = max((kurtosis - 1) / 2, 1)
    elif is_heavy(kurtosis):
        weights[Cause.HEAVY_TAILS] = (kurtosis - 1) / 2
    inflation = math.prod(weights.values())
    if clustering > _LEAST_CLUSTERING and significant(clustering_score):
        # Clusters make tails heavy too, so tails are the main cause only where they weigh far more.
        weights[Cause.CLUSTERS], inflation = clustering**2, inflation * clustering
    if abs(autocorrelation) > _LEAST_AUTOCORRELATION and significant(abs(lagged_score), 2):
        cause = Cause.NOISE if autocorrelation < 0 else Cause.AVERAGING
        weights[cause] = math.inf if abs(autocorrelation) > _BIASING else 0
    if not weights:
        return None
    causes = tuple(sorted(weights, key=lambda cause: -weights[cause]))
    row = row if rows is None else int(rows[row])
    return Misfit(causes, column, row, largest, kurtosis, autocorrelation, inflation)


def _kurtosis_score(kurtosis: float, n: int) -> float:
    """Return the kurtosis of n normal values as a normal value (Anscombe and Glynn, 1983)."""
    variance = 24 * n * (n - 2) * (n - 3) / ((n + 1) ** 2 * (n + 3) * (n + 5))
    standard = (kurtosis - 3 * (n - 1) / (n + 1)) / math.sqrt(variance)
    skewness = 6 * (n * n - 5 * n + 2) / ((n + 7) * (n + 9))
    skewness *= math.sqrt(6 * (n + 3) * (n + 5) / (n * (n - 2) * (n - 3)))
    a = 6 + 8 / skewness * (2 / skewness + math.sqrt(1 + 4 / skewness**2))
    root = math.cbrt((1 - 2 / a) / (1 + standard * math.sqrt(2 / (a - 4))))
    return (1 - 2 / (9 * a) - root) / math.sqrt(2 / (9 * a))


def _clustering(sizes: np.ndarray) -> tuple[float, float]:
    """Return Levene's F ratio of the `sizes` between runs of dates, and it as a normal value."""
    length = max(5, round(math.cbrt(len(sizes))))
    runs = sizes[: len(sizes) // length * length].reshape(-1, length)
    sums = runs @ np.ones(length)
    explained = sums @ sums / length
    between, within = len(runs) - 1, runs.size - len(runs)
    scatter = (np.vdot(runs, runs) - explained) / within
    if not scatter > 0:
        return 1.0, 0.0
    ratio = max(explained - sums.sum() ** 2 / runs.size, 0) / between / scatter
    # Paulson's formula turns the F law into the normal one.
    a, b, root = 2 / (9 * between), 2 / (9 * within), math.cbrt(ratio)
    return ratio, ((1 - b) * root - (1 - a)) / math.sqrt(a + b * root**2)


def _autocorrelation(errors: np.ndarray) -> tuple[float, float]:
    """Return the autocorrelation at lag one, and its t ratio, which holds under clusters too."""
    errors -= errors.mean()
    products = errors[1:] * errors[:-1]
    total = products.sum()
    return (total / (errors @ errors), total / np.linalg.norm(products)) if total else (0.0, 0.0)
