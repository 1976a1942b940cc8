"""Regresses each gene on its neighbours in the training rows, and scores that on the test rows."""

import numpy as np

from svgmrf.estimator.fitting.screening import Pairs
from svgmrf.estimator.numerics.compiled import compiled
from svgmrf.estimator.tuning.folds import Split

_MOST_NEIGHBOURS = 200
# A neighbour with less of its variance left than this repeats the earlier ones.
_COLLINEAR = 1e-4


def held_out_gain(split: Split, edges: Pairs, group: int) -> float:
    """The squared test error that one group's network saves, against predicting the training mean.

    A gene uses its strongest neighbours only, where it has more than half as many as training rows.
    """
    most = min(_MOST_NEIGHBOURS, split.n_train // 2)
    adjacency = _adjacency(edges.rows, edges.columns, edges.values, group, len(split.scale))
    return _gain(*adjacency, most, split.whole, split.test, split.shift, split.scale, split.test_shift_weight)


@compiled
def _adjacency(
    rows: np.ndarray, columns: np.ndarray, values: np.ndarray, group: int, n_genes: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each gene's neighbours and their strengths. Pairs in row order give ascending neighbours."""
    starts = np.zeros(n_genes + 1, np.int64)
    for at in range(len(rows)):
        if values[at, group] != 0:
            starts[rows[at] + 1] += 1
            starts[columns[at] + 1] += 1
    for gene in range(n_genes):
        starts[gene + 1] += starts[gene]
    ends = starts[:-1].copy()
    neighbours, strengths = np.empty(starts[-1], np.int64), np.empty(starts[-1])
    for at in range(len(rows)):
        if values[at, group] != 0:
            for gene, other in ((rows[at], columns[at]), (columns[at], rows[at])):
                neighbours[ends[gene]], strengths[ends[gene]] = other, abs(values[at, group])
                ends[gene] += 1
    return starts, neighbours, strengths


@compiled
def _regress(train: np.ndarray, size: int, coefficients: np.ndarray) -> None:
    """Least squares of variable `size` on those before it, from the lower triangle of correlations."""
    for a in range(size):
        # Cholesky by columns, which are kept in the upper triangle so that each update is contiguous.
        column = train[a, a : size + 1]
        for b in range(len(column)):
            column[b] = train[a + b, a]
        for earlier in range(a):
            source = train[earlier, a : size + 1]
            factor = source[0]
            for b in range(len(column)):
                column[b] -= factor * source[b]
        factor = 1 / np.sqrt(column[0]) if column[0] > _COLLINEAR else 0.0
        for b in range(len(column)):
            column[b] *= factor
    for a in range(size - 1, -1, -1):
        total = train[a, size]
        for b in range(a + 1, size):
            total -= train[a, b] * coefficients[b]
        coefficients[a] = total / train[a, a] if train[a, a] > 0 else 0.0


@compiled
def _gain(
    starts: np.ndarray,
    neighbours: np.ndarray,
    strengths: np.ndarray,
    most: int,
    whole: np.ndarray,
    test: np.ndarray,
    shift: np.ndarray,
    scale: np.ndarray,
    test_shift_weight: float,
) -> float:
    genes, coefficients = np.empty(most + 1, np.int64), np.empty(most + 1)
    train, held_out = np.empty((most + 1, most + 1)), np.empty((most + 1, most + 1))
    gain = 0.0
    for gene in range(len(scale)):
        first, size = starts[gene], starts[gene + 1] - starts[gene]
        if size == 0:
            continue
        for a in range(min(size, most)):
            pick = first + a
            if size > most:
                pick = first + np.argmax(strengths[first : first + size])
                strengths[pick] = 0.0
            genes[a] = neighbours[pick]
        size = min(size, most)
        genes[size] = gene
        for a in range(size + 1):
            i = genes[a]
            for b in range(a + 1):
                j = genes[b]
                at = max(i, j) * (max(i, j) + 1) // 2 + min(i, j)
                means = shift[i] * shift[j]
                train[a, b] = (whole[at] - test[at] - means) * scale[i] * scale[j]
                held_out[a, b] = test[at] + test_shift_weight * means
        _regress(train, size, coefficients)
        for a in range(size):
            coefficients[a] *= scale[genes[a]] / scale[gene]
            overlap = coefficients[a] * held_out[a, a] / 2
            for b in range(a):
                overlap += coefficients[b] * held_out[a, b]
            gain += 2 * coefficients[a] * (held_out[size, a] - overlap)
    return gain
