import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist, squareform
from threadpoolctl import threadpool_limits

from svgmrf.results.regions.embedding import decay_kernel, embed
from tests.planted_regions import four_regions, hexagonal, noisy_components

POINTS = hexagonal(20, 18)
REGIONS = four_regions(POINTS)


def embedded(pcs, smoothing=0, exact_spots=8000):
    spots = len(pcs)
    return embed(pcs, POINTS[:spots], np.zeros(spots), smoothing=smoothing, exact_spots=exact_spots, seed=0)


def purity(embedding):
    return np.mean(REGIONS[KDTree(embedding).query(embedding, 6)[1][:, 1:]] == REGIONS[:, None])


def test_the_kernel_is_the_one_in_phate():
    from graphtools import Graph

    values = noisy_components(REGIONS, 0.3)
    theirs = Graph(squareform(pdist(values)), precomputed="distance", knn=5, decay=40, thresh=1e-4).K
    ours = decay_kernel(values).toarray()
    np.testing.assert_allclose((ours + ours.T) / 2, theirs, atol=1e-6)


@pytest.mark.parametrize("exact_spots", [8000, 150])
def test_regions_stay_together(exact_spots):
    pcs = noisy_components(REGIONS, 0.2)
    embedding, smoothed = embedded(pcs, exact_spots=exact_spots)
    assert embedding.shape == (len(pcs), 3)
    assert purity(embedding) > 0.95
    np.testing.assert_array_equal(smoothed, pcs)


def test_smoothing_recovers_regions_from_noise():
    pcs = noisy_components(REGIONS, 0.8)
    assert purity(embedded(pcs)[0]) < 0.6 < 0.8 < purity(embedded(pcs, smoothing=2)[0])


def test_threads_change_nothing():
    pcs, results = noisy_components(REGIONS, 0.5), []
    for threads in (1, 2):
        with threadpool_limits(threads):
            results.append(embedded(pcs, exact_spots=200)[0])
    np.testing.assert_array_equal(*results)


@pytest.mark.parametrize(
    ("distinct", "copies", "columns"), [(1, 1, 1), (1, 50, 8), (10, 1, 2), (20, 10, 1), (25, 2, 8)]
)
def test_few_spots_and_copies_of_spots(distinct, copies, columns):
    pcs = np.tile(np.random.default_rng(0).normal(size=(distinct, columns)), (copies, 1))
    embedding, _ = embedded(pcs)
    assert np.isfinite(embedding).all()
    np.testing.assert_array_equal(embedding, np.tile(embedding[:distinct], (copies, 1)))
