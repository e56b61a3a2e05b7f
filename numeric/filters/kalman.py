"""The Kalman filter and smoother, with no loop over dates.

Given all the data, the states of all the dates have a block-tridiagonal precision. Its banded
Cholesky factorisation is the filter in information form, and solving with it is the smoother. A
state that is known on a date has its row and column of that precision replaced by the identity's.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from numeric.processes.matrices import applied, cholesky, whitening

_LOG_2PI = np.log(2 * np.pi)


class System(NamedTuple):
    """The model y = intercept + loadings @ x + errors, x = decay @ x_before + shift + shock.

    The errors have these `variances`, and the shock has the covariance `noise`. The first three
    arrays either all have an axis for the dates or all have none. The others have a row for each
    kind of step, of which the first leads to the first date and has no decay.
    """

    intercept: np.ndarray
    loadings: np.ndarray
    variances: np.ndarray
    decay: np.ndarray
    shift: np.ndarray
    noise: np.ndarray


class Cells:
    """Values by date and column, of which some may be NaN, and the steps between the dates.

    Steps of one length are of one kind, unless the model `varies` in time. `known` holds the states
    that are seen exactly, with NaN for the others, and `flat` marks those with a flat prior.

    Attributes
    ----------
    steps, step_of : numpy.ndarray
        The length of each kind of step, with 0 for the first date, and each date's kind.
    """

    def __init__(
        self,
        values: np.ndarray,
        times: np.ndarray,
        varies: bool = False,
        known: np.ndarray | None = None,
        flat: np.ndarray | None = None,
    ) -> None:
        self.seen = np.isfinite(values).astype(float)
        self.values, self.counts = np.nan_to_num(values), self.seen.sum(axis=0)
        self.steps, dates = np.diff(times, prepend=times[0]), np.arange(len(times))
        self.step_of = dates
        if not varies:
            self.steps, self.step_of = np.unique(self.steps, return_inverse=True)
        self.step_counts, self.flat = np.bincount(self.step_of), flat
        self._by_step = sparse.csr_array((np.ones(len(times)), (self.step_of, dates)))
        self.known = None if known is None else np.nan_to_num(known)
        #: This is 1 for each state that must be inferred and 0 for the others, if there are any.
        self.unknown = None if known is None else np.isnan(known).astype(float)

    def sum_by_step(self, blocks: np.ndarray) -> np.ndarray:
        """Return the sum of the blocks of the dates that follow each kind of step."""
        return (self._by_step @ blocks.reshape(len(blocks), -1)).reshape(-1, *blocks.shape[1:])


class Update(NamedTuple):
    """The filter's law of the states on each date: its mean and covariance, before and after."""

    predicted_means: np.ndarray
    predicted_covariances: np.ndarray
    means: np.ndarray
    covariances: np.ndarray


