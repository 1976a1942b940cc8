import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import svgmrf as sv
from benchmarks.programmes_planted import mixture_recovery
from svgmrf.annotated.step import Step
from svgmrf.demo.mixture import planted_mixture
from svgmrf.errors import InputError

TABLES = ["programmes", "programme_genes", "programmes_by_region", "differential_programmes", "coupled_pairs"]


@pytest.fixture
def mixture():
    planted = planted_mixture(
        spots=400, genes=120, programmes=2, members=15, pairs=10, coupling=0.8, median_count=8
    )
    planted.cohort.var["selected"] = True
    return planted


def run(adata, **settings):
    sv.tl.programmes(adata, **{"terms": False, "unit_um": 1} | settings)
    return adata


def id_of(adata, members):
    return sv.get.programme_genes(adata).query("gene in @members")["programme"].mode()[0]


def test_a_planted_mixture_comes_back():
    found = mixture_recovery(spots=1500, genes=400, seed=1)
    assert (found["Programmes"], found["Planted ones among them"]) == (6, 6)
    assert found["Stable"] == 6
    assert min(found["Precision"], found["Recall"]) >= 0.9
    assert found["True differences"] == 2
    assert found["False differences"] <= 1


def test_each_edge_is_put_down_to_its_cause(mixture):
    adata = run(mixture.cohort)
    sv.tl.networks(adata, model="genes", n_jobs=1)
    edges = sv.get.edges(adata)
    is_pair = pd.MultiIndex.from_frame(edges[["gene_a", "gene_b"]]).isin(mixture.pairs)
    assert edges.loc[is_pair, "coupled"].mean() > 0.9
    assert edges.loc[is_pair, "direct"].mean() > 0.6
    assert (edges.loc[edges["direct"], "programme"] == "").all()
    for members in mixture.programmes:
        inside = edges[edges["gene_a"].isin(members) & edges["gene_b"].isin(members) & ~is_pair]
        assert (inside["programme"] == id_of(adata, members)).mean() > 0.9
        assert inside["direct"].mean() < 0.02
    sv.tl.explain_edges(adata, direct_edges=False)
    assert sv.get.edges(adata)["direct"].isna().all()
    assert sv.get.edges(adata)["coupled"].equals(edges["coupled"])


def test_scores_follow_the_activity_and_levels_the_regions(mixture):
    adata, members = mixture.cohort, mixture.programmes[1]
    counts, inside = adata.X.toarray(), (adata.obs["region"] == "1").to_numpy()
    counts[np.ix_(inside, adata.var_names.isin(members))] *= 3
    adata.X = type(adata.X)(counts)
    programme = id_of(run(adata), members)
    assert (
        np.corrcoef(adata.obsm["programmes"].loc[inside, programme], mixture.activity[inside, 1])[0, 1] > 0.9
    )
    level = sv.get.programmes_by_region(adata).query("programme == @programme").set_index("region")["level"]
    assert level["1"] > 0.4 > 0 > level[["2", "3"]].max()


def test_a_programme_gets_its_term_and_its_cell_type(mixture, tmp_path):
    adata, sets = mixture.cohort, tmp_path / "sets.gmt"
    sets.write_text("\t".join(["SET1", "the first", *mixture.programmes[0]]) + "\n")
    share = 1 / (1 + np.exp(-mixture.activity[:, 1]))
    step = Step(adata, "cell_types")
    step.add("obsm", "cell_types", pd.DataFrame({"T/NK": share, "other": 1 - share, "absent": 0.0}))
    step.finish()
    summary = sv.get.programmes(run(adata, terms=True, gene_sets=sets)).set_index("programme")
    first, second = (summary.loc[id_of(adata, members)] for members in mixture.programmes)
    assert (first["term"], first["cell_type"]) == ("the first", "")
    assert (second["term"], second["cell_type"]) == ("", "T/NK")
    assert first["name"].split(", ") == first["genes"].split(";")[:3]
    assert first["stability"] == second["stability"] == 1


def test_a_difference_between_sections_is_no_programme(mixture):
    adata = mixture.cohort
    second = adata.obsm["microns"][:, 0] > np.median(adata.obsm["microns"][:, 0])
    adata.obs["section"] = adata.obs["library_id"] = adata.obs["block"] = np.where(second, "b", "a")
    counts, rng = adata.X.toarray(), np.random.default_rng(0)
    counts[second] = rng.binomial(counts[second], rng.uniform(0.2, 1, adata.n_vars))
    adata.X = type(adata.X)(counts)
    assert len(sv.get.programmes(run(adata, library_key="section"))) == 2
    assert len(sv.get.coupled_pairs(adata)) <= 12


def test_steps_run_apart_give_the_same(mixture):
    together, alone = run(mixture.cohort.copy()), mixture.cohort.copy()
    apart = run(mixture.cohort, differential=False, pairs=False)
    with pytest.raises(InputError, match="coupled_pairs"):
        sv.get.coupled_pairs(apart)
    sv.tl.differential_programmes(apart)
    sv.tl.coupled_pairs(apart)
    for name in TABLES:
        assert_frame_equal(getattr(sv.get, name)(apart), getattr(sv.get, name)(together))
    sv.tl.coupled_pairs(alone, unit_um=1)
    assert_frame_equal(sv.get.coupled_pairs(alone), sv.get.coupled_pairs(together))
    assert "programmes" not in alone.obsm


def test_one_region_has_programmes_and_nothing_to_compare(mixture):
    adata = mixture.cohort
    adata.obs["region"] = adata.obs["region"].where(adata.obs["region"] == "1")
    assert len(sv.get.programmes(run(adata))) == 2
    assert sv.get.differential_programmes(adata).empty
    assert len(sv.get.programme_scores(adata)) == 400


def test_a_region_without_the_members_is_left_untested(mixture):
    adata, members = mixture.cohort, mixture.programmes[1]
    counts = adata.X.toarray()
    counts[np.ix_(adata.obs["region"] == "3", adata.var_names.isin(members))] = 0
    adata.X = type(adata.X)(counts)
    programme = id_of(run(adata), members)
    tests = sv.get.differential_programmes(adata).set_index("programme").loc[[programme]]
    assert tests[["region_a", "region_b"]].to_numpy().tolist() == [["1", "2"], ["1", "3"], ["2", "3"]]
    assert tests["adjusted_p"].isna().tolist() == [False, True, True]
    assert tests["untested"].tolist() == ["", *["its members have too few counts in region 3"] * 2]


@pytest.mark.parametrize("genes", [0, 1])
def test_no_two_genes_give_empty_tables(mixture, genes, tmp_path):
    adata = mixture.cohort
    adata.var["selected"] = np.arange(adata.n_vars) < genes
    run(adata, terms=True).write_h5ad(tmp_path / "kept.h5ad")
    for name in (*TABLES, "programme_scores", "programme_terms"):
        assert getattr(sv.get, name)(adata).empty


def test_two_members_alone_pass_for_a_pair_but_with_a_warning(mixture, caplog):
    adata = mixture.cohort
    adata.var["selected"] = adata.var_names.isin(mixture.programmes[0][:2])
    sv.tl.networks(run(adata), n_jobs=1)
    assert set(sv.get.edges(adata)["coupled"]) == {True}
    assert "Among only 2 genes" in caplog.text
