"""Splits each group into five folds, and gives the moments of the rows outside each fold."""

from typing import Any, NamedTuple

import numpy as np

from svgmrf.errors import InputError
from svgmrf.estimator.checks import Samples
from svgmrf.estimator.fitting.correlation import Standardised
from svgmrf.estimator.fitting.packed import packed_index
from svgmrf.estimator.tiles import spatial_tiles

N_FOLDS = 5
# Under this share of its variance in the group, a gene's training variance is mostly rounding.
_LEAST_TRAINING_VARIANCE = 1e-3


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
