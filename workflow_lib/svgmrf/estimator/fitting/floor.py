"""Inverts one component after raising its low eigenvalues, which is a correction of low rank."""

import numpy as np
from scipy import sparse

from svgmrf.estimator.fitting.elimination import Reduced
from svgmrf.estimator.fitting.packed import pack_into
from svgmrf.estimator.numerics import lapack
from svgmrf.estimator.numerics.lanczos import low_eigenpairs

_SPARSE_FROM = 200
_RESIDUAL = {"float32": 1e-4, "float64": 1e-10}
# How far under the floor an eigenvalue that Lanczos missed may lie, for a check in single precision.
_SLACK = 1e-4


def pack_floored_inverse(lower: sparse.csr_array, floor: float, out: np.ndarray) -> int:
    """`floored_inverse`, packed into `out`; by sparse methods where the component is large."""
    if lower.shape[0] >= _SPARSE_FROM:
        lift = _lift(*low_eigenpairs(lower, floor, _RESIDUAL[lower.dtype.name]), floor)
        # Definite exactly when no eigenvalue is left under the floor.
        if Reduced(lower, 1 - floor + min(_SLACK, floor / 100), lift, np.dtype(np.float32)).is_definite():
            Reduced(lower, 1.0, lift, lower.dtype).pack_inverse(out)
            return len(lift)
    inverse, floored = floored_inverse(lower, floor)
    pack_into(inverse, out)
    return floored


def floored_inverse(lower: sparse.csr_array, floor: float) -> tuple[np.ndarray, int]:
    """The lower triangle of the floored inverse of I + lower + lowerᵀ, and how many eigenvalues rose."""
    lift = np.empty((0, lower.shape[0]))
    if not lapack.cholesky(_dense(lower, 1 - floor, lift)):
        lift = _lift(*lapack.eigenpairs_below(_dense(lower, 1.0, lift), floor), floor)
    matrix = _dense(lower, 1.0, lift)
    lapack.invert(matrix)
    return matrix, len(lift)


def _lift(values: np.ndarray, vectors: np.ndarray, floor: float) -> np.ndarray:
    """Rows whose Gram matrix, once added, takes these eigenvalues to the floor."""
    return np.sqrt(np.maximum(floor - values, 0))[:, None] * vectors


def _dense(lower: sparse.csr_array, diagonal: float, lift: np.ndarray) -> np.ndarray:
    # Entries that decay from exact zeros become subnormal, which is very slow on some processors.
    # A background far below the rounding error prevents that.
    matrix = lower.toarray()
    matrix += np.finfo(lower.dtype).eps ** 2
    np.fill_diagonal(matrix, diagonal)
    if len(lift):
        lapack.add_gram(matrix, lift)
    return matrix
