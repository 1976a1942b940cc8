"""Regresses each gene on its neighbours in the training rows, and scores that on the test rows."""

import numpy as np

from svgmrf.estimator.fitting.screening import Pairs
from svgmrf.estimator.numerics.compiled import compiled
from svgmrf.estimator.tuning.folds import Split

_MOST_NEIGHBOURS = 200
# A neighbour with less of its variance left than this repeats the earlier ones.
_COLLINEAR = 1e-4


def held_out_gain(split: Split, edges: Pairs, group: int) -> float:
    """The squared test error that one group's network saves, against predicting the training mean."""
    return gain_and_degrees(split, edges, group)[0]


def gain_and_degrees(split: Split, edges: Pairs, group: int) -> tuple[float, np.ndarray]:
    """`held_out_gain`, and each gene's number of neighbours.

    A gene uses its strongest neighbours only, where it has more than half as many as training rows.
    """
    most = min(_MOST_NEIGHBOURS, split.n_train // 2)
    starts, neighbours, strengths = _adjacency(
        edges.rows, edges.columns, edges.values, group, len(split.scale)
    )
    moments = split.whole, split.test, split.shift, split.scale, split.test_shift_weight
    return _gain(starts, neighbours, strengths, most, *moments), np.diff(starts)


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
    """Least squares of variable `size` on those before it, from the upper triangle of correlations."""
    # Unsigned indices spare numba's test for negative ones, which would keep the loops from being vectorised.
    end = np.uint64(size + 1)
    for a in range(size):
        # Cholesky, a row at a time. Taking four earlier rows at once saves loads and stores.
        row, first = train[a], np.uint64(a)
        for k in range(0, a - 3, 4):
            p, q, r, s = train[k], train[k + 1], train[k + 2], train[k + 3]
            wp, wq, wr, ws = p[a], q[a], r[a], s[a]
            for b in range(first, end):
                row[b] -= wp * p[b] + wq * q[b] + wr * r[b] + ws * s[b]
        for k in range(a - a % 4, a):
            p = train[k]
            wp = p[a]
            for b in range(first, end):
                row[b] -= wp * p[b]
        factor = 1 / np.sqrt(row[a]) if row[a] > _COLLINEAR else 0.0
        for b in range(first, end):
            row[b] *= factor
    for a in range(size - 1, -1, -1):
        total = train[a, size]
        for b in range(a + 1, size):
            total -= train[a, b] * coefficients[b]
        coefficients[a] = total / train[a, a] if train[a, a] > 0 else 0.0


@compiled
def _keep_strongest(neighbours: np.ndarray, strengths: np.ndarray, most: int) -> None:
    """Move the `most` strongest to the front, in their own order."""
    low, high = 0.0, 0.0
    for strength in strengths:
        high = max(high, strength)
    # Bisect for the strength of the last one kept. Those that tie with it go by their order.
    for _ in range(60):
        middle, above = (low + high) / 2, 0
        for strength in strengths:
            above += strength > middle
        low, high = (middle, high) if above > most else (low, middle)
        if above == most:
            break
    ties, kept = most, 0
    for strength in strengths:
        ties -= strength > high
    for at in range(len(neighbours)):
        tie = low < strengths[at] <= high
        if strengths[at] > high or (tie and ties > 0):
            neighbours[kept] = neighbours[at]
            kept, ties = kept + 1, ties - tie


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
    genes, coefficients = np.empty(most + 1, np.uint64), np.empty(most + 1)
    shifts, scales = np.empty(most + 1), np.empty(most + 1)
    train, held_out = np.empty((most + 1, most + 1)), np.empty((most + 1, most + 1))
    gain = 0.0
    for gene in range(len(scale)):
        first, size = starts[gene], starts[gene + 1] - starts[gene]
        if size == 0:
            continue
        if size > most:
            _keep_strongest(neighbours[first : first + size], strengths[first : first + size], most)
            size = most
        for a in range(size + 1):
            i = neighbours[first + a] if a < size else gene
            genes[a], shifts[a], scales[a] = i, shift[i], scale[i]
        # Two passes, so that the loads, which mostly miss the cache, can overlap.
        for a in range(size):
            row = np.uint64(neighbours[first + a] * (neighbours[first + a] + 1) // 2)
            for b in range(np.uint64(a + 1)):
                train[b, a], held_out[b, a] = whole[row + genes[b]], test[row + genes[b]]
            i, j = max(gene, neighbours[first + a]), min(gene, neighbours[first + a])
            train[a, size], held_out[a, size] = whole[i * (i + 1) // 2 + j], test[i * (i + 1) // 2 + j]
        for a in range(size):
            own_shift, own_scale = shifts[a], scales[a]
            for b in range(np.uint64(a), np.uint64(size + 1)):
                means = own_shift * shifts[b]
                train[a, b] = (train[a, b] - held_out[a, b] - means) * own_scale * scales[b]
                held_out[a, b] += test_shift_weight * means
        _regress(train, size, coefficients)
        for a in range(size - 1, -1, -1):
            coefficients[a] *= scales[a] / scales[size]
            overlap = coefficients[a] * held_out[a, a] / 2
            for b in range(np.uint64(a + 1), np.uint64(size)):
                overlap += coefficients[b] * held_out[a, b]
            gain += 2 * coefficients[a] * (held_out[a, size] - overlap)
    return gain
