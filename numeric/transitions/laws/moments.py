"""The integrals over a step that fix a Gaussian or a square-root law.

With A(u) the integral of the speed from u to the end of the step, they are

- the log of the decay, -A(t0);
- the shift, ∫ intercept exp(-A) du, so that the mean is u0*decay + shift;
- the spread: the Gaussian variance ∫ σ² exp(-2A) du, or the χ² scale ∫ σ² exp(-A) du / 4.

Nothing divides by the speed, so they hold when it is zero or negative.
"""

from functools import lru_cache

import numpy as np
import sympy as sp

from expansions.codegen import Functions
from expansions.density.breaks import breaks_of
from expansions.formulas.pieces import Above, Branch
from expansions.formulas.special import exprel
from expansions.models.laws import AffineLaw, exact_law
from expansions.models.scalar import Diffusion
from expansions.symbols import side, t, t0
from numeric.quadrature import PanelRule

_RULE = PanelRule(8)

# Eight Gauss points are exact to degree 15. Where the terms of degree 6 and 7 are this small,
# those are below rounding.
_SMOOTH = 1e-6
_NEGLIGIBLE = 1e-12
_BLOCK = 2048
_MAX_PANELS = 2**15


class StepMoments:
    """The three integrals for one model with an exact law."""

    def __init__(self, model: Diffusion) -> None:
        law = exact_law(model)
        assert law is not None
        self.law, self._breaks = law, breaks_of(model)
        self._speeds, self._share = (2, 1.0) if law.dimension is None else (1, 0.25)
        parts = sp.Tuple(law.speed, law.intercept, law.volatility)
        self.constant, self._stepwise = not parts.has(t, side), not parts.has(t)
        if self._stepwise:
            closed = [moment.xreplace({side: (t0 + t) / 2}) for moment in closed_moments(law)]
            self._functions = Functions(closed, [t0, t], model.symbols)
        else:
            self._functions = Functions(parts, [t], model.symbols)

    def __call__(
        self, theta: np.ndarray, start: np.ndarray, end: np.ndarray, with_gradient: bool = False
    ) -> np.ndarray:
        """Shape (3, 1, steps); the gradient follows the value along the middle axis.

        A step has NaN if the volatility is not positive on it or the quadrature fails.
        """
        if self.constant:
            return dual(self._functions, with_gradient, theta, start, end)
        with np.errstate(all="ignore"):
            blocks = [
                self._integrate(theta, start[i : i + _BLOCK], end[i : i + _BLOCK], with_gradient)
                for i in range(0, max(len(end), 1), _BLOCK)
            ]
        return np.concatenate(blocks, axis=2)

    def _integrate(
        self, theta: np.ndarray, start: np.ndarray, end: np.ndarray, with_gradient: bool
    ) -> np.ndarray:
        """Cut the steps at the breaks, then halve each panel until it is resolved."""
        cut, cuts = self._breaks.inside(theta, start, end)
        owner = np.insert(np.arange(len(end)), cut, cut)
        left, right = np.insert(start, cut + 1, cuts), np.insert(end, cut, cuts)
        done = []
        for depth in range(50):
            panels, tail = self._panels(theta, left, right - left, with_gradient)
            rough = (tail > _SMOOTH) & (tail * (right - left) > _NEGLIGIBLE * (end - start)[owner])
            if depth == 49 or rough.sum() > _MAX_PANELS:
                panels[..., rough], rough[:] = np.nan, False
            if not rough.any():
                done.append((owner, left, panels))
                break
            done.append((owner[~rough], left[~rough], panels[..., ~rough]))
            middle = (left + right)[rough] / 2
            owner = np.tile(owner[rough], 2)
            left, right = np.append(left[rough], middle), np.append(middle, right[rough])
        if len(done) == 1 and not len(cut):
            return done[0][2]
        owner, left, panels = (np.concatenate(part, axis=-1) for part in zip(*done, strict=True))
        order = np.lexsort((left, owner))
        return self._chain(owner[order], panels[..., order])

    def _panels(
        self, theta: np.ndarray, left: np.ndarray, width: np.ndarray, with_gradient: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """The integrals over each panel, and how far it is from resolved."""
        if self._stepwise:
            return dual(self._functions, with_gradient, theta, left, left + width), 0 * width
        times, slopes = _RULE.times(left, width), list[tuple]()
        if with_gradient:
            (speed, intercept, sigma), slopes = self._functions.with_sparse_gradient(theta, times)
        else:
            speed, intercept, sigma = self._functions(theta, times)
        decay = np.exp(-_RULE.to_end(speed, width))
        noise = self._share * np.where(sigma > 0, sigma, np.nan) * decay**self._speeds
        values = np.array([-speed, intercept * decay, noise * sigma])
        panels = np.zeros((3, 1 + len(theta) * with_gradient, len(left)))
        panels[:, 0] = _RULE.integral(values, width)
        if slopes:
            # What the speed, the intercept and the volatility at each node add to each integral.
            weights = width * _RULE.weights[:, None]
            shift, spread = -_RULE.to_end_transposed(weights * values[1:], width)
            effects = [
                {0: -weights, 1: shift, 2: self._speeds * spread},
                {1: weights * decay},
                {2: 2 * weights * noise},
            ]
            for coefficient, parameter, slope in slopes:
                for integral, effect in effects[coefficient].items():
                    panels[integral, 1 + parameter] += np.einsum(
                        "ij,ij->j", effect, np.broadcast_to(slope, effect.shape)
                    )
        sizes = abs(values).max(axis=1) + 1e-300
        sizes[0] += 1e-6 / width  # A speed so small cannot matter.
        return panels, (_RULE.tail(values) / sizes).max(axis=0)

    def _chain(self, owner: np.ndarray, panels: np.ndarray) -> np.ndarray:
        """Join each step's panels pairwise: what one adds decays through the next."""
        while (same := owner[1:] == owner[:-1]).any():
            rank = np.arange(len(owner)) - np.searchsorted(owner, owner)
            (first,) = np.nonzero(same & (rank[:-1] % 2 == 0))
            early, late = panels[..., first], panels[..., first + 1]
            carried = [
                early[0],
                _decayed(early[1], late[0]),
                _decayed(early[2], self._speeds * late[0]),
            ]
            panels[..., first] = late + carried
            owner, panels = owner[rank % 2 == 0], panels[..., rank % 2 == 0]
        return panels


step_moments = lru_cache(maxsize=128)(StepMoments)


def closed_moments(law: AffineLaw) -> list[sp.Expr]:
    """The three integrals for constant coefficients, in t0 and t."""
    step = t - t0
    speeds, share = (2, 1) if law.dimension is None else (1, sp.Rational(1, 4))
    sigma = law.volatility
    spread = share * sigma * Branch(Above(sigma), sigma, sp.nan)
    return [-law.speed * step, law.intercept * reach(law.speed), spread * reach(speeds * law.speed)]


def reach(speed: sp.Expr) -> sp.Expr:
    """(1 - exp(-speed Δ))/speed, right at a speed of 0 too."""
    return (t - t0) * exprel(-speed * (t - t0))


def dual(
    functions: Functions, with_gradient: bool, theta: np.ndarray, *at: np.ndarray
) -> np.ndarray:
    """For each expression its value and, if asked, its gradient along the same axis."""
    if not with_gradient:
        return functions(theta, *at)[:, None]
    values, gradients = functions.with_gradient(theta, *at)
    return np.concatenate([values[:, None], gradients], axis=1)


def _decayed(f: np.ndarray, exponent: np.ndarray) -> np.ndarray:
    """The product f * exp(exponent), where each is a value followed by its gradient."""
    product = f.copy()
    product[1:] += f[0] * exponent[1:]
    product *= np.exp(exponent[0])
    return product
