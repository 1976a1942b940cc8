"""Inverts one component after raising its low eigenvalues, which is a correction of low rank."""

import numpy as np
from scipy import sparse
from scipy.linalg import eigh_tridiagonal

from svgmrf.estimator.fitting.elimination import Reduced
from svgmrf.estimator.fitting.packed import pack_into
from svgmrf.estimator.numerics import lapack
from svgmrf.estimator.numerics.compiled import compiled
from svgmrf.estimator.numerics.threads import take_turns

# Under this many genes, a dense inverse is as fast.
_SPARSE_FROM = 200
# Of an eigenvector: under the last digit that a rough fit, or a table, keeps.
_RESIDUAL = {"float32": 1e-4, "float64": 1e-10}
# How far under the floor an eigenvalue that Lanczos missed may lie, for a check in single precision.
_SLACK = 1e-4
# Lanczos steps before convergence is first checked, and their growth between checks, each of which is dear.
_FIRST_CHECK = 30
_GROWTH = 1.25
# A Lanczos step costs this much for each stored entry, where a dense decomposition costs the size cubed.
_STEP_COST = 30


def pack_floored_inverse(lower: sparse.csr_array, floor: float, out: np.ndarray) -> int:
    """`floored_inverse`, packed into `out`; by sparse methods where the component is large."""
    if lower.shape[0] >= _SPARSE_FROM:
        lift = _lift(*low_eigenpairs(lower, floor, _RESIDUAL[lower.dtype.name]), floor)
        take_turns()
        # Definite exactly when no eigenvalue is left under the floor.
        if Reduced(lower, 1 - floor + min(_SLACK, floor / 100), lift, np.dtype(np.float32)).is_definite():
            take_turns()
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


def low_eigenpairs(lower: sparse.csr_array, limit: float, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues of I + lower + lowerᵀ under `limit`, and their eigenvectors as rows.

    Those returned have converged, but some may be missing: Lanczos sees a repeated eigenvalue once,
    and it gives up, returning none, where a dense decomposition would be cheaper.
    """
    size = lower.shape[0]
    most = min(size // 2, size**3 // (_STEP_COST * max(1, lower.nnz)))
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
    # Bounds on how far the last two vectors lean towards earlier ones. They are not known at first.
    rounding, leaning, leaned, is_due = np.finfo(basis.dtype).eps, 1.0, 1.0, False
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
        beside[step] = _project_out(basis[max(step - 1, 0) : step + 1], image)
        # Rounding grows by the recurrence (Simon 1984). Before it matters, two vectors in a row are cleaned.
        reach = np.abs(diagonal[: step + 1] - diagonal[step]).max() + 2 * beside[: step + 1].max()
        carried = beside[step - 1] * leaned if step else 0.0
        leaned, leaning = leaning, (reach * (leaning + rounding) + carried) / max(beside[step], tolerance)
        if is_due or leaning > tolerance / 10:
            beside[step] = _project_out(basis[: step + 1], image)
            leaning, is_due = rounding, leaned > rounding
        if beside[step] <= tolerance:
            return step + 1
        for i in range(len(image)):
            image[i] /= beside[step]
    return goal


@compiled
def _project_out(known: np.ndarray, vector: np.ndarray) -> float:
    """In place, for orthonormal rows. Returns the length that is left."""
    overlap = np.dot(np.dot(known, vector), known)
    for i in range(len(vector)):
        vector[i] -= overlap[i]
    return np.sqrt(np.dot(vector, vector))
