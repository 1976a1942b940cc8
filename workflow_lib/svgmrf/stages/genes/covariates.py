"""What is projected out of the genes before they are tested."""

import numpy as np

_DEPTH_DEGREE = 3
# A residual sum of squares below this share of the raw one is rounding error: the gene is constant.
CONSTANT_SHARE = 1e-10


def orthonormal_basis(columns: np.ndarray) -> np.ndarray:
    """An orthonormal basis of columns whose entries are of order 1; a lost dimension is a zero column."""
    vectors, lengths, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors * (lengths > 1e-8 * np.sqrt(len(columns)))


def intercept_basis(n_spots: int) -> np.ndarray:
    return np.full((n_spots, 1), 1 / np.sqrt(n_spots))


def depth_basis(totals: np.ndarray) -> np.ndarray:
    """An intercept and a cubic in log depth."""
    depth = np.log(np.maximum(totals, 1))
    return orthonormal_basis(np.vander(depth - depth.mean(), _DEPTH_DEGREE + 1))
