import tracemalloc

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from svgmrf.errors import InputError
from svgmrf.results.regions.align import align_sections
from svgmrf.results.regions.components import integrate
from svgmrf.results.regions.embedding import embed
from svgmrf.results.regions.pam import find_regions, medoid_distances
from tests.planted_regions import four_regions, hexagonal, moved, noisy_components, square, two_sections

POINTS = hexagonal(24, 22)
REGIONS = four_regions(POINTS)
VALUES = noisy_components(REGIONS, 0.1)
SETTINGS = {
    "k": None,
    "k_min": 2,
    "k_max": 6,
    "min_spots": 20,
    "spatial_weight": 0,
    "refine": True,
    "exact_spots": 8000,
    "seed": 0,
}


def found(values=VALUES, points=POINTS, blocks=None, **settings):
    blocks = np.zeros(len(values)) if blocks is None else blocks
    return find_regions(values, values, points, blocks, blocks, **SETTINGS | settings)


def test_the_planted_number_is_chosen_and_regions_are_named_by_size():
    regions = found()
    assert adjusted_rand_score(REGIONS, regions.labels) == 1
    assert [np.sum(regions.labels == name) for name in "1234"] == sorted(np.bincount(REGIONS), reverse=True)
    assert list(regions.choice)[:5] == ["k", "calinski_harabasz", "smallest_region", "eligible", "chosen"]
    assert regions.choice.query("chosen")["k"].tolist() == [4]
    assert regions.warnings == []


@pytest.mark.parametrize(("limits", "end"), [({"k_max": 3}, "upper end"), ({"k_min": 4}, "lower end")])
def test_a_best_k_at_an_end_is_reported(limits, end):
    (warning,) = found(**limits).warnings
    assert end in warning


def test_a_near_tie_is_reported():
    shapeless = np.random.default_rng(0).uniform(size=(len(POINTS), 2))
    assert "scored within 5%" in found(shapeless, k_min=5, k_max=9, refine=False).warnings[-1]


def test_a_small_region_rules_its_k_out():
    regions = found(min_spots=np.bincount(REGIONS).min() + 1)
    assert regions.choice.query("eligible")["k"].tolist() == [2, 3]
    assert regions.warnings[0].startswith("k = 4, 5, 6 gave a region of fewer")


@pytest.mark.parametrize("k", [1, 3, 5])
def test_a_fixed_k_is_kept(k):
    regions = found(k=k)
    assert len(set(regions.labels)) == k
    assert regions.choice["k"].tolist() == [k]
    assert regions.warnings == []


def test_outliers_do_not_take_a_region():
    values = VALUES.copy()
    values[:3, 7] += 500
    regions = found(values, k=4)
    assert adjusted_rand_score(REGIONS[3:], regions.labels[3:]) > 0.99
    assert regions.warnings[0].startswith("3 unusual spots")


@pytest.mark.parametrize(
    ("values", "settings", "source"),
    [
        (VALUES, {"k": 30}, "regions.k"),
        (VALUES, {"k": 4, "min_spots": 132}, "regions.k"),
        (VALUES, {"k_min": 4, "min_spots": 132}, "regions.k_min"),
        (VALUES, {"k_min": 7}, "regions.k_min"),
        (VALUES, {"exact_spots": 5}, "regions.exact_spots"),
        (0 * VALUES, {}, "regions.k_min"),
    ],
)
def test_impossible_regions_are_refused(values, settings, source):
    with pytest.raises(InputError) as refusal:
        found(values, **settings)
    assert refusal.value.source == source


def test_the_spatial_term_acts_in_one_block_and_never_between_blocks():
    values, points = np.vstack([VALUES, VALUES]), np.vstack([POINTS, POINTS + 1e5])
    halves, settings = np.repeat([0, 1], len(POINTS)), {"k": 4, "spatial_weight": 5, "refine": False}
    together, apart = found(values, points, **settings), found(values, points, halves, **settings)
    assert not set(together.labels[halves == 0]) & set(together.labels[halves == 1])
    assert adjusted_rand_score(np.tile(REGIONS, 2), apart.labels) == 1
    assert "several blocks" in apart.warnings[0]


