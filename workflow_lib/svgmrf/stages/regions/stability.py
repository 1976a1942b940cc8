"""How well regions return when half of the spots are left out."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy import sparse

HALVES = 16
# Overlaps at which a map's regions count as stable on average, and at which one region is beyond doubt.
STABLE = 0.7
FIRM = 0.9


def smoothing_kernel(graph: sparse.csr_matrix, sample: np.ndarray, rounds: int) -> sparse.csr_matrix:
    """Sample × spots: the weight of each spot in the smoothed value of each sampled one."""
    members = graph + sparse.identity(graph.shape[0], format="csr")
    kernel = sparse.identity(graph.shape[0], format="csr")[sample]
    shares = sparse.diags(1 / members.getnnz(axis=1))
    for _ in range(rounds):
        kernel = kernel @ shares @ members
    return kernel


def halved_values(
    components: np.ndarray, kernel: sparse.csr_matrix, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """The sample's smoothed components, as random halves of the spots give them.

    A half and its complement share the tissue's pattern, and nothing of any spot's own noise.
    """
    # Halves are dealt in an order that follows the values, and so not the rows.
    used = np.unique(kernel.indices)
    used = used[np.lexsort(components[used].T[::-1])]
    kernel, components = kernel[:, used], components[used]
    for _ in range(HALVES // 2):
        first = rng.random(len(used)) < 0.5
        for half in (first, ~first):
            # The small weight serves a spot with no neighbour in this half.
            weights = np.where(half, 1, 1e-6)[:, None]
            yield (kernel @ (components * weights)) / (kernel @ weights)


def stability_columns(
    maps: dict[int, np.ndarray], halves: list[dict[int, np.ndarray]]
) -> dict[str, list[float]]:
    """The mean and the least, over the regions of each map, of a region's mean overlap in the halves.

    A half's maps with one region more or fewer count too: two merges of like cost come in either order.
    """
    overlaps = [
        np.mean(
            [_best_overlaps(labels, [half[j] for j in half if abs(j - k) <= 1]) for half in halves], axis=0
        )
        for k, labels in maps.items()
    ]
    return {"stability": [own.mean() for own in overlaps], "least_stability": [own.min() for own in overlaps]}


def _best_overlaps(labels: np.ndarray, others: Iterable[np.ndarray]) -> np.ndarray:
    """Each region's Jaccard index with the most similar region in any of `others` (Hennig 2007)."""
    k = labels.max() + 1
    best = np.zeros(k)
    for other in others:
        width = other.max() + 1
        both = np.bincount(labels * width + other, minlength=k * width).reshape(k, width)
        either = both.sum(axis=0) + both.sum(axis=1, keepdims=True) - both
        best = np.maximum(best, (both / np.maximum(either, 1)).max(axis=1))
    return best
