import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from svgmrf.tissue.neighbours import neighbour_graph, smooth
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
