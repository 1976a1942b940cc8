"""Edge recovery of ElemQSearch, with no setting given, on the paper's generator with five regions."""

from typing import Any

import numpy as np

from benchmarks.common import markdown_table
from svgmrf import ElemQSearch, simulate_networks
from svgmrf.estimator.generator import edge_scores

# The defaults were chosen on seeds under 100.
SEEDS = range(1001, 1006)
# Genes, modules, and samples a region.
CASES = ((250, 5, 125), (250, 5, 500), (250, 5, 2500), (500, 10, 250))


def measure(n_genes: int, n_modules: int, n_samples: int) -> dict[str, Any]:
    scores: dict[int, list[tuple[float, float, float]]] = {1: [], 2: []}
    for seed in SEEDS:
        truth = simulate_networks(
            n_regions=5, n_genes=n_genes, n_modules=n_modules, n_samples=n_samples, seed=seed
        )
        for q, found in scores.items():
            found.append(
                edge_scores(ElemQSearch(q=q).fit(truth.X, truth.groups).precisions_, truth.precisions)
            )
    precision, recall, f1 = np.mean(scores[1], axis=0)
    return {
        "d": n_genes,
        "Modules": n_modules,
        "n a region": n_samples,
        "Precision": f"{precision:.3f}",
        "Recall": f"{recall:.3f}",
        "F1, q = 1": f"{f1:.3f}",
        "Worst seed": f"{np.min(scores[1], axis=0)[2]:.3f}",
        "F1, q = 2": f"{np.mean(scores[2], axis=0)[2]:.3f}",
    }


def main() -> None:
    print(markdown_table([measure(*case) for case in CASES]))


if __name__ == "__main__":
    main()
