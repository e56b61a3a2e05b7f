"""The exact filter of a linear Gaussian model of any size."""

from functools import cached_property
from statistics import NormalDist

import numpy as np
import sympy as sp

from expansions.codegen import Functions, compiled
from expansions.density.breaks import INSIDE
from expansions.errors import ModelError
from expansions.symbols import side, t
from numeric.filters.base import Filter, Filtered
from numeric.filters.coordinates import Coordinates
from numeric.filters.kalman import Cells, Smoother, System
from numeric.filters.prior import drivers, no_stationary_law
from numeric.processes.linear import LinearSystem, Moments, with_slopes
from numeric.processes.matrices import applied, square_root
from numeric.transitions.affine import AffineTransition


class KalmanFilter(Filter):
    """The Kalman filter, on the exact steps of the process."""

    method = "kalman"

    def __init__(self, coordinates: Coordinates, values: np.ndarray, times: np.ndarray) -> None:
        super().__init__(coordinates, values, times)
        observed, noisy = self.observed, coordinates.noisy
        formulas = tuple(coordinates.rewritten(observed.observe[column]) for column in noisy)
        deviations = tuple(observed.noise[column] for column in noisy)
        self._columns = coordinates.affine(formulas) if noisy else None
        self._variances = compiled(tuple(h**2 for h in deviations), (t,), observed.symbols)
        self._columns_vary = sp.Tuple(*formulas, *deviations).has(t, side)
        coordinates_vary = sp.Tuple(*coordinates.forward).has(t, side)
        self._varies = self.process.model.varies_in_time or coordinates_vary
        self._affine = AffineTransition(self.process) if self.process.affine_law else None
        self._changes = [coordinates.affine(f) for f in (coordinates.inverse, coordinates.forward)]
        known = coordinates.known(values)
        flat = ~np.isin(np.arange(self.process.dimension), observed.unseen)
        flat[list(coordinates.columns)] = True
        self._flat = flat
        self.cells, self.first_cells = (
            Cells(
                values[rows, noisy],
                times[rows],
                self._varies,
                known[rows] if coordinates.columns else None,
                flat,
            )
            for rows in (np.s_[:], np.s_[:1])
        )

    def run(self, theta: np.ndarray) -> "KalmanFiltered":
        with np.errstate(all="ignore"):
            system = System(*(part[0] for part in self.system(theta, False)))
            if not all(np.isfinite(part).all() for part in system):
                raise ModelError("The model has no value or no positive volatility on some step.")
            try:
                found = KalmanFiltered(self, theta, system)
            except np.linalg.LinAlgError:
                raise ModelError("The covariance of a step is not positive definite.") from None
        if not np.isfinite(found.loglik):
            raise ModelError("The `noise` of a column must be zero on all dates, or on none.")
        return found

    def table(
        self, functions: Functions, with_gradient: bool, theta: np.ndarray, times: np.ndarray
    ) -> np.ndarray:
        """Return an `affine` table by time. Its first axis holds the value and any derivatives."""
        found = np.moveaxis(with_slopes(functions, with_gradient, theta, times), 0, -1)
        return found.reshape(*found.shape[:2], -1, self.process.dimension + 1)

    def system(self, theta: np.ndarray, with_gradient: bool) -> System:
        """Return the system. Each array has a first axis for its value and any derivatives."""
        times = self.times if self._columns_vary else self.times[:1]
        variances = np.moveaxis(with_slopes(self._variances, with_gradient, theta, times), 0, -1)
        table = np.empty((*variances.shape, self.process.dimension + 1))
        if self._columns:
            table = self.table(self._columns, with_gradient, theta, times)
        columns = [table[..., -1], table[..., :-1], variances]
        if not self._columns_vary:
            columns = [part[:, 0] for part in columns]
        first, later = self._prior(theta, with_gradient), self._steps(theta, with_gradient)
        decay, shift, noise = map(np.hstack, zip(first, later, strict=True))
        return System._make([*columns, decay, shift[..., 0], noise])

    def _steps(self, theta: np.ndarray, with_gradient: bool) -> Moments:
        """Return the moments of each kind of step, in the filter's coordinates."""
        lengths, own = self.cells.steps[1:], self.observed.dynamics(theta)
        starts, ends = (self.times[:-1], self.times[1:]) if self._varies else (0 * lengths, lengths)
        if self._affine:
            parts = self._affine.moments(own, starts, ends, with_gradient)
            moments = Moments(*(part[..., None, None] for part in parts))
        else:
            moments, positions = LinearSystem.of(self.process, own, with_gradient).moments(
                starts, ends
            )
            moments = moments.take(positions)
        moments = Moments(*(_padded(part, len(theta) * with_gradient) for part in moments))
        if self.coordinates.are_states:
            return moments

        def change(functions: Functions, times: np.ndarray) -> Moments:
            table = self.table(functions, with_gradient, theta, times)
            return Moments(table[..., :-1], table[..., -1:], 0 * table[..., :-1])

        to_states, to_coordinates = map(change, self._changes, (starts, ends))
        return to_states.then(moments).then(to_coordinates)

    def _prior(self, theta: np.ndarray, with_gradient: bool) -> Moments:
        """Return the step to the first date: the stationary law of the states that are unseen."""
        size, unseen = self.process.dimension, np.flatnonzero(~self._flat)
        decay, shift, noise = (
            np.zeros((1 + len(theta) * with_gradient, 1, size, n)) for n in (size, 1, size)
        )
        noise[0, 0] = np.diag(self._flat)
        if len(unseen):
            system = LinearSystem.of(self.process, self.observed.dynamics(theta), with_gradient)
            start = self.times[0] + INSIDE * (self.times[1] - self.times[0])
            table = _padded(system.coefficients(np.array(start)), len(theta) * with_gradient)
            kept = np.array(drivers(self.process, unseen))
            slope, intercept, covariance = np.split(table[:, kept], [size, size + 1], axis=-1)
            if not np.linalg.eigvals(np.nan_to_num(slope[0][:, kept])).real.max() < 0:
                raise no_stationary_law(self.process, unseen)
            mean, spread = _stationary(slope[..., kept], intercept, covariance[..., kept])
            among = kept.searchsorted(unseen)
            shift[:, 0, unseen] = mean[:, among]
            noise[:, 0, unseen[:, None], unseen] = spread[:, among[:, None], among]
        return Moments(decay, shift, noise)


