"""Which edges are tested for differences, and which other genes each is conditioned on."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse

# Each neighbour also absorbs some of the edge itself, and more than this cost power without removing errors.
MOST_NEIGHBOURS = 10
_SPOTS_PER_NEIGHBOUR = 4


class Design(NamedTuple):
    """`edges` and `given` hold positions in `genes`, the columns that have an edge in some group."""

    genes: np.ndarray
    edges: np.ndarray  # edges x 2, the smaller first
    given: np.ndarray  # edges x neighbours, padded with -1

    def subset(self, rows: np.ndarray) -> "Design":
        """These edges, and only the genes that they need."""
        edges, given = self.edges[rows], self.given[rows]
        needed = np.union1d(edges, given[given >= 0])
        places = np.where(given >= 0, np.searchsorted(needed, given), -1)
        return Design(self.genes[needed], np.searchsorted(needed, edges), places)


def design_tests(precisions: Sequence[sparse.spmatrix], smallest_group: int) -> Design:
    """Every edge of any group, given the strongest neighbours that its two genes have in any group.

    All groups share one set: a partial correlation changes with the genes that it is conditioned on.
    """
    upper = reduce(
        lambda a, b: a.maximum(b), (abs(sparse.triu(each, 1, format="csr")) for each in precisions)
    )
    strengths = sparse.csr_matrix(upper + upper.T)
    strengths.eliminate_zeros()
    genes = np.flatnonzero(np.diff(strengths.indptr))
    strengths = strengths[genes][:, genes].sorted_indices()
    edges = np.column_stack(sparse.triu(strengths, 1, format="csr").nonzero()).astype(np.int64)
    limit = min(MOST_NEIGHBOURS, smallest_group // _SPOTS_PER_NEIGHBOUR)
    return Design(genes, edges, _conditioning_sets(strengths, edges, limit))


def _conditioning_sets(strengths: sparse.csr_matrix, edges: np.ndarray, limit: int) -> np.ndarray:
    ranked = np.full((strengths.shape[0], limit + 1), -1, np.int32)
    stored = strengths.tocoo()
    order = np.lexsort((-stored.data, stored.row))
    place = np.arange(stored.nnz) - strengths.indptr[stored.row]
    best = place <= limit
    ranked[stored.row[best], place[best]] = stored.col[order[best]]
    # By turns, so that a hub cannot crowd out its partner's few neighbours, which alone separate the two.
    turns = ranked[edges].transpose(2, 1, 0).reshape(2 * (limit + 1), len(edges))
    given, filled = np.full((len(edges), limit), -1, dtype=np.int64), np.zeros(len(edges), int)
    for turn, genes in enumerate(turns):
        fresh = (genes >= 0) & (genes != edges.T).all(axis=0) & (genes != turns[:turn]).all(axis=0)
        rows = np.flatnonzero(fresh & (filled < limit))
        given[rows, filled[rows]] = genes[rows]
        filled[rows] += 1
    return given
