"""No step silently uses or spoils another's result, in whatever order they are called."""

import random
import re

import numpy as np
import pandas as pd
import pytest

import svgmrf as sv
from svgmrf.errors import InputError
from svgmrf.report.source import Source, settings_of
from svgmrf.results.programmes.count_scores import count_scores
from svgmrf.results.programmes.search import search_programmes

FIXED = {"mu": 0.2, "gamma": 0.05, "nu": 0.1, "sign_screen": True, "weights": "uniform"}
# Each call, in an order that works: its function, its keywords, and the tables that it gives.
MAIN = {
    "programmes": ({"terms": False, "pairs": False}, ["programmes", "programme_genes", "programme_scores"]),
    "coupled_pairs": ({"key": "programmes"}, ["coupled_pairs"]),
    "differential_programmes": ({"key": "programmes"}, ["differential_programmes"]),
    "networks": (FIXED, ["network_summary"]),
    "explain_edges": ({"key": "networks"}, []),
    "compare": ({"key": "networks"}, ["deltacon"]),
    "hubs": ({"key": "networks"}, ["hubs"]),
    "markers": ({}, ["markers"]),
}
# These work under other keys, or repeat a step to the same end, and so must change none of those tables.
ASIDE = [
    ("regions", {"k": 2}),
    ("spatial_genes", {}),
    ("regions", {"k": 3, "smoothing": 0, "key_added": "domain"}),
    ("spatial_genes", {"n": 20, "key_added": "few"}),
    ("programmes", {"terms": False, "mask_var": "few", "key_added": "of_few"}),
    ("programmes", {"terms": False, "groupby": "domain", "key_added": "of_domains"}),
    ("networks", FIXED | {"groupby": "domain", "key_added": "by_domain"}),
]


def table_of(adata, step, name):
    keywords, _ = MAIN[step]
    return getattr(sv.get, name)(adata, key=keywords.get("key", step))


@pytest.fixture(scope="module")
def clean(_read):
    adata = _read.copy()
    for step, (keywords, _) in MAIN.items():
        getattr(sv.tl, step)(adata, **keywords)
    assert len(sv.get.programmes(adata)) and sv.get.edges(adata)["coupled"].any()
    return adata


@pytest.mark.parametrize("seed", range(4))
def test_each_call_gives_what_a_clean_run_gives_or_names_the_step_to_run(ours, clean, seed):
    rng, done = random.Random(seed), set()
    calls = [(step, keywords, True) for step, (keywords, _) in MAIN.items()] * 2
    calls += [(step, keywords, False) for step, keywords in ASIDE]
    rng.shuffle(calls)
    for step, keywords, is_main in calls:
        try:
            getattr(sv.tl, step)(ours, **keywords)
        except InputError as refusal:
            assert re.search(r"sv\.tl\.\w+", str(refusal)), (step, refusal)
        else:
            done |= {step} if is_main else set()
        for earlier in done:
            for name in MAIN[earlier][1]:
                expected = table_of(clean, earlier, name)
                pd.testing.assert_frame_equal(
                    table_of(ours, earlier, name), expected, obj=f"{name} after {step}"
                )
        if "networks" in done:
            edges, expected = sv.get.edges(ours, key="networks"), sv.get.edges(clean)
            pd.testing.assert_frame_equal(*(own[["gene_a", "gene_b", "direct"]] for own in (edges, expected)))
    for step in ("programmes", "coupled_pairs", "networks"):
        getattr(sv.tl, step)(ours, **MAIN[step][0])
    pd.testing.assert_frame_equal(sv.get.edges(ours), sv.get.edges(clean))


def test_later_steps_take_the_regions_and_genes_just_found_and_not_the_users_columns(theirs, clean):
    theirs.var["selected"] = False
    sv.tl.regions(theirs, k=2, unit_um=1, key_added="domain")
    sv.tl.spatial_genes(theirs, key_added="spatial")
    sv.tl.coupled_pairs(theirs)
    sv.tl.networks(theirs, **FIXED)
    pd.testing.assert_frame_equal(sv.get.network_summary(theirs), sv.get.network_summary(clean))
    assert len(sv.get.coupled_pairs(theirs)) == len(sv.get.coupled_pairs(clean))
    sv.tl.networks(theirs, groupby="region", **FIXED)
    assert sv.get.network_summary(theirs)["region"].tolist() == ["cortex"]


