"""`sv.tl.states` on sums of cell types, whose programmes are found from the counts."""

import anndata
import numpy as np
import pytest

import svgmrf as sv
from benchmarks.states import CHANGED, QUIET, analysed, calls
from svgmrf.demo.cell_sums import Place, markers, summed_cells
from svgmrf.errors import InputError
from svgmrf.results.comparison.states import makeup
from tests.results.patients.page import page_text

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(scope="module")
def changed():
    return analysed(summed_cells(Place(), Place(folds=CHANGED, amounts=(0.5, 1, 2, 1), depth=1 / 3)))


def test_threefold_genes_are_found_at_their_size_and_no_other(changed):
    found = calls(changed).set_index("gene")
    assert len(found) >= 10
    truth = -np.log2(found.index.map(CHANGED))
    np.testing.assert_allclose(found["log2_ratio"], truth, atol=0.6)
    assert ((found["low"] < truth) & (truth < found["high"])).mean() >= 0.75
    table = sv.get.states(changed)
    assert table["p"].isna().equals(table["untested"] != "")


@pytest.mark.parametrize("case", QUIET)
def test_what_is_no_change_of_state_gives_no_call(case):
    adata = analysed(summed_cells(Place(), QUIET[case]))
    assert sv.get.states(adata)["programme"].nunique() >= 3
    assert calls(adata).empty


def test_a_difference_between_patients_is_not_one_between_regions():
    usual, other = (
        summed_cells(Place(), Place(), spots=200),
        summed_cells(*[Place(folds=CHANGED)] * 2, spots=200, seed=1),
    )
    for section, most in ((usual, "1"), (other, "2")):
        section.obs.loc[
            section.obsm["spatial"][:, 0] > np.quantile(section.obsm["spatial"][:, 0], 0.3), "region"
        ] = most
        section.obs.loc[
            section.obsm["spatial"][:, 0] <= np.quantile(section.obsm["spatial"][:, 0], 0.3), "region"
        ] = str(3 - int(most))
    adata = anndata.concat({"a": usual, "b": other}, label="section", index_unique="-", merge="same")
    assert len(sv.get.states(analysed(adata))) > 50
    assert calls(adata).empty
    adata.obs["region"] = adata.obs["section"]
    assert sv.get.states(analysed(adata)).empty
    assert any("no section has 30 spots of both" in line for line in sv.get.warnings(adata))


def test_cells_by_the_thousand_are_pooled_to_the_same_end(changed, monkeypatch):
    monkeypatch.setattr(makeup, "_MOST_SPOTS", 100)
    pooled = sv.tl.states(changed, copy=True)
    both = sv.get.states(changed).merge(sv.get.states(pooled), on="gene")
    np.testing.assert_allclose(both["log2_ratio_x"], both["log2_ratio_y"], atol=0.1)
    assert set(calls(pooled)["gene"]) <= set(CHANGED)


def test_one_region_has_a_header_and_no_rows():
    adata = analysed(summed_cells(Place(), spots=300))
    assert sv.get.states(adata).empty
    assert {"log2_ratio", "adjusted_p"} <= set(sv.get.states(adata))
    assert sv.pl.states(adata).axes[0].texts[0].get_text().startswith("No programme")


def test_the_figure_turns_with_the_regions_and_the_page_says_which_is_higher(changed, tmp_path):
    row = calls(changed).set_index("gene").loc[markers(0)[1]]
    for pair, sign in ((["1", "2"], 1), (["2", "1"], -1)):
        (axes,) = sv.pl.states(changed, programme=row["programme"], region=pair).axes
        place = [label.get_text() for label in axes.get_yticklabels()].index(row.name)
        assert axes.collections[1].get_offsets()[place, 0] == pytest.approx(sign * row["log2_ratio"])
    with pytest.raises(InputError, match="two regions"):
        sv.pl.state_maps(changed, region="1")
    maps = sv.pl.state_maps(changed, programme=row["programme"]).axes
    assert {axes.get_title("left") for axes in maps[2:4]} <= set(CHANGED)
    sentences = page_text(changed, tmp_path).split("expresses more ")[1:]
    assert sentences
    for sentence in sentences:
        genes, _, rest = sentence.partition(" in Region ")
        assert {CHANGED[gene.strip(",")] > 1 for gene in genes.split() if gene in CHANGED} == {rest[0] == "2"}
