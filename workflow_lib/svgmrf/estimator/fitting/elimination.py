"""Inverts a sparse matrix plus a term of low rank, with dense work on its core only.

Most genes of a thresholded correlation matrix have few neighbours. Eliminating them one by one is cheap and
exact, and leaves a core of a third to a half of the genes: a tenth of the dense arithmetic.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from svgmrf.estimator.numerics import lapack
from svgmrf.estimator.numerics.compiled import compiled

# A gene with more neighbours than this is cheaper in the core.
_MOST_NEIGHBOURS = 64
# The sparse part alone need not be definite. A gene whose pivot falls this low stays in the core.
_LEAST_PIVOT = 0.2


class _Factor(NamedTuple):
    """The genes in order of elimination, core last; each eliminated one's pivot and sparse column of L."""

    order: np.ndarray
    pivots: np.ndarray
    starts: np.ndarray
    neighbours: np.ndarray
    multipliers: np.ndarray


class Reduced:
    """diag(diagonal) + lower + lowerᵀ + liftᵀ lift, reduced to its core. One use destroys it.

    The lift's rows are a border of extra variables with the diagonal −1, so that they cause no fill.
    """

    def __init__(
        self, lower: sparse.csr_array, diagonal: float | np.ndarray, lift: np.ndarray, dtype: np.dtype
    ) -> None:
        border = np.array(lift.T, np.float64, order="C")
        *parts, linked, entries = _eliminate(
            lower.indptr,
            lower.indices,
            lower.data.astype(np.float64, copy=False),
            np.full(len(border), diagonal),
            border,
        )
        self._factor = factor = _Factor(*parts)
        outer, inner = np.split(factor.order, [len(factor.pivots)])
        # Entries that decay from exact zeros become subnormal, which is very slow on some processors.
        # A background far below the rounding error prevents that.
        self._background = float(np.finfo(dtype).eps) ** 2
        self._core = np.empty((len(inner), len(inner)), dtype)
        _gather_core(linked, entries, inner, self._background, self._core)
        self._border_multipliers = border[outer] / factor.pivots[:, None]
        corner = np.eye(len(lift)) + border[outer].T @ self._border_multipliers
        self._whitening = np.linalg.inv(np.linalg.cholesky(corner))
        self._lift = self._whitening @ border[inner].T
        if self._lift.size:
            lapack.add_gram(self._core, self._lift)

    def is_definite(self) -> bool:
        return not len(self._core) or lapack.cholesky(self._core)

    def pack_inverse(self, out: np.ndarray) -> None:
        factor, core, rank = self._factor, self._core, len(self._lift)
        if len(core):
            lapack.invert(core)
        # The inverse grows from the border and the core outwards, in reverse order of elimination.
        known = rank + len(core)
        inverse = np.empty((rank + len(factor.order),) * 2, core.dtype)
        _mirror_into(core, inverse, rank)
        del core, self._core
        pulled = (self._whitening.T @ self._lift).astype(inverse.dtype)
        across = pulled @ inverse[rank:known, rank:known]
        inverse[:rank, rank:known], inverse[rank:known, :rank] = across, across.T
        inverse[:rank, :rank] = across @ pulled.T - self._whitening.T @ self._whitening
        outer, inner = np.split(factor.order, [len(factor.pivots)])
        place = rank + np.argsort(np.concatenate([inner, outer[::-1]]))
        columns = factor.starts, place[factor.neighbours], factor.multipliers, self._border_multipliers
        _grow_inverse(inverse, factor.pivots, *columns, self._background)
        _pack_in_order(inverse, place, out)


