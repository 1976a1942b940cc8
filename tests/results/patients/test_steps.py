"""`sv.tl.patients`, with a quick draw of each case in benchmarks/patients.py."""

import anndata
import numpy as np
import pandas as pd
import pytest

import svgmrf as sv
from benchmarks import patients_cases as cases
from svgmrf.demo.patients import Treatment, simulate_study
from svgmrf.errors import InputError

TREATMENT = Treatment(uncoupled=10, amplitude=0.5)


@pytest.fixture(scope="module")
def treated():
    study = simulate_study(TREATMENT, genes=150)
    cases.analyse(study)
    return study


@pytest.fixture(scope="module")
def _small():
    return cases.analyse(simulate_study(Treatment(), patients=3, spots=170, genes=120))


@pytest.fixture
def small(_small):
    return _small.copy()


def test_uncoupled_pairs_and_a_halved_programme_are_called(treated):
    score = cases.score(treated, cases.calls(treated.cohort), 10)
    assert score["uncoupled pairs called"] >= 8
    assert score["FDR of pairs"] <= 0.1
    assert (score["weakened programme called"], score["other strengths called"]) == (1, 0)


def test_no_effect_gives_no_call_though_one_condition_has_a_third_of_the_depth():
    adata = cases.analyse(simulate_study(Treatment(depth=1 / 3), genes=150))
    assert len(sv.get.pair_tests(adata)) > 30
    assert all(called.empty for called in cases.calls(adata).values())

    sections, rng = cases.sample_sheet(adata), np.random.default_rng(0)
    dealt = (sections.assign(condition=rng.permutation(sections["condition"])) for _ in range(10))
    draws = [cases.calls_by_design(adata, design) for design in dealt]
    assert all(sum(called[name].empty for called in draws) >= 9 for name in cases.TESTS)


def test_real_patients_split_in_every_way(shared):
    adata = sv.read([shared / f"data/her2/{patient}1.h5ad" for patient in "ABCDEFGH"])
    adata.obs["patient"], adata.obs["region"] = adata.obs["section"], "all"
    adata.var["selected"] = pd.Series(adata.X.sum(axis=0).A1).rank(ascending=False).to_numpy() <= 150
    sv.tl.programmes(adata, differential=False, terms=False)
    assert len(sv.get.coupled_pairs(adata)) >= 5
    # Fainter pairs too, so that each split has many tests in which to go wrong.
    sv.tl.coupled_pairs(adata, alpha=0.2)
    sv.tl.links(adata)
    sv.tl.patients(adata)
    assert len(sv.get.shared_programmes(adata)) >= 3
    assert len(sv.get.shared_pairs(adata)) >= 10
    assert len(sv.get.link_values(adata)) >= 8
    has_call = cases.calls_in_all_splits(adata) > 0
    assert has_call.pop("link_tests")[::3].sum() <= 1
    assert (has_call.sum() <= 3).all()


def test_pairing_gains_power_where_patients_differ_much():
    study = simulate_study(TREATMENT, genes=150, paired=True, between=3)
    adata = cases.analyse(study)
    paired, unpaired = (
        cases.score(study, called(adata), 10) for called in (cases.calls, cases.unpaired_calls)
    )
    assert paired["uncoupled pairs called"] >= unpaired["uncoupled pairs called"] + 3
    assert paired["FDR of pairs"] <= 0.1


def test_the_users_own_columns_and_a_saved_file(small, tmp_path):
    expected = sv.get.pair_tests(small)
    small.obs = small.obs.rename(columns={"patient": "donor", "condition": "arm"})
    with pytest.raises(InputError, match=r"'patient'.*\n.*patient_key="):
        sv.tl.patients(small)
    with pytest.raises(InputError, match="no column 'Arm'"):
        sv.tl.patients(small, patient_key="donor", condition_key="Arm")
    sv.tl.patients(small, patient_key="donor", condition_key="arm", key_added="arms")
    sv.tl.patients(small, patient_key="donor")
    small.write_h5ad(tmp_path / "small.h5ad")
    saved = anndata.read_h5ad(tmp_path / "small.h5ad")
    pd.testing.assert_frame_equal(sv.get.pair_tests(saved, key="arms"), expected)
    assert sv.get.pair_tests(saved).empty
    assert sv.get.shared_programmes(saved)["found_in"].tolist() == [6, 6, 6]


def test_a_sheets_columns_outlive_every_later_call(small):
    expected, sheet = sv.get.programme_tests(small), cases.sample_sheet(small).set_index("section")
    del small.obs["condition"]
    sv.tl.patients(small, samples=sheet.to_dict())
    columns = small.obs.copy()
    for _ in range(2):
        sv.tl.patients(small)
        pd.testing.assert_frame_equal(small.obs, columns)
        pd.testing.assert_frame_equal(sv.get.programme_tests(small), expected)


def test_a_programmes_level_is_not_that_of_a_few_common_followers():
    adata = cases.faint_programme(seed=0)
    level = sv.get.programme_tests(adata).query("measure == 'level'")
    assert level["effect"].item() == pytest.approx(2, abs=0.5)


def test_what_has_changed_since_is_refused(small):
    small.obs["condition"] = small.obs["patient"].astype(str).str[-1]
    with pytest.raises(InputError, match=r"obs\['condition'\] has changed"):
        sv.get.pair_tests(small)
    with pytest.raises(InputError, match="within the regions"):
        sv.tl.patients(small, groupby="condition")
    with pytest.raises(InputError, match=r"sv\.tl\.programmes.*spots have changed"):
        sv.tl.patients(small[10:].copy())


def test_without_programmes(small):
    expected = sv.get.pair_tests(small)
    del small.uns["svgmrf"], small.obsm["programmes"], small.varm["programmes"]
    sv.tl.patients(small, library_key="section", unit_um=1)
    assert (len(sv.get.region_tests(small)), len(sv.get.pair_tests(small))) == (3, 0)
    assert "sv.tl.programmes" in sv.get.warnings(small)[-1]
    sv.tl.coupled_pairs(small)
    sv.tl.patients(small)
    pd.testing.assert_frame_equal(sv.get.pair_tests(small), expected)
    assert sv.get.programme_tests(small).empty
