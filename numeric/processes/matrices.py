"""Linear algebra on many small matrices at once, in which a failure gives NaN and not an error."""

import numpy as np

#: A pivot below this share of its variance is rounding error, so the covariance is singular.
_SINGULAR = 1e-14


def cholesky(covariance: np.ndarray) -> np.ndarray:
    """Return the lower triangular root of each matrix, with NaN unless it is positive definite."""
    rest, root = covariance, np.zeros_like(covariance)
    with np.errstate(all="ignore"):
        for k in range(covariance.shape[-1]):
            pivot = rest[..., :1, 0]
            pivot = np.where(pivot > _SINGULAR * abs(covariance[..., k, k, None]), pivot, np.nan)
            root[..., k:, k] = column = rest[..., 0] / np.sqrt(pivot)
            rest = rest[..., 1:, 1:] - column[..., 1:, None] * column[..., None, 1:]
    return root


def whitening(root: np.ndarray) -> np.ndarray:
    """Invert each lower triangular `root`. The inverse makes errors independent and standard."""
    inverse = np.zeros_like(root)
    with np.errstate(all="ignore"):
        for k, unit in enumerate(np.eye(root.shape[-1])):
            earlier = (root[..., k, :k, None] * inverse[..., :k, :]).sum(axis=-2)
            inverse[..., k, :] = (unit - earlier) / root[..., k, k, None]
    return inverse


def applied(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Multiply each matrix by its vector."""
    return np.einsum("...ij,...j->...i", matrices, vectors)


def square_root(covariance: np.ndarray) -> np.ndarray:
    """Return a square root of a covariance matrix, which unlike Cholesky's may be singular."""
    scale = np.sqrt(covariance.diagonal(0, -2, -1).clip(0))[..., None]
    products = scale * scale.mT
    correlation = np.divide(covariance, products, np.zeros_like(products), where=products > 0)
    values, vectors = np.linalg.eigh(np.where(np.isfinite(correlation), correlation, 0))
    return scale * (vectors * np.sqrt(values.clip(0))[..., None, :]) @ vectors.mT