def test_new_pairs_mark_the_edges_again_and_leave_the_direct_ones(clean):
    adata, before = clean.copy(), sv.get.edges(clean)
    sv.tl.coupled_pairs(adata, alpha=1e-12)
    after = sv.get.edges(adata)
    assert after["coupled"].sum() < before["coupled"].sum()
    pd.testing.assert_frame_equal(after.drop(columns="coupled"), before.drop(columns="coupled"))


def test_marks_that_a_part_of_a_step_has_outdated_are_refused(clean):
    adata = clean.copy()
    adata.var["fewer"] = adata.var["selected"] & (np.arange(adata.n_vars) % 4 > 0)
    search_programmes(adata, mask_var="fewer")
    with pytest.raises(InputError, match=r"sv\.tl\.explain_edges"):
        sv.get.edges(adata)


def test_an_edge_whose_genes_were_not_tested_for_coupling_is_blank(ours):
    ours.var["fewer"] = ours.var["selected"] & (np.arange(ours.n_vars) % 4 > 0)
    sv.tl.coupled_pairs(ours, mask_var="fewer")
    sv.tl.networks(ours, **FIXED)
    edges, tested = sv.get.edges(ours), set(ours.var["gene"][ours.var["fewer"]])
    is_tested = edges["gene_a"].isin(tested) & edges["gene_b"].isin(tested)
    assert 0 < is_tested.sum() < len(edges)
    assert edges["coupled"].notna().equals(is_tested)
    assert any("other genes" in warning for warning in sv.get.warnings(ours))


def test_the_least_size_of_a_region_counts_for_pairs_beside_programmes(clean):
    adata = clean.copy()
    sv.tl.coupled_pairs(adata, min_spots=int(adata.obs["region"].value_counts().min()) + 1)
    assert any("left out" in warning for warning in sv.get.warnings(adata))
    assert not sv.get.coupled_pairs(adata).equals(sv.get.coupled_pairs(clean))


def test_scores_are_taken_only_for_the_regions_and_genes_that_gave_them(ours, clean):
    scores = count_scores(ours)
    given = scores.scores.values.copy()
    sv.tl.programmes(ours, scores=scores, terms=False)
    np.testing.assert_array_equal(scores.scores.values, given)
    pd.testing.assert_frame_equal(sv.get.programme_genes(ours), sv.get.programme_genes(clean))
    ours.obs["mine"] = "all"
    with pytest.raises(InputError, match="other regions or genes"):
        sv.tl.programmes(ours, scores=scores, groupby="mine")
    with pytest.raises(InputError, match=r"spots have changed.*\n.*count_scores"):
        sv.tl.programmes(ours[10:].copy(), scores=scores)


def test_sections_of_different_panels_get_the_regions_of_their_shared_genes(ours):
    ours.obs["slide"] = np.where(ours.obsm["microns"][:, 0] > np.median(ours.obsm["microns"][:, 0]), "a", "b")
    lacking = np.argsort(-ours.X.sum(axis=0).A1)[:12]
    shared = ours[:, np.setdiff1d(np.arange(ours.n_vars), lacking)].copy()
    counts = ours.X.toarray()
    counts[np.ix_(ours.obs["slide"] == "a", lacking)] = 0
    ours.X = counts
    for adata in (ours, shared):
        sv.tl.regions(adata, k=2, library_key="slide", embed=False)
    np.testing.assert_allclose(ours.obsm["X_components"], shared.obsm["X_components"], atol=1e-3)


def test_each_result_keeps_its_own_settings(ours):
    sv.tl.programmes(ours, key_added="first", alpha=0.01)
    sv.tl.programmes(ours, key_added="second", alpha=0.2)
    for key, alpha in (("first", 0.01), ("second", 0.2)):
        assert settings_of(Source(ours, "programmes", key))["programmes"]["alpha"] == alpha
