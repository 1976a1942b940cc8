import gzip
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import svgmrf as sv
from svgmrf.errors import InputError
from tests.inputs.platforms import size_um
from tests.inputs.small_section import read, refusal, write_run, write_spatial
from tests.inputs.vendors import (
    array_of_cores,
    assert_same_cells,
    cosmx_tables,
    merscope_tables,
    tissue,
    write_hd_cells,
    write_tables,
)

TISSUE = tissue()
SPELLINGS = {
    "plain": {},
    "semicolons": {"sep": ";", "decimal": ",", "lineterminator": "\r\n"},
    "tabs": {"sep": "\t", "encoding": "utf-16"},
    "old line ends": {"lineterminator": "\r", "encoding": "utf-8-sig"},
    "row numbers and quotes": {"index": True, "quoting": 2},
    "write.table": {"index": True, "index_label": False, "sep": " ", "quoting": 2},
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("tables", [merscope_tables, cosmx_tables])
def test_a_dense_table_in_any_spelling_and_in_chunks(tmp_path, monkeypatch, tables, spelling):
    monkeypatch.setattr("svgmrf.inputs.user_files.text.CHUNK_BYTES", 512)
    section = read(write_tables(tmp_path, tables(TISSUE), **SPELLINGS[spelling]))
    assert_same_cells(section, TISSUE)
    assert section.uns["single_cells"]
    assert {"cell_type", "fov"} <= set(section.obs)
    assert "control probes" in section.uns["warnings"][0]


def test_merscope_of_earlier_software_and_under_other_names(tmp_path):
    counts, cells = merscope_tables(TISSUE).values()
    tables = {
        "GSM1_CELL_BY_GENE_S1R1.csv": counts.set_index("cell").rename_axis(None).astype(float),
        "GSM1_cell_metadata_S1R1.csv": cells.set_index("EntityID")
        .rename_axis(None)
        .rename(columns=str.upper),
    }
    write_tables(tmp_path / "region_0", tables, index=True)
    assert_same_cells(sv.read(tmp_path / "region_0/GSM1_CELL_BY_GENE_S1R1.csv", min_counts=1), TISSUE)
    refusal(tmp_path, "holds 'region_0'")


def test_the_size_of_a_cosmx_pixel(tmp_path):
    tables = cosmx_tables(TISSUE, pixel_um=0.18)
    section = read(write_tables(tmp_path, tables))
    assert size_um(section)[0] == pytest.approx(300 * 0.12028 / 0.18)
    assert "set `unit_um`" in section.uns["warnings"][-1]
    assert_same_cells(read(tmp_path, unit_um=0.18), TISSUE)
    tables["run_metadata_file.csv.gz"]["Area.um2"] = 5_000 * 0.18**2
    section = read(write_tables(tmp_path, tables))
    assert_same_cells(section, TISSUE)
    np.testing.assert_allclose(section.obs["cell_area_um2"], 162)
    assert "1_4" in section.obs_names


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("cell_by_gene.csv", lambda text: text[:-30], "line 401 has"),
        ("cell_by_gene.csv", lambda text: text.replace(",9\n", ",\n", 1), "line 2 has '' as a count"),
        ("cell_by_gene.csv", lambda text: text.replace(",9\n", ",0.5\n", 1), "normalised"),
        ("cell_by_gene.csv", lambda text: text.replace(",9\n", ",1.000\n", 1), "thousands"),
        ("cell_by_gene.csv", lambda text: text.replace(",9\n", ',"1,200"\n', 1), "line 2 has 44 cells"),
        ("cell_by_gene.csv", lambda text: text.replace("\n1234", "\n9234", 1), "1 of the 400 cells"),
        ("cell_by_gene.csv", lambda text: text.partition("\n")[2], "no header"),
        ("cell_metadata.csv", lambda text: text[:-40], "line 401 has"),
        ("cell_metadata.csv", lambda text: text.replace("1234567890123400399", "1.23457E+18"), "spreadsheet"),
        ("cell_metadata.csv", lambda text: "", "empty"),
    ],
)
def test_a_damaged_table_is_refused(tmp_path, name, change, cause):
    path = write_tables(tmp_path, merscope_tables(TISSUE)) / name
    path.write_text(change(path.read_text()))
    refusal(tmp_path, cause)


def test_cosmx_positions_that_cannot_be_trusted(tmp_path):
    tables = cosmx_tables(TISSUE)
    name, cells = "run_metadata_file.csv.gz", tables["run_metadata_file.csv.gz"]
    write_tables(tmp_path, tables | {name: cells.drop(columns=cells.filter(like="global"))})
    refusal(tmp_path, "no positions on the slide")
    grouped = cells.assign(CenterX_global_px=cells["CenterX_global_px"].map("{:,.0f}".format))
    refusal(write_tables(tmp_path, {name: grouped}), "thousands")
    (tmp_path / name).unlink()
    assert "metadata_file" in refusal(tmp_path, "no cell positions").remedy


