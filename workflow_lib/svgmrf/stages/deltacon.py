"""DeltaCon similarity between networks, and the rows that give it a scale."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

SCALE_COLUMNS = ["kind", "region_a", "region_b", "replicate", "similarity"]


def deltacon(precisions: Sequence[sparse.spmatrix]) -> np.ndarray:
    """K x K similarities in (0, 1] of precision matrices, with edges weighted by |partial correlation|."""
    roots = [_root_affinities(precision) for precision in precisions]
    similarities = np.ones((len(roots), len(roots)))
    for a, b in combinations(range(len(roots)), 2):
        similarities[a, b] = similarities[b, a] = _similarity(roots[a], roots[b])
    return similarities


def deltacon_table(precisions: Sequence[sparse.spmatrix], labels: Sequence[str]) -> pd.DataFrame:
    """The rows of deltacon.tsv: each pair of regions once."""
    a, b = np.triu_indices(len(labels), 1)
    names = np.asarray(labels, dtype=object)
    return pd.DataFrame(
        {"region_a": names[a], "region_b": names[b], "similarity": deltacon(precisions)[a, b]}
    )


def scale_rows(
    labels: Sequence[str],
    *,
    replicate: int,
    halves: tuple[Sequence[sparse.spmatrix], Sequence[sparse.spmatrix]] | None = None,
    shuffled: Sequence[sparse.spmatrix] | None = None,
) -> pd.DataFrame:
    """One replicate's rows of deltacon_scale.tsv, from refits on two halves, on shuffled labels, or both.

    Regions are compared across the halves only. Within one fit, fusion would make them more alike than two
    halves of the same region can be.
    """
    rows = []
    if halves is not None:
        first, second = ([_root_affinities(precision) for precision in half] for half in halves)
        for k, label in enumerate(labels):
            rows.append(("same_region_halves", label, label, replicate, _similarity(first[k], second[k])))
        for a, b in combinations(range(len(labels)), 2):
            crossed = (_similarity(first[a], second[b]) + _similarity(second[a], first[b])) / 2
            rows.append(("different_region_halves", labels[a], labels[b], replicate, crossed))
    if shuffled is not None:
        for label_a, label_b, similarity in deltacon_table(shuffled, labels).itertuples(index=False):
            rows.append(("shuffled_labels", label_a, label_b, replicate, similarity))
    return pd.DataFrame(rows, columns=SCALE_COLUMNS)


def _similarity(root_a: sparse.csr_matrix, root_b: sparse.csr_matrix) -> float:
    return 1 / (1 + float(np.sqrt(np.square((root_a - root_b).data).sum())))


def _edge_weights(precision: sparse.spmatrix) -> sparse.csr_matrix:
    diagonal = precision.diagonal().astype(np.float64)
    scale = sparse.diags(np.where(diagonal > 0, diagonal, np.inf) ** -0.5)
    upper = abs(scale @ sparse.triu(precision, 1) @ scale)
    weights = sparse.csr_matrix(upper + upper.T)
    weights.eliminate_zeros()
    return weights


def _root_affinities(precision: sparse.spmatrix) -> sparse.csr_matrix:
    """Entrywise roots of (I + ε²D − εA)⁻¹. Affinity is zero between components, so each is inverted apart."""
    weights = _edge_weights(precision)
    if weights.nnz == 0:
        return sparse.identity(weights.shape[0], format="csr")
    degrees = np.asarray(weights.sum(axis=1)).ravel()
    epsilon = 1 / (1 + degrees.max())
    system = sparse.csr_matrix(sparse.diags(1 + epsilon**2 * degrees) - epsilon * weights)
    _, component = connected_components(weights, directed=False)
    sizes = np.bincount(component)
    members = [np.flatnonzero(component == c) for c in np.flatnonzero(sizes > 1)]
    isolated = np.flatnonzero(sizes[component] == 1)
    blocks = [_root_of_inverse(system[genes][:, genes].toarray()) for genes in members]
    roots = sparse.block_diag([*blocks, sparse.identity(len(isolated))], format="csr")
    place = np.argsort(np.concatenate([*members, isolated]))
    return roots[place][:, place].sorted_indices()


def _root_of_inverse(system: np.ndarray) -> np.ndarray:
    # The system is diagonally dominant with no positive entry off the diagonal, so it is positive definite,
    # and Cholesky inverts it without cancellation: the tiny affinities that the root magnifies stay accurate.
    upper = np.triu(linalg.lapack.dpotri(linalg.cholesky(system))[0])
    return np.sqrt(np.abs(upper + np.triu(upper, 1).T))
