"""The summaries and tests of simulated cohorts, given the planted programmes and pairs."""

from itertools import combinations

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from benchmarks.trust_cases import smooth_genes
from svgmrf.demo.patients import Treatment, simulate_study
from svgmrf.results.patients.design import check_design
from svgmrf.results.patients.summaries import summarise_sections
from svgmrf.results.patients.tables import patient_tables

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def summarise(study, cohort=None, *, programmes=True, pairs=True):
    cohort = study.cohort if cohort is None else cohort
    members = {
        f"P{number + 1}": pd.Series(1.0, genes) for number, genes in enumerate(study.members) if programmes
    }
    loadings = pd.DataFrame(
        {name: 0.55 * cohort.var_names.isin(genes.index) for name, genes in members.items()},
        index=cohort.var_names,
    )
    return summarise_sections(cohort, cohort.obs["region"], loadings, members, study.pairs if pairs else [])


def tables(summaries, obs):
    return patient_tables(summaries, check_design(obs.drop_duplicates("section"), [], "obs"), alpha=0.05)[0]


def analyse(study, cohort=None, **steps):
    return tables(summarise(study, cohort, **steps), (study.cohort if cohort is None else cohort).obs)


@pytest.fixture(scope="module")
def small():
    return simulate_study(Treatment(), patients=3, spots=150, genes=120)


@pytest.mark.parametrize("treatment", [Treatment(depth=1 / 3), Treatment(pair_expression=1 / 3)])
def test_fewer_counts_bias_no_measure(treatment):
    study = simulate_study(treatment, between=0, genes=150)
    found = analyse(study)
    lowered = found["pair_values"].merge(pd.DataFrame(study.pairs[:10], columns=["gene_a", "gene_b"]))
    control, treated = lowered.groupby("condition")["value"].mean()
    assert control > 0.15
    # Plain correlations fall by about half.
    assert treated / control == pytest.approx(1, abs=0.15)
    effects = found["programme_tests"].groupby("measure")["effect"].mean()
    assert effects["strength"] == pytest.approx(0, abs=0.2)
    assert effects["level"] == pytest.approx(0, abs=0.2)


def test_a_raised_level_and_a_smaller_region_are_called_and_lower_no_other_programme():
    found = analyse(simulate_study(Treatment(level=3, share=0.2), spots=200, genes=120, between=0.5))
    programmes = found["programme_tests"].set_index(["programme", "measure"])
    assert programmes.index[programmes["adjusted_p"] < 0.05].tolist() == [("P2", "level")]
    assert programmes.loc[("P2", "level"), "effect"] == pytest.approx(-np.log2(3), abs=0.25)
    region = found["region_tests"].iloc[0]
    assert (region["region"], region["adjusted_p"] < 0.05) == ("1", True)
    assert region["effect"] == pytest.approx(1 / 3 - 0.2 / 2.2, abs=0.06)


def test_a_programme_and_a_region_that_one_condition_lacks():
    study = simulate_study(Treatment(uncoupled=10, amplitude=0, share=0), patients=4, genes=200)
    summaries = summarise(study)
    found = tables(summaries, study.cohort.obs)
    top = found["programme_tests"].iloc[0]
    assert (top["programme"], top["measure"], top["adjusted_p"] < 0.01) == ("P1", "strength", True)
    assert found["region_tests"].set_index("region").loc["1", "adjusted_p"] < 0.01
    assert (found["region_values"].query("region == '1'")["spots"] == 0).sum() == 4

    blind = tables(summaries, study.cohort.obs.drop(columns="condition"))
    assert all(blind[name].empty for name in ("programme_tests", "pair_tests", "region_tests"))
    assert blind["shared_programmes"].set_index("programme")["found_in"].to_dict() == {
        "P1": 4,
        "P2": 8,
        "P3": 8,
    }
    assert blind["shared_programmes"].iloc[-1]["found_patients"] == "control0; control1; control2; control3"
    found_in = blind["shared_pairs"].set_index(["gene_a", "gene_b"])["found_in"]
    assert found_in[study.pairs[:10]].mean() == pytest.approx(4, abs=0.5)
    assert found_in[study.pairs[10:]].mean() > 7.5


