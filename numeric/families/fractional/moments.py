"""The sample moments behind both estimators.

Over any span, σΔX = Δr + Θ∫(r − b). So the covariance of the noise over that span is
[I Θ] M [I Θ]ᵀ, where M is the second moment of (Δr, ∫(r − b)). In the paper's letters the blocks
of M are Cov(Δr), −B and C. The estimators use M over four spans.
"""

from enum import IntEnum

import numpy as np
from scipy import fft

from numeric.families.fractional.arguments import Array


class Span(IntEnum):
    """The position of each span's moment matrix M in a stack of moments."""

    STEP = 0  # Changes over one step give σ.
    HORIZON = 1  # Changes over the horizon give Θ.
    FINE = 2  # These are second differences over one step.
    COARSE = 3  # These are second differences over two steps. Their ratio to FINE gives H.


def noise_covariance(moment: Array, pull: Array) -> Array:
    """Return the covariance of σΔX over the span of `moment`, when ΘΔ is `pull`."""
    mix = np.hstack([np.eye(len(pull)), pull])
    return mix @ moment @ mix.T


def roughness(moments: Array, pull: Array) -> Array:
    """Estimate each component's H from the growth of its second differences with the span."""
    fine, coarse = (np.diag(noise_covariance(moments[s], pull)) for s in (Span.FINE, Span.COARSE))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.nan_to_num(np.log2(coarse / fine) / 2)


class Windows:
    """The pair (Δr, ∫(r − b)) over every window of each span, in units of one step."""

    def __init__(self, values: Array, lag: int, variant: str) -> None:
        centred = values - values.mean(axis=0)
        self._midpoints = (centred[1:] + centred[:-1]) / 2
        steps = np.hstack([np.diff(centred, axis=0), self._midpoints])
        sums = np.vstack([0 * steps[0], steps.cumsum(axis=0)])
        horizon = sums[lag:] - sums[:-lag]
        dimension = values.shape[1]
        # Raising b by 1 lowers the integral over each span by this much.
        self._lengths = [1, lag, 0, 0]
        if variant == "published":  # It has no drift within a step, and full weight at both ends.
            steps[:, dimension:] = 0
            horizon[:, dimension:] += (centred[lag:] + centred[:-lag]) / 2
            self._lengths = [0, lag + 1, 0, 0]
        pairs = steps[1:] + steps[:-1]
        self._rows = [steps, horizon, steps[1:] - steps[:-1], pairs[2:] - pairs[:-2]]

    @property
    def steps(self) -> int:
        """The number of steps in the sample."""
        return len(self._midpoints)

    def moments(self) -> Array:
        """Return the moment matrix M for each span."""
        return np.array([rows.T @ rows / len(rows) for rows in self._rows])

    def reweighted(self, counts: Array) -> tuple[Array, Array]:
        """Return the change in b, and M for each span, when each step is drawn `counts` times.

        A window is drawn whole with the step at its middle, so no product spans the joint of
        two blocks, where the rates would seem to jump.
        """
        shift = counts @ self._midpoints / counts.sum() - self._midpoints.mean(axis=0)
        moments = []
        for rows, length in zip(self._rows, self._lengths, strict=True):
            first = (self.steps - len(rows)) // 2
            weights = counts[first : first + len(rows)]
            moved = rows - np.concatenate([0 * shift, length * shift])
            moments.append((moved.T * weights) @ moved / max(weights.sum(), 1))
        return shift, np.array(moments)


def sample_moments(values: Array, lag: int, variant: str) -> Array:
    """Return the moment matrix M for each span, with a horizon of `lag` steps."""
    moments = Windows(values, lag, variant).moments()
    if variant == "published":
        moments[Span.STEP] *= (len(values) - 1) / len(values)
        moments[Span.HORIZON] = _plain_sums(autocovariances(values, lag))
    return moments


def autocovariances(values: Array, lags: int) -> Array:
    """Return γ(k) = Cov(r[u + k], r[u]) for k = 0 … `lags`, each slice about its own mean."""
    centred = values - values.mean(axis=0)
    size = fft.next_fast_len(len(values) + lags, real=True)
    spectra = fft.rfft(centred.T, size)
    products = np.array([fft.irfft(one * spectra.conj(), size)[:, : lags + 1] for one in spectra])
    late = centred[::-1].cumsum(axis=0)[::-1][: lags + 1]
    early = centred.cumsum(axis=0)[::-1][: lags + 1]
    pairs = (len(values) - np.arange(lags + 1))[:, None, None]
    return (products.transpose(2, 0, 1) - late[:, :, None] * early[:, None] / pairs) / (pairs - 1)


def memory(values: Array) -> int:
    """Return the first lag, in steps, by which every rate's autocorrelation has fallen to 1/e."""
    spectra = fft.rfft((values - values.mean(axis=0)).T, 2 * len(values))
    products = fft.irfft(abs(spectra) ** 2)[:, : len(values)]
    return int((products < products[:, :1] / np.e).argmax(axis=1).max())


def _plain_sums(gamma: Array) -> Array:
    """Return the moment matrix M over the horizon, with each integral a sum over all the lags."""
    mirrored = gamma.transpose(0, 2, 1)
    b = (gamma - mirrored).sum(axis=0)
    c = np.tensordot(np.arange(len(gamma), 0, -1), gamma + mirrored, 1) - len(gamma) * gamma[0]
    return np.block([[2 * gamma[0] - gamma[-1] - mirrored[-1], -b.T], [-b, c]])
