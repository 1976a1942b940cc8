import numpy as np
import pytest
from anndata import read_h5ad
from sklearn.metrics import adjusted_rand_score

from svgmrf.errors import InputError
from svgmrf.results.regions import neighbour_axes as shared
from svgmrf.results.regions.components import integrate
from svgmrf.results.regions.markers import region_markers
from svgmrf.tissue import counts as reading
from svgmrf.tissue.neighbours import tissue_graph
from tests.planted_regions import (
    as_cohort,
    default_components,
    default_regions,
    four_regions,
    hexagonal,
    patient_cohort,
    two_sections,
)

SETTINGS = {"method": "none", "variable_genes": 2000, "pcs": 30, "seed": 0, "components": "shared"}


def test_chunks_give_the_components_of_the_dense_formula(monkeypatch):
    monkeypatch.setattr(shared, "_VALUES_PER_CHUNK", 1)
    cohort, _ = two_sections(0.3)
    counts, sections = cohort.X.toarray(), cohort.obs["section"].to_numpy(str)
    totals = counts.sum(axis=1, keepdims=True)
    logs = np.log1p(counts * np.median(totals) / totals)
    within = np.vstack([own - own.mean(axis=0) for own in np.split(logs, 2)])
    scaled = within / within.std(axis=0)
    walk = tissue_graph(cohort.obsm["microns"], sections).toarray()
    walk /= walk.sum(axis=1, keepdims=True)
    around = (walk + walk @ walk) * (1 - np.eye(len(walk)))
    products = scaled.T @ (around / around.sum(axis=1, keepdims=True)) @ scaled
    axes = np.linalg.eigh(products + products.T)[1][:, :-4:-1]
    expected = (logs - logs.mean(axis=0)) / within.std(axis=0) @ axes
    np.testing.assert_allclose(np.abs(integrate(cohort, **SETTINGS).values), np.abs(expected), atol=1e-3)


def test_no_axis_is_spent_on_strong_covariation_that_neighbours_do_not_share():
    rng, points = np.random.default_rng(0), hexagonal(30, 30)
    regions, private = four_regions(points), rng.normal(0, 0.6, 900)
    rates = 3 * np.where(np.arange(1500) // 10 == regions[:, None], 2.5, 1)
    rates[:, 100:130] *= np.exp(private)[:, None]
    cohort = as_cohort(rng.poisson(rates), ["a"] * 900)
    cohort.obsm["microns"] = points
    plain, found = (integrate(cohort, **SETTINGS | {"components": kind}).values for kind in ("pca", "shared"))
    assert np.abs(np.corrcoef(private, plain[:, :3].T)[0, 1:]).max() > 0.8
    assert np.abs(np.corrcoef(private, found[:, :3].T)[0, 1:]).max() < 0.3
    assert found.shape[1] < 10


def test_a_section_of_one_region_stays_in_that_region():
    cohort, truth = patient_cohort(0, patients=5, spots=400, batch_effect=0.2)
    kept = (cohort.obs["patient"] != "p1").to_numpy() | (truth == 3)
    assert adjusted_rand_score(truth[kept], default_regions(cohort[kept].copy()).labels) > 0.9


@pytest.mark.parametrize("kind", ["shared", "pca"])
def test_counts_on_disk_in_small_chunks_give_the_same(kind, tmp_path, monkeypatch):
    cohort, regions = two_sections(0.3)
    cohort.write_h5ad(tmp_path / "cohort.h5ad")
    expected, markers = (
        integrate(cohort, **SETTINGS | {"components": kind}).values,
        region_markers(cohort, regions),
    )
    monkeypatch.setattr(reading, "_SPOTS_PER_CHUNK", 100)
    on_disk = read_h5ad(tmp_path / "cohort.h5ad", backed="r")
    np.testing.assert_allclose(
        integrate(on_disk, **SETTINGS | {"components": kind}).values, expected, atol=1e-4
    )
    assert region_markers(on_disk, regions).equals(markers)


def test_a_section_of_one_spot_does_no_harm():
    cohort, _ = two_sections()
    assert np.isfinite(default_components(cohort[: cohort.n_obs // 2 + 1].copy())).all()


def test_rpca_has_no_shared_components():
    with pytest.raises(InputError, match="Set it to pca"):
        integrate(two_sections()[0], **SETTINGS | {"method": "rpca"})
