"""The moments of dr = (c(s) - α(s) r) ds + σ(s) dW.

They are nested integrals of c, α and σ, taken on Gauss panels that are halved until rounding is
all that is left. Nothing divides by the speed, so it may be zero or negative.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from expansions.errors import ModelError
from numeric.pricing.dynamics import Breaks
from numeric.pricing.gaussian import Gaussian, Moments
from numeric.quadrature import PanelRule

_RULE = PanelRule(16)
_WIDEST = 1 / 8  # Nodes at most five days apart, so that a short bump is seen.
_SMOOTH, _NEGLIGIBLE = 1e-11, 1e-16
_MAX_HALVINGS, _MAX_PANELS = 50, 2**17


@dataclass(frozen=True)
class Linear(Gaussian):
    """`coefficients` gives α, c and σ at an array of times."""

    coefficients: Callable[[np.ndarray], np.ndarray]
    breaks: Breaks

    def moments(self, starts: np.ndarray | float, ends: np.ndarray) -> Moments:
        spans = np.array(np.broadcast_arrays(starts, ends))
        first, last = spans.min(), spans.max()
        regular = np.arange(first, last, _WIDEST)
        edges = np.unique(np.concatenate([regular, self.breaks(last), spans.ravel()]))
        rights, panels = self._resolve(edges[edges >= first])
        begin, end = np.searchsorted(rights, spans.reshape(2, -1), side="right")
        return Moments(*_joined(panels, begin, end - begin).reshape(-1, *spans.shape[1:]))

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


def _joined(panels: np.ndarray, begin: np.ndarray, count: np.ndarray) -> np.ndarray:
    """The moments over `count` panels from each `begin`, from runs of 1, 2, 4, … panels."""
    found = np.repeat(np.array(Moments())[:, None], len(begin), axis=1)
    runs, length = panels, 1
    with np.errstate(over="ignore", invalid="ignore"):
        while length <= count.max():
            (takes,) = np.nonzero(count & length)
            run = runs[:, begin[takes] + (count[takes] & (length - 1))]
            found[:, takes] = Moments(*found[:, takes]).then(Moments(*run))
            runs = np.array(Moments(*runs[:, :-length]).then(Moments(*runs[:, length:])))
            length *= 2
    return found
