"""Which spots touch on the lattice, and averages over them."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

# The second ring lies at 1.41 pitches on a square lattice and at 1.73 on a hexagonal one. A cut-off
# between rings meets no ties, so the graph is the same however the section is turned or its pixels rounded.
_FIRST_RING = 1.2


def touching_distance(positions: np.ndarray) -> float:
    """The distance within which two spots of one section touch."""
    if len(positions) < 2:
        return 0.0
    # The third neighbour is in the first ring of either lattice, and suits scattered spots too.
    distances, _ = KDTree(positions).query(positions, k=[min(4, len(positions))])
    return _FIRST_RING * float(np.median(distances))


def neighbour_graph(positions: np.ndarray, sections: np.ndarray) -> sparse.csr_matrix:
    """Symmetric spots × spots matrix with 1 where two spots of one section touch."""
    pairs = []
    for section in np.unique(sections):
        spots = np.flatnonzero(sections == section)
        reach = touching_distance(positions[spots])
        pairs.append(spots[KDTree(positions[spots]).query_pairs(reach, output_type="ndarray")])
    first, second = np.concatenate(pairs).T
    upper = sparse.csr_matrix((np.ones(len(first)), (first, second)), shape=(len(positions),) * 2)
    return upper + upper.T


def smooth(values: np.ndarray, graph: sparse.csr_matrix, rounds: int) -> np.ndarray:
    """Replace each row by the mean of itself and its neighbours, `rounds` times."""
    members = 1 + graph.getnnz(axis=1)[:, None]
    for _ in range(rounds):
        values = (values + graph @ values) / members
    return values
