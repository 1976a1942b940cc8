from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from scipy import sparse
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree

import svgmrf as sv
from svgmrf.errors import InputError
from svgmrf.results.distance import rings
from tests.planted_regions import hexagonal

GENES, PLANTED, REACH = 120, [f"G{number}" for number in range(8)], 300


def section(seed, *, side=36, fold=3.0, discs=5, inside_only=False):
    """Every gene has a smooth field of its own, and depth falls to a quarter at the discs."""
    rng, points = np.random.default_rng(seed), hexagonal(side, side)
    away = KDTree(points[rng.choice(len(points), discs)]).query(points)[0] - 220
    nearness = np.exp(-np.maximum(away, 0) / REACH)
    fields = gaussian_filter(rng.normal(size=(side, side, GENES)), (2, 2, 0)).reshape(-1, GENES)
    rates = np.random.default_rng(0).lognormal(0, 0.5, GENES) * np.exp(0.12 * fields / fields.std())
    rates[:, : len(PLANTED)] *= (1 + (fold - 1) * (away < 0 if inside_only else nearness))[:, None]
    depth = 1500 * (1 - 0.75 * nearness) * rng.lognormal(0, 0.3, len(points))
    counts = rng.poisson(rates / rates.sum(axis=1, keepdims=True) * depth[:, None])
    return counts, points, np.where(away < 0, "necrosis", "rest")


def tissue(*sections, **columns):
    counts, points, labels = map(np.concatenate, zip(*sections, strict=True))
    sizes = [len(own[0]) for own in sections]
    obs = {"section": [f"s{number}" for number in range(len(sections))], **columns}
    obs = pd.DataFrame({name: np.repeat(values, sizes) for name, values in obs.items()}).rename(index=str)
    adata = AnnData(sparse.csr_matrix(counts), obs=obs.assign(pathology=labels), obsm={"spatial": points})
    adata.var_names = [f"G{number}" for number in range(GENES)]
    return adata


def measured(adata, **settings):
    settings = {"structure": "necrosis", "column": "pathology"} | settings
    sv.tl.distance(adata, unit_um=1, library_key="section", **settings)
    return sv.get.distance_tests(adata).set_index("name")


def called(tests):
    return sorted(tests.index[tests["adjusted_p"] < 0.05])


@pytest.fixture(scope="module")
def planted():
    adata = tissue(section(0))
    measured(adata)
    return adata


@pytest.fixture(scope="module")
def cohort():
    """The gradient is in the treated patients only, and the last section has no structure."""
    sections = [section(seed, side=22, fold=4 if seed < 4 else 1, discs=3) for seed in range(9)]
    sections[-1][2][:] = "rest"
    patients = [f"P{min(number, 7)}" for number in range(9)]
    return tissue(*sections, patient=patients, condition=["treated"] * 4 + ["control"] * 5)


def test_a_planted_gradient_is_found_with_its_size_and_reach(planted):
    tests = sv.get.distance_tests(planted).set_index("name")
    assert called(tests) == PLANTED
    assert tests.loc[PLANTED, "reach_um"].median() == pytest.approx(REACH, rel=1 / 3)
    assert (tests["low"] < tests["effect"]).all()
    assert (tests["effect"] < tests["high"]).all()
    profiles = sv.get.distance_profiles(planted).query("name in @PLANTED")
    outside = planted.obsm["distance"].query("necrosis > 0")["necrosis"]
    far = (1 + 2 * np.exp(-outside[outside > outside.median()] / REACH)).mean()
    assert profiles.query("distance_um < 0")["value"].mean() == pytest.approx(np.log2(3 / far), abs=0.2)


def test_smooth_genes_and_a_fall_in_depth_give_no_call():
    tests = [measured(tissue(section(seed, side=28, fold=1, discs=1 + seed % 3))) for seed in range(8)]
    assert not any(map(called, tests))
    assert abs(pd.concat(tests)["effect"].mean()) < 0.03


def test_distances_and_pieces_follow_the_labels():
    counts, _, _ = section(0, side=20)
    points = 100.0 * np.indices((20, 20)).reshape(2, -1).T
    inside = (points[:, 0] < 350) | (points == 1500).all(axis=1)
    adata = tissue((counts, points, np.where(inside, "necrosis", "rest")))
    measured(adata)
    along = sv.get.distance_spots(adata)["distance_um"][points[:, 1] == 0]
    np.testing.assert_allclose(along[:10], 100 * np.arange(10) - 350)
    assert sv.get.distance_pieces(adata)[["spots", "area_um2"]].to_numpy().tolist() == [[80, 8e5], [1, 1e4]]


