"""Positive definiteness and log-determinant of a sparse symmetric matrix."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu


def log_determinant(matrix: sparse.csr_array) -> float:
    """Minus infinity unless the matrix is positive definite.

    It is so exactly when elimination along the diagonal meets positive pivots only.
    """
    if matrix.diagonal().min() <= 0:
        return -np.inf
    try:
        factors = splu(
            matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
    except RuntimeError:  # singular
        return -np.inf
    pivots = factors.U.diagonal()
    if (factors.perm_r != factors.perm_c).any() or not (pivots > 0).all():
        return -np.inf
    return float(np.log(pivots).sum())
