"""Exact prices where dr = (c(s) - α(s) r) ds + σ(s) dW.

The rate and its integral I are jointly normal, so a bond is worth exp(-E[I] + Var[I]/2). Their
moments are nested integrals of c, α and σ, taken on Gauss panels that are halved until rounding
is all that is left. Nothing divides by the speed, so it may be zero or negative.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from expansions.errors import ModelError
from numeric.pricing.dynamics import Breaks, Formulas, lognormal_odds
from numeric.quadrature import PanelRule

_RULE = PanelRule(16)
_WIDEST = 1 / 8  # Nodes at most five days apart, so that a short bump is seen.
_SMOOTH, _NEGLIGIBLE = 1e-11, 1e-16
_MAX_HALVINGS, _MAX_PANELS = 50, 2**17


class Moments(NamedTuple):
    """Over a span from a rate r: E[r'] = decay*r + shift and E[I] = duration*r + accrual."""

    decay: Any = 1.0
    shift: Any = 0.0
    duration: Any = 0.0
    accrual: Any = 0.0
    rate_variance: Any = 0.0
    covariance: Any = 0.0
    integral_variance: Any = 0.0

    def then(self, later: "Moments") -> "Moments":
        """The moments over this span and the next."""
        carried = later.duration * self.rate_variance
        return Moments(
            later.decay * self.decay,
            later.decay * self.shift + later.shift,
            self.duration + later.duration * self.decay,
            self.accrual + later.duration * self.shift + later.accrual,
            later.decay * later.decay * self.rate_variance + later.rate_variance,
            later.decay * (self.covariance + carried) + later.covariance,
            self.integral_variance
            + later.duration * (2 * self.covariance + carried)
            + later.integral_variance,
        )


@dataclass(frozen=True)
class Gaussian(Formulas):
    """`coefficients` gives α, c and σ at an array of times."""

    coefficients: Callable[[np.ndarray], np.ndarray]
    breaks: Breaks

    def log_bond(self, r0: np.ndarray, maturity: np.ndarray) -> np.ndarray:
        span = self.moments(0.0, maturity)
        return span.integral_variance / 2 - span.accrual - span.duration * r0

    def exercise_odds(
        self, r0: np.ndarray, sign: int, strike: np.ndarray, expiry: float, maturity: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        today = np.array(expiry)
        deviation = self.moments(expiry, maturity).duration * np.sqrt(
            self.moments(0.0, today).rate_variance
        )
        moneyness = self.log_bond(r0, maturity) - self.log_bond(r0, today) - np.log(strike)
        return lognormal_odds(sign, moneyness, deviation)

    def moments(self, start: float, ends: np.ndarray) -> Moments:
        """The moments from `start` to each of `ends`."""
        last = ends.max()
        regular = np.arange(start, last, _WIDEST)
        edges = np.unique(np.r_[start, regular, self.breaks(last), ends.ravel()])
        rights, panels = self._resolve(edges[edges >= start])
        spans = accumulate(map(Moments._make, panels.T.tolist()), Moments.then, initial=Moments())
        table = np.array(list(spans)).T
        return Moments(*table[:, np.searchsorted(rights, ends, side="right")])

    def _resolve(self, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The right ends and the moments of panels on which all is smooth, in order."""
        left, right = edges[:-1], edges[1:]
        rights, found = [np.empty(0)], [np.empty((len(Moments._fields), 0))]
        for _ in range(_MAX_HALVINGS):
            if not len(left):
                order = np.argsort(np.concatenate(rights), kind="stable")
                return np.concatenate(rights)[order], np.concatenate(found, axis=1)[:, order]
            panels, smooth = self._panels(left, right - left)
            rights.append(right[smooth])
            found.append(panels[:, smooth])
            middle = (left + right)[~smooth] / 2
            left, right = np.r_[left[~smooth], middle], np.r_[middle, right[~smooth]]
            if len(left) > _MAX_PANELS or (left == right).any():
                break
        raise ModelError(
            f"The coefficients are unbounded or change too fast {left.min():.4g} years ahead, "
            "so there is no price that far out."
        )

    def _panels(self, left: np.ndarray, width: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The moments over each panel, and whether they can be trusted."""
        running = partial(_RULE.from_start, width=width)
        whole = partial(_RULE.integral, width=width)
        times = _RULE.times(left, width)
        speed, intercept, sigma = self.coefficients(times)
        if not (sound := ~np.isnan(speed + intercept) & (sigma >= 0)).all():
            raise ModelError(
                f"The model has no value or a negative volatility {times[~sound].min():.3g} "
                "years ahead, so there is no price that far out."
            )
        with np.errstate(all="ignore"):
            decay, total = np.exp(-running(speed)), np.exp(-whole(speed))
            pull, noise = intercept / decay, (sigma / decay) ** 2
            spill = decay * running(noise)
            panels = Moments(
                total,
                total * whole(pull),
                whole(decay),
                whole(decay * running(pull)),
                total**2 * whole(noise),
                total * whole(spill),
                2 * whole(decay * running(spill)),
            )
            integrands = np.array([speed, decay, pull, noise])
            tails = _RULE.tail(integrands)
            allowed = np.maximum(_SMOOTH * abs(integrands).max(axis=1), _NEGLIGIBLE / width)
            smooth = (tails <= allowed).all(axis=0) & (whole(abs(speed)) < 2)
        return np.array(panels), smooth & np.isfinite(allowed).all(axis=0)
