"""Inverts one component after raising its low eigenvalues, which is a correction of low rank."""

import numpy as np
from scipy import sparse

from svgmrf.estimator.numerics import lapack
from svgmrf.estimator.numerics.lanczos import low_eigenpairs

_LANCZOS_FROM = 200
_RESIDUAL = {"float32": 1e-4, "float64": 1e-10}
# How far under the floor an eigenvalue that Lanczos missed may lie, for a check in single precision.
_SLACK = 1e-4


def floored_inverse(lower: sparse.csr_array, floor: float) -> tuple[np.ndarray, int]:
    """The lower triangle of the floored inverse of I + lower + lowerᵀ, and how many eigenvalues rose."""
    size, dtype = lower.shape[0], lower.dtype
    lift, slack, check_dtype = np.empty((0, size)), 0.0, dtype
    if size >= _LANCZOS_FROM:
        lift = _lift(*low_eigenpairs(lower, floor, _RESIDUAL[dtype.name]), floor)
        slack, check_dtype = min(_SLACK, floor / 100), np.dtype(np.float32)
    # The factorisation exists exactly when no eigenvalue is left under the floor.
    if not lapack.cholesky(_dense(lower, 1 - floor + slack, lift, check_dtype)):
        lift = _lift(*lapack.eigenpairs_below(_dense(lower, 1.0, lift[:0], dtype), floor), floor)
    matrix = _dense(lower, 1.0, lift, dtype)
    lapack.invert(matrix)
    return matrix, len(lift)


def _lift(values: np.ndarray, vectors: np.ndarray, floor: float) -> np.ndarray:
    """Rows whose Gram matrix, once added, takes these eigenvalues to the floor."""
    return np.sqrt(np.maximum(floor - values, 0))[:, None] * vectors


def _dense(lower: sparse.csr_array, diagonal: float, lift: np.ndarray, dtype: np.dtype) -> np.ndarray:
    # Entries that decay from exact zeros become subnormal, which is very slow on some processors.
    # A background far below the rounding error prevents that.
    matrix = lower.astype(dtype, copy=False).toarray()
    matrix += np.finfo(dtype).eps ** 2
    np.fill_diagonal(matrix, diagonal)
    if len(lift):
        lapack.add_gram(matrix, lift)
    return matrix
