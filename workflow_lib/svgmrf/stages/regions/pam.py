"""Partitioning around medoids, and the Calinski-Harabasz index, on a matrix of dissimilarities."""

from collections.abc import Iterator, Sequence

import kmedoids
import numpy as np

_MAX_SWAPS = 1000


def pam_medoids(distances: np.ndarray, ks: Sequence[int]) -> Iterator[np.ndarray]:
    """The medoid rows for each k: BUILD, then the best swap until none helps, as R's `cluster::pam` does."""
    # The matrix is symmetric, and kmedoids reads it by columns: the transpose makes those contiguous.
    by_column = distances.T
    # BUILD is greedy, so its start for one k is the head of its start for a larger one.
    start = kmedoids.pam_build(by_column, max(ks)).medoids
    for k in ks:
        yield kmedoids.fastpam1(by_column, start[:k].copy(), max_iter=_MAX_SWAPS).medoids.astype(int)


def calinski_harabasz(distances: np.ndarray, labels: np.ndarray, n_spots: int) -> float:
    """The index of `n_spots` spots, from the dissimilarities and labels of all of them or of a sample."""
    clusters, sizes = np.unique(labels, return_counts=True)
    if not 1 < len(clusters) < n_spots:
        return np.nan
    within = total = 0.0
    for cluster, size in zip(clusters, sizes, strict=True):
        members = labels == cluster
        squares = sum(distances[row] ** 2 for row in np.flatnonzero(members))
        within += np.sum(squares, where=members) / size
        total += np.sum(squares) / len(labels)
    if within == 0:
        return np.inf
    return (total - within) / within * (n_spots - len(clusters)) / (len(clusters) - 1)
