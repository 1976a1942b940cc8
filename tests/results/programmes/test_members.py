import numpy as np
import pytest
from anndata import AnnData
from scipy import sparse

import svgmrf as sv
from benchmarks.programmes_planted import one_programme_raised, stable_among_smooth_genes
from benchmarks.programmes_tissue import best_jaccard, member_sets, stable_sets
from svgmrf.annotated import records
from svgmrf.annotated.step import Step
from svgmrf.covariation import factors
from svgmrf.demo.mixture import counted_cohort, planted_layout
from svgmrf.demo.shared_reads import shared_reads
from svgmrf.errors import InputError
from svgmrf.estimator.tiles import spatial_tiles
from svgmrf.results.programmes.count_scores import count_scores
from svgmrf.results.programmes.stored import stored_programmes


def search(adata, **settings):
    sv.tl.programmes(
        adata, **{"terms": False, "pairs": False, "differential": False, "unit_um": 1} | settings
    )
    return adata


def stored(adata):
    return stored_programmes(*Step.after(adata, "later", "programmes", None))


def change_counts(adata, change):
    counts = adata.X.toarray()
    change(counts)
    adata.X = sparse.csr_matrix(counts)


@pytest.fixture
def half_chosen():
    """Two programmes of 20 genes, of which every other one is chosen. The last gene is all but absent."""
    tissue = shared_reads(spots=800, programmes=2, others=160, reads=600, member_lift=0)
    tissue.cohort.var["selected"] = np.arange(200) % 2 == 0
    change_counts(tissue.cohort, lambda counts: counts[5:, -1].fill(0))
    return tissue


def test_unchosen_genes_are_members_and_a_gene_without_counts_has_no_loading(half_chosen):
    adata = search(half_chosen.cohort, differential=True)
    assert all(best_jaccard(own, member_sets(adata).values()) >= 0.9 for own in half_chosen.programmes)
    loadings = adata.varm["programmes"]
    assert loadings.isna().any(axis=1).tolist() == [False] * 199 + [True]
    assert loadings.iloc[40:].abs().max().max() < 0.15
    together = sv.get.differential_programmes(adata)
    sv.tl.differential_programmes(adata)
    assert sv.get.differential_programmes(adata).equals(together)


def test_an_earlier_release_s_loadings_are_completed_as_a_full_fit_would_give_them(half_chosen):
    adata = search(half_chosen.cohort)
    fitted, weights = adata.varm["programmes"].copy(), stored(adata).depth.weights
    record = records.require(adata, "programmes")
    del record.facts["steady_depth"], record.tables["depth"]
    records.keep(adata, record)
    adata.varm["programmes"][~adata.var["selected"]] = 0
    completed = stored(adata)
    np.testing.assert_allclose(completed.loadings, fitted, atol=0.07)
    np.testing.assert_array_equal(completed.depth.weights, weights)
    assert completed.stable == completed.trusted == ["P1", "P2"]


def test_a_step_refuses_once_members_have_been_removed(half_chosen):
    adata = search(half_chosen.cohort)
    with pytest.raises(InputError, match=r"members have been removed.*\n.*Run `sv\.tl\.programmes`"):
        sv.tl.differential_programmes(adata[:, adata.var["selected"]].copy())


def test_members_are_the_leading_forty():
    tissue = shared_reads(spots=600, programmes=1, members=90, others=210, member_lift=0)
    adata = tissue.cohort
    adata.var["selected"] = np.arange(300) >= 10
    (core,) = member_sets(search(adata)).values()
    assert len(core) == 40
    assert core <= set(adata.varm["programmes"]["P1"].nlargest(55).index)
    assert core < tissue.programmes[0]


def test_a_programme_of_one_tile_is_found_but_is_not_stable():
    adata = shared_reads(spots=1600, regions=1, programmes=1, others=130, member_lift=0).cohort
    corner = np.flatnonzero(spatial_tiles(adata.obsm["microns"], None) == 0)
    change_counts(adata, lambda counts: np.multiply.at(counts, np.ix_(corner, range(20, 35)), 30))
    members = member_sets(search(adata))
    stability = sv.get.programmes(adata).set_index("programme")["stability"]
    by_gene = {gene: stability[name] for name, own in members.items() for gene in own}
    assert by_gene["G00000"] == 1
    assert by_gene["G00025"] < 0.3


@pytest.mark.parametrize("reach", [0, 100, 250, 400])
@pytest.mark.parametrize("regions", [1, 2])
def test_independent_genes_give_no_stable_programme_however_smooth(reach, regions):
    assert stable_among_smooth_genes(reach=reach, regions=regions, seed=reach + regions) == 0


def test_it_is_the_spatial_variance_that_keeps_smooth_genes_from_being_programmes(monkeypatch):
    cohort = shared_reads(programmes=0, others=60, own_smoothness=0.8, reach=400, reads=500).cohort
    assert sv.get.programmes(search(cohort)).empty
    monkeypatch.setattr(factors, "_COHERENT_ERRORS", 0)
    assert len(factors.find_factors(count_scores(cohort).scores).members.T) >= 2


@pytest.mark.parametrize(
    "shape",
    [
        {"programmes": 3, "activity_smoothness": 1, "reach": 300, "own_smoothness": 0.8},
        {"programmes": 6, "members": 15, "exclusive": True, "reads": 200, "member_lift": -1, "spots": 800},
        {"programmes": 5, "others": 0, "spots": 800},
    ],
    ids=["smooth among smooth genes", "exclusive cell types", "no gene outside"],
)
def test_all_planted_programmes_are_stable_and_no_other(shape):
    tissue = shared_reads(**shape)
    found = stable_sets(search(tissue.cohort))
    assert len(found) == len(tissue.programmes)
    assert all(best_jaccard(own, found) >= 0.8 for own in tissue.programmes)


