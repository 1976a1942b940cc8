"""Genes between conditions, through `sv.tl.patients`."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import svgmrf as sv
from benchmarks.patients_genes import by_pydeseq2, counted_patients, patients_of_cells
from svgmrf.demo.cell_sums import Place, markers
from svgmrf.errors import InputError
from tests.results.patients.page import page_text

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def compared(adata, within="tissue", **settings):
    sv.tl.patients(adata, library_key="section", unit_um=1, **{"reference": "control"} | settings)
    return sv.get.gene_tests(adata).query("within == @within").set_index("gene")


def called(tests):
    return tests.index[tests["adjusted_p"] < 0.05]


def scaled(adata, spots, genes, fold):
    """Thinned, for a fold below 1."""
    counts = adata.X.toarray()
    own = np.ix_(np.asarray(spots), genes)
    counts[own] = np.random.default_rng(0).binomial(counts[own], fold)
    adata.X = sparse.csr_matrix(counts)


@pytest.fixture(scope="module")
def study():
    adata = counted_patients(genes=400, changed=60)
    compared(adata)
    return adata


def test_the_whole_tissue_agrees_with_pydeseq2(study):
    ours = sv.get.gene_tests(study).query("within == 'tissue'").set_index("gene").dropna(subset="p")
    theirs = by_pydeseq2(study, "treated", "control", ours.index)
    assert len(ours) > 350
    assert ours["effect"].corr(theirs["log2FoldChange"]) > 0.95
    assert (ours["effect"] - theirs["log2FoldChange"]).abs().median() < 0.1
    assert ours["p"].corr(theirs["pvalue"], "spearman") > 0.9
    assert (theirs.loc[called(ours), "padj"] < 0.05).mean() > 0.9
    truth = study.var["truth"] != 0
    assert truth[called(ours)].sum() > 0.8 * truth[theirs.index[theirs["padj"] < 0.05]].sum()


def test_false_discoveries_and_intervals_hold_when_one_condition_has_a_tenth_of_the_depth():
    false, covered = [], []
    for seed in range(4):
        adata = counted_patients(genes=1000, changed=100, treated_depth=0.1, seed=seed)
        tests = compared(adata).dropna(subset="p")
        truth = adata.var["truth"][tests.index]
        false += list(truth[called(tests)] == 0)
        covered += [*truth.between(tests["low"], tests["high"])]
    assert len(false) > 100
    assert np.mean(false) < 0.07
    assert 0.93 < np.mean(covered) < 0.98


def test_a_gene_that_only_some_patients_have_does_not_follow_depth():
    adata = counted_patients(patients=20, genes=300, treated_depth=0.05)
    abundant = np.argsort(-adata.X.mean(axis=0).A1)[:10]
    scaled(adata, ~adata.obs["patient"].str.endswith("0"), abundant, 0)
    tests = compared(adata)
    assert tests.loc[adata.var_names[abundant], "p"].notna().all()
    assert called(tests).empty


def test_the_reference_turns_every_table(study):
    turned = study.copy()
    tests, usual = compared(turned, reference="treated"), sv.get.gene_tests(study).query("within == 'tissue'")
    assert set(tests["condition_b"]) == set(sv.get.region_tests(turned)["condition_b"]) == {"treated"}
    columns = tests.loc[usual["gene"], ["effect", "high", "p"]] * [-1, -1, 1]
    np.testing.assert_allclose(columns, usual[["effect", "low", "p"]], rtol=1e-5)
    with pytest.raises(InputError, match=r"'Control', but no section.*\n.*'control', 'treated'"):
        compared(turned, reference="Control")


def test_a_change_in_one_region_is_called_there():
    adata = counted_patients(genes=300, patients=4)
    gene = adata.X.mean(axis=0).A1.argsort()[-30]
    scaled(adata, adata.obs.eval("condition == 'treated' and region == 'left'"), [gene], 1 / 8)
    compared(adata)
    calls = sv.get.gene_tests(adata).query("adjusted_p < 0.05 and kind == 'region'")
    assert calls[["gene", "within"]].to_numpy().tolist() == [[adata.var_names[gene], "left"]]


def test_pairing_and_a_covariate_take_their_own_effects():
    adata = counted_patients(genes=300, patients=4, changed=30)
    adata.obs["donor"] = "donor" + adata.obs["patient"].str[-1]
    adata.obs["batch"] = np.where(adata.obs["donor"] < "donor2", "early", "late")
    scaled(adata, adata.obs["batch"] == "late", np.arange(100), 0.1)
    plain = len(called(compared(adata)))
    paired = compared(adata, patient_key="donor")
    assert paired["paired"].all()
    assert min(len(called(paired)), len(called(compared(adata, covariates=["batch"])))) >= plain + 10


def test_two_patients_a_side_give_effects_and_no_p(study):
    adata = study[~study.obs["patient"].str.endswith("2")].copy()
    tests = compared(adata)
    assert tests["effect"].corr(adata.var["truth"]) > 0.7
    assert tests["p"].isna().all()
    assert sv.get.region_tests(adata)["p"].isna().all()
    assert any("only two patients" in line for line in sv.get.warnings(adata))


def test_patients_too_shallow_for_any_gene_give_a_header(study):
    adata = study.copy()
    adata.X = sparse.csr_matrix(np.eye(adata.n_obs, adata.n_vars, dtype=int))
    assert compared(adata).empty
    assert sv.pl.volcano(adata).axes[0].texts[0].get_text().startswith("No gene")


def test_a_programmes_state_is_told_from_its_amount(tmp_path):
    raised = markers(1)[:3]
    adata = patients_of_cells(Place(amounts=(4, 1, 1, 1), folds=dict.fromkeys(raised, 3), depth=1 / 3))
    sv.tl.programmes(adata, differential=False, pairs=False, terms=False, library_key="section", unit_um=1)
    assert set(markers(0)) <= set(called(compared(adata)))
    states = sv.get.gene_tests(adata).query("kind == 'programme'").set_index("gene")
    assert sorted(called(states)) == raised
    np.testing.assert_allclose(states.loc[raised, "effect"], np.log2(3), atol=0.5)

    axes = sv.pl.gene_by_patient(adata, gene=raised[0], within=states["within"][raised[0]]).axes[0]
    dots = pd.DataFrame(axes.collections[1].get_offsets()).round({0: 0}).groupby(0)[1].mean()
    assert dots[1] - dots[0] == pytest.approx(states["effect"][raised[0]], abs=0.1)
    with pytest.raises(InputError, match="'CXCL13' was not compared"):
        sv.pl.gene_by_patient(adata, gene="CXCL13")
    volcano = sv.pl.volcano(adata, within="tissue").axes[0]
    assert {gene.get_text() for gene in volcano.texts if gene.xy[0] > 1} <= {*markers(0), *raised}
    assert volcano.get_xlabel() == "log₂ ratio of treated to control"
    text = page_text(adata, tmp_path)
    assert "higher in treated than in control (3 against 3 patients)" in text
    assert "in control than in treated" not in text


def test_the_synovium_has_few_calls_and_more_b_cell_genes_where_it_is_seropositive(shared):
    adata = sv.read(shared / "data/synovium/samples.tsv")
    adata.obs["region"] = "all"
    sv.tl.patients(adata, reference="seronegative")
    tests = sv.get.gene_tests(adata).set_index("gene")
    assert len(called(tests)) <= 5
    assert (tests.loc[["CXCL13", "MS4A1"], "effect"] > 1).all()
