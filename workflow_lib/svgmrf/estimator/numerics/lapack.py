"""LAPACK calls that work in place and release the GIL, which scipy's own wrappers hold.

Matrices are C-ordered float32 or float64, and only their lower triangle counts. To Fortran that is
the upper triangle.
"""

import ctypes
from functools import cache
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address


@cache
def _routine(library: str, name: str, n_arguments: int) -> Any:
    address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * n_arguments)(address)


def _call(library: str, name: str, dtype: np.dtype, *arguments: bytes | int | float | np.ndarray) -> None:
    types: dict[type, Any] = {bytes: "S1", int: np.intc, float: dtype}
    arrays = [a if isinstance(a, np.ndarray) else np.array(a, types[type(a)]) for a in arguments]
    if not all(a.flags.c_contiguous and (a.dtype.kind != "f" or a.dtype == dtype) for a in arrays):
        raise TypeError(f"{name} needs contiguous arrays of one precision.")
    prefix = {"float32": "s", "float64": "d"}[dtype.name]
    _routine(library, prefix + name, len(arrays))(*(array.ctypes.data for array in arrays))


def _lapack(name: str, dtype: np.dtype, *arguments: bytes | int | float | np.ndarray) -> bool:
    status = np.zeros(1, np.intc)
    _call("lapack", name, dtype, *arguments, status)
    return bool(status[0] == 0)


def add_gram(matrix: np.ndarray, rows: np.ndarray) -> None:
    """matrix += rowsᵀ rows."""
    size = len(matrix)
    rows = np.ascontiguousarray(rows, matrix.dtype)
    _call("blas", "syrk", matrix.dtype, b"U", b"N", size, len(rows), 1.0, rows, size, 1.0, matrix, size)


def cholesky(matrix: np.ndarray) -> bool:
    """Overwrite with the Cholesky factor. False if the matrix is not positive definite."""
    return _lapack("potrf", matrix.dtype, b"U", len(matrix), matrix, len(matrix))


def invert(matrix: np.ndarray) -> None:
    """Overwrite a positive definite matrix with its inverse."""
    if not (cholesky(matrix) and _lapack("potri", matrix.dtype, b"U", len(matrix), matrix, len(matrix))):
        raise np.linalg.LinAlgError("The matrix is not positive definite.")


def eigenpairs_below(matrix: np.ndarray, limit: float) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues up to `limit`, and their eigenvectors as rows. Destroys the matrix."""
    size, dtype = len(matrix), matrix.dtype
    lowest = -2.0 * size  # no entry of a correlation matrix exceeds 1
    values, vectors, found = np.empty(size, dtype), np.empty((size, size), dtype), np.zeros(1, np.intc)
    work, integer_work = np.empty(70 * size, dtype), np.empty(10 * size, np.intc)
    problem = (b"V", b"V", b"U", size, matrix, size, lowest, float(limit), 0, 0, 0.0)
    results = (found, values, vectors, size, np.empty(2 * size, np.intc))
    if not _lapack("syevr", dtype, *problem, *results, work, len(work), integer_work, len(integer_work)):
        raise np.linalg.LinAlgError("The eigenvalues did not converge.")
    return values[: found[0]], vectors[: found[0]].copy()
