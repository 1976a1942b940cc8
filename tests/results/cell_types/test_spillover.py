import numpy as np
import pytest

import svgmrf as sv
from benchmarks.carry_cells import cell_type_outcome, spilt_cells
from svgmrf.errors import InputError
from tests.report.building import HOSTILE_TEXT


@pytest.fixture(scope="module")
def fibroblasts():
    cells = spilt_cells(cells=4000, donors=1, seed=4)
    adata = cells.cohort
    adata.obs["cell_type"] = adata.obs["cell_type"].replace({"macrophage": HOSTILE_TEXT})
    # Every marker of the T cells, so that the figure names some.
    names = {gene: f"$y_$<u>{gene}" for gene in adata.var_names[15:30]}
    adata.var = adata.var.replace(names).rename(index=names)
    cells.foreign.update(names.values())
    cells.foreign.difference_update(names)
    return cells, cell_type_outcome(cells)


def flagged(adata):
    return set(sv.get.spillover_genes(adata).query("spillover == True")["gene"])


def test_the_types_own_programme_is_found_and_its_neighbours_are_flagged(fibroblasts):
    cells, outcome = fibroblasts
    assert all(outcome.values()), outcome
    spilt = sv.get.spillover_programmes(cells.cohort).query("spillover")
    assert set(spilt["source"]) == {"T cell", "tumour", HOSTILE_TEXT}
    assert flagged(cells.cohort) <= cells.foreign
    assert len(flagged(cells.cohort)) > 0.7 * len(cells.foreign)


def test_later_steps_see_the_chosen_cells_only(fibroblasts):
    adata = fibroblasts[0].cohort
    is_chosen = adata.obs["cell_type"] == "fibroblast"
    assert (adata.obsm["programmes"].notna().all(axis=1) == is_chosen).all()
    assert adata.obs["chosen_region"][is_chosen].tolist() == adata.obs["region"][is_chosen].tolist()


def test_the_report_names_the_spilt_programmes(fibroblasts, tmp_path):
    sv.pl.report(fibroblasts[0].cohort, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "mostly from T cell" in page
    assert 'id="figure-spillover"' in page
    assert 'id="figure-regions_of_all_cells"' in page
    assert "<img id=injected" not in page


def test_nothing_is_flagged_where_nothing_spills():
    adata = spilt_cells(cells=2500, spilt=0, seed=5).cohort
    sv.tl.choose_cells(adata, column="cell_type", labels=["Fibroblast "])
    sv.tl.spatial_genes(adata, unit_um=1)
    sv.tl.spillover(adata)
    assert sv.get.spillover_genes(adata)["spillover"].notna().all()
    assert flagged(adata) == set()


def test_another_choice_outdates_the_results_and_none_takes_all_cells(fibroblasts):
    adata = fibroblasts[0].cohort.copy()
    sv.tl.choose_cells(adata, column="cell_type", labels=["tumour", "T cell"])
    with pytest.raises(InputError, match="does not fit"):
        sv.get.programmes(adata)
    sv.tl.choose_cells(adata)
    assert "chosen_region" not in adata.obs
    with pytest.raises(InputError, match="choose_cells"):
        sv.tl.spillover(adata)


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"column": "type", "labels": ["tumour"]}, "no column 'type'(?s:.*)'cell_type'"),
        ({"labels": ["tumour"]}, "it is not set"),
        ({"column": "cell_type", "labels": ["tumor"]}, "no cell has the label 'tumor'(?s:.*)'tumour'"),
        ({"column": "cell_type"}, "names no label"),
    ],
)
def test_a_wrong_choice_lists_the_right_ones(fibroblasts, choice, message):
    with pytest.raises(InputError, match=message):
        sv.tl.choose_cells(fibroblasts[0].cohort.copy(), **choice)


def test_a_section_without_the_type_is_passed_over():
    adata = spilt_cells(cells=1200, seed=6).cohort
    is_apart = (adata.obsm["spatial"][:, 1] < 100) & (adata.obs["cell_type"] != "fibroblast")
    adata.obs["section"] = np.where(is_apart, "apart", "planted")
    sv.tl.choose_cells(adata, column="cell_type", labels=["fibroblast"])
    sv.tl.spatial_genes(adata, unit_um=1, library_key="section")
    assert adata.var["selected"].all()
    assert any("apart" in warning for warning in sv.get.warnings(adata))
