import json

import numpy as np
import pandas as pd
import pytest

import svgmrf as sv
from svgmrf.annotated import records
from svgmrf.cli import main
from svgmrf.config.settings import Layer, resolve_settings
from svgmrf.errors import InputError
from svgmrf.workflow.plan import Plan
from tests.inputs.platforms import VISIUM_SIZE_UM, cells, counted, merged, size_um, visium
from tests.inputs.small_section import Matrix, slide, write_h5, write_mtx, write_spatial


def sizes(cohort):
    return cohort.obs["section"].value_counts().to_dict()


def warnings_of(cohort):
    return " ".join(records.require(cohort, "read").warnings)


@pytest.mark.parametrize("storage", ["tocsr", "tocsc", "toarray"])
@pytest.mark.parametrize("lattice", [True, False])
def test_merged_and_apart_give_the_same_cohort(saved, monkeypatch, storage, lattice):
    monkeypatch.setattr("svgmrf.inputs.core.counts._CHUNK_VALUES", 1_000)
    sections = [visium(1, lattice), visium(2, lattice, shift=31)]
    joined = merged(sections)[np.random.default_rng(0).permutation(512)].copy()
    joined.X = getattr(joined.X, storage)()
    together, apart = sv.read(saved(joined)), sv.read(saved(sections[0], "A"), saved(sections[1], "B"))
    assert sizes(together) == {"A": 256, "B": 256}
    np.testing.assert_allclose(size_um(together[256:]), VISIUM_SIZE_UM)
    np.testing.assert_array_equal(together.X.toarray(), apart.X.toarray())
    np.testing.assert_allclose(together.obsm["microns"], apart.obsm["microns"], atol=1e-9)
    shared = ["section", "block", "library_id", "total_counts"]
    assert together.obs[shared].to_numpy().tolist() == apart.obs[shared].to_numpy().tolist()
    assert "obs['batch']" in warnings_of(together)


@pytest.mark.parametrize("label", ["orig.ident", "library_id", "Sample", "slice_id", "batch"])
@pytest.mark.parametrize("make", [visium, cells])
def test_the_column_is_found_among_others(saved, make, label):
    joined = merged([make(1), make(2), make(3)], label)
    joined.obs["cell_type"] = np.random.default_rng(0).choice(["T", "B"], joined.n_obs)
    joined.obs["leiden"] = joined.obs[label].astype(str) + joined.obs["cell_type"]
    assert list(sv.read(saved(joined)).obs["section"].cat.categories) == ["A", "B", "C"]


@pytest.mark.parametrize("make", [visium, cells])
def test_a_column_of_unknown_meaning_is_offered_and_not_taken(saved, make):
    path = saved(merged([make(1), make(2)], "origin"))
    with pytest.raises(InputError, match=r"candidates are 'origin'(?s:.*)section_key"):
        sv.read(path)
    assert len(sizes(sv.read(path, section_key="Origin"))) == 2


def test_columns_that_disagree_or_are_missing(saved):
    joined = merged([cells(seed) for seed in range(4)], "animal")
    joined.obs["batch"] = joined.obs["animal"].isin(["A", "B"]).astype(int)
    with pytest.raises(InputError, match="'batch', 'animal'"):
        sv.read(saved(joined))
    with pytest.raises(InputError, match="no column 'slide'"):
        sv.read(saved(joined), section_key="slide")
    assert len(sizes(sv.read(saved(joined), section_key="none"))) == 1
    with pytest.raises(InputError, match="no column of obs tells them apart"):
        sv.read(saved(merged([visium(1, False), visium(2, False, shift=31)], None)))
    with pytest.raises(InputError, match="names hold 'A', 'B' lie over each other"):
        sv.read(saved(merged([cells(1), cells(2)], None)))
    joined.obs.loc[joined.obs_names[:3], "animal"] = np.nan
    with pytest.raises(InputError, match="3 spots have no section"):
        sv.read(saved(joined), section_key="animal")