@pytest.mark.parametrize("given", ["", "outs/segmented_outputs/filtered_feature_cell_matrix.h5"])
def test_segmented_hd(tmp_path, given):
    write_hd_cells(tmp_path / "outs/segmented_outputs", TISSUE, indent=1 if given else None)
    section = read(tmp_path / given)
    assert_same_cells(section, TISSUE)
    np.testing.assert_allclose(section.obs["cell_area_um2"], 64)
    assert (section.uns["single_cells"], section.uns["warnings"]) == (True, [])


def test_segmented_hd_beside_bins_or_truncated(tmp_path):
    folder = write_hd_cells(tmp_path / "segmented_outputs", TISSUE)
    for size in ("008", "016"):
        write_run(tmp_path / f"binned_outputs/square_{size}um")
    assert str(folder) in refusal(tmp_path, "none was chosen").remedy
    (folder / "spatial/scalefactors_json.json").unlink()
    (folder / "spatial").rmdir()
    write_spatial(tmp_path / "spatial")
    assert "image" in read(folder).uns
    outlines = folder / "cell_segmentations.geojson"
    outlines.write_bytes(gzip.compress(outlines.read_bytes()[:-900]))
    refusal(folder, "truncated")


@pytest.mark.parametrize("scaled", [1, 0.3])
def test_bin2cell(saved, scaled):
    adata = tissue()
    adata.obs[["array_col", "array_row"]] = adata.obsm["spatial"] / 2 + 100
    adata.obs["bin_count"] = 12
    adata.obsm["spatial"] = adata.obsm["spatial"] / 0.27 * scaled
    adata.uns["spatial"] = {"hd": {"scalefactors": {"bin_size_um": 2.0, "microns_per_pixel": 0.27}}}
    section = read(saved(adata))
    assert_same_cells(section, TISSUE)
    assert (section.uns["single_cells"], section.uns["warnings"]) == (True, [])


@pytest.mark.parametrize("tables", [merscope_tables, cosmx_tables])
def test_cores_in_a_vendors_table_are_sections(tmp_path, saved, tables):
    adata = array_of_cores()
    adata.obs["fov"] = 1 + np.arange(600) // 100
    cohort, expected = sv.read(write_tables(tmp_path / "run", tables(adata))), sv.read(saved(adata))
    columns = ["section", "patient", "condition", "total_counts"]
    pd.testing.assert_series_equal(
        *(own.obs.value_counts(columns).sort_index() for own in (cohort, expected))
    )
    assert cohort.obs["section"].nunique() == 6
    assert sv.read(tmp_path / "run", section_key="none").obs["section"].nunique() == 1
    with pytest.raises(InputError, match="several sections"):
        read(tmp_path / "run")


def test_labels_survive_joining(tmp_path):
    adata = tissue()
    adata.obs = adata.obs.assign(region="stroma", n_counts=3, score=0.5, **{"a/b": [None, "x"] * 200})
    obs = sv.read(adata, write_hd_cells(tmp_path / "b", TISSUE), min_counts=1).obs
    assert list(obs)[7:] == ["fov", "cell_type", "own_region", "a_b"]
    assert obs["a_b"].value_counts(dropna=False).tolist() == [600, 200]
    assert obs.loc[obs["section"] == "b", "cell_type"].isna().all()


def test_a_vendors_own_folder_is_planned_without_numpy(tmp_path):
    folders = [
        str(write_tables(tmp_path / own.__name__, own(TISSUE))) for own in (cosmx_tables, merscope_tables)
    ]
    code = (
        "import sys; sys.modules.update(dict.fromkeys(['numpy', 'pandas', 'h5py', 'pyarrow'])); "
        f"from svgmrf.inputs.samples import list_samples; print(len(list_samples(None, {folders!r}, {{}})))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "2"


def test_cosmx_with_a_whole_transcriptome_and_no_areas(tmp_path):
    counts, cells = cosmx_tables(TISSUE[:30]).values()
    more = pd.DataFrame(1, counts.index, [f"LONGNAME{number}" for number in range(12_000)])
    tables = {
        "a_exprMat_file.csv": pd.concat([counts, more], axis=1),
        "a_metadata_file.csv": cells.drop(columns="Area"),
    }
    section = read(write_tables(tmp_path, tables))
    assert (section.shape, section.X.sum()) == ((30, 12_040), TISSUE[:30].X.sum() + 30 * 12_000)
