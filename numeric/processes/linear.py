"""The exact step of a linear Gaussian process, dX = (a(t) + B(t) X) dt + noise of covariance V(t).

The propagator Ψ(s) from s to the end of a panel solves Ψ(s) = I + ∫ Ψ B, by collocation at the
Gauss nodes. The panel's mean is then Ψ(t0) X0 + ∫ Ψ a, and its covariance is ∫ Ψ V Ψᵀ. A step is
cut at its breaks, and each panel is halved until the nodes resolve it. Nothing divides by a
speed, so speeds may be zero or negative.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from expansions.codegen import Functions, compiled
from expansions.symbols import side, t
from numeric.processes.process import Process
from numeric.quadrature import PanelRule

_POINTS = 8
RULE = PanelRule(_POINTS)
_TO_END = RULE.to_end(np.eye(_POINTS), np.ones(1))
#: The rule's relative error is about the square of the last Legendre terms, so where those are
#: below this, the error is near rounding.
_RESOLVED = 1e-6
#: A panel is left as it is if its error is below this share of the whole step's integral.
_NEGLIGIBLE = 1e-12
#: After so many halvings a panel is as short as rounding allows.
_MAX_HALVINGS = 50
#: The coefficients are too fast to follow if they need more panels than this for each step, and
#: more matrix entries than this in all.
_MOST_PANELS, _MOST_ENTRIES = 32, 2**15


class Moments(NamedTuple):
    """The law ``X = decay @ X0 + shift + error``, where the error has this `covariance`.

    The first axis holds the value and then any derivatives in the parameters, and the second runs
    over the steps. The last two hold matrices, of which `shift` is one column.
    """

    decay: np.ndarray
    shift: np.ndarray
    covariance: np.ndarray

    def take(self, which: np.ndarray | slice) -> "Moments":
        """Return the moments of some of the steps."""
        return Moments(*(part[:, which] for part in self))

    def put(self, which: np.ndarray, others: "Moments") -> None:
        """Replace the moments of some of the steps."""
        for whole, part in zip(self, others, strict=True):
            whole[:, which] = part

    def then(self, later: "Moments") -> "Moments":
        """Return the moments over these steps followed by the `later` ones."""
        return Moments(
            _times(later.decay, self.decay),
            _times(later.decay, self.shift) + later.shift,
            _times(_times(later.decay, self.covariance), later.decay.mT) + later.covariance,
        )


#: A function from the starts and the widths of panels to their moments, and to the relative size
#: of each panel's last Legendre terms.
Panels = Callable[[np.ndarray, np.ndarray], tuple[Moments, np.ndarray]]
#: A function from the starts and the ends of steps to the breaks inside them: for each break, the
#: position of its step and its time.
Cuts = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class LinearSystem:
    """The coefficients of a linear Gaussian process, at given values of its parameters.

    Attributes
    ----------
    coefficients : callable
        It takes an array of times and gives the matrices B, a and V side by side on the last two
        axes. A first axis holds the value and then any derivatives in the parameters.
    constant : bool
        Whether the coefficients are the same at all times.
    cuts : callable, optional
        It finds the breaks inside steps.
    resolved : float
        The relative size of the last Legendre terms below which a panel is not halved.
    constant_slope : bool
        Whether B at least is the same at all times, so that panels of one width share their Ψ.
    """

    coefficients: Callable[[np.ndarray], np.ndarray]
    constant: bool
    cuts: Cuts | None = None
    resolved: float = _RESOLVED
    constant_slope: bool = False

    @classmethod
    def of(cls, process: Process, theta: np.ndarray, with_gradient: bool = False) -> "LinearSystem":
        """Return the system of a Gaussian `process`."""
        functions, constant, constant_slope = _coefficients_of(process)
        shape = process.dimension, 2 * process.dimension + 1

        def coefficients(times: np.ndarray) -> np.ndarray:
            values = with_slopes(functions, with_gradient, theta, times)
            return np.moveaxis(values, 0, -1).reshape(*values.shape[1:], *shape)

        cuts = partial(process.breaks.inside, theta)
        return cls(coefficients, constant, cuts, constant_slope=constant_slope)

    def with_integral(self, level: float = 0.0) -> "LinearSystem":
        """Add as a last state the integral of the rate, which is `level` plus all the states."""

        def coefficients(times: np.ndarray) -> np.ndarray:
            table = self.coefficients(times)
            size = table.shape[-2]
            wider = np.zeros((*table.shape[:-2], size + 1, 2 * size + 3))
            wider[..., :size, :size] = table[..., :size]
            wider[..., :size, size + 1 : -1] = table[..., size:]
            wider[0, ..., size, :size], wider[0, ..., size, size + 1] = 1, level
            return wider

        return replace(self, coefficients=coefficients)

    def moments(self, starts: np.ndarray, ends: np.ndarray) -> tuple[Moments, np.ndarray]:
        """Return the moments of the distinct steps, and each step's position among them."""
        with np.errstate(all="ignore"):
            if not self.constant:
                moments = integrated(self._panels, self.cuts, starts, ends, self.resolved)
                return moments, np.arange(len(ends))
            lengths, positions = np.unique(ends - starts, return_inverse=True)
            return self._by_squaring(lengths, _MAX_HALVINGS), positions

    def _by_squaring(self, lengths: np.ndarray, halvings: int) -> Moments:
        """Double a short step repeatedly, since with constant coefficients its halves are alike."""
        moments, tails = self._panels(0 * lengths, lengths)
        if halvings and (rough := tails > _RESOLVED).any():
            half = self._by_squaring(lengths[rough] / 2, halvings - 1)
            moments.put(rough, half.then(half))
        return moments

    def _panels(self, left: np.ndarray, width: np.ndarray) -> tuple[Moments, np.ndarray]:
        # The axes are the derivatives, the panels, the nodes, and those of [B, a, V].
        table = self.coefficients(RULE.times(left, width).T) * width[:, None, None, None]
        size, undefined = table.shape[-2], ~np.isfinite(table[0]).all(axis=(1, 2, 3))
        table[:, undefined] = 0
        distinct: Any = slice(None)
        alike: Any = distinct
        if self.constant_slope and len(width) > _POINTS and not undefined.any():
            # Times far from zero round equal widths differently, by less than this.
            _, distinct, alike = np.unique(np.log(width).round(11), True, True)
        propagator, solver = _propagator(table[0, distinct, ..., :size])
        propagator, solver = propagator[alike], solver[alike] if len(table) > 1 else solver
        integrands = propagator @ table[0]
        integrands[..., size + 1 :] = integrands[..., size + 1 :] @ propagator.mT
        totals = np.einsum("q,nqij->nij", RULE.weights, integrands)[None]
        if len(table) > 1:
            totals = np.vstack([totals, _derivatives(table, propagator, solver)])
        decay, shift, covariance = np.split(totals, [size, size + 1], axis=-1)
        decay[0] += np.eye(size)
        covariance[:, undefined] = np.nan
        # Each integrand is measured against the deviations of the states that it links.
        deviation = np.sqrt(abs(integrands[..., size + 1 :].diagonal(0, 2, 3)).max(axis=1)) + 1e-100
        columns = np.hstack([deviation, np.ones((len(width), 1)), 1 / deviation])
        scaled = integrands * columns[:, None, None, :] / deviation[:, None, :, None]
        scaled = scaled.reshape(len(width), _POINTS, size * (2 * size + 1))
        tails = (RULE.tail(scaled) / (1 + abs(scaled).max(axis=1))).max(axis=1)
        return Moments(decay, shift, covariance), tails


