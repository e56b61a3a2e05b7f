"""Many small Gaussian laws at once. A covariance that is not positive definite gives NaN."""

import numpy as np


def cholesky(covariance: np.ndarray) -> np.ndarray:
    """The lower triangular root of each matrix."""
    rest, root = np.array(covariance), np.zeros_like(covariance)
    with np.errstate(all="ignore"):
        for k in range(covariance.shape[-1]):
            root[..., k:, k] = column = rest[..., 0] / np.sqrt(rest[..., :1, 0])
            rest = rest[..., 1:, 1:] - column[..., 1:, None] * column[..., None, 1:]
    return root


def whitening(covariance: np.ndarray) -> np.ndarray:
    """The inverse of each root. It turns an error into independent standard normal values."""
    root, inverse = cholesky(covariance), np.zeros_like(covariance)
    with np.errstate(all="ignore"):
        for k, unit in enumerate(np.eye(root.shape[-1])):
            earlier = (root[..., k, :k, None] * inverse[..., :k, :]).sum(axis=-2)
            inverse[..., k, :] = (unit - earlier) / root[..., k, k, None]
    return inverse


def applied(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Each matrix times its vector."""
    return np.einsum("...ij,...j->...i", matrices, vectors)