def test_three_strong_markers_make_a_programme():
    tissue = shared_reads(spots=800, programmes=2, members=3, others=120, member_lift=2, exclusive=True)
    assert sorted(map(sorted, member_sets(search(tissue.cohort)).values())) == list(
        map(sorted, tissue.programmes)
    )


def test_one_programme_s_rise_moves_no_other():
    found, shift, partial, differing = one_programme_raised(seed=0, programmes=6).values()
    assert (found, differing) == (6, 0)
    assert abs(shift) < 0.05
    assert abs(partial) < 0.04


def test_a_panel_without_steady_genes_says_so(caplog):
    adata = search(shared_reads(spots=400, programmes=5, others=0).cohort)
    assert records.require(adata, "programmes").facts["steady_depth"] is False
    assert "Too few genes of this panel" in caplog.text


def test_genes_that_a_section_lacks_neither_make_nor_join_a_programme(caplog):
    tissue = shared_reads(spots=800, programmes=2, member_lift=0)
    adata = tissue.cohort
    second = adata.obsm["microns"][:, 1] > np.median(adata.obsm["microns"][:, 1])
    adata.obs["section"] = adata.obs["library_id"] = adata.obs["block"] = np.where(second, "b", "a")
    change_counts(adata, lambda counts: np.multiply.at(counts, np.ix_(second, range(25)), 0))
    assert list(member_sets(search(adata, library_key="section")).values()) == [set(adata.var_names[25:40])]
    assert adata.varm["programmes"].iloc[:25].isna().all(axis=None)
    assert not stored(adata).depth.weights[:25].any()
    assert "'G00000'" in caplog.text


def test_genes_that_two_programmes_share_do_not_make_their_maps_alike():
    tissue = shared_reads(spots=800, programmes=2, members=12, others=150, member_lift=0)
    both = np.exp(0.6 * tissue.activity.sum(axis=1, keepdims=True))
    shared = np.random.default_rng(0).poisson(tissue.cohort.X[:, 24:36].toarray() * both)
    change_counts(tissue.cohort, lambda counts: np.copyto(counts[:, 24:36], shared))
    alike = search(tissue.cohort).obsm["programmes"].corr().iloc[0, 1]
    assert abs(alike - np.corrcoef(tissue.activity.T)[0, 1]) < 0.15


def test_one_spot_far_deeper_than_the_rest_changes_nothing(half_chosen, caplog):
    adata = half_chosen.cohort
    without = search(adata[1:].copy())
    change_counts(adata, lambda counts: np.multiply.at(counts, 0, 5000))
    assert sv.get.programme_genes(search(adata)).equals(sv.get.programme_genes(without))
    assert "spot0 (1 in all)" in caplog.text


def test_four_cuts_that_share_their_smooth_genes_give_no_programme(tmp_path):
    cut = shared_reads(spots=900, regions=1, programmes=0, others=60, own_smoothness=0.8, reads=6000).cohort
    rng, paths = np.random.default_rng(0), [tmp_path / f"cut{number}.h5ad" for number in range(4)]
    for number, path in enumerate(paths):
        turned = cut.obsm["microns"] @ [[np.cos(number), np.sin(number)], [-np.sin(number), np.cos(number)]]
        counts = sparse.csr_matrix(rng.binomial(cut.X.toarray(), 0.2))
        AnnData(counts, cut.obs[[]], cut.var[[]], obsm={"spatial": turned}).write_h5ad(path)
    adata = sv.read(paths, unit_um=1)
    adata.obs["whole"], adata.var["selected"] = "tissue", True
    assert sv.get.programmes(search(adata.copy(), groupby="whole"))["stable"].any()
    sv.tl.regions(adata, k=2, embed=False)
    assert sv.get.programmes(search(adata, groupby="whole")).empty


def test_faint_members_are_listed_where_many_cells_show_them():
    rng = np.random.default_rng(0)
    log_rates = np.log(np.r_[[2] * 5, [0.03] * 10, [0.5] * 105]) + rng.normal(0, 0.2, (20_000, 120))
    log_rates[:, :15] += 0.7 * rng.standard_normal((20_000, 1))
    adata = counted_cohort(log_rates, *planted_layout(20_000, 1), rng)
    adata.var["selected"] = np.arange(120) % 2 == 0
    assert list(member_sets(search(adata)).values()) == [set(adata.var_names[:15])]


def test_a_tissue_too_large_to_score_is_searched_in_a_sample_and_mapped_whole(half_chosen, monkeypatch):
    monkeypatch.setattr("svgmrf.results.programmes.count_scores._MOST_SCORES", 40_000)
    adata = search(half_chosen.cohort)
    assert 350 < len(count_scores(adata).scores.values) < 450
    assert all(best_jaccard(own, member_sets(adata).values()) >= 0.8 for own in half_chosen.programmes)
    assert adata.obsm["programmes"].notna().all(axis=None)


def test_the_order_of_spots_changes_nothing(half_chosen):
    adata = half_chosen.cohort
    shuffled = search(adata[np.random.default_rng(0).permutation(adata.n_obs)].copy())
    assert sv.get.programme_genes(search(adata)).equals(sv.get.programme_genes(shuffled))
    assert adata.obsm["programmes"].equals(shuffled.obsm["programmes"].loc[adata.obs_names])
