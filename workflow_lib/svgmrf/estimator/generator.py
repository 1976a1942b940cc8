"""The paper's simulation: scale-free gene modules that change a little along a random tree of regions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from scipy import linalg, sparse

from svgmrf.errors import InputError

_WEIGHT_RANGE = (0.4, 1.0)
_WEIGHT_JITTER = 0.04
_DIAGONAL_DOMINANCE = 1.1


@dataclass(frozen=True)
class Simulation:
    """Samples and their truth. Regions are labelled 0..K-1, and region 0 is the root of the tree."""

    X: np.ndarray
    groups: np.ndarray
    precisions: list[sparse.csr_array]
    modules: np.ndarray  # the module of each gene
    parents: np.ndarray  # the region that each region was derived from; -1 for the root


class EdgeScores(NamedTuple):
    precision: float
    recall: float
    f1: float

    @classmethod
    def from_counts(cls, *, correct: int, found: int, true: int) -> "EdgeScores":
        """A ratio with nothing under the line counts as 0."""
        return cls(correct / max(found, 1), correct / max(true, 1), 2 * correct / max(found + true, 1))


def simulate_networks(
    *, n_regions: int, n_genes: int, n_modules: int, n_samples: int | Sequence[int] | np.ndarray, seed: int
) -> Simulation:
    """Draw one precision matrix a region, and Gaussian samples from each.

    A child region has one of its parent's modules drawn anew, and the weights of about half of the others
    jittered. The networks depend on the seed but not on `n_samples`.
    """
    sizes = np.full(max(n_regions, 0), n_samples) if np.ndim(n_samples) == 0 else np.asarray(n_samples)
    if n_regions < 1 or sizes.shape != (n_regions,) or sizes.min() < 1:
        raise InputError(
            "n_samples",
            f"{n_samples} does not give a positive size to each of {n_regions} regions.",
            "Ask for at least one region, and give one positive number, or one for each region.",
        )
    if not 1 <= n_modules <= n_genes // 2:
        raise InputError(
            "n_modules",
            f"{n_genes} genes cannot form {n_modules} modules.",
            "Ask for at least one module, with at least two genes in each.",
        )
    network_rng, sample_rng = np.random.default_rng(seed).spawn(2)
    modules = np.arange(n_genes) * n_modules // n_genes
    weights = {0: [_scale_free_weights(size, network_rng) for size in np.bincount(modules)]}
    parents = np.full(n_regions, -1)
    for parent, child in nx.bfs_edges(nx.random_labeled_tree(n_regions, seed=_seed(network_rng)), 0):
        parents[child] = parent
        weights[child] = _perturbed(weights[parent], network_rng)

    groups = np.repeat(np.arange(n_regions), sizes)
    X = np.empty((len(groups), n_genes))
    precisions = []
    for region in range(n_regions):
        parts = [_precision(module) for module in weights[region]]
        for module, part in enumerate(parts):
            X[np.ix_(groups == region, modules == module)] = draw_gaussian(part, sizes[region], sample_rng)
        precisions.append(sparse.csr_array(sparse.block_diag(parts)))
    return Simulation(X, groups, precisions, modules, parents)


def draw_gaussian(precision: sparse.sparray, n_samples: int, rng: np.random.Generator) -> np.ndarray:
    """Zero-mean samples (rows) with the given precision matrix, which is never inverted."""
    factor = linalg.cholesky(precision.toarray(), overwrite_a=True)
    return linalg.solve_triangular(factor, rng.standard_normal((len(factor), n_samples))).T


def edge_scores(estimated: Sequence[Any] | np.ndarray, truth: Sequence[Any] | np.ndarray) -> EdgeScores:
    """Score the entries above the diagonal, pooled over regions. Matrices may be dense or sparse."""
    correct = found = true = 0
    for estimate, planted in zip(estimated, truth, strict=True):
        found_edges, true_edges = (
            sparse.triu(matrix != 0, k=1, format="csr") for matrix in (estimate, planted)
        )
        correct += int(found_edges.multiply(true_edges).count_nonzero())
        found += found_edges.nnz
        true += true_edges.nnz
    return EdgeScores.from_counts(correct=correct, found=found, true=true)


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**32))


def _scale_free_weights(size: int, rng: np.random.Generator) -> sparse.coo_array:
    """Signed edge weights, each edge once. The paper leaves open how many edges a new gene brings: one."""
    rows, columns = np.array(nx.barabasi_albert_graph(int(size), 1, seed=_seed(rng)).edges).T
    values = rng.uniform(*_WEIGHT_RANGE, len(rows)) * rng.choice([-1, 1], len(rows))
    return sparse.coo_array((values, (rows, columns)), shape=(size, size))


def _perturbed(parent: list[sparse.coo_array], rng: np.random.Generator) -> list[sparse.coo_array]:
    child = [module.copy() for module in parent]
    for module in child:
        if rng.random() < 0.5:
            module.data += rng.uniform(-_WEIGHT_JITTER, _WEIGHT_JITTER, module.nnz)
    rewired = rng.integers(len(child))
    child[rewired] = _scale_free_weights(child[rewired].shape[0], rng)
    return child


def _precision(weights: sparse.coo_array) -> sparse.csr_array:
    symmetric = weights + weights.T
    return sparse.csr_array(symmetric + sparse.diags_array(_DIAGONAL_DOMINANCE * abs(symmetric).sum(axis=1)))