class Smoother:
    """The law of the states given the cells. A singular system raises a LinAlgError.

    The intercept is first moved along any rows of `directions` to maximise the likelihood.

    Attributes
    ----------
    shift : numpy.ndarray
        The distance that the intercept moved along each direction.
    means : numpy.ndarray
        The smoothed states, by date.
    loglik : float
        The log density of all the cells and the known states.
    """

    def __init__(self, cells: Cells, system: System, directions: np.ndarray | None = None) -> None:
        self._cells, self._system = cells, system
        self._weights = cells.seen / system.variances
        roots = np.linalg.cholesky(system.noise)
        inverse_roots = whitening(roots) if len(roots) > 64 else np.linalg.inv(roots)
        self._precision = inverse_roots.mT @ inverse_roots
        if cells.flat is not None:
            self._precision[0] *= np.outer(~cells.flat, ~cells.flat)
        self._decay = system.decay.take(cells.step_of, axis=0)
        self._precision_by_date = self._precision.take(cells.step_of, axis=0)
        self._factor = self._factorise()

        # The means start at the known states, with the errors and the shocks that those leave.
        self.means: np.ndarray = np.zeros(self._decay.shape[:2])
        self._errors, self._shocks = cells.values - system.intercept, -system.shift[cells.step_of]
        if cells.known is not None:
            self.means += cells.known
            self._errors -= self._shown(self.means)
            self._shocks += self._innovation(self.means)
        self._improve()
        self.shift = np.empty(0)
        if directions is not None and len(directions):
            self._move_along(directions)
        self._improve()  # A tiny variance magnifies the rounding of the first solution.
        self._pulls = _times(self._precision_by_date, self._shocks)
        self.loglik = -0.5 * float(
            np.sum(self._log_variances())
            + (0 if cells.unknown is None else _LOG_2PI * np.sum(1 - cells.unknown))
            + 2 * cells.step_counts @ np.log(roots.diagonal(0, 1, 2)).sum(axis=1)
            + 2 * np.log(self._factor[0]).sum()
            + np.vdot(self._weights * self._errors, self._errors)
            + np.vdot(self._shocks, self._pulls)
        )

    @cached_property
    def covariances(self) -> tuple[np.ndarray, np.ndarray]:
        """The smoothed covariances of each date's states, and of the next date's with them."""
        dates, k = self.means.shape
        blocks = _blocks(self._factor, k)
        inverse = whitening(blocks[:, :k])
        gain = -_product(blocks[:, k:], inverse)
        # V = inverse' inverse + gain' (next V) gain is a banded triangular system in all the V.
        recursion = np.zeros((dates, 2 * k * k, k * k))
        recursion[:, k * k :] = np.einsum("tia,tjb->tijab", -gain, gain).reshape(dates, k * k, -1)
        known = self._masked(_product(inverse.mT, inverse)).reshape(-1, 1)
        solved, _ = lapack.dtbtrs(_band(recursion), known, uplo="L", trans="T", diag="U")
        own = solved.reshape(dates, k, k)
        return own, _product(own[1:], gain[:-1])

    @cached_property
    def gradient(self) -> System:
        """The slope of the log-likelihood in each entry of the system, by Fisher's identity."""
        cells, system, x, shocks = self._cells, self._system, self.means, self._shocks
        (own, lagged), (dates, k) = self.covariances, x.shape
        scaled, loadings = self._weights * self._errors, system.loadings
        if loadings.ndim == 2:
            spread = (self._weights.T @ own.reshape(dates, -1)).reshape(-1, k, k)
            spread, counts = applied(spread, loadings), cells.counts
            in_intercept, products, squares = scaled.sum(axis=0), scaled.T @ x, (scaled**2).sum(0)
        else:
            spread, counts = self._weights[..., None] * (loadings @ own), cells.seen
            in_intercept, products, squares = scaled, scaled[..., None] * x[:, None], scaled**2
        in_variances = (squares + (np.sum(spread * loadings, -1) - counts) / system.variances) / 2

        # These are the second moments of each shock, with itself and with the states before it.
        parts = np.zeros((dates, 4, k, k))
        parts[:, 0] = own + shocks[:, :, None] * shocks[:, None]
        parts[1:, 1], parts[1:, 2] = lagged, own[:-1]
        parts[1:, 3] = shocks[1:, :, None] * x[:-1, None]
        with_itself, lagged, before, means = cells.sum_by_step(parts).swapaxes(0, 1)
        with_before, precision = lagged - system.decay @ before, self._precision
        with_itself = with_itself - with_before @ system.decay.mT - system.decay @ lagged.mT
        return System(
            in_intercept,
            products - spread,
            in_variances,
            precision @ (with_before + means),
            cells.sum_by_step(self._pulls),
            (precision @ with_itself @ precision - cells.step_counts[:, None, None] * precision)
            / 2,
        )

    def contributions(self) -> np.ndarray:
        """Return the log density of each date's cells and known states, given those before it."""
        (filtered, log_volumes), cells = self._filtered, self._cells
        errors = self._errors + self._shown(self.means - filtered.means)
        inverse = whitening(cholesky(filtered.predicted_covariances))
        surprise = _times(inverse, filtered.means - filtered.predicted_means)
        return -0.5 * (
            (cells.seen * (_LOG_2PI + np.log(self._system.variances))).sum(axis=1)
            + (0 if cells.unknown is None else _LOG_2PI * np.sum(1 - cells.unknown, axis=1))
            + 2 * (log_volumes - np.log(inverse.diagonal(0, 1, 2)).sum(axis=1))
            + np.sum(self._weights * errors**2, axis=1)
            + np.sum(surprise**2, axis=1)
        )

    def innovations(self) -> np.ndarray:
        """Return how far each date's cells move each state from its forecast, in deviations.

        Each is a combination of the prediction errors of whichever cells the date has, so a
        column is independent N(0, 1) however many cells are missing.
        """
        before, predicted, after, covariances = self.filtered
        variances = (predicted - covariances).diagonal(0, 1, 2)
        return (after - before) / np.sqrt(np.where(variances > 0, variances, np.nan))

    @property
    def filtered(self) -> Update:
        """The law of the states given the earlier dates, and given those and the date itself."""
        return self._filtered[0]

    @cached_property
    def _filtered(self) -> tuple[Update, np.ndarray]:
        """The filter, and half the log determinant of each date's precision."""
        cells, system, k = self._cells, self._system, self.means.shape[1]
        roots, decay = _blocks(self._factor, k)[:, :k], self._decay[1:]
        # Taking the next step's part out of each pivot leaves the precision of the filter.
        ahead, pulls = np.zeros(roots.shape), np.zeros_like(self.means)
        ahead[:-1], pulls[:-1] = self._ahead[cells.step_of[1:]], _times(decay.mT, self._pulls[1:])
        roots = cholesky(_product(roots, roots.mT) - self._masked(ahead))
        inverse = whitening(roots)
        covariances = self._masked(_product(inverse.mT, inverse))
        means = self.means - _times(covariances, pulls)
        before, predicted = system.shift[cells.step_of], system.noise[cells.step_of]
        before[1:] += _times(decay, means[:-1])
        predicted[1:] += _product(_product(decay, covariances[:-1]), decay.mT)
        log_volumes = np.log(roots.diagonal(0, 1, 2)).sum(axis=1)
        return Update(before, predicted, means, covariances), log_volumes

    @cached_property
    def _ahead(self) -> np.ndarray:
        """The term that each kind of step adds to the precision of the states before it."""
        return self._system.decay.mT @ self._precision @ self._system.decay

    def _log_variances(self) -> np.ndarray:
        cells, variances = self._cells, self._system.variances
        return (cells.counts if variances.ndim == 1 else cells.seen) * (
            _LOG_2PI + np.log(variances)
        )

    def _factorise(self) -> np.ndarray:
        loadings, cells, k = self._system.loadings, self._cells, self._decay.shape[-1]
        following = np.hstack([self._ahead, -self._precision @ self._system.decay])
        # The last date takes the first date's step, which has no decay.
        blocks = following.take(np.append(cells.step_of[1:], 0), axis=0)
        if loadings.ndim == 2:
            outer = (loadings[:, :, None] * loadings[:, None]).reshape(-1, k * k)
            blocks[:, :k] += (self._weights @ outer).reshape(-1, k, k) + self._precision_by_date
        else:
            blocks[:, :k] += loadings.mT * self._weights[:, None] @ loadings
            blocks[:, :k] += self._precision_by_date
        if (unknown := cells.unknown) is not None:
            blocks *= np.hstack([unknown, np.roll(unknown, -1, 0)])[..., None] * unknown[:, None]
            blocks[:, range(k), range(k)] += 1 - unknown
        factor, failed = lapack.dpbtrf(_band(blocks), lower=1, overwrite_ab=1)
        if failed:
            raise np.linalg.LinAlgError("The precision is not positive definite.")
        return factor

    def _solve(self, right: np.ndarray) -> np.ndarray:
        right = right if self._cells.unknown is None else right * self._cells.unknown
        columns = right.reshape(-1, self._factor.shape[1]).T
        return lapack.dpbtrs(self._factor, columns, lower=1)[0].T.reshape(right.shape)

    def _improve(self) -> None:
        """Move the means to where the errors and the shocks pull on them equally."""
        pulls = _times(self._precision_by_date, self._shocks)
        imbalance = self._pulled(self._errors) - pulls
        imbalance[:-1] += _times(self._decay[1:].mT, pulls[1:])
        change = self._solve(imbalance)
        self.means += change
        self._errors -= self._shown(change)
        self._shocks += self._innovation(change)

    def _move_along(self, directions: np.ndarray) -> None:
        """Regress the data on what the states leave of each direction, with no cancellation."""
        means = self._solve(self._pulled(directions[:, None]))
        errors, shocks = directions[:, None] - self._shown(means), self._innovation(means)
        parts = errors * self._weights, _times(self._precision_by_date, shocks), errors, shocks
        weighted, pulls, errors, shocks = (part.reshape(len(directions), -1) for part in parts)
        self.shift = np.linalg.solve(
            weighted @ errors.T + pulls @ shocks.T,
            weighted @ self._errors.ravel() + pulls @ self._shocks.ravel(),
        )
        for own, part in ((self.means, means), (self._errors, errors), (self._shocks, shocks)):
            own -= (self.shift @ part.reshape(len(directions), -1)).reshape(own.shape)

    def _shown(self, states: np.ndarray) -> np.ndarray:
        """Return the loadings times the states."""
        loadings = self._system.loadings
        return states @ loadings.T if loadings.ndim == 2 else _times(loadings, states)

    def _pulled(self, errors: np.ndarray) -> np.ndarray:
        """Return the slope that these errors give the log density in the states."""
        loadings, scaled = self._system.loadings, self._weights * errors
        return scaled @ loadings if loadings.ndim == 2 else applied(loadings.mT, scaled)

    def _innovation(self, states: np.ndarray) -> np.ndarray:
        """Return each date's states less the decayed states before them."""
        changes = states.copy()
        changes[..., 1:, :] -= _times(self._decay[1:], states[..., :-1, :])
        return changes

    def _masked(self, blocks: np.ndarray) -> np.ndarray:
        """Return each date's block with zeros in the rows and the columns of its known states."""
        unknown = self._cells.unknown
        return blocks if unknown is None else blocks * unknown[:, :, None] * unknown[:, None]


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Multiply each small matrix by its vector, column by column, which is quickest in NumPy."""
    total = matrices[..., 0] * vectors[..., :1]
    for j in range(1, vectors.shape[-1]):
        total += matrices[..., j] * vectors[..., j, None]
    return total


def _product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Multiply small matrices. NumPy is slow on single numbers, and on a transposed view."""
    if left.shape[-1] == 1:
        return left * right
    return np.ascontiguousarray(left) @ np.ascontiguousarray(right)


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
