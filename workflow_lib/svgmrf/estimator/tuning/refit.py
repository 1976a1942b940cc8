"""Splits each group into five folds, regresses each gene on its neighbours in the training rows, and scores
that on the test rows."""

from typing import Any, NamedTuple

import numpy as np

from svgmrf.errors import InputError
from svgmrf.estimator.checks import Samples
from svgmrf.estimator.fitting.backward import Standardised
from svgmrf.estimator.fitting.packed import Pairs, packed_index
from svgmrf.estimator.numerics.compiled import compiled
from svgmrf.estimator.tiles import spatial_tiles

# Training on four fifths keeps the penalties close to those that suit all samples.
N_FOLDS = 5
# Under this share of its variance in the group, a gene's training variance is mostly rounding.
_LEAST_TRAINING_VARIANCE = 1e-3
# A regression's cost is cubic in this. It is four times the densest mean degree that the search tries.
_MOST_NEIGHBOURS = 200
# A neighbour with less of its variance left than this repeats the earlier ones.
_COLLINEAR = 1e-4


class Split(NamedTuple):
    """One group, divided into training and test rows. Genes are standardised over the whole group."""

    whole: np.ndarray  # packed sums of products over all rows
    test: np.ndarray  # the same over the test rows; the training rows' follow by subtraction
    shift: np.ndarray  # √n_train times the training mean
    scale: np.ndarray  # 1 / √(training sum of squares); 0 for a gene that is constant in training
    n_train: int
    n_test: int

    @property
    def test_shift_weight(self) -> float:
        """About the training mean, test products are test + this·shift_i·shift_j, as the rows sum to 0."""
        return 2 + self.n_test / self.n_train

    @property
    def test_variation(self) -> float:
        genes = np.arange(len(self.shift))
        squares = self.test[packed_index(genes, genes)].sum(dtype=np.float64)
        return float(squares + self.test_shift_weight * np.square(self.shift).sum())


def assign_folds(samples: Samples, positions: Any, sections: Any, seed: int) -> list[np.ndarray]:
    """For each group, the fold of each of its rows. With positions, whole spatial tiles are dealt."""
    if positions is not None and len(positions) != len(samples.X):
        cause = f"it has {len(positions)} rows, for {len(samples.X)} samples."
        raise InputError("positions", cause, "Give one (x, y) for each sample.")
    group_of = np.empty(len(samples.X), int)
    for group, rows in enumerate(samples.rows):
        group_of[rows] = group
    tiles = np.arange(len(group_of)) if positions is None else spatial_tiles(positions, group_of, sections)
    folds = []
    for rows in samples.rows:
        tile_of = np.unique(tiles[rows], return_inverse=True)[1]
        # Each run of five tiles gives one to each fold, so that every fold covers the whole group.
        # A group's draw does not depend on its label.
        runs = np.tile(np.arange(N_FOLDS), (tile_of.max() // N_FOLDS + 1, 1))
        folds.append(np.random.default_rng(seed).permuted(runs, axis=1).ravel()[tile_of])
    return folds


def split_group(X: np.ndarray, rows: np.ndarray, fold_of: np.ndarray, n_splits: int) -> list[Split]:
    """The splits that hold out each of the first `n_splits` folds, in single precision."""
    genes = Standardised(X, rows)
    held_out = [rows[fold_of == fold] for fold in range(n_splits)]
    moments = [genes.moments(test_rows, np.float32) for test_rows in held_out]
    whole = genes.moments(rows[fold_of >= n_splits], np.float32)[0]
    for test, _ in moments:
        whole += test
    diagonal = packed_index(np.arange(X.shape[1]), np.arange(X.shape[1]))
    splits = []
    for test_rows, (test, sums) in zip(held_out, moments, strict=True):
        n_train = len(rows) - len(test_rows)
        shift = -sums / np.sqrt(n_train)
        squares = whole[diagonal] - test[diagonal] - shift**2
        scale = np.where(squares > _LEAST_TRAINING_VARIANCE * len(rows), squares, np.inf) ** -0.5
        splits.append(Split(whole, test, shift, scale, n_train, len(test_rows)))
    return splits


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
