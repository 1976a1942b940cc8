import numpy as np
import pytest
from scipy.spatial.distance import pdist

from tests.inputs.small_section import (
    Matrix,
    assert_clean,
    raw_matrix,
    read,
    refusal,
    slide,
    write_mtx,
    write_run,
    write_spatial,
)

PIXELS = ["pxl_col_in_fullres", "pxl_row_in_fullres"]
SAVED_AS = {
    "header": {},
    "no header": {"header": False},
    "spreadsheet": {"sep": ";", "encoding": "utf-8-sig", "lineterminator": "\r\n", "decimal": ","},
    "mark without header": {"header": False, "encoding": "utf-8-sig"},
    "unicode text": {"sep": "\t", "encoding": "utf-16"},
    "write.csv": {"index": True, "quoting": 2},
    "write.csv of no header": {"index": True, "header": [f"V{number}" for number in range(1, 7)]},
    "write.table": {"index": True, "index_label": False, "sep": " "},
    "pandas of no header": {"index": True, "header": list("012345")},
    "row numbers only": {"index": True, "header": False},
    "seurat": {"header": ["", "tissue", "row", "col", "imagerow", "imagecol"]},
    "other column order": {"columns": list(slide().columns[::-1])},
}


@pytest.mark.parametrize("name", ["tissue_positions.csv", "tissue_positions_list.csv"])
@pytest.mark.parametrize("form", SAVED_AS)
def test_every_spelling_keeps_every_spot(tmp_path, name, form):
    # Reversed within the tissue, so that the order differs and the first row is still a spot that counts.
    positions = slide().iloc[np.r_[23:-1:-1, 24:36]].astype(dict.fromkeys(PIXELS, float))
    assert_clean(read(write_run(tmp_path, positions=positions, name=name, **SAVED_AS[form])))


def test_parquet_and_both_files(tmp_path):
    assert_clean(read(write_run(tmp_path / "a", name="tissue_positions.parquet")))
    write_spatial(tmp_path / "b" / "spatial", name="tissue_positions_list.csv", header=False)
    assert_clean(read(write_run(tmp_path / "b")))


def test_fractional_and_negative_pixels(tmp_path):
    positions = slide()
    positions[PIXELS] -= 2100.25
    adata = read(write_run(tmp_path, positions=positions))
    np.testing.assert_array_equal(
        adata.obsm["spatial"], positions.set_index("barcode").loc[adata.obs_names, PIXELS]
    )
    assert "image" not in adata.uns
    assert "do not fit the tissue image" in adata.uns["warnings"][0]


@pytest.mark.parametrize(
    ("degrees", "mirror", "scale"), [(90, 1, 1), (0, -1, 0.01), (37, -1, 3), (200, 1, 7)]
)
def test_microns_are_the_lattice_turned_like_the_pixels(tmp_path, degrees, mirror, scale):
    clean = read(write_run(tmp_path / "clean")).obsm["microns"]
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    turn = np.array([[cos, sin], [-sin, cos]]) * [mirror, 1]
    positions = slide()
    positions[PIXELS] = positions[PIXELS].to_numpy() @ turn * scale
    microns = read(write_run(tmp_path / "turned", positions=positions)).obsm["microns"]
    np.testing.assert_allclose(pdist(microns), pdist(clean))
    np.testing.assert_allclose(microns - microns[0], (clean - clean[0]) @ turn, atol=1e-6)
    assert pdist(microns).min() == pytest.approx(100)


def test_thousands_separators_leave_distances_right(tmp_path):
    positions = slide()
    positions[PIXELS] = positions[PIXELS].map("{:,}".format)
    adata = read(write_run(tmp_path, positions=positions))
    assert pdist(adata.obsm["microns"]).min() == pytest.approx(100)
    assert "image" not in adata.uns


def test_bin_size_on_standard_visium(tmp_path):
    refusal(write_run(tmp_path), "not HD bins", bin_um=16)


def test_pixels_that_do_not_follow_the_lattice(tmp_path):
    scrambled = slide()
    scrambled[PIXELS] = np.random.default_rng(0).permutation(scrambled[PIXELS])
    refusal(write_run(tmp_path, positions=scrambled), "do not follow array_row")
    swapped = slide().rename(columns={"array_row": "array_col", "array_col": "array_row"})
    assert "swapped" in read(write_run(tmp_path, positions=swapped)).uns["warnings"][0]


def test_raw_matrix_keeps_the_tissue(tmp_path):
    adata = read(write_run(tmp_path / "named", raw_matrix(), stage="raw"))
    assert_clean(adata)
    assert adata.uns["warnings"] == []
    write_mtx(tmp_path / "unnamed", raw_matrix())
    write_spatial(tmp_path / "unnamed")
    assert_clean(read(tmp_path / "unnamed"))


def test_barcode_without_a_position(tmp_path):
    error = refusal(write_run(tmp_path, positions=slide().drop(3)), "1 of the 24 barcodes")
    assert slide().barcode[3] in error.cause
    assert error.source.endswith("tissue_positions.csv")


def test_positions_of_another_slide(tmp_path):
    other = slide().assign(barcode=lambda table: "T" + table.barcode)
    refusal(write_run(tmp_path / "a", positions=other), "24 of the 24 barcodes .* no position")
    refusal(write_run(tmp_path / "b", raw_matrix(), other, stage="raw"), "36 of the 36")


def test_positions_of_another_section_on_the_same_design(tmp_path):
    other = slide().assign(in_tissue=lambda table: (table.array_row >= 3).astype(int))
    refusal(write_run(tmp_path / "a", positions=other), "18 of the 24 barcodes .* in_tissue = 0")
    warnings = read(write_run(tmp_path / "b", raw_matrix(), other, stage="raw")).uns["warnings"]
    assert "another section" in warnings[0]
    larger = slide().assign(in_tissue=1)
    assert "12 spots" in read(write_run(tmp_path / "c", positions=larger)).uns["warnings"][0]


def test_suffix_in_one_file_only(tmp_path):
    bare = slide().assign(barcode=lambda table: table.barcode.str[:-2])
    assert_clean(read(write_run(tmp_path / "a", positions=bare)))
    assert_clean(read(write_run(tmp_path / "b", Matrix(barcodes=list(bare.barcode[:24])))))


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [
        ("pxl_row_in_fullres", "#DIV/0!", "no valid pxl_row_in_fullres"),
        ("pxl_row_in_fullres", "inf", "no valid pxl_row_in_fullres"),
        ("in_tissue", 2, "no valid in_tissue"),
        ("array_col", 0, "same place"),
        ("barcode", slide().barcode[0], "more than once"),
    ],
)
def test_broken_cell(tmp_path, column, value, cause):
    positions = slide().astype(object)
    positions.loc[1, column] = value
    refusal(write_run(tmp_path, positions=positions), cause)


def test_no_spot_under_the_tissue(tmp_path):
    refusal(write_run(tmp_path, raw_matrix(), slide().assign(in_tissue=0), stage="raw"), "in_tissue = 1")
