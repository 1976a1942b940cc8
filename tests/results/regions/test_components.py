import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.spatial import KDTree

from svgmrf.errors import InputError
from svgmrf.results.regions.components import integrate
from tests.planted_regions import as_cohort, two_sections


def components(cohort, method, genes=200, pcs=6):
    return integrate(cohort, method=method, variable_genes=genes, pcs=pcs, seed=0).values


def test_components_equal_a_dense_svd():
    cohort, _ = two_sections()
    counts = cohort.X.toarray()
    logs = np.log1p(1e4 * counts / counts.sum(axis=1, keepdims=True))
    left, singular, _ = np.linalg.svd((logs - logs.mean(axis=0)) / logs.std(axis=0), full_matrices=False)
    np.testing.assert_allclose(np.abs(components(cohort, "none")), np.abs(left * singular)[:, :6], atol=1e-3)


@pytest.mark.parametrize(
    ("method", "least", "most"), [("none", 0, 0.05), ("harmony", 0.4, 0.6), ("rpca", 0.3, 0.6)]
)
def test_integration_mixes_sections_and_keeps_regions_apart(method, least, most):
    cohort, regions = two_sections(section_effect=0.4)
    pcs, sections = components(cohort, method, pcs=30), cohort.obs["section"].to_numpy()
    nearest = KDTree(pcs).query(pcs, 11)[1][:, 1:]
    assert least <= np.mean(sections[nearest] != sections[:, None]) <= most
    # Four regions and two sections span four components; the others are noise.
    nearest = KDTree(pcs[:, :4]).query(pcs[:, :4], 11)[1][:, 1:]
    assert np.mean(regions[nearest] == regions[:, None]) > 0.9


def test_order_and_names_do_not_matter():
    cohort, _ = two_sections(section_effect=0.2)
    rng = np.random.default_rng(1)
    spots = rng.permutation(cohort.n_obs)
    shuffled = cohort[spots, rng.permutation(cohort.n_vars)].copy()
    shuffled.obs["section"] = shuffled.obs["section"].map({"007": "z", "NA": "a"})
    np.testing.assert_allclose(
        components(shuffled, "harmony", 80), components(cohort, "harmony", 80)[spots], atol=1e-3
    )


@given(st.integers(6, 40), st.integers(4, 12), st.integers(1, 3), st.integers(0, 99))
@example(4, 2, 2, 0)
def test_tiny_cohorts_give_finite_components(n_spots, n_genes, n_sections, seed):
    counts = np.random.default_rng(seed).poisson(3, (n_spots, n_genes))
    pcs = components(as_cohort(counts, np.minimum(np.arange(n_spots), n_sections - 1).astype(str)), "harmony")
    assert len(pcs) == n_spots
    assert np.isfinite(pcs).all()
    assert pcs.std() > 0


def test_identical_spots_are_refused():
    with pytest.raises(InputError, match="fewer than two genes"):
        components(as_cohort(np.ones((30, 10), dtype=int), ["a"] * 30), "harmony")
