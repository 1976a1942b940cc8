"""Labels, regulators and the regions' names, through the public functions on one planted tissue."""

import numpy as np
import pandas as pd
import pytest
from anndata import AnnData

import svgmrf as sv
from svgmrf.annotated import records
from svgmrf.demo.named_tissue import named_tissue
from svgmrf.errors import InputError
from tests.conftest import unpacked

T_CELLS = ["CD3D", "CD3E", "CD2", "TRAC", "IL7R", "CD3G", "LCK", "TCF7"]
FIBROBLASTS = ["COL1A1", "COL1A2", "DCN", "LUM", "COL3A1", "FAP", "POSTN", "FN1"]
MITOCHONDRIAL = [f"MT-{name}" for name in ("ND1", "ND2", "ND4", "CO1", "CO2", "CO3", "CYB", "ATP6")]


@pytest.fixture(scope="module")
def planted():
    names = [*T_CELLS, *FIBROBLASTS, *MITOCHONDRIAL]
    tissue = named_tissue(spots=1600, programmes=4, members=8, others=200, decoys=40, first_names=names)
    sv.tl.programmes(tissue.cohort, pairs=False, terms=False, differential=False)
    return tissue


@pytest.fixture(scope="module")
def ids(planted):
    """Those of the planted programmes, in their order."""
    found = sv.get.programme_genes(planted.cohort)
    return [found.loc[found["gene"].isin(own), "programme"].mode().item() for own in planted.programmes]


@pytest.fixture
def adata(planted):
    return planted.cohort.copy()


def column(adata, ids, name):
    return sv.get.programmes(adata).set_index("programme").loc[ids, name].tolist()


def page(adata, tmp_path):
    sv.pl.report(adata, tmp_path / "report.html")
    return " ".join((tmp_path / "report.html").read_text().split())


def test_labels_and_flags_come_by_default(adata, ids):
    assert column(adata, ids, "label") == ["T cells", "Fibroblasts", "", ""]
    assert column(adata, ids, "flag") == ["", "", "technical", ""]
    assert set(column(adata, ids, "label_genes")[0].split(";")) == set(T_CELLS)


def test_own_sets_go_first_and_leave_the_search_and_the_regulators_alone(
    adata, ids, planted, tmp_path, caplog
):
    sv.tl.regulators(adata)
    before = records.lookup(adata, "programmes").stamp
    sets = {
        "=Mine": sorted(planted.programmes[3])[:4],
        "Lymphocytes": ["cd3d", "Cd3e", "CD2"],
        "Tuft": ["NOPE"],
    }
    (tmp_path / "sets.csv").write_text("".join(f"{name},{','.join(own)}\n" for name, own in sets.items()))
    for given in (tmp_path / "sets.csv", sets):
        sv.tl.describe_programmes(adata, vocabulary=given, terms=False)
        assert column(adata, ids, "label") == ["Lymphocytes", "Fibroblasts", "", "=Mine"]
        assert column(adata, ids, "label_source") == ["own", "shipped", "", "own"]
    assert "can label nothing: 'Tuft'" in caplog.text
    assert records.lookup(adata, "programmes").stamp == before
    assert records.current(adata, "regulators")
    with pytest.raises(InputError, match="dict of lists"):
        sv.tl.describe_programmes(adata, vocabulary=["CD3D"])


def test_a_references_types_go_before_the_shipped_labels(adata, ids):
    usual = np.asarray(adata.X.mean(axis=0)).ravel()
    marked = {"Tconv": T_CELLS, "Other": []}
    rates = [usual * np.where(adata.var_names.isin(own), 20, 1) for own in marked.values()]
    rates[0] *= np.random.default_rng(0).choice(
        [1, 0.2], adata.n_vars, p=[0.9, 0.1]
    ) ** ~adata.var_names.isin(T_CELLS)
    counts = np.random.default_rng(0).poisson(np.repeat(rates, 30, axis=0))
    obs = pd.DataFrame({"kind": np.repeat(list(marked), 30)}, index=[f"cell{n}" for n in range(60)])
    sv.tl.cell_types(adata, reference=AnnData(counts, obs=obs, var=adata.var[[]]), label="kind", n_jobs=1)
    sv.tl.describe_programmes(adata, terms=False)
    assert column(adata, ids, "label")[:2] == ["Tconv", "Fibroblasts"]
    assert column(adata, ids, "label_source")[0] == "reference"


def test_faint_unchosen_factors_are_found_and_smooth_decoys_are_not(adata, ids, planted):
    sv.tl.regulators(adata)
    found = sv.get.regulators(adata)
    assert not adata.var.loc[planted.factors, "selected"].any()
    is_decoy = found["gene"].isin(planted.decoys)
    assert is_decoy.sum() <= 1
    technical = set(sv.get.programmes(adata).query("flag == 'technical'")["programme"])
    assert len(technical) == 1
    expected = {("TCF7", ids[0]), *zip(planted.factors, ids, strict=True)}
    expected = {(factor, name) for factor, name in expected if name not in technical}
    assert set(zip(found["gene"][~is_decoy], found["programme"][~is_decoy], strict=True)) == expected
    shuffled = adata[np.random.default_rng(0).permutation(adata.n_obs)].copy()
    sv.tl.regulators(shuffled)
    pd.testing.assert_frame_equal(sv.get.regulators(shuffled), found, rtol=1e-4)
    sv.tl.regulators(adata, tf_list=["lum", planted.decoys[0]])
    assert sv.get.regulators(adata)["gene"].tolist() == ["LUM"]


