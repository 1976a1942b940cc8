"""The few lowest eigenpairs of a sparse thresholded correlation matrix, by Lanczos iteration."""

import numpy as np
from scipy import sparse
from scipy.linalg import eigh_tridiagonal

from svgmrf.estimator.numerics.compiled import compiled

_FIRST_CHECK = 30
_GROWTH = 1.25


def low_eigenpairs(lower: sparse.csr_array, limit: float, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues of I + lower + lowerᵀ under `limit`, and their eigenvectors as rows.

    Those returned have converged, but some may be missing: Lanczos sees a repeated eigenvalue once,
    and it gives up, returning none, where a dense decomposition would be cheaper.
    """
    size = lower.shape[0]
    most = size // 2
    basis = np.empty((most + 1, size), lower.dtype)
    start = np.random.default_rng(0).standard_normal(size)
    basis[0] = start / np.linalg.norm(start)
    diagonal, beside = np.empty(most), np.empty(most)
    steps = 0
    while steps < most:
        goal = min(most, max(_FIRST_CHECK, int(steps * _GROWTH)))
        steps = _extend(
            lower.indptr, lower.indices, lower.data, basis, diagonal, beside, steps, goal, tolerance
        )
        tridiagonal = diagonal[:steps], beside[: steps - 1]
        # The first Ritz value over the limit counts too: it may still be on its way down.
        last = min(_count_below(*tridiagonal, limit), steps - 1)
        # The highest converge last, so the lower ones are not worth computing before they have.
        for first in (max(last - 1, 0), 0):
            values, vectors = eigh_tridiagonal(*tridiagonal, select="i", select_range=(first, last))
            if (np.abs(beside[steps - 1] * vectors[-1]) > np.maximum(tolerance, (values - limit) / 10)).any():
                break
        else:
            low = values < limit
            return values[low], vectors[:, low].T.astype(basis.dtype) @ basis[:steps]
    return np.empty(0), np.empty((0, size))


@compiled
def _count_below(diagonal: np.ndarray, beside: np.ndarray, limit: float) -> int:
    """By Sturm's rule, the number of negative pivots of the shifted tridiagonal matrix."""
    count, pivot = 0, 1.0
    for at in range(len(diagonal)):
        pivot = diagonal[at] - limit - (beside[at - 1] ** 2 / pivot if at else 0.0)
        if pivot == 0:
            pivot = 1e-300
        count += pivot < 0
    return count


@compiled
def _extend(
    starts: np.ndarray,
    columns: np.ndarray,
    entries: np.ndarray,
    basis: np.ndarray,
    diagonal: np.ndarray,
    beside: np.ndarray,
    steps: int,
    goal: int,
    tolerance: float,
) -> int:
    """Take steps up to `goal`, or until the basis spans an invariant subspace. Returns their number."""
    for step in range(steps, goal):
        vector, image = basis[step], basis[step + 1]
        for i in range(len(vector)):
            total = vector[i]
            for at in range(starts[i], starts[i + 1]):
                j = np.uint32(columns[at])
                total += entries[at] * vector[j]
                image[j] += entries[at] * vector[i]
            image[i] = total
        diagonal[step] = np.dot(vector, image)
        # The recurrence against the last two vectors, then once more against all, for rounding.
        for first in (max(step - 1, 0), 0):
            known = basis[first : step + 1]
            overlap = np.dot(np.dot(known, image), known)
            for i in range(len(image)):
                image[i] -= overlap[i]
        beside[step] = np.sqrt(np.dot(image, image))
        if beside[step] <= tolerance:
            return step + 1
        for i in range(len(image)):
            image[i] /= beside[step]
    return goal
