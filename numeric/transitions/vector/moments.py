"""The mean and the covariance of a step of dX = (a(t) + B(t) X) dt + noise of covariance V(t).

The propagator Ψ(s) from s to the end of a panel solves Ψ(s) = I + ∫ Ψ B, by collocation at the
Gauss nodes. Then the step's mean is Ψ(t0) X0 + ∫ Ψ a, and its covariance is ∫ Ψ V Ψᵀ. A panel that
holds a break, or that the nodes do not resolve, is cut in two.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from expansions.codegen import compiled
from expansions.density.breaks import breaks_of
from expansions.models.vector import VectorDiffusion
from expansions.symbols import side, t
from numeric.quadrature import PanelRule

_POINTS = 8
_RULE = PanelRule(_POINTS)
_TO_END = _RULE.to_end(np.eye(_POINTS), np.ones(1))
#: The rule's error is about the square of the last Legendre terms, which are held below this.
_TAIL = 1e-6
#: A panel that was halved so often is a billionth of its step, and is taken as it is.
_DEEPEST = 30
#: With more panels than this for each step, the coefficients are too fast to follow.
_MOST_PANELS = 64


class Moments(NamedTuple):
    """X = decay X0 + shift + an error of this covariance.

    The first axis holds the value and then any derivatives in the parameters, and the second runs
    over the steps. `shift` is a column.
    """

    decay: np.ndarray
    shift: np.ndarray
    covariance: np.ndarray

    def take(self, which: np.ndarray | slice) -> "Moments":
        return Moments(*(part[:, which] for part in self))

    def then(self, later: "Moments") -> "Moments":
        """The moments over these steps followed by the `later` ones."""
        return Moments(
            _times(later.decay, self.decay),
            _times(later.decay, self.shift) + later.shift,
            _times(_times(later.decay, self.covariance), later.decay.mT) + later.covariance,
        )


class LinearMoments:
    """The moments of one linear Gaussian model."""

    def __init__(self, model: VectorDiffusion) -> None:
        assert model.coefficients.line is not None
        (intercept, slope), self._size = model.coefficients.line, model.dimension
        table = slope.row_join(intercept).row_join(model.coefficients.covariance)
        self._table = compiled(tuple(table), (t,), model.symbols)
        self._breaks, self.constant = breaks_of(model), not table.has(t, side)

    def __call__(
        self, theta: np.ndarray, t0: np.ndarray, t: np.ndarray, with_gradient: bool = False
    ) -> tuple[Moments, np.ndarray]:
        """The moments of the distinct steps, and for each step its place among them."""
        with np.errstate(all="ignore"):
            return self._over(theta, t0, t, with_gradient, _MOST_PANELS * (len(t) + 64), _DEEPEST)

    def _over(
        self,
        theta: np.ndarray,
        t0: np.ndarray,
        t: np.ndarray,
        with_gradient: bool,
        most: int,
        depth: int,
    ) -> tuple[Moments, np.ndarray]:
        place = np.arange(len(t))
        if self.constant:
            t, place = np.unique(t - t0, return_inverse=True)
            t0 = np.zeros(len(t))
        moments, rough = self._panels(theta, t0, t - t0, with_gradient)
        cuts = np.where(rough & (depth > 0), (t0 + t) / 2, np.nan)
        owners, times = self._breaks.inside(theta, t0, t)
        cuts[owners] = times
        (cut,) = np.nonzero(np.isfinite(cuts))
        if 2 * len(cut) > most or depth < -_DEEPEST:
            moments.covariance[:, cut] = np.nan
        elif len(cut):
            ends = np.r_[t0[cut], cuts[cut]], np.r_[cuts[cut], t[cut]]
            halves, where = self._over(theta, *ends, with_gradient, most, depth - 1)
            joined = halves.take(where[: len(cut)]).then(halves.take(where[len(cut) :]))
            for whole, part in zip(moments, joined, strict=True):
                whole[:, cut] = part
        return moments, place

    def _panels(
        self, theta: np.ndarray, left: np.ndarray, width: np.ndarray, with_gradient: bool
    ) -> tuple[Moments, np.ndarray]:
        """The moments by one panel each, and which panels are too wide for that."""
        size, nodes = self._size, _RULE.times(left, width).T
        if with_gradient:
            values, slopes = self._table.with_gradient(theta, nodes)
            table = np.concatenate([values[:, None], slopes], axis=1)
        else:
            table = self._table(theta, nodes)[:, None]
        # The axes are the derivatives, the panels, the nodes, and those of [B, a, V] times width.
        table = np.moveaxis(table, 0, -1).reshape(*table.shape[1:], size, 2 * size + 1)
        table = table * width[:, None, None, None]
        lost = ~np.isfinite(table[0]).all(axis=(1, 2, 3))
        table[:, lost] = 0
        propagator = _propagator(table[..., :size])
        table = _times(propagator, table)
        table[..., size + 1 :] = _times(table[..., size + 1 :], propagator.mT)
        decay, shift, covariance = np.split(
            np.einsum("q,pnqij->pnij", _RULE.weights, table), [size, size + 1], axis=-1
        )
        decay[0] += np.eye(size)
        covariance[:, lost] = np.nan
        # Each integrand is measured against the deviations of the states that it links.
        deviation = np.sqrt(abs(table[0, ..., size + 1 :].diagonal(0, 2, 3)).max(axis=1))
        columns = np.hstack([deviation, np.ones((len(width), 1)), 1 / deviation])
        scaled = table[0] * columns[:, None, None, :] / deviation[:, None, :, None]
        scaled = scaled.reshape(len(width), _POINTS, -1)
        rough = (_RULE.tail(scaled) > _TAIL * (1 + abs(scaled).max(axis=1))).any(axis=1)
        return Moments(decay, shift, covariance), rough


linear_moments = lru_cache(maxsize=128)(LinearMoments)


def _propagator(slope: np.ndarray) -> np.ndarray:
    """Ψ at the nodes, from Ψ_q = I + Σ_r T_qr Ψ_r B_r, with its derivatives."""
    count, size = slope.shape[1], slope.shape[-1]
    order = _POINTS * size
    system = np.einsum("qr,nrij->nriqj", _TO_END, slope[0]).reshape(count, order, order)
    try:
        inverse = np.linalg.inv(np.eye(order) - system)
    except np.linalg.LinAlgError:
        return np.full_like(slope, np.nan)

    def solved(source: np.ndarray) -> np.ndarray:
        rows = source.swapaxes(2, 3).reshape(len(source), count, size, order) @ inverse
        return rows.reshape(len(source), count, size, _POINTS, size).swapaxes(2, 3)

    value = solved(np.broadcast_to(np.eye(size), slope[:1].shape))
    moved = _TO_END @ (value @ slope[1:]).reshape(len(slope) - 1, count, _POINTS, size**2)
    return np.concatenate([value, solved(moved.reshape(slope[1:].shape))])


def _times(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The product of matrices that carry their derivatives."""
    product = left @ right[:1]
    product[1:] += left[:1] @ right[1:]
    return product