def test_a_factor_is_not_tested_against_its_own_counts(adata, planted):
    from svgmrf.results.programmes.regulators.step import cohort_tests

    decoy, genes = planted.decoys[0], sorted(planted.programmes[3])
    members = pd.DataFrame({"programme": "P1", "gene": [decoy, *genes], "weight": [9.0] + [0.5] * len(genes)})
    where = (adata, adata.obs["region"].to_numpy(str), np.arange(adata.n_obs))
    as_member, as_outsider = (cohort_tests(*where, own, [decoy]) for own in (members, members[1:]))
    pd.testing.assert_frame_equal(as_member, as_outsider, rtol=1e-3)
    assert as_member["p"].item() > 0.01


def test_a_users_regions_keep_their_names_and_get_a_description(adata, ids, planted, tmp_path):
    sv.tl.regulators(adata)
    sv.tl.region_names(adata)
    table = sv.get.region_names(adata)
    assert table["name"].tolist() == table["region"].tolist() == ["1", "2"]
    assert table["description"].tolist() == ["T cells", "Fibroblasts"]
    assert [own.split(";")[0] for own in table["programmes"]] == ids[:2]
    assert planted.factors[1] in table["regulators"][1].split(";")
    text = page(adata, tmp_path)
    assert 'id="figure-regulators"' in text
    assert "These look technical" in text


def test_our_own_regions_are_named_with_no_programmes(adata):
    fresh = AnnData(adata.X, obs=adata.obs[[]], var=adata.var[[]], obsm={"spatial": adata.obsm["spatial"]})
    sv.tl.regions(fresh, k=2, unit_um=1)
    sv.tl.region_names(fresh)
    assert set(sv.get.region_names(fresh)["name"]) == {"T cells", "Fibroblasts"}
    assert set(fresh.obs["region"]) == {"1", "2"}
    named = sv.get.region_names(fresh)
    fresh.obs["kind"] = pd.Categorical(np.where(fresh.obs["region"] == "1", "chosen", "other"))
    sv.tl.choose_cells(fresh, column="kind", labels=["chosen"])
    sv.tl.region_names(fresh)
    pd.testing.assert_frame_equal(sv.get.region_names(fresh), named)


def test_another_species_has_empty_tables_and_plain_sentences(tmp_path):
    names = [f"zq{number}" for number in range(33)]
    adata = named_tissue(spots=400, programmes=2, members=6, others=19, decoys=0).cohort
    adata = AnnData(adata.X, obs=adata.obs[["region"]], var=pd.DataFrame(index=names), obsm=adata.obsm)
    adata.var["selected"] = True
    sv.tl.programmes(adata, pairs=False, terms=False, differential=False, unit_um=1)
    sv.tl.regulators(adata)
    sv.tl.region_names(adata)
    assert set(sv.get.programmes(adata)["label"]) == {""}
    assert sv.get.regulators(adata).empty
    assert sv.get.region_names(adata)["description"].str.fullmatch(r"zq\d+, zq\d+ high").all()
    assert page(adata, tmp_path).count("for human and mouse only") == 2


def test_no_programme(adata):
    adata.var["selected"] = np.isin(np.arange(adata.n_vars), range(100, 133))
    sv.tl.programmes(adata, pairs=False, differential=False)
    sv.tl.regulators(adata)
    sv.tl.region_names(adata)
    assert sv.get.programmes(adata).empty
    assert list(sv.get.regulators(adata)) == ["programme", "gene", "loading", "p", "adjusted_p"]
    assert sv.get.region_names(adata)["description"].tolist() == ["T cells", "Fibroblasts"]


def test_the_papers_criterion_keeps_the_whole_list_of_factors():
    names = ["ENO1", "TCF7"]
    adata = named_tissue(spots=400, programmes=1, members=4, others=16, decoys=0, first_names=names).cohort

    def factors(**settings):
        sv.tl.tf_networks(adata, **settings)
        sv.tl.hubs(adata, min_edges=1, **settings)
        edges, hubs = sv.get.tf_edges(adata), sv.get.whole_network_hubs(adata)
        found = {*edges.loc[edges["a_is_tf"], "gene_a"], *edges.loc[edges["b_is_tf"], "gene_b"]}
        assert set(hubs.loc[hubs["is_tf"], "gene"]) == found
        return found

    fixed = {
        "mu": 0.01,
        "gamma": 0.01,
        "nu": 0.01,
        "sign_screen": False,
        "weights": "uniform",
        "direct_edges": False,
    }
    sv.tl.networks(adata, **fixed)
    assert (factors(), factors(factors="go")) == ({"TCF7"}, {"ENO1", "TCF7"})
    sv.tl.networks(adata, **fixed, selection="ebic")
    assert (factors(), factors(factors="sequence_specific")) == ({"ENO1", "TCF7"}, {"TCF7"})


def test_the_steps_work_on_a_stored_result(tmp_path):
    adata = sv.load(unpacked("results_v2.tar.xz", tmp_path) / "out")
    sv.tl.region_names(adata)
    members = sv.get.programmes(adata)["genes"][0].split(";")
    sv.tl.describe_programmes(adata, vocabulary={"Mine": members[:6]}, terms=False)
    sv.tl.regulators(adata, tf_list=members[:1])
    sv.tl.region_names(adata)
    assert sv.get.programmes(adata)["label"][0] == "Mine"
    assert sv.get.regulators(adata)[["programme", "gene"]].to_numpy().tolist() == [["P1", members[0]]]
    assert sv.get.region_names(adata)["name"].is_unique
