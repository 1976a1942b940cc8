"""DeltaCon similarity between networks, and the rows that give it a scale."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from svgmrf.estimator.fitting.elimination import Reduced
from svgmrf.estimator.numerics.compiled import compiled_sums
from svgmrf.tables.region_pairs import pair_table

SCALE_COLUMNS = ["kind", "region_a", "region_b", "replicate", "similarity"]


class _Roots(NamedTuple):
    """The roots of the affinities among the genes that have an edge. Any other gene has 1 with itself."""

    genes: np.ndarray
    place: np.ndarray  # of each gene among them, or -1
    packed: np.ndarray


def deltacon(precisions: Sequence[sparse.spmatrix]) -> np.ndarray:
    """K x K similarities in (0, 1] of precision matrices, with edges weighted by |partial correlation|."""
    roots = [_root_affinities(precision) for precision in precisions]
    similarities = np.ones((len(roots), len(roots)))
    for a, b in combinations(range(len(roots)), 2):
        similarities[a, b] = similarities[b, a] = _similarity(roots[a], roots[b])
    return similarities


def deltacon_table(precisions: Sequence[sparse.spmatrix], labels: Sequence[str]) -> pd.DataFrame:
    """The rows of deltacon.tsv: each pair of regions once."""
    return pair_table(deltacon(precisions), labels, "similarity")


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
        across = np.array([[_similarity(a, b) for b in second] for a in first])
        rows += [
            ("same_region_halves", label, label, replicate, across[k, k]) for k, label in enumerate(labels)
        ]
        crossed = pair_table((across + across.T) / 2, labels, "similarity").to_numpy()
        rows += [("different_region_halves", a, b, replicate, similarity) for a, b, similarity in crossed]
    if shuffled is not None:
        mixed = deltacon_table(shuffled, labels).to_numpy()
        rows += [("shuffled_labels", a, b, replicate, similarity) for a, b, similarity in mixed]
    return pd.DataFrame(rows, columns=SCALE_COLUMNS)


def _similarity(a: _Roots, b: _Roots) -> float:
    squares = _squared_gaps(a.packed, b.place[a.genes], b.packed)
    return 1 / (1 + float(np.sqrt(squares + _squared_gaps(b.packed, a.place[b.genes], a.packed))))


@compiled_sums
def _squared_gaps(own: np.ndarray, place: np.ndarray, other: np.ndarray) -> float:
    """Over the entries of `own`, whose genes are at `place` in `other`. Those that both have count half."""
    total = 0.0
    for i in range(len(place)):
        row, theirs, apart, shared = (
            own[i * (i + 1) // 2 :],
            other[place[i] * (place[i] + 1) // 2 :],
            0.0,
            0.0,
        )
        if place[i] < 0:
            for j in range(i):
                apart += row[j] ** 2
            total += 2 * apart + (row[i] - 1) ** 2
            continue
        for j in range(i):
            gap = row[j] - theirs[np.uint64(max(place[j], 0))]
            apart += row[j] ** 2 if place[j] < 0 else 0.0
            shared += 0.0 if place[j] < 0 else gap**2
        total += 2 * apart + shared + (row[i] - theirs[place[i]]) ** 2 / 2
    return total


def _edge_weights(precision: sparse.spmatrix) -> sparse.csr_matrix:
    diagonal = precision.diagonal().astype(np.float64)
    scale = sparse.diags(np.where(diagonal > 0, diagonal, np.inf) ** -0.5)
    upper = abs(scale @ sparse.triu(precision, 1) @ scale)
    weights = sparse.csr_matrix(upper + upper.T)
    weights.eliminate_zeros()
    return weights


def _root_affinities(precision: sparse.spmatrix) -> _Roots:
    """Entrywise roots of (I + ε²D − εA)⁻¹."""
    weights = _edge_weights(precision)
    genes = np.flatnonzero(np.diff(weights.indptr))
    place, packed = np.full(weights.shape[0], -1), np.empty(len(genes) * (len(genes) + 1) // 2)
    place[genes] = np.arange(len(genes))
    if len(genes):
        degrees = np.asarray(weights.sum(axis=1)).ravel()[genes]
        epsilon = 1 / (1 + degrees.max())
        lower = sparse.csr_array(-epsilon * sparse.tril(weights[genes][:, genes]))
        # The system is diagonally dominant with no positive entry off the diagonal, so it is inverted without
        # cancellation: the tiny affinities that the root magnifies stay accurate.
        Reduced(lower, 1 + epsilon**2 * degrees, np.empty((0, len(genes))), packed.dtype).pack_inverse(packed)
    return _Roots(genes, place, np.sqrt(np.abs(packed, out=packed), out=packed))
