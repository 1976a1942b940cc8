"""The approximate backward map: a group's correlations, thresholded and inverted, eigenvalues floored."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from svgmrf.estimator.fitting.floor import pack_floored_inverse
from svgmrf.estimator.fitting.packed import ComponentMatrix, pack
from svgmrf.estimator.numerics.compiled import compiled, compiled_sums
from svgmrf.estimator.numerics.lapack import add_gram
from svgmrf.estimator.numerics.threads import take_turns

# Components up to this size are decomposed whole, all of one size in one call.
_SMALL = 24
# 64 MB. The sums' last digits follow it.
_ENTRIES_PER_CHUNK = 2**23
# A screen pays from this many genes, and while at most this share of the pairs passes it.
_SCREENED_FROM, _MOST_SCREENED = 200, 0.2


class Standardised:
    """Some rows of X, each gene at mean 0 and variance 1, and a constant gene at 0.

    The rows are read in chunks, so a large group is never copied whole.
    """

    def __init__(self, X: np.ndarray, rows: np.ndarray) -> None:
        self._X = X
        low, high, sums = _extremes_and_sums(X, rows)
        self._mean = sums / len(rows)
        self.constant = high - low <= 4 * np.spacing(np.abs(self._mean))
        # Dividing by the range first keeps the squares from overflowing or vanishing.
        self._scale = np.where(self.constant, np.inf, high - low)
        squares = _scaled_squares(X, rows, self._mean, self._scale)
        self._scale *= np.sqrt(np.where(self.constant, 1.0, squares / len(rows)))

    def moments(self, rows: np.ndarray, dtype: type = np.float64) -> tuple[np.ndarray, np.ndarray]:
        """Over `rows`: the packed sums of products of each two genes, and each gene's sum."""
        n_genes = len(self._mean)
        height = max(1, _ENTRIES_PER_CHUNK // n_genes)
        gram: np.ndarray = np.zeros((n_genes, n_genes), dtype)
        chunk: np.ndarray = np.empty((min(height, len(rows)), n_genes), dtype)
        sums = np.zeros(n_genes)
        for start in range(0, len(rows), height):
            own = rows[start : start + height]
            sums += _scale_into(self._X, own, self._mean, self._scale, chunk)
            add_gram(gram, chunk[: len(own)])
        return pack(gram), sums

    def thresholded(self, rows: np.ndarray, nu: float, dtype: type = np.float64) -> sparse.csr_array:
        """`soft_threshold` of the correlations over `rows`, which are those of the standardisation."""
        n_genes = len(self._mean)
        if dtype is np.float64 and n_genes >= _SCREENED_FROM and len(rows) * n_genes <= _ENTRIES_PER_CHUNK:
            # Single precision finds the few pairs that can pass in half the time. Those are summed anew.
            scaled, rough = np.empty((len(rows), n_genes)), np.zeros((n_genes, n_genes), np.float32)
            _scale_into(self._X, rows, self._mean, self._scale, scaled)
            add_gram(rough, scaled)
            rounding = (len(rows) + 4) * float(np.finfo(np.float32).eps)
            columns, starts = _pairs_above(rough, len(rows) * (nu - rounding))
            if len(columns) <= _MOST_SCREENED * n_genes**2 / 2:
                correlations = _pair_products(np.ascontiguousarray(scaled.T), columns, starts) / len(rows)
                shrunk = correlations - np.clip(correlations, -nu, nu)
                lower = sparse.csr_array((shrunk, columns, starts), shape=(n_genes, n_genes))
                lower.eliminate_zeros()
                return lower
        scale = np.full(n_genes, len(rows) ** -0.5)
        return soft_threshold(self.moments(rows, dtype)[0], np.zeros_like(scale), scale, nu)


@compiled
def _extremes_and_sums(X: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    low, high, sums = np.full(X.shape[1], np.inf), np.full(X.shape[1], -np.inf), np.zeros(X.shape[1])
    for row in rows:
        for j in range(len(sums)):
            value = X[row, j]
            low[j], high[j] = min(low[j], value), max(high[j], value)
            sums[j] += value
    return low, high, sums


@compiled_sums
def _scaled_squares(X: np.ndarray, rows: np.ndarray, mean: np.ndarray, scale: np.ndarray) -> np.ndarray:
    squares = np.zeros(len(mean))
    for row in rows:
        for j in range(len(mean)):
            value = (X[row, j] - mean[j]) / scale[j]
            squares[j] += value * value
    return squares


@compiled_sums
def _scale_into(
    X: np.ndarray, rows: np.ndarray, mean: np.ndarray, scale: np.ndarray, out: np.ndarray
) -> np.ndarray:
    """Fills the first rows of `out`, and returns their sums."""
    sums = np.zeros(len(mean))
    for at, row in enumerate(rows):
        for j in range(len(mean)):
            value = (X[row, j] - mean[j]) / scale[j]
            out[at, j] = value
            sums[j] += value
    return sums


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
    lower = genes.thresholded(rows, nu, dtype)
    take_turns()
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


def soft_threshold(gram: np.ndarray, shift: np.ndarray, scale: np.ndarray, nu: float) -> sparse.csr_array:
    """The strict lower triangle of the correlations (gram_ij − shift_i·shift_j)·scale_i·scale_j, less nu."""
    return sparse.csr_array(_soft_threshold(gram, shift, scale, float(nu)), shape=(len(scale), len(scale)))


@compiled
def _soft_threshold(
    gram: np.ndarray, shift: np.ndarray, scale: np.ndarray, nu: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    size = len(scale)
    starts = np.zeros(size + 1, np.int32)
    # Pages that are never written take no memory, so one pass into full-size arrays is cheapest.
    values, columns = np.empty(len(gram)), np.empty(len(gram), np.int32)
    count = 0
    for i in range(size):
        row = gram[i * (i + 1) // 2 :]
        for j in range(i):
            correlation = (row[j] - shift[i] * shift[j]) * (scale[i] * scale[j])
            if abs(correlation) > nu:
                values[count], columns[count] = correlation - np.sign(correlation) * nu, j
                count += 1
        starts[i + 1] = count
    return values[:count].copy(), columns[:count].copy(), starts


@compiled
def _pairs_above(gram: np.ndarray, least: float) -> tuple[np.ndarray, np.ndarray]:
    """Where the strict lower triangle is larger in size: CSR's columns and row starts."""
    starts = np.zeros(len(gram) + 1, np.int32)
    columns, count = np.empty(len(gram) ** 2 // 2 + 1, np.int32), 0
    for i in range(len(gram)):
        for j in range(i):
            columns[count] = j
            count += abs(gram[i, j]) > least
        starts[i + 1] = count
    return columns[:count].copy(), starts


@compiled_sums
def _pair_products(by_gene: np.ndarray, columns: np.ndarray, starts: np.ndarray) -> np.ndarray:
    products = np.empty(len(columns))
    for i in range(len(by_gene)):
        for at in range(starts[i], starts[i + 1]):
            first, second, total = by_gene[i], by_gene[columns[at]], 0.0
            for sample in range(len(first)):
                total += first[sample] * second[sample]
            products[at] = total
    return products
