from functools import cache

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score, calinski_harabasz_score

from svgmrf.errors import InputError
from svgmrf.results.regions import mixture as mixture_search
from svgmrf.tissue.neighbours import smooth, tissue_graph
from tests.planted_regions import (
    as_cohort,
    default_components,
    default_regions,
    demo_cohort,
    disguised,
    four_regions,
    hexagonal,
    noisy_components,
    patient_cohort,
)


def on(points):
    cohort = as_cohort(np.zeros((len(points), 1)), ["a"] * len(points))
    cohort.obsm["microns"] = points
    return cohort


@cache
def searched():
    cohort, truth = patient_cohort(0, patients=4, spots=400)
    components = default_components(cohort)
    return cohort, truth, components, default_regions(cohort, 0, components)


@pytest.mark.parametrize("k", [3, 8])
def test_the_planted_number_of_regions_is_found(k):
    cohort, truth = demo_cohort(k, k, spots=1000, genes=200)
    found = default_regions(cohort)
    assert found.choice.loc[found.choice["chosen"], "k"].item() == k
    assert adjusted_rand_score(truth, found.labels) > 0.95


def test_a_region_that_half_of_the_patients_lack_is_found_and_not_invented():
    cohort, truth, _, found = searched()
    assert adjusted_rand_score(truth, found.labels) > 0.9
    names, sizes = np.unique(found.labels[truth == 1], return_counts=True)
    lacking = cohort.obs["patient"].isin(["p1", "p3"])
    assert np.mean(found.labels[lacking] == names[sizes.argmax()]) < 0.01
    assert not found.warnings


def test_fixing_k_gives_the_very_map_that_the_search_showed():
    cohort, _, components, found = searched()
    assert len(found.alternatives) == 3
    for k, labels in (found.alternatives | {4: found.labels}).items():
        fixed = default_regions(cohort, 0, components, k=k)
        np.testing.assert_array_equal(fixed.labels, labels)
        assert len(set(labels)) == k
        assert not fixed.alternatives


def test_order_names_and_frame_change_nothing():
    cohort, _, _, found = searched()
    other, order = disguised(cohort)
    np.testing.assert_array_equal(default_regions(other).labels, found.labels[order])


def test_scattered_cells_beyond_the_sample_join_their_regions(monkeypatch):
    monkeypatch.setattr(mixture_search, "_SAMPLED_SPOTS", 600)
    points = np.random.default_rng(0).uniform(0, 300, (5000, 2)).round()
    truth = four_regions(points)
    found = default_regions(on(points), 0, noisy_components(truth, 0.6)[:, :4])
    assert adjusted_rand_score(truth, found.labels) > 0.9


def test_a_distinct_patch_is_a_region_only_at_twice_the_least_size():
    points = hexagonal(45, 45)
    truth = four_regions(points)
    truth[np.linalg.norm(points - [900, 2800], axis=1).argsort()[:60]] = 4
    components = noisy_components(truth, 0.2)[:, :5]
    usual, lowered = (default_regions(on(points), 0, components, min_spots=least) for least in (50, 25))
    assert usual.choice["smallest_region"].min() >= 100
    assert adjusted_rand_score(truth, lowered.labels) > 0.98
    assert len(set(lowered.labels)) == 5


def test_calinski_harabasz_is_reported_and_can_choose():
    cohort, _, components, _ = searched()
    found = default_regions(
        cohort, 0, components, selection="calinski_harabasz", refine=False, smoothing=2, k_min=3
    )
    graph = tissue_graph(cohort.obsm["microns"], cohort.obs["section"].to_numpy(str))
    index = calinski_harabasz_score(smooth(components, graph, 2), found.labels)
    assert found.choice["calinski_harabasz"].max() == pytest.approx(index)


@pytest.mark.parametrize(
    ("points", "width", "noise", "changes"),
    [
        (hexagonal(6, 10), 8, 0.3, {}),
        (hexagonal(6, 10), 1, 0.3, {"k": 3, "smoothing": 0}),
        (hexagonal(4, 5), 8, 0.3, {"k": 1}),
        (hexagonal(10, 10), 4, 0, {"k": 5, "smoothing": 0}),
        (np.ones((70, 2)), 8, 0.3, {}),
    ],
)
def test_the_smallest_and_plainest_inputs_still_fill_their_regions(points, width, noise, changes):
    components = noisy_components(four_regions(points), noise)[:, :width]
    found = default_regions(on(points), 0, components, min_spots=20, k_min=3, **changes)
    sizes = np.unique(found.labels, return_counts=True)[1]
    assert len(sizes) == changes.get("k", 3)
    assert sizes.min() >= 20


def test_too_few_spots_for_the_regions_are_refused():
    with pytest.raises(InputError, match="cannot fill 3"):
        default_regions(on(hexagonal(10, 10)), 0, np.zeros((100, 3)), k_min=3)
