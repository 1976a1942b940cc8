import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import adjusted_rand_score

from svgmrf.results.regions.refine import refine_labels
from svgmrf.tissue.neighbours import neighbour_graph
from tests.planted_regions import four_regions, hexagonal, noisy_components

POINTS = hexagonal(24, 22)
REGIONS = four_regions(POINTS)
GRAPH = neighbour_graph(POINTS, np.zeros(len(POINTS)))


def test_neighbours_mend_noisy_labels():
    values = noisy_components(REGIONS, 0.5)
    start = values[:, :4].argmax(axis=1)
    refined = refine_labels(values, GRAPH, start, min_spots=20, regroup=False)
    assert np.sum(refined != REGIONS) < np.sum(start != REGIONS) / 2


def test_regrouping_undoes_a_wrong_split_and_a_wrong_merge():
    values = noisy_components(REGIONS, 0.15)
    start = np.choose(REGIONS, [POINTS[:, 0] > 1100, 2, 3, 3])
    borders_only, regrouped = (
        adjusted_rand_score(REGIONS, refine_labels(values, GRAPH, start, min_spots=20, regroup=regroup))
        for regroup in (False, True)
    )
    assert borders_only < 0.9 < 0.99 < regrouped


@settings(max_examples=10)
@given(st.integers(1, 8), st.sampled_from([0, 0.1, 3]), st.integers(1, 60))
def test_no_region_falls_below_the_least_size(k, noise, min_spots):
    start = np.arange(len(POINTS)) % k
    refined = refine_labels(noisy_components(REGIONS, noise), GRAPH, start, min_spots=min_spots, regroup=True)
    assert np.bincount(refined, minlength=k).min() >= min_spots
