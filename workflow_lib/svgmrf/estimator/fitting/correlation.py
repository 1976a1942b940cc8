"""Correlations of one group's genes, and their soft threshold."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from svgmrf.estimator.fitting.packed import pack
from svgmrf.estimator.numerics.compiled import compiled
from svgmrf.estimator.numerics.lapack import add_gram

_ENTRIES_PER_CHUNK = 2**23


class Standardised:
    """Some rows of X, each gene at mean 0 and variance 1, and a constant gene at 0.

    The rows are read in chunks, so a large group is never copied whole.
    """

    def __init__(self, X: np.ndarray, rows: np.ndarray) -> None:
        self._X = X
        n_genes = X.shape[1]
        low, high, mean = np.full(n_genes, np.inf), np.full(n_genes, -np.inf), np.zeros(n_genes)
        for chunk in self._chunks(rows):
            low, high = np.minimum(low, chunk.min(axis=0)), np.maximum(high, chunk.max(axis=0))
            mean += chunk.sum(axis=0, dtype=np.float64) / len(rows)
        self.constant = high - low <= 4 * np.spacing(np.abs(mean))
        self._mean = mean
        # Dividing by the range first keeps the squares from overflowing or vanishing.
        self._scale = np.where(self.constant, np.inf, high - low)
        squares = sum(np.einsum("ij,ij->j", chunk, chunk) for chunk in self._scaled_chunks(rows))
        self._scale *= np.sqrt(np.where(self.constant, 1.0, squares / len(rows)))

    def _chunks(self, rows: np.ndarray) -> Iterator[np.ndarray]:
        height = max(1, _ENTRIES_PER_CHUNK // self._X.shape[1])
        return (self._X[rows[start : start + height]] for start in range(0, len(rows), height))

    def _scaled_chunks(self, rows: np.ndarray) -> Iterator[np.ndarray]:
        for chunk in self._chunks(rows):
            scaled = chunk.astype(np.float64, copy=False)
            scaled -= self._mean
            scaled /= self._scale
            yield scaled

    def moments(self, rows: np.ndarray, dtype: type = np.float64) -> tuple[np.ndarray, np.ndarray]:
        """Over `rows`: the packed sums of products of each two genes, and each gene's sum."""
        n_genes = len(self._mean)
        gram: np.ndarray = np.zeros((n_genes, n_genes), dtype)
        sums = np.zeros(n_genes)
        for chunk in self._scaled_chunks(rows):
            add_gram(gram, chunk)
            sums += chunk.sum(axis=0)
        return pack(gram), sums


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