@pytest.mark.parametrize(("column", "is_tested"), [("pathology", True), ("leiden", False), (None, False)])
def test_the_inside_of_a_cluster_or_a_region_is_no_evidence(column, is_tested):
    adata = tissue(section(1, side=28, inside_only=True))
    adata.obs["leiden"] = adata.obs["region"] = adata.obs["pathology"]
    tests = measured(adata, column=column)
    assert called(tests) == PLANTED * is_tested
    assert tests["reach_um"].isna().all()


def test_patients_are_the_unit_and_conditions_are_compared(cohort):
    tests = measured(cohort, reference="control")
    assert set(tests["patients"]) == {8}
    compared = sv.get.distance_conditions(cohort).set_index("name")
    assert called(compared) == PLANTED
    assert (compared.loc[PLANTED, "effect"] > 0.7).all()
    assert compared[["condition_b", "patients_a", "patients_b"]].iloc[0].tolist() == ["control", 4, 4]
    assert "s8" not in set(sv.get.distance_spots(cohort)["section"])
    pieces = sv.get.distance_summary(cohort).set_index("name")["pieces"]
    assert (pieces["s8"], pieces["P7"]) == (0, pieces["s7"])


def test_one_patient_with_a_gradient_is_not_the_cohort(cohort):
    assert called(measured(cohort[cohort.obs["patient"] <= "P3"].copy())) == PLANTED
    lone = cohort[cohort.obs["patient"] >= "P3"].copy()
    assert not called(measured(lone, condition_key=None))


def test_pooling_the_spots_keeps_the_profiles_and_the_calls(planted, monkeypatch):
    monkeypatch.setattr(rings, "_MOST_POOLS", 500)
    pooled = planted.copy()
    assert called(measured(pooled)) == PLANTED
    exact, own = (sv.get.distance_profiles(adata)["value"] for adata in (planted, pooled))
    np.testing.assert_allclose(own, exact, atol=1e-3)


def test_a_file_of_labels_gives_what_the_column_gives(planted, tmp_path):
    adata = planted.copy()
    drawn = adata.obs.query("pathology == 'necrosis'")
    drawn["pathology"].rename("region").to_csv(tmp_path / "labels.csv", index_label="barcode")
    measured(adata, column=None, labels=tmp_path / "labels.csv")
    pd.testing.assert_frame_equal(sv.get.distance_tests(adata), sv.get.distance_tests(planted))


def test_bands_are_regions_that_are_fused_in_a_chain(planted):
    adata = planted.copy()
    sv.tl.distance_bands(adata, structure="necrosis", column="pathology", bands=[200, 500])
    spans = adata.obsm["distance"]["necrosis"].groupby(adata.obs["band"], observed=True).agg(["min", "max"])
    assert spans.index[[0, 2]].tolist() == ["Band 0 (inside)", "Band 2 (200 to 500 µm)"]
    assert (spans["max"][:3] <= [0, 200, 500]).all()
    assert (spans["min"][1:] > [0, 200, 500]).all()
    adata.var["selected"] = np.arange(GENES) < 30
    sv.tl.networks(adata, groupby="band")
    fused = sv.get.weights(adata).query("weight > 0")
    assert list(zip(fused["region_a"], fused["region_b"], strict=True)) == list(pairwise(spans.index))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"structure": "Necrosis"}, "one of 'necrosis'"),
        ({"column": "histology"}, "no column 'histology'"),
        ({"column": "section", "structure": "s0"}, "fills every section"),
        ({"outlines": "drawn.geojson"}, "more than one"),
        ({"structure": []}, "names no structure"),
    ],
)
def test_a_structure_that_cannot_be_found_is_refused_and_nothing_is_lost(planted, settings, message):
    with pytest.raises(InputError, match=message):
        measured(planted, **settings)
    assert len(sv.get.distance_tests(planted)) == GENES


def test_the_figures_name_what_was_called(planted):
    assert {label.get_text() for label in sv.pl.distance_genes(planted).axes[0].get_yticklabels()} == {
        *PLANTED
    }
    assert sv.pl.distance_profiles(planted, feature="G3").axes[0].get_title("left") == "G3"
    assert sv.pl.distance_map(planted).axes[0].collections
