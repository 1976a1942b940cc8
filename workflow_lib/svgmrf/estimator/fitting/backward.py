"""The approximate backward map: the inverse of the thresholded correlations, eigenvalues floored."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from svgmrf.estimator.fitting.correlation import Standardised, soft_threshold
from svgmrf.estimator.fitting.floor import pack_floored_inverse
from svgmrf.estimator.fitting.packed import ComponentMatrix

# Components up to this size are decomposed whole, all of one size in one call.
_SMALL = 24


def backward_map(
    X: np.ndarray,
    rows: np.ndarray,
    nu: float,
    floor: float,
    sign_screen: bool = False,
    dtype: type = np.float64,
) -> tuple[ComponentMatrix, int]:
    """One group's map, and the number of eigenvalues that were raised to the floor."""
    genes = Standardised(X, rows)
    scale = np.full(X.shape[1], len(rows) ** -0.5)
    lower = soft_threshold(genes.moments(rows, dtype)[0], np.zeros_like(scale), scale, nu)
    backward, floored = invert_components(lower, genes.constant, floor, dtype)
    return screen_signs(backward, lower) if sign_screen else backward, floored


def screen_signs(backward: ComponentMatrix, lower: sparse.csr_array) -> ComponentMatrix:
    """Keep an entry only where its partial correlation has the sign of the thresholded correlation.

    Thresholding takes more from the weak correlation of two genes that share a neighbour than that
    neighbour explains. The inverse makes up for it with a false edge of the opposite sign.
    """
    rows, columns = lower.tocoo().coords
    pairs = backward.row_start[rows] + backward.rank[columns]
    kept = np.concatenate(
        [pairs[backward.values[pairs] * lower.data < 0], backward.row_start + backward.rank]
    )
    values = np.zeros(len(backward.values), backward.values.dtype)
    values[kept] = backward.values[kept]
    return backward._replace(values=values)


def invert_components(
    lower: sparse.csr_array, absent: np.ndarray, floor: float, dtype: type = np.float64
) -> tuple[ComponentMatrix, int]:
    """Invert I + lower + lowerᵀ, one connected component at a time."""
    component = connected_components(lower, directed=False)[1].astype(np.int64)
    size_of = np.bincount(component)[component]
    order = np.lexsort((component, size_of))
    sizes, firsts, counts = np.unique(size_of[order], return_index=True, return_counts=True)
    rank, row_start = np.empty_like(component), np.empty_like(component)
    rank[order] = (np.arange(len(component)) - np.repeat(firsts, counts)) % size_of[order]
    row_start[order] = np.cumsum(rank[order] + 1) - (rank[order] + 1)
    values: np.ndarray = np.empty((rank + 1).sum(), dtype)
    by_size = lower[order]
    floored = 0
    for size, first, count in zip(sizes.tolist(), firsts, counts, strict=True):
        step = count if size <= _SMALL else size
        for start in range(first, first + count, step):
            rows = by_size[start : start + step]
            stacked = sparse.csr_array((rows.data, rank[rows.indices], rows.indptr), shape=(step, size))
            out = values[row_start[order[start]] :][: step * (size + 1) // 2]
            floored += (_invert_small if size <= _SMALL else _invert_large)(stacked, floor, out)
    return ComponentMatrix(component, rank, row_start, values, absent), floored


def _invert_small(stacked: sparse.csr_array, floor: float, out: np.ndarray) -> int:
    size = stacked.shape[1]
    values, vectors = np.linalg.eigh(stacked.toarray().reshape(-1, size, size) + np.eye(size), UPLO="L")
    inverses = (vectors / np.maximum(values, floor)[:, None, :]) @ vectors.mT
    out[:] = inverses[:, np.tri(size, dtype=bool)].ravel()
    return int((values < floor).sum())


def _invert_large(lower: sparse.csr_array, floor: float, out: np.ndarray) -> int:
    return pack_floored_inverse(lower.astype(out.dtype, copy=False), floor, out)