class KalmanFiltered(Filtered):
    """The smoother of all the dates, less that of the first alone."""

    def __init__(self, owner: KalmanFilter, theta: np.ndarray, system: System) -> None:
        self._owner, self._theta, self._system = owner, theta, system
        by_date = [system.variances.ndim == 2] * 3 + [True] * 3
        self._first_rows = [np.s_[:1] if has_axis else np.s_[:] for has_axis in by_date]
        first = System(*(part[rows] for part, rows in zip(system, self._first_rows, strict=True)))
        self._all, self._first = Smoother(owner.cells, system), Smoother(owner.first_cells, first)
        self.loglik = self._all.loglik - self._first.loglik

    @cached_property
    def gradient(self) -> np.ndarray:
        total = np.zeros(len(self._theta))
        with np.errstate(all="ignore"):
            jets = self._owner.system(self._theta, True)
        parts = jets, self._all.gradient, self._first.gradient, self._first_rows
        for jet, slopes, first, rows in zip(*parts, strict=True):
            total += jet[1:].reshape(len(total), slopes.size) @ slopes.ravel()
            total -= jet[1:, rows].reshape(len(total), first.size) @ first.ravel()
        return total

    @cached_property
    def contributions(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self._all.contributions()[1:]

    @cached_property
    def normal_scores(self) -> np.ndarray:
        centres, deviations = self.predictions()
        return (self._owner.values[1:] - centres) / deviations

    def predictions(self) -> tuple[np.ndarray, np.ndarray]:
        (means, covariances, _, _), system = self._all.filtered, self._system
        coordinates, values = self._owner.coordinates, self._owner.values
        centres, variances = np.empty((2, *values.shape))
        states, exact = list(coordinates.columns), list(coordinates.columns.values())
        centres[:, exact], variances[:, exact] = means[:, states], covariances[:, states, states]
        spread = np.sum(system.loadings @ covariances * system.loadings, axis=-1)
        centres[:, coordinates.noisy] = system.intercept + applied(system.loadings, means)
        variances[:, coordinates.noisy] = spread + system.variances
        return centres[1:], np.sqrt(variances[1:])

    def law(self, smoothed: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean and the covariance of the states on each date."""
        owner, whole = self._owner, self._all
        means, covariances = (whole.means, whole.covariances[0]) if smoothed else whole.filtered[2:]
        if owner.coordinates.are_states:
            return means, covariances
        inverse = owner.coordinates.affine(owner.coordinates.inverse)
        table = owner.table(inverse, False, self._theta, owner.times)[0]
        slopes = table[..., :-1]
        return applied(slopes, means) + table[..., -1], slopes @ covariances @ slopes.mT

    def states(self, smoothed: bool) -> tuple[np.ndarray, np.ndarray]:
        means, covariances = self.law(smoothed)
        return means, np.sqrt(covariances.diagonal(0, 1, 2).clip(0))

    def quantiles(self, smoothed: bool, share: float) -> np.ndarray:
        means, deviations = self.states(smoothed)
        return means + NormalDist().inv_cdf(share) * deviations

    def draw(self, date: int, count: int, random: np.random.Generator) -> np.ndarray:
        mean, covariance = (part[date] for part in self.law(smoothed=False))
        return mean + random.standard_normal((count, len(mean))) @ square_root(covariance).T


def _padded(jet: np.ndarray, count: int) -> np.ndarray:
    """Add to the diffusion's derivatives zeros for the columns' parameters, up to `count`."""
    return np.concatenate([jet, np.zeros((1 + count - len(jet), *jet.shape[1:]))])


def _stationary(
    slope: np.ndarray, intercept: np.ndarray, covariance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Solve B m + a = 0 and B S + S Bᵀ + V = 0, for arrays that carry their derivatives."""
    unit = np.eye(slope.shape[-1])
    operator = np.einsum("ik,jl->ijkl", slope[0], unit)
    operator = (operator + operator.transpose(1, 0, 3, 2)).reshape(unit.size, unit.size)

    def lyapunov(sources: np.ndarray) -> np.ndarray:
        flat = sources.reshape(-1, unit.size)
        return -np.linalg.solve(operator, flat.T).T.reshape(sources.shape)

    mean, spread = -np.linalg.solve(slope[0], intercept[:1]), lyapunov(covariance[:1])
    moved = slope[1:] @ spread
    return (
        np.vstack([mean, -np.linalg.solve(slope[0], intercept[1:] + slope[1:] @ mean)]),
        np.vstack([spread, lyapunov(covariance[1:] + moved + moved.mT)]),
    )
