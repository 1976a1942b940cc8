"""Inverts one component after raising its low eigenvalues, which is a correction of low rank."""

import numpy as np
from scipy import sparse

from svgmrf.estimator import lapack


def floored_inverse(lower: sparse.csr_array, floor: float, dtype: np.dtype) -> tuple[np.ndarray, int]:
    """The lower triangle of the floored inverse of I + lower + lowerᵀ, and how many eigenvalues rose."""
    lift = np.empty((0, lower.shape[0]))
    if not lapack.cholesky(_dense(lower, 1 - floor, lift, dtype)):
        values, vectors = lapack.eigenpairs_below(_dense(lower, 1.0, lift, dtype), floor)
        lift = np.sqrt(np.maximum(floor - values, 0))[:, None] * vectors
    matrix = _dense(lower, 1.0, lift, dtype)
    lapack.invert(matrix)
    return matrix, len(lift)


def _dense(lower: sparse.csr_array, diagonal: float, lift: np.ndarray, dtype: np.dtype) -> np.ndarray:
    matrix = lower.astype(dtype).toarray()
    np.fill_diagonal(matrix, diagonal)
    if len(lift):
        lapack.add_gram(matrix, lift)
    return matrix
