import numpy as np
import pytest

from svgmrf.errors import InputError
from svgmrf.results.networks.weights import adjacency_weights, medoid_weights
from svgmrf.support import extras
from tests.planted_regions import square

POINTS = square(6)


def test_medoid_weights():
    distances = np.array([[0, 1, 3], [1, 0, 4], [3, 4, 0]])
    expected = np.array([[0, 0.5, 0.25], [0.5, 0, 0.2], [0.25, 0.2, 0]])
    np.testing.assert_allclose(medoid_weights(distances, scale=False), expected)
    np.testing.assert_allclose(medoid_weights(distances, scale=True), 2 * expected)
    assert medoid_weights(np.zeros((1, 1)), scale=True).tolist() == [[0]]


def test_only_regions_that_touch_in_a_section_are_tied():
    pytest.importorskip("squidpy")
    # Three stripes with borders of 6 pairs, and a fourth region that lies over them in another section.
    labels = np.concatenate([np.repeat(["2", "10", "NA"], 12), np.full(36, "x")])
    arguments = np.vstack([POINTS, POINTS]), np.repeat(["a", "b"], 36), labels
    touching = np.array([[0, 1, 1, 0], [1, 0, 0, 0], [1, 0, 0, 0], [0, 0, 0, 0]])
    np.testing.assert_allclose(adjacency_weights(*arguments, scale=False), touching * 6 / np.sqrt(6 * 12))
    np.testing.assert_allclose(adjacency_weights(*arguments, scale=True), touching)
    assert adjacency_weights(POINTS, np.zeros(36), np.zeros(36), scale=True).tolist() == [[0]]


def test_without_squidpy_the_message_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="pip install squidpy"):
        adjacency_weights(POINTS, np.zeros(36), np.zeros(36), scale=True)
