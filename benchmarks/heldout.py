"""Held-out variance that the chosen networks explain on real tissue, beside two baselines.

A fifth of each region is set aside before anything is chosen. The baselines get the advantage: their
penalties are picked on those very spots. The scoring shares no code with the search.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.common import data_argument, markdown_table, tissue_matrix
from benchmarks.graphical_lasso import graphical_lasso_edges
from svgmrf import ElemQSearch
from svgmrf.estimator.numerics.threads import map_threads
from svgmrf.estimator.tiles import spatial_tiles

N_GENES = 2500
# Constants of √(log d / n). A best value at either end is refused.
THRESHOLD_CONSTANTS = (1.5, 1.7, 1.9, 2.1, 2.3, 2.5, 2.8, 3.2)
LASSO_CONSTANTS = (1.55, 1.7, 1.85, 2.0, 2.15, 2.3, 2.5)


@dataclass(frozen=True)
class Region:
    correlation: np.ndarray  # of the training spots
    test: np.ndarray  # genes × spots, on the training spots' scale
    rate: float

    @classmethod
    def split(cls, train: np.ndarray, test: np.ndarray) -> "Region":
        mean, spread = train.mean(axis=0, dtype=float), train.std(axis=0, dtype=float)
        spread[spread < 1e-6] = np.inf
        train, test = (train - mean) / spread, (test - mean) / spread
        correlation = train.T @ train / len(train)
        np.fill_diagonal(correlation, 1.0)
        return cls(correlation, test.T.copy(), np.sqrt(np.log(train.shape[1]) / len(train)))

    def gain_and_edges(self, linked: np.ndarray) -> tuple[float, int]:
        """The squared test error saved by regressing each gene on its neighbours."""
        linked = linked & ~np.eye(len(linked), dtype=bool)
        gain = 0.0
        for gene in np.flatnonzero(linked.any(axis=1)):
            near = np.flatnonzero(linked[gene])
            gram = self.correlation[np.ix_(near, near)] + 1e-8 * np.eye(len(near))
            residual = self.test[gene] - np.linalg.solve(gram, self.correlation[gene, near]) @ self.test[near]
            gain += self.test[gene] @ self.test[gene] - residual @ residual
        return gain, int(linked.sum()) // 2


def thresholded_edges(correlation: np.ndarray, threshold: float) -> np.ndarray:
    return np.abs(correlation) > threshold


def best_of(
    edges_at: Callable[[np.ndarray, float], np.ndarray], constants: tuple[float, ...], region: Region
) -> tuple[float, int]:
    """From the sparse end until the fit has fallen twice running."""
    results: list[tuple[float, int]] = []
    for constant in reversed(constants):
        results.append(region.gain_and_edges(edges_at(region.correlation, constant * region.rate)))
        if max(results) not in results[-2:]:
            break
    if max(results) in (results[0], results[-1]):
        raise RuntimeError(f"The best penalty of {edges_at.__name__} is at an end of its grid.")
    return max(results)


def compare(
    X: np.ndarray, groups: np.ndarray, positions: np.ndarray | None, held_out: np.ndarray
) -> list[dict[str, Any]]:
    train = ~held_out
    model = ElemQSearch().fit(X[train], groups[train], None if positions is None else positions[train])
    regions = [Region.split(X[train & (groups == k)], X[held_out & (groups == k)]) for k in model.groups_]
    results = {
        "ElemQSearch, no setting given": [
            region.gain_and_edges(precision.toarray() != 0)
            for region, precision in zip(regions, model.precisions_, strict=True)
        ],
        "Best correlation threshold of each region": map_threads(
            lambda region: best_of(thresholded_edges, THRESHOLD_CONSTANTS, region), regions, None
        ),
        "Best graphical lasso of each region": map_threads(
            lambda region: best_of(graphical_lasso_edges, LASSO_CONSTANTS, region), regions, None
        ),
    }
    variation = sum(np.square(region.test).sum() for region in regions)
    explained = [100 * sum(gain for gain, _ in result) / variation for result in results.values()]
    return [
        {
            "Held out": "random spots" if positions is None else "spatial tiles",
            "Networks": name,
            "Edges": sum(edges for _, edges in result),
            "Variance explained, %": share,
        }
        for (name, result), share in zip(results.items(), explained, strict=True)
    ]


def main() -> None:
    X, groups, positions = tissue_matrix(data_argument() / "breast", N_GENES)
    rng = np.random.default_rng(2024)
    spots = rng.permutation(len(X)) % 5 == 0
    tiles = spatial_tiles(positions, groups) % 5 == 0
    print(markdown_table(compare(X, groups, None, spots) + compare(X, groups, positions, tiles)))


if __name__ == "__main__":
    main()