@compiled
def _eliminate(
    row_starts: np.ndarray, columns: np.ndarray, values: np.ndarray, diagonal: np.ndarray, border: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Fewest neighbours first. Returns a _Factor's fields, then which entries are left, and those, packed."""
    size = len(border)
    linked, degree = np.zeros((size, size), np.bool_), np.zeros(size, np.int64)
    entries = np.empty(size * (size + 1) // 2)
    for i in range(size):
        row = i * (i + 1) // 2
        entries[row + i] = diagonal[i]
        for at in range(row_starts[i], row_starts[i + 1]):
            j = columns[at]
            entries[row + j] = values[at]
            linked[i, j] = linked[j, i] = True
            degree[i] += 1
            degree[j] += 1
    order, pivots, starts = np.empty(size, np.int64), np.empty(size), np.zeros(size + 1, np.int64)
    neighbours, multipliers = np.empty(size * _MOST_NEIGHBOURS, np.int64), np.empty(size * _MOST_NEIGHBOURS)
    done, limit = 0, 1
    while limit <= _MOST_NEIGHBOURS:
        before = done
        for i in range(size):
            if not 0 <= degree[i] <= limit or entries[i * (i + 3) // 2] < _LEAST_PIVOT:
                continue
            pivot, first, end = entries[i * (i + 3) // 2], starts[done], starts[done]
            for j in range(size):
                if linked[i, j]:
                    neighbours[end] = j
                    multipliers[end] = entries[max(i, j) * (max(i, j) + 1) // 2 + min(i, j)] / pivot
                    end += 1
            for a in range(first, end):
                j, entry = neighbours[a], multipliers[a] * pivot
                row = j * (j + 1) // 2
                linked[j, i] = False
                degree[j] -= 1
                entries[row + j] -= entry * multipliers[a]
                for b in range(first, a):
                    k = neighbours[b]
                    if not linked[j, k]:
                        linked[j, k] = linked[k, j] = True
                        entries[row + k] = 0.0
                        degree[j] += 1
                        degree[k] += 1
                    entries[row + k] -= entry * multipliers[b]
                for k in range(border.shape[1]):
                    border[j, k] -= multipliers[a] * border[i, k]
            order[done], pivots[done], starts[done + 1], degree[i] = i, pivot, end, -1
            done += 1
        if done == before:
            limit += 1 + limit // 4
    at = done
    for i in range(size):
        if degree[i] >= 0:
            order[at] = i
            at += 1
    return order, pivots[:done], starts, neighbours[: starts[done]], multipliers, linked, entries


@compiled
def _gather_core(
    linked: np.ndarray, entries: np.ndarray, genes: np.ndarray, background: float, core: np.ndarray
) -> None:
    for a in range(len(genes)):
        i = genes[a]
        row, links = entries[i * (i + 1) // 2 :], linked[i]
        for b in range(a):
            j = np.uint64(genes[b])
            core[a, b] = row[j] if links[j] else background
        core[a, a] = row[i]


@compiled
def _mirror_into(lower: np.ndarray, whole: np.ndarray, offset: int) -> None:
    for a in range(len(lower)):
        for b in range(a + 1):
            whole[offset + a, offset + b] = whole[offset + b, offset + a] = lower[a, b]


@compiled
def _grow_inverse(
    inverse: np.ndarray,
    pivots: np.ndarray,
    starts: np.ndarray,
    neighbours: np.ndarray,
    multipliers: np.ndarray,
    border_multipliers: np.ndarray,
    background: float,
) -> None:
    """Takahashi's recurrence: a gene's row is a combination of the rows of its neighbours and the border."""
    rank = border_multipliers.shape[1]
    sources = np.zeros(rank + _MOST_NEIGHBOURS + 3, np.int64)
    weights = np.zeros(len(sources), inverse.dtype)
    for step in range(len(pivots) - 1, -1, -1):
        i, count = len(inverse) - 1 - step, rank + starts[step + 1] - starts[step]
        for a in range(count + 3):
            if a < rank:
                sources[a], weights[a] = a, border_multipliers[step, a]
            elif a < count:
                sources[a], weights[a] = (
                    neighbours[starts[step] + a - rank],
                    multipliers[starts[step] + a - rank],
                )
            else:
                sources[a], weights[a] = 0, 0.0
        row = inverse[i]
        for j in range(i):
            row[j] = background
        # Four rows at a time, since the loop is bound by loads and stores.
        for a in range(0, count, 4):
            p, q, r, s = (
                inverse[sources[a]],
                inverse[sources[a + 1]],
                inverse[sources[a + 2]],
                inverse[sources[a + 3]],
            )
            wp, wq, wr, ws = weights[a], weights[a + 1], weights[a + 2], weights[a + 3]
            for j in range(i):
                row[j] -= wp * p[j] + wq * q[j] + wr * r[j] + ws * s[j]
        own = 1 / pivots[step]
        for a in range(count):
            own -= weights[a] * row[sources[a]]
        row[i] = own
        for j in range(i):
            inverse[j, i] = row[j]


@compiled
def _pack_in_order(matrix: np.ndarray, place: np.ndarray, packed: np.ndarray) -> None:
    for i in range(len(place)):
        row, out = matrix[place[i]], packed[i * (i + 1) // 2 :]
        for j in range(i + 1):
            out[j] = row[np.uint64(place[j])]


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
