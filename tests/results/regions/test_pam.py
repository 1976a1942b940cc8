import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from sklearn.metrics import calinski_harabasz_score

from svgmrf.results.regions.pam import calinski_harabasz, medoid_distances, pam_medoids, spot_dissimilarity


def test_medoids_distances_and_index_equal_those_of_r(shared):
    given = pd.read_csv(shared / "expected/pam_input.tsv", sep="\t").to_numpy(float)
    expected = pd.read_csv(shared / "expected/pam_result.tsv", sep="\t")
    spots = np.arange(len(given))
    distances = spot_dissimilarity(given[:, :3], given[:, 3:], 0 * spots, spots, 1).between(spots, spots)
    for row, medoids in zip(expected.itertuples(), pam_medoids(distances, list(expected["k"])), strict=True):
        assert ",".join(map(str, sorted(medoids))) == row.medoid_rows
        assert distances[medoids].min(axis=0).mean() == pytest.approx(row.mean_distance, abs=1e-12)
        index = calinski_harabasz(distances, distances[medoids].argmin(axis=0), len(spots))
        assert index == pytest.approx(row.calinski_harabasz, rel=1e-10)


@given(st.integers(2, 5), st.integers(0, 99))
def test_no_swap_improves_the_medoids_and_the_index_is_the_euclidean_one(k, seed):
    points = np.random.default_rng(seed).normal(size=(30, 3))
    distances = cdist(points, points)
    (medoids,) = pam_medoids(distances, [k])
    for dropped in range(k):
        rest = distances[np.delete(medoids, dropped)].min(axis=0)
        assert np.minimum(distances, rest).sum(axis=1).min() >= distances[medoids].min(axis=0).sum() - 1e-9
    labels = distances[medoids].argmin(axis=0)
    assert calinski_harabasz(distances, labels, 30) == pytest.approx(calinski_harabasz_score(points, labels))


def test_medoid_distances_follow_the_sorted_labels():
    line = np.array([[0, 1, 5, 10, 11, 12, 30.0]]).T
    labels = np.array(["2", "2", "2", "10", "10", "10", "NA"])
    quartile = np.quantile(cdist(line, line)[np.triu_indices(7, 1)], 0.75)
    expected = cdist(line[[4, 1, 6]], line[[4, 1, 6]]) / quartile

    def distances(blocks, labels):
        return medoid_distances(line, 7 * line, blocks, labels, spatial_weight=0.5, exact_spots=100, seed=0)

    np.testing.assert_allclose(distances(np.zeros(7), labels), 1.5 * expected)
    np.testing.assert_allclose(distances(np.arange(7) % 2, labels), expected)
    assert distances(np.zeros(7), np.full(7, "all")).tolist() == [[0]]