def test_the_order_of_spots_changes_nothing(small):
    shuffled = small.cohort[np.random.default_rng(0).permutation(small.cohort.n_obs)].copy()
    pd.testing.assert_frame_equal(summarise(small, shuffled), summarise(small), rtol=1e-4)


@pytest.mark.parametrize(("programmes", "pairs"), [(False, True), (True, False), (False, False)])
def test_steps_that_are_off_or_empty_leave_headers(small, programmes, pairs):
    full, found = analyse(small), analyse(small, programmes=programmes, pairs=pairs)
    for name, table in found.items():
        assert list(table) == list(full[name])
        assert table.empty == any(
            word in name for word in ["link", *["programme"] * (not programmes), *["pair"] * (not pairs)]
        )


def test_one_region_has_no_test_of_shares(small):
    cohort = small.cohort.copy()
    cohort.obs["region"] = "all"
    found = analyse(small, cohort)
    assert found["region_tests"].empty
    assert len(found["programme_tests"]) == 6


def test_genes_that_a_patient_lacks(small):
    cohort = small.cohort.copy()
    absent = cohort.var_names.isin([small.pairs[0][0], *small.members[0]])
    cohort.X = sparse.csr_matrix(cohort.X.toarray() * ~np.outer(cohort.obs["patient"] == "treated0", absent))
    found = analyse(small, cohort)
    lacking = [
        *found["programme_tests"].query("programme == 'P1'").itertuples(),
        *found["pair_tests"].query("gene_a == @small.pairs[0][0]").itertuples(),
    ]
    assert [(row.patients_a, row.patients_b) for row in lacking] == [(3, 2)] * 3
    assert {row.untested for row in lacking} == {"Measured in under 3 patients of 'treated'"}
    assert np.isnan([(row.p, row.adjusted_p) for row in lacking]).all()
    assert found["programme_tests"].query("programme != 'P1'")["adjusted_p"].notna().all()
    assert (found["shared_pairs"].set_index("gene_a").loc[small.pairs[0][0], "patients"]) == 5


def test_members_and_pairs_need_not_be_among_the_genes_of_the_loadings(small):
    cohort, members = small.cohort, {"P1": pd.Series(1.0, small.members[0])}
    alone = summarise_sections(cohort, cohort.obs["region"], pd.DataFrame(), members, small.pairs[:1])
    assert alone.groupby("measure")["value"].count().to_dict() == {
        "correlation": 6,
        "level": 6,
        "share": 18,
        "strength": 6,
    }
    levels = (own.query("measure == 'level' and name == 'P1'")["value"] for own in (alone, summarise(small)))
    np.testing.assert_allclose(*levels, rtol=0.1)


def test_smooth_independent_genes_are_found_in_no_patient():
    sections = {f"s{seed}": smooth_genes(reach=400, share=0.8, spots=500, seed=seed) for seed in range(6)}
    cohort = anndata.concat(sections, label="section", index_unique="_", merge="same")
    genes = list(cohort.var_names)
    members = {f"P{start}": pd.Series(1.0, genes[start : start + 6]) for start in range(0, 60, 6)}
    pairs = list(combinations(genes[:25], 2))
    summaries = summarise_sections(cohort, cohort.obs["region"], pd.DataFrame(index=genes), members, pairs)
    for measure in ("strength", "correlation"):
        evidence = summaries.loc[summaries["measure"] == measure, "evidence"]
        assert evidence.std() > 0.6
        assert (evidence > 1.645).mean() < 0.07
    found = tables(summaries, cohort.obs.assign(patient=cohort.obs["section"]))
    assert found["shared_programmes"]["found_in"].sum() + found["shared_pairs"]["found_in"].sum() == 0


@pytest.mark.parametrize("labelled", [0, 3])
def test_a_section_with_few_spots_in_regions_is_named(small, labelled):
    cohort = small.cohort.copy()
    cohort.obs.loc[cohort.obs_names[cohort.obs["section"] == "treated0"][labelled:], "region"] = None
    design = check_design(cohort.obs.drop_duplicates("section"), [], "obs")
    found, warnings = patient_tables(summarise(small, cohort), design, alpha=0.05)
    assert "'treated0' has fewer than 50 spots" in warnings[0]
    assert found["pair_tests"]["p"].isna().all()
    assert set(found["pair_values"]["patient"]) == {
        "control0",
        "control1",
        "control2",
        "treated1",
        "treated2",
    }