def test_one_section_is_not_split(saved):
    spots, scattered = visium(), cells()
    spots.obs["batch"] = np.random.default_rng(0).choice(["x", "y"], 256)
    assert sizes(sv.read(saved(spots))) == {"section": 256}
    scattered.obs["cell_type"] = np.repeat(["T", "B"], 200)
    scattered.obs["fov"] = (scattered.obsm["spatial"][:, 0] // 100).astype(int)
    assert len(sizes(sv.read(saved(scattered)))) == 1


def test_bins_that_are_named_by_their_place_are_one_section(saved):
    grid = np.column_stack(np.divmod(np.arange(1800), 60))
    assert len(sizes(sv.read(saved(counted([f"{x}_{y}" for x, y in grid], grid, 0, 5))))) == 1


def test_each_section_gets_its_own_image(saved):
    joined = merged([visium(1), visium(2)], "origin")
    joined.uns["spatial"] = {
        name: {
            "images": {"lowres": np.full((20, 24, 3), grey, np.uint8)},
            "scalefactors": {"tissue_lowres_scalef": 0.01},
        }
        for name, grey in (("A", 10), ("B", 20))
    }
    images = sv.read(saved(joined)).uns["spatial"]
    assert {name: entry["images"]["lowres"].max() for name, entry in images.items()} == {"A": 10, "B": 20}


def test_a_sheet_lists_the_file_once_or_names_its_sections(saved, tmp_path):
    saved(merged([visium(seed) for seed in range(3)]), "one")
    saved(merged([visium(4), visium(5)]), "two")

    def read(*rows):
        (tmp_path / "sheet.csv").write_text("\n".join(["section,path,patient", *rows]))
        return sv.read(tmp_path / "sheet.csv")

    both = read("x,one.h5ad,P", "y,two.h5ad,Q").obs
    assert dict(zip(both["section"], both["patient"], strict=True)) == {
        "C": "P",
        "x_A": "P",
        "x_B": "P",
        "y_A": "Q",
        "y_B": "Q",
    }
    assert (both["block"].astype(str) == both["section"].astype(str)).all()
    picked = read("A,one.h5ad,P", "C,one.h5ad,Q")
    assert sizes(picked) == {"A": 256, "C": 256}
    assert "also holds 'B'" in warnings_of(picked)
    with pytest.raises(InputError, match="whose sections are 'A', 'B', 'C'"):
        read("A,one.h5ad,P", "Z,one.h5ad,Q")


def test_the_files_own_design_is_used_where_it_can_answer(saved):
    joined = merged([visium(seed) for seed in range(4)])
    joined.obs["patient"] = np.repeat(["p", "q", "r", "s"], 256)
    joined.obs["condition"] = np.repeat(["old", "young"], 512)
    cohort = sv.read(saved(joined))
    assert cohort.obs.groupby("condition", observed=True)["patient"].nunique().tolist() == [2, 2]
    assert cohort.obs["block"].nunique() == 4
    assert "Patients and conditions were taken" in warnings_of(cohort)
    joined.obs["condition"] = np.repeat(["old", "young"], [256, 768])
    cohort = sv.read(saved(joined))
    assert "condition" not in cohort.obs
    assert "Its conditions were not" in warnings_of(cohort)


@pytest.mark.parametrize("form", ["h5", "mtx", "no table"])
def test_aggr_gives_a_section_for_each_library(tmp_path, capsys, form):
    numbers = range(1, 12)
    positions = pd.concat(
        slide().assign(barcode=slide().barcode.str[:-1] + str(number)) for number in numbers
    )
    inside = positions[positions.in_tissue == 1]
    matrix = Matrix(np.repeat(numbers, 24)[:, None] * np.ones(6, int), list(inside.barcode))
    if form == "mtx":
        write_mtx(tmp_path / "filtered_feature_bc_matrix", matrix)
    else:
        write_h5(tmp_path / "filtered_feature_bc_matrix.h5", matrix)
    positions.to_csv(tmp_path / "aggr_tissue_positions_list.csv", header=False, index=False)
    names = [str(number) if form == "no table" else f"L{20 - number}" for number in numbers]
    if form != "no table":
        (tmp_path / "aggregation.csv").write_text(
            "\n".join(["library_id,molecule_h5", *(f"{name},x" for name in names)])
        )
    write_spatial(tmp_path / "spatial" / names[1])
    assert main(["check", str(tmp_path), "--json"]) == 0
    found = {
        own["name"]: (own["spots"], own["total_counts"])
        for own in json.loads(capsys.readouterr().out)["sections"]
    }
    assert found == {name: (24, 144 * number) for name, number in zip(names, numbers, strict=True)}
    assert list(sv.read(tmp_path, min_counts=1, min_genes=1).uns["spatial"]) == [names[1]]


def test_a_plan_needs_anndata_only_once(saved, tmp_path, monkeypatch):
    path = saved(merged([visium(1), visium(2)]))
    values = {"sections": [str(path)], "output": str(tmp_path / "out")}
    plan = Plan(resolve_settings([Layer(values, "test", tmp_path)]))
    plan.folder.work.mkdir(parents=True)
    monkeypatch.setattr("svgmrf.inputs.samples.find_spec", lambda _: None)
    with pytest.raises(InputError, match="pip install anndata"):
        list(plan.samples)
    with monkeypatch.context() as first:
        first.setattr("svgmrf.inputs.samples.find_spec", bool)
        assert list(Plan(plan.settings).samples) == ["A", "B"]
    assert list(plan.samples) == ["A", "B"]
