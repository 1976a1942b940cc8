import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from svgmrf.tissue.neighbours import neighbour_graph, smooth, tissue_graph
from tests.planted_regions import hexagonal, moved, square


@pytest.mark.parametrize(("points", "touching"), [(hexagonal(9, 9), 6), (square(9), 4)])
def test_an_inner_spot_touches_its_first_ring(points, touching):
    graph = neighbour_graph(points, np.zeros(81))
    assert graph[40].nnz == graph.getnnz(axis=1).max() == touching


@given(st.floats(0, 7), st.booleans(), st.floats(0.5, 50))
def test_the_graph_survives_any_frame_and_whole_pixels(angle, mirrored, scale):
    points, sections = hexagonal(8, 8), np.zeros(64)
    other = neighbour_graph(moved(points, angle, mirrored, scale).round(), sections)
    assert (other != neighbour_graph(points, sections)).nnz == 0


def test_smoothing_stays_within_a_section():
    sections = np.array([0] * 25 + [1] * 25 + [2])
    graph = neighbour_graph(np.vstack([square(5), square(5), [[0, 0]]]), sections)
    np.testing.assert_allclose(smooth(sections[:, None] * 1.0, graph, 3)[:, 0], sections)


def test_each_round_reaches_one_ring_further():
    graph, spike = neighbour_graph(hexagonal(9, 9), np.zeros(81)), np.eye(81)[:, [40]]
    assert [np.count_nonzero(smooth(spike, graph, rounds)) for rounds in range(3)] == [1, 7, 19]
    assert smooth(spike, graph, 1).max() == pytest.approx(1 / 7)


@pytest.mark.parametrize("points", [hexagonal(9, 9), square(9), square(2), square(1)])
def test_on_a_lattice_the_neighbours_are_the_spots_that_touch(points):
    sections = np.zeros(len(points))
    assert (tissue_graph(points, sections) != neighbour_graph(points, sections)).nnz == 0


def test_a_scattered_cell_is_joined_to_its_ten_nearest_and_a_stray_to_none():
    points = np.vstack([np.random.default_rng(0).uniform(0, 100, (400, 2)), [[900, 900]]])
    graph = tissue_graph(points, np.zeros(401)).toarray()
    nearest = np.linalg.norm(points[:400, None] - points[:400], axis=2).argsort(axis=1)[:, 1:11]
    expected = np.zeros_like(graph)
    np.put_along_axis(expected[:400], nearest, 1, axis=1)
    np.testing.assert_array_equal(graph, np.maximum(expected, expected.T))


def test_cells_that_share_a_centroid_have_the_same_neighbours_in_any_order_and_frame():
    rng = np.random.default_rng(0)
    points, order = rng.uniform(0, 40, (600, 2)).round(), rng.permutation(600)
    graph = tissue_graph(points, np.zeros(600))
    other = tissue_graph(moved(points, 1.0, scale=3)[order], np.zeros(600))
    assert (other != graph[order][:, order]).nnz == 0
    assert not graph.diagonal().any()
    assert np.median(graph.getnnz(axis=1)) >= 8
