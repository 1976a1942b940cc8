from itertools import combinations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from svgmrf.report.figures.layout import fit_into, packed_layout, place_labels


@given(st.sets(st.sampled_from(list(combinations(range(25), 2))), min_size=1, max_size=15))
def test_components_do_not_overlap_and_fit_the_panel(edges):
    nodes, pairs = np.unique(sorted(edges), return_inverse=True)
    pairs, n = pairs.reshape(-1, 2), len(nodes)
    xy = fit_into(packed_layout(n, pairs, aspect=1), np.array([200, 100]), np.array([10, 10]), 50)
    assert (xy > 9.99).all() and (xy < (190.01, 90.01)).all()
    count, member = sparse.csgraph.connected_components(
        sparse.coo_matrix(([1] * len(pairs), pairs.T), (n, n))
    )
    for a, b in combinations([xy[member == i] for i in range(count)], 2):
        assert ((a.max(axis=0) < b.min(axis=0)) | (b.max(axis=0) < a.min(axis=0))).any()


def test_crowded_labels_are_left_out_unless_they_must_stay():
    xy, size = np.random.default_rng(0).uniform(0, 150, (60, 2)), np.array([30, 7])
    crowd = (xy, np.full(60, 2.0), np.tile(size, (60, 1)), np.array([[0, 1]]), np.array([150, 150]))
    placed = [centre for _, centre, _ in place_labels(*crowd, must=np.zeros(60, bool))]
    assert 10 < len(placed) < 60
    assert all((np.abs(a - b) >= size).any() for a, b in combinations(placed, 2))
    assert len(list(place_labels(*crowd, must=np.ones(60, bool)))) == 60
