"""The mark `direct`, with a quick draw of each case in benchmarks/trust.py."""

import anndata
import numpy as np
import pytest
from scipy import sparse

import svgmrf as sv
from benchmarks.trust_cases import direct_edges_and_pairs, direct_scores, smooth_genes, smooth_networks
from svgmrf.demo.mixture import planted_mixture, planted_networks
from svgmrf.results.programmes.count_scores import count_scores


@pytest.mark.parametrize("regions", [1, 2])
@pytest.mark.parametrize(("reach", "share"), [(0, 0), (100, 0.5), (250, 0.5), (400, 0.8)])
def test_independent_smooth_genes_give_neither_direct_edges_nor_pairs(reach, share, regions):
    direct, pairs = direct_edges_and_pairs(smooth_genes(reach=reach, share=share, regions=regions))
    assert len(direct) <= 2
    assert len(pairs) <= 2


def test_direct_edges_in_a_panel_are_the_planted_ones():
    found = direct_scores(*planted_networks(genes=60))
    assert found["all edges' precision"] < 0.7
    assert found["precision"] >= 0.85
    assert found["F1"] >= 0.8


def test_direct_edges_of_smooth_networks_are_the_planted_ones():
    found = direct_scores(*smooth_networks(reach=100, share=0.5, genes=60, spots=1000))
    assert found["precision"] >= 0.85
    assert found["F1"] >= 0.45


def test_a_pair_that_only_one_section_measures_keeps_its_correlation():
    mixture = planted_mixture(spots=1200, genes=60, programmes=0, pairs=6, depths=(1,), median_count=10)
    whole = mixture.cohort
    whole.obs["section"] = np.where(
        whole.obsm["microns"][:, 0] > np.median(whole.obsm["microns"][:, 0]), "a", "b"
    )
    pairs = sorted(mixture.pairs)
    absent = np.outer(whole.obs["section"] == "b", whole.var_names.isin([pairs[0][0], *pairs[1]]))
    joined = anndata.AnnData(
        sparse.csr_matrix(whole.X.toarray() * ~absent), whole.obs, whole.var, obsm=whole.obsm
    )
    (_, expected), (direct, found) = map(direct_edges_and_pairs, (whole, joined))
    expected, found = (table.set_index(["gene_a", "gene_b"]).loc[pairs] for table in (expected, found))
    np.testing.assert_allclose(found["correlation"], expected["correlation"], atol=0.06)
    assert (found["standard_error"] / expected["standard_error"])[:2].between(1.25, 1.6).all()
    assert len(set(zip(direct["gene_a"], direct["gene_b"], strict=True)) ^ mixture.pairs) <= 1


def test_an_edge_that_could_not_be_tested_has_no_mark():
    adata = planted_mixture(spots=300, genes=30, programmes=0, pairs=4, depths=(1, 1), median_count=10).cohort
    adata.var["selected"] = True
    sv.tl.coupled_pairs(adata, unit_um=1)
    sv.tl.networks(adata, model="genes", n_jobs=1)
    scores = count_scores(adata)
    gene = sv.get.edges(adata)["gene_a"].iloc[0]
    # As for a gene that is detected in too few spots.
    scores.scores.values[:, adata.var_names.get_loc(gene)] = 0
    sv.tl.explain_edges(adata, scores=scores)
    edges = sv.get.edges(adata)
    untested = (edges[["gene_a", "gene_b"]] == gene).any(axis=1)
    assert all(edges[mark].isna().equals(untested) for mark in ("coupled", "direct"))
    assert len(edges.query("direct and coupled")) >= 4