def test_a_region_of_one_section_is_reported():
    sections = np.where((REGIONS == 1) | (np.arange(len(POINTS)) % 2 == 0), "a", "b")
    regions = found(blocks=sections, k=4, refine=False)
    (warning,) = regions.warnings
    assert f"(region {regions.labels[REGIONS == 1][0]} in a)" in warning


def test_a_sample_gives_the_exact_regions_and_about_the_same_index():
    # From k = 4, since below it several partitions are equally good.
    exact, sampled = (found(k_min=4, refine=False, exact_spots=limit) for limit in (8000, 200))
    np.testing.assert_array_equal(sampled.labels, exact.labels)
    np.testing.assert_allclose(
        sampled.choice["calinski_harabasz"], exact.choice["calinski_harabasz"], rtol=0.15
    )


def test_no_spots_by_spots_matrix_is_made_above_the_limit():
    import phate  # noqa: F401  (its import must not count as memory)

    points = square(110)
    regions, one = four_regions(points), np.zeros(len(points))
    tracemalloc.start()
    embedded = embed(noisy_components(regions, 0.3), points, one, smoothing=1, exact_spots=300, seed=0)
    labels = find_regions(*embedded, points, one, one, **SETTINGS | {"k": 4, "exact_spots": 300}).labels
    medoid_distances(embedded[0], points, one, labels, spatial_weight=1, exact_spots=300, seed=0)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak_bytes < len(points) ** 2 / 4
    assert adjusted_rand_score(regions, labels) > 0.95


def from_counts(cohort, smoothing, **settings):
    microns, sections, blocks = (
        cohort.obsm["microns"],
        cohort.obs["section"].to_numpy(),
        np.zeros(len(cohort)),
    )
    pcs = integrate(cohort, method="harmony", variable_genes=100, pcs=10, seed=0).values
    embedded = embed(pcs, microns, sections, smoothing=smoothing, exact_spots=8000, seed=0)
    positions = align_sections(microns, sections, blocks, pcs).positions
    return find_regions(*embedded, positions, sections, blocks, **SETTINGS | settings).labels


@pytest.mark.parametrize("recipe", [{"smoothing": 2}, {"smoothing": 0, "spatial_weight": 1, "refine": False}])
def test_order_and_frame_leave_the_regions_the_same(recipe):
    cohort, planted = two_sections(section_effect=0.2)
    rng = np.random.default_rng(0)
    spots = rng.permutation(cohort.n_obs)
    other = cohort[spots, rng.permutation(cohort.n_vars)].copy()
    first, microns = other.obs["section"].to_numpy() == "007", other.obsm["microns"]
    other.obsm["microns"] = np.where(
        first[:, None], moved(microns, 1, True, 3), moved(microns, 4, False, 3)
    ).round()
    other.obs["section"] = np.where(first, "z", "a")
    assert adjusted_rand_score(planted, from_counts(cohort, k=4, **recipe)) > 0.8
    # Too many regions, so that the borders are free to move.
    assert (
        adjusted_rand_score(from_counts(cohort, k=6, **recipe)[spots], from_counts(other, k=6, **recipe))
        >= 0.95
    )


def test_stability_can_choose_for_pam_too():
    regions = found(selection="stability")
    assert adjusted_rand_score(REGIONS, regions.labels) == 1
    assert regions.choice.set_index("k")["least_stability"].loc[5:].max() < 0.9


def test_an_alternative_is_the_map_of_that_fixed_k():
    alternatives = found().alternatives
    assert alternatives
    for k, labels in alternatives.items():
        np.testing.assert_array_equal(found(k=k).labels, labels)
