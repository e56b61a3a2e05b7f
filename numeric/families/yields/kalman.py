"""The Kalman filter and smoother, with no loop over dates.

Given all the yields, the factors of all the dates have a block-tridiagonal precision. Its banded
Cholesky factorisation is the filter in information form, and solving with it is the smoother.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

_LOG_2PI = np.log(2 * np.pi)


class StateSpace(NamedTuple):
    """The model y = intercept + loadings @ x + N(0, variances), x = decay * x_before + N(0, noise).

    `decay` and `noise` have a row for each length of step. The first row is for the first date.
    """

    intercept: np.ndarray
    loadings: np.ndarray
    variances: np.ndarray
    decay: np.ndarray
    noise: np.ndarray


class Cells:
    """Values by date and maturity, of which some may be NaN, and the steps between the dates.

    Attributes
    ----------
    steps, step_of : numpy.ndarray
        The distinct step lengths, with 0 for the first date, and each date's index into them.
    """

    def __init__(self, values: np.ndarray, times: np.ndarray) -> None:
        self.seen = np.isfinite(values).astype(float)
        self.values, self.counts = np.nan_to_num(values), self.seen.sum(axis=0)
        self.steps, self.step_of = np.unique(np.diff(times, prepend=times[0]), return_inverse=True)
        self.step_counts = np.bincount(self.step_of)
        dates = np.arange(len(times))
        self._by_step = sparse.csr_array((np.ones(len(times)), (self.step_of, dates)))

    def sum_by_step(self, blocks: np.ndarray) -> np.ndarray:
        """Return the sum of the blocks of the dates that follow each length of step."""
        return (self._by_step @ blocks.reshape(len(blocks), -1)).reshape(-1, *blocks.shape[1:])


class Smoother:
    """The law of the factors given the cells. A singular system raises a LinAlgError.

    The intercept is first moved along the rows of `directions` to maximise the likelihood.

    Attributes
    ----------
    shift : numpy.ndarray
        The distance that the intercept moved along each direction.
    means : numpy.ndarray
        The smoothed factors, by date.
    loglik : float
    """

    def __init__(self, cells: Cells, system: StateSpace, directions: np.ndarray) -> None:
        self._cells, self._system = cells, system
        self._weights = cells.seen / system.variances
        self._decay = system.decay[cells.step_of]
        roots = np.linalg.cholesky(system.noise)
        self._inverse_roots = np.linalg.inv(roots)
        self._precision = self._inverse_roots.mT @ self._inverse_roots
        self._precision_by_date = self._precision[cells.step_of]
        self._factor = self._factorise()

        targets = np.empty((1 + len(directions), *cells.values.shape))
        targets[0], targets[1:] = cells.values - system.intercept, directions[:, None]
        means = self._solve((targets * self._weights) @ system.loadings)
        errors = targets - means @ system.loadings.T
        self.shift = self._regress(errors, means) if len(directions) else np.empty(0)
        mix = np.r_[1, -self.shift]
        self.means, self._errors = _mixed(mix, means), _mixed(mix, errors)
        self._refine()
        self.loglik = -0.5 * float(
            cells.counts @ (_LOG_2PI + np.log(system.variances))
            + 2 * cells.step_counts @ np.log(roots.diagonal(0, 1, 2)).sum(axis=1)
            + 2 * np.log(self._factor[0]).sum()
            + np.sum(self._weights * self._errors**2)
            + np.sum(self._shocks(self.means) * self._pulls(self.means))
        )

    @cached_property
    def covariances(self) -> tuple[np.ndarray, np.ndarray]:
        """The smoothed covariances of each date's factors, and of the next date's with them."""
        dates, k = self.means.shape
        blocks = _blocks(self._factor, k)
        inverse = _triangular_inverse(blocks[:, :k])
        gain = -blocks[:, k:] @ inverse
        # V = inverse' inverse + gain' (next V) gain is a banded triangular system in all the V.
        recursion = np.zeros((dates, 2 * k * k, k * k))
        recursion[:, k * k :] = np.einsum("tia,tjb->tijab", -gain, gain).reshape(dates, k * k, -1)
        known = (inverse.mT.copy() @ inverse).reshape(-1, 1)
        solved, _ = lapack.dtbtrs(_band(recursion), known, uplo="L", trans="T", diag="U")
        own = solved.reshape(dates, k, k)
        return own, own[1:] @ gain[:-1]

    @cached_property
    def gradient(self) -> StateSpace:
        """The slope of the log-likelihood in each entry of the system, by Fisher's identity."""
        cells, system, x = self._cells, self._system, self.means
        (own, lagged), (dates, k) = self.covariances, x.shape
        scaled = self._weights * self._errors
        spread = (self._weights.T @ own.reshape(dates, -1)).reshape(-1, k, k)
        spread = np.einsum("jab,jb->ja", spread, system.loadings)
        explained = np.sum(spread * system.loadings, axis=1)

        # These are the second moments of each shock, with itself and with the factors before it.
        shocks, moments = self._shocks(x), np.zeros((dates, 2, k, k))
        moments[:, 0] = own + shocks[:, :, None] * shocks[:, None]
        moments[1:, 1] = lagged - self._decay[1:, :, None] * own[:-1]
        moments[1:, 0] -= (moments[1:, 1] * self._decay[1:, None]) + (
            self._decay[1:, :, None] * lagged.mT
        )
        moments[1:, 1] += shocks[1:, :, None] * x[:-1, None]
        squares, products = cells.sum_by_step(moments).swapaxes(0, 1)
        precision = self._precision
        return StateSpace(
            scaled.sum(axis=0),
            scaled.T @ x - spread,
            (np.sum(scaled**2, axis=0) + (explained - cells.counts) / system.variances) / 2,
            (precision @ products).diagonal(0, 1, 2),
            (precision @ squares @ precision - cells.step_counts[:, None, None] * precision) / 2,
        )

    def contributions(self) -> np.ndarray:
        """Return the log density of each date's yields, given those before it."""
        errors, surprise, predicted, covariance = self._filtered
        return -0.5 * (
            self._cells.seen @ (_LOG_2PI + np.log(self._system.variances))
            + np.linalg.slogdet(predicted)[1]
            - np.linalg.slogdet(covariance)[1]
            + np.sum(self._weights * errors**2, axis=1)
            + np.sum(surprise * np.linalg.solve(predicted, surprise[..., None])[..., 0], axis=1)
        )

    def innovations(self) -> np.ndarray:
        """Return how far each date's yields move each factor from its forecast, in deviations.

        Each is a combination of the prediction errors of whichever yields the date has, so a
        column is independent N(0, 1) however many cells are missing.
        """
        _, surprise, predicted, covariance = self._filtered
        variances = (predicted - covariance).diagonal(0, 1, 2)
        return surprise / np.sqrt(np.where(variances > 0, variances, np.nan))

    @cached_property
    def _filtered(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The filter's errors, its updates of the factors, and its covariances before and after."""
        cells, system, k = self._cells, self._system, self.means.shape[1]
        roots = _blocks(self._factor, k)[:, :k]
        # Taking the next step's part out of each pivot leaves the precision of the filter.
        precision, pulls = roots @ roots.mT, np.zeros_like(self.means)
        precision[:-1] -= self._ahead[cells.step_of[1:]]
        pulls[:-1] = self._decay[1:] * self._pulls(self.means)[1:]
        covariance = np.linalg.inv(precision)
        hindsight = np.einsum("tij,tj->ti", covariance, pulls)
        errors = self._errors + hindsight @ system.loadings.T
        surprise = self._shocks(self.means - hindsight)
        predicted = system.noise[cells.step_of]
        predicted[1:] += self._decay[1:, :, None] * covariance[:-1] * self._decay[1:, None]
        return errors, surprise, predicted, covariance

    @cached_property
    def _ahead(self) -> np.ndarray:
        """The term that each length of step adds to the precision of the factors before it."""
        decay = self._system.decay
        return decay[:, :, None] * self._precision * decay[:, None]

    def _factorise(self) -> np.ndarray:
        loadings, step_of = self._system.loadings, self._cells.step_of
        k = loadings.shape[1]
        outer = (loadings[:, :, None] * loadings[:, None]).reshape(-1, k * k)
        following = np.hstack([self._ahead, -self._precision * self._system.decay[:, None]])
        blocks = following[np.append(step_of[1:], 0)]  # The first date's step has no decay.
        blocks[:, :k] += (self._weights @ outer).reshape(-1, k, k) + self._precision_by_date
        factor, failed = lapack.dpbtrf(_band(blocks), lower=1, overwrite_ab=1)
        if failed:
            raise np.linalg.LinAlgError("The precision is not positive definite.")
        return factor

    def _solve(self, right: np.ndarray) -> np.ndarray:
        columns = right.reshape(-1, self._factor.shape[1]).T
        return lapack.dpbtrs(self._factor, columns, lower=1)[0].T.reshape(right.shape)

    def _shocks(self, factors: np.ndarray) -> np.ndarray:
        shocks = factors.copy()
        shocks[..., 1:, :] -= self._decay[1:] * factors[..., :-1, :]
        return shocks

    def _pulls(self, factors: np.ndarray) -> np.ndarray:
        """Return each shock times its precision."""
        precision, shocks = self._precision_by_date, self._shocks(factors)
        terms = [precision[:, j] * shocks[..., j, None] for j in range(shocks.shape[-1])]
        return sum(terms[1:], terms[0])

    def _regress(self, errors: np.ndarray, means: np.ndarray) -> np.ndarray:
        """Regress the first target on the rest, by sums that do not cancel."""
        count = len(errors)
        gram = (errors * self._weights).reshape(count, -1) @ errors.reshape(count, -1).T
        gram += self._shocks(means).reshape(count, -1) @ self._pulls(means).reshape(count, -1).T
        return np.linalg.solve(gram[1:, 1:], gram[1:, 0])

    def _refine(self) -> None:
        """Refine the means once, since a tiny variance magnifies their rounding in the gradient."""
        loadings, pulls = self._system.loadings, self._pulls(self.means)
        imbalance = (self._weights * self._errors) @ loadings - pulls
        imbalance[:-1] += self._decay[1:] * pulls[1:]
        correction = self._solve(imbalance)
        self.means += correction
        self._errors -= correction @ loadings.T


def _mixed(weights: np.ndarray, arrays: np.ndarray) -> np.ndarray:
    return (weights @ arrays.reshape(len(arrays), -1)).reshape(arrays.shape[1:])


def _band(blocks: np.ndarray) -> np.ndarray:
    """Return LAPACK's lower band storage of diagonal blocks, each stacked on the one below it."""
    dates, height, k = blocks.shape
    band = np.zeros((dates, k, height))
    for j in range(k):
        band[:, j, : height - j] = blocks[:, j:, j]
    return band.reshape(-1, height).T


def _blocks(band: np.ndarray, k: int) -> np.ndarray:
    """Return the stacked blocks of a band, which undoes `_band`."""
    columns = band.T.reshape(-1, k, 2 * k)
    blocks = np.zeros((len(columns), 2 * k, k))
    for j in range(k):
        blocks[:, j:, j] = columns[:, j, : 2 * k - j]
    return blocks


def _triangular_inverse(lower: np.ndarray) -> np.ndarray:
    """Invert all the triangular blocks at once, where NumPy would call LAPACK for each."""
    inverse = np.zeros(lower.shape)
    for i in range(lower.shape[1]):
        inverse[:, i, i] = 1
        for j in range(i):
            inverse[:, i] -= lower[:, i, j, None] * inverse[:, j]
        inverse[:, i] /= lower[:, i, i, None]
    return inverse
