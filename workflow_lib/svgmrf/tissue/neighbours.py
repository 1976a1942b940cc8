"""Which spots are neighbours, on a lattice or off it, and averages over them."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

# The second ring lies at 1.41 pitches on a square lattice and at 1.73 on a hexagonal one. A cut-off
# between rings meets no ties, so the graph is the same however the section is turned or its pixels rounded.
_FIRST_RING = 1.2
# A cell in a sheet touches about six others, and a few more keep uneven tissue connected.
_NEAREST_CELLS = 10
# No cell reaches further than this many times the usual reach, so that strays and gaps stay apart.
_FURTHEST_REACH = 3.0
# On a lattice, nine spots in ten have no other within this many pitches. Cells of a tissue come within 0.5.
_LATTICE_CLEARANCE = 0.7
_PITCH_SAMPLE = 2000


def touching_distance(positions: np.ndarray) -> float:
    """The distance within which two spots of one section touch."""
    if len(positions) < 2:
        return 0.0
    # The third neighbour is in the first ring of either lattice, and suits scattered spots too.
    distances, _ = KDTree(positions).query(positions, k=[min(4, len(positions))])
    return _FIRST_RING * float(np.median(distances))


def spot_pitch(positions: np.ndarray) -> float:
    """The usual distance from a spot of one section to the nearest other, or 1 if there is none."""
    some = positions[:: -(-len(positions) // _PITCH_SAMPLE)]
    nearest = KDTree(positions, balanced_tree=False).query(some, k=[2])[0]
    nearest = nearest[(nearest > 0) & np.isfinite(nearest)]
    return float(np.median(nearest)) if len(nearest) else 1.0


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


def tissue_graph(positions: np.ndarray, sections: np.ndarray) -> sparse.csr_matrix:
    """Symmetric spots × spots matrix with 1 between neighbours of one section.

    On a lattice these are the spots that touch. Off it, each cell is joined to its ten nearest.
    """
    pairs = []
    for section in np.unique(sections):
        spots = np.flatnonzero(sections == section).astype(np.int32)
        pairs.append(spots[_neighbour_pairs(positions[spots])])
    first, second = np.concatenate(pairs).T
    one_way = sparse.csr_matrix((np.ones(len(first)), (first, second)), shape=(len(positions),) * 2)
    return one_way.maximum(one_way.T).tocsr()


def _neighbour_pairs(positions: np.ndarray) -> np.ndarray:
    tree = KDTree(positions)
    # In the tree's own order, the search is several times faster.
    spots = tree.indices
    distances, others = tree.query(positions[spots], k=_NEAREST_CELLS + 2)
    pitch = np.median(distances[:, min(3, tree.n - 1)])
    if tree.n < 2 or np.quantile(distances[:, 1], 0.1) > _LATTICE_CLEARANCE * pitch:
        return tree.query_pairs(_FIRST_RING * pitch, output_type="ndarray")
    # Cells that tie for the last place are all left out, as the order of the rows would choose among them.
    reach = distances[:, -1] * (1 - 1e-6)
    reach = np.minimum(reach, _FURTHEST_REACH * np.median(reach))
    cells, ranks = np.nonzero((distances < reach[:, None]) & (others != spots[:, None]))
    return np.column_stack([spots[cells], others[cells, ranks]])


def smooth(values: np.ndarray, graph: sparse.csr_matrix, rounds: int) -> np.ndarray:
    """Replace each row by the mean of itself and its neighbours, `rounds` times."""
    members = 1 + graph.getnnz(axis=1)[:, None]
    for _ in range(rounds):
        values = (values + graph @ values) / members
    return values


def centred_in_sections(values: np.ndarray, sections: np.ndarray) -> np.ndarray:
    """Spots × features, less each section's mean."""
    _, section, sizes = np.unique(sections, return_inverse=True, return_counts=True)
    members = sparse.csr_matrix((1 / sizes[section], (section, np.arange(len(section)))))
    return values - (members @ values)[section]