def integrated(
    panels: Panels,
    cuts: Cuts | None,
    starts: np.ndarray,
    ends: np.ndarray,
    resolved: float = _RESOLVED,
) -> Moments:
    """Return the moments of each step. They are NaN where the coefficients cannot be followed."""
    cut, times = cuts(starts, ends) if cuts else (np.empty(0, int), np.empty(0))
    owner = np.insert(np.arange(len(ends)), cut, cut)
    left, right = np.insert(starts, cut + 1, times), np.insert(ends, cut, times)
    done = []
    for halvings in range(_MAX_HALVINGS + 1):
        moments, tails = panels(left, right - left)
        rough = (tails > resolved) & (tails * (right - left) > _NEGLIGIBLE * (ends - starts)[owner])
        most = max(_MOST_PANELS * len(ends), _MOST_ENTRIES // max(moments.decay[:, :1].size, 1))
        if halvings == _MAX_HALVINGS or rough.sum() > most:
            moments.covariance[:, rough], rough[:] = np.nan, False
        if not rough.any():
            break
        done.append((owner[~rough], left[~rough], *moments.take(~rough)))
        middle, owner = (left + right)[rough] / 2, np.tile(owner[rough], 2)
        left, right = np.append(left[rough], middle), np.append(middle, right[rough])
    if not (done or len(cut)):
        return moments
    owners, lefts, *parts = zip(*done, (owner, left, *moments), strict=True)
    owner, moments = np.concatenate(owners), Moments(*map(np.hstack, parts))
    order = np.lexsort((np.concatenate(lefts), owner))
    return _chained(owner[order], moments.take(order))


def joined(pieces: Moments, first: np.ndarray, counts: np.ndarray) -> Moments:
    """Return the moments over `counts` consecutive `pieces` from each of `first`.

    The spans may overlap. Each is put together from shared runs of 1, 2, 4, … pieces.
    """
    found = Moments(*(np.zeros((len(part), len(first), *part.shape[2:])) for part in pieces))
    found.decay[0] = np.eye(found.decay.shape[-1])
    runs, length = pieces, 1
    while length <= counts.max():
        (takes,) = np.nonzero(counts & length)
        run = runs.take(first[takes] + (counts[takes] & (length - 1)))
        found.put(takes, found.take(takes).then(run))
        runs, length = runs.take(np.s_[:-length]).then(runs.take(np.s_[length:])), 2 * length
    return found


def with_slopes(
    functions: Functions, with_gradient: bool, theta: np.ndarray, *at: np.ndarray
) -> np.ndarray:
    """Return each formula's value and, if asked, its gradient, together along the second axis."""
    if not with_gradient:
        return functions(theta, *at)[:, None]
    values, gradients = functions.with_gradient(theta, *at)
    return np.concatenate([values[:, None], gradients], axis=1)


@lru_cache(maxsize=128)
def _coefficients_of(process: Process) -> tuple[Functions, bool, bool]:
    """Compile B, a and V side by side. Say too whether all of them, and whether B, are constant."""
    assert process.linear_drift is not None
    intercept, speed, _ = process.linear_drift
    table = (-speed).row_join(intercept).row_join(process.covariance)
    functions = compiled(tuple(table), (t,), process.symbols)
    return functions, not table.has(t, side), not speed.has(t, side)


def _chained(owner: np.ndarray, moments: Moments) -> Moments:
    """Join the panels of each step in pairs, until each step has one."""
    while (same := owner[1:] == owner[:-1]).any():
        is_even = (np.arange(len(owner)) - np.searchsorted(owner, owner)) % 2 == 0
        (first,) = np.nonzero(same & is_even[:-1])
        moments.put(first, moments.take(first).then(moments.take(first + 1)))
        owner, moments = owner[is_even], moments.take(is_even)
    return moments


def _propagator(slope: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Solve Ψ_q = I + Σ_r T_qr Ψ_r B_r for Ψ at the nodes, and return the system's inverse too."""
    count, size = len(slope), slope.shape[-1]
    order = _POINTS * size
    system = np.einsum("qr,nrij->nriqj", _TO_END, slope).reshape(count, order, order)
    try:
        solver = np.linalg.inv(np.eye(order) - system)
    except np.linalg.LinAlgError:
        solver = np.full_like(system, np.nan)
    return solver.reshape(count, _POINTS, size, _POINTS, size).sum(axis=1).swapaxes(1, 2), solver


def _derivatives(table: np.ndarray, propagator: np.ndarray, solver: np.ndarray) -> np.ndarray:
    """Differentiate the integrals of Ψ B, Ψ a and Ψ V Ψᵀ over each panel.

    Most parameters move only one of B, a and V, so each part is worked out for those alone.
    """
    count, size, slopes = len(solver), table.shape[-2], table[1:]
    moves, totals = np.asarray(slopes.any(axis=(1, 2, 3))), np.zeros_like(slopes[:, :, 0])
    weighted = propagator * RULE.weights[:, None, None]
    in_drift, in_noise = moves[:, : size + 1].any(axis=1), moves[:, size + 1 :].any(axis=1)
    totals[in_drift, ..., : size + 1] = _summed(weighted, slopes[in_drift, ..., : size + 1])
    spread = slopes[in_noise, ..., size + 1 :] @ propagator.mT
    totals[in_noise, ..., size + 1 :] = _summed(weighted, spread)
    if (in_slope := moves[:, :size].any(axis=1)).any():
        # The change in Ψ solves the same system as Ψ does, with the source Σ_r T_qr Ψ_r dB_r.
        pushed = propagator @ slopes[in_slope, ..., :size]
        source = (_TO_END @ pushed.reshape(*pushed.shape[:3], size**2)).reshape(pushed.shape)
        changes = source.transpose(1, 0, 3, 2, 4).reshape(count, -1, _POINTS * size) @ solver
        right = table[0] * RULE.weights[:, None, None]
        right[..., size + 1 :] = right[..., size + 1 :] @ propagator.mT
        added = changes @ right.reshape(count, _POINTS * size, -1)
        added = added.reshape(count, len(pushed), size, -1).swapaxes(0, 1)
        added[..., size + 1 :] += added[..., size + 1 :].mT.copy()
        totals[in_slope] += added
    return totals


def _summed(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Multiply the matrices at each node and sum over the nodes, as one product for each panel."""
    count, size = len(left), left.shape[-1]
    rows = left.swapaxes(1, 2).reshape(count, size, _POINTS * size)
    return rows @ right.reshape(len(right), count, _POINTS * size, right.shape[-1])


def _times(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Multiply matrices that carry their derivatives, by the product rule."""
    product = left @ right[:1]
    product[1:] += left[:1] @ right[1:]
    return product
