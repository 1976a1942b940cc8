import json

import numpy as np
import pandas as pd
import pytest
import scanpy as sc
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, stats
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from svgmrf.demo import tissue as tissue_module
from svgmrf.demo.slide import lay_section
from svgmrf.demo.tissue import TRUE_EDGES, TRUE_GENES, TRUE_PROGRAMMES, TRUE_SPOTS, write_tissue
from svgmrf.errors import InputError
from svgmrf.inputs.annotation import shipped_gene_sets, shipped_transcription_factors
from svgmrf.tables import read_table

MATRIX = "filtered_feature_bc_matrix.h5"


@pytest.fixture(scope="module")
def tissue(tmp_path_factory):
    return write_tissue(tmp_path_factory.mktemp("tissue"), sections=1, spots=2400, genes=120)


@pytest.fixture(scope="module")
def section(tissue):
    """Log expression as scanpy's reader finds it, with the true regions."""
    data = sc.read_10x_h5(tissue.section_paths[0] / "outs" / MATRIX)
    counts = data.to_df()
    regions = read_table(tissue.truth_folder / TRUE_SPOTS).set_index("barcode")["region"]
    return np.log1p(1e4 * counts.div(counts.sum(axis=1), axis=0)), regions[counts.index]


def test_only_planted_genes_differ_between_regions(tissue, section):
    expression, regions = section
    genes = read_table(tissue.truth_folder / TRUE_GENES).set_index("gene")
    statistic = stats.f_oneway(*(part for _, part in expression[genes.index].groupby(regions))).statistic
    assert statistic[genes["spatial"]].min() > 50
    assert statistic[~genes["spatial"]].max() < 10


def test_counts_follow_the_network_of_their_own_region(tissue, section):
    expression, regions = section
    edges = read_table(tissue.truth_folder / TRUE_EDGES)
    assert (edges["gene_a"] < edges["gene_b"]).all()
    for region, part in expression.groupby(regions):
        precision = pd.DataFrame(np.linalg.inv(part.corr()), part.columns, part.columns)
        root = np.sqrt(np.diag(precision))
        partial = (-precision / np.outer(root, root)).stack()
        observed = partial[pd.MultiIndex.from_frame(edges[["gene_a", "gene_b"]])].to_numpy()
        agreement = observed / edges["partial_correlation"]
        own = edges["region"] == region
        assert agreement[own & edges["unique"]].median() > 0.6
        assert abs(agreement[~own & edges["unique"]].median()) < 0.2


@settings(max_examples=10)
@given(st.integers(400, 6000), st.integers(2, 6), st.floats(0, 6.3), st.booleans())
def test_regions_are_contiguous_and_of_equal_size(spots, regions, angle, mirrored):
    covered = lay_section(spots=spots, regions=regions, hd=False, angle=angle, mirrored=mirrored).tissue
    assert len(covered) == covered["barcode"].nunique() == spots
    assert np.ptp(np.bincount(covered["region"])) <= 1
    for _, region in covered.groupby("region"):
        tree = KDTree(region[["x_um", "y_um"]])
        pieces = connected_components(tree.sparse_distance_matrix(tree, 101))[1]
        assert np.bincount(pieces).max() >= 0.95 * len(region)


def test_a_mirrored_section_shows_the_same_tissue_from_the_other_side():
    centres = []
    for angle, mirrored in ((0, False), (2, True)):
        covered = lay_section(spots=1000, regions=4, hd=False, angle=angle, mirrored=mirrored).tissue
        means = covered.groupby("region")[["x_um", "y_um"]].mean().to_numpy()
        centres.append(means - means.mean(axis=0))
    motion = linalg.orthogonal_procrustes(*centres)[0]
    assert np.linalg.det(motion) < 0
    np.testing.assert_allclose(centres[0] @ motion, centres[1], atol=50)


def test_hd_bins_written_in_parts_match_their_positions(tmp_path, monkeypatch):
    monkeypatch.setattr(tissue_module, "_VALUES_AT_A_TIME", 60 * 70)
    made = write_tissue(tmp_path, sections=1, spots=300, genes=60, hd=True, depth=500)
    folder = made.section_paths[0] / "outs" / "binned_outputs" / "square_016um"
    data = sc.read_10x_h5(folder / MATRIX)
    positions = pd.read_parquet(folder / "spatial" / "tissue_positions.parquet").query("in_tissue == 1")
    assert data.obs_names.tolist() == positions["barcode"].tolist()
    assert 100 < data.X.sum(axis=1).min() < 500 < data.X.sum(axis=1).max() < 2500
    factors = json.loads((folder / "spatial" / "scalefactors_json.json").read_text())
    steps = np.diff(np.unique(positions["pxl_col_in_fullres"])) * factors["microns_per_pixel"]
    np.testing.assert_allclose(steps, factors["bin_size_um"])


def test_the_seed_fixes_the_counts(tmp_path):
    first, again, other = (
        sc.read_10x_h5(
            write_tissue(tmp_path / name, spots=50, genes=40, seed=seed).section_paths[1] / "outs" / MATRIX
        ).X
        for name, seed in (("a", 1), ("b", 1), ("c", 2))
    )
    assert (first != again).nnz == 0
    assert (first != other).nnz > 0


@pytest.mark.parametrize(
    "bad", [{"sections": 0}, {"regions": 1}, {"genes": 10}, {"spots": 3}, {"programmes": 16}]
)
def test_impossible_tissues_are_refused(tmp_path, bad):
    with pytest.raises(InputError):
        write_tissue(tmp_path, **bad)


def test_each_regions_hubs_share_a_go_term_and_include_a_transcription_factor(tissue):
    assert read_table(tissue.truth_folder / TRUE_GENES)["gene"].is_unique
    terms = [term.genes for term in shipped_gene_sets().values() if len(term.genes) <= 100]
    for _, own in read_table(tissue.truth_folder / TRUE_EDGES).query("unique").groupby("region"):
        degree = pd.concat([own["gene_a"], own["gene_b"]]).value_counts()
        assert any(set(degree.index[degree > 1]) <= term for term in terms)
        assert set(degree.index[degree == degree.max()]) & shipped_transcription_factors()


def test_hidden_programmes_move_their_members_together_and_share_a_term(tmp_path):
    made = write_tissue(tmp_path, sections=1, spots=400, genes=200, regions=2, programmes=2)
    counts = sc.read_10x_h5(made.section_paths[0] / "outs" / MATRIX).to_df()
    planted = read_table(tmp_path / TRUE_PROGRAMMES)
    correlation = np.log1p(1e4 * counts.div(counts.sum(axis=1), axis=0))[planted["gene"]].corr().to_numpy()
    assert np.median(correlation[20:, 20:]) > 0.5 > 0.2 > abs(np.median(correlation[:20, 20:]))
    for _, members in planted.groupby("programme")["gene"]:
        assert any(set(members) <= term.genes for term in shipped_gene_sets().values())
