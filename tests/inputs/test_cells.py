import numpy as np
import pandas as pd
import pytest

import svgmrf as sv
from svgmrf.annotated import records
from tests.inputs.platforms import (
    GENES,
    VISIUM_SIZE_UM,
    cells,
    counted,
    size_um,
    visium,
    write_xenium,
    xenium_parts,
)
from tests.inputs.small_section import read, refusal, slide, write_h5, write_mtx, write_run, write_spatial


@pytest.mark.parametrize("form", ["parquet", "bytes", "csv", "spreadsheet", "mtx", "GEO"])
def test_xenium(tmp_path, form):
    matrix, table = xenium_parts()
    prefix = "GSM1_lung_" * (form == "GEO")
    if form == "mtx":
        write_mtx(tmp_path / "cell_feature_matrix", matrix, zipped=True)
    else:
        write_h5(tmp_path / f"{prefix}cell_feature_matrix.h5", matrix)
    if form in ("parquet", "bytes"):
        ids = table.cell_id.str.encode("ascii") if form == "bytes" else table.cell_id
        table.assign(cell_id=ids).to_parquet(tmp_path / "cells.parquet")
    elif form == "spreadsheet":
        table.to_csv(tmp_path / "cells.csv", sep=";", decimal=",", encoding="utf-16")
    else:
        table.to_csv(tmp_path / f"{prefix}cells.csv.gz", index=False)
    section = read(tmp_path)
    assert list(section.var["symbol"]) == GENES
    np.testing.assert_array_equal(section.X.toarray(), cells().X.toarray())
    np.testing.assert_allclose(section.obsm["microns"], cells().obsm["spatial"], atol=1e-9)
    np.testing.assert_allclose(section.obs["cell_area_um2"], section.obsm["spatial"][:, 0] / 10)
    assert (section.uns["single_cells"], section.uns["warnings"]) == (True, [])


def test_xenium_with_another_table_or_none(tmp_path):
    xenium_parts()[1][5:].to_parquet(write_xenium(tmp_path) / "cells.parquet")
    refusal(tmp_path, "5 of the 400 cells")
    (tmp_path / "cells.parquet").unlink()
    assert "cells.parquet" in refusal(tmp_path, "no cell positions").remedy


def test_qc_follows_the_platform(tmp_path, saved):
    cohort = sv.read(write_xenium(tmp_path / "xenium"))
    assert cohort.n_obs == (cells().X.sum(axis=1) >= 10).sum() > 390
    assert records.require(cohort, "read").facts["qc"] == {"min_counts": [10], "min_genes": [4]}
    assert "cell_area_um2" in cohort.obs
    spots = visium(lattice=False)
    spots.X[:7] = spots.X[:7].sign()
    assert sv.read(saved(spots)).n_obs == 249


@pytest.mark.parametrize(
    ("uns", "unit_um", "width", "warning"),
    [
        ({"spatial_unit": "µm"}, None, 300, None),
        ({"spatial_units": "nm"}, None, 0.3, None),
        ({"resolution": 500, "bin_type": "cell_bins"}, None, 150, None),
        ({"spatial": {"a": {"scalefactors": {"microns_per_pixel": 2.0}}}}, None, 600, None),
        ({"spatial_unit": "pixel"}, 0.65, 195, None),
        ({"spatial_unit": "micron"}, 2, 600, "`unit_um` (2) was used"),
        ({"resolution": 0.8}, None, 300, "Set `unit_um`"),
    ],
)
def test_units(saved, uns, unit_um, width, warning):
    adata = cells()
    adata.uns = uns
    section = read(saved(adata), unit_um=unit_um)
    assert size_um(section)[0] == pytest.approx(width)
    assert [warning in own for own in section.uns["warnings"]] == ([True] if warning else [])


def test_pixels_of_unknown_size_give_a_cells_spacing(saved):
    adata = cells()
    adata.obsm["spatial"] *= 40
    section = read(saved(adata))
    assert (section.uns["pitch_um"], section.uns["single_cells"]) == (10, True)
    assert "`unit_um`" in section.uns["warnings"][0]


@pytest.mark.parametrize("step", [1, 100])
def test_stereo_seq_bins_counted_in_bins_or_in_spots_of_the_chip(saved, step):
    grid = np.column_stack(np.divmod(np.arange(100), 10))
    adata = counted([f"b{number}" for number in range(100)], step * grid, 0, 5)
    adata.uns = {"resolution": 500, "bin_size": 100, "bin_type": "bins"}
    section = read(saved(adata))
    assert (size_um(section)[0], section.uns["pitch_um"], section.uns["single_cells"]) == (450, 50, False)


@pytest.mark.parametrize(
    ("x", "y", "unit"),
    [("x_centroid", "y_centroid", 1), ("center_x", "center_y", 1), ("x_slide_mm", "y_slide_mm", 1000)],
)
def test_centroids_in_obs(saved, x, y, unit):
    adata = cells()
    adata.obs[[x, y]] = adata.obsm.pop("spatial") / unit
    np.testing.assert_allclose(size_um(read(saved(adata))), [300, 200])


def test_cosmx_positions_are_the_slides_and_not_the_fields(saved):
    adata = cells()
    adata.obsm["spatial_fov"] = adata.obsm["spatial"]
    adata.obs["fov"] = pd.Categorical((adata.obsm["spatial"][:, 0] // 101).astype(int).astype(str))
    adata.obsm["spatial"] = adata.obsm["spatial"] % 101
    np.testing.assert_allclose(size_um(read(saved(adata), unit_um=1)), [300, 200])


def test_space_rangers_columns_in_obs(saved):
    adata = visium()
    adata.obs[["pxl_col_in_fullres", "pxl_row_in_fullres"]] = adata.obsm.pop("spatial")
    np.testing.assert_allclose(size_um(read(saved(adata))), VISIUM_SIZE_UM)


def test_shared_centroids_a_third_coordinate_and_controls(saved):
    adata = cells()
    adata.obsm["spatial"][10:40] = adata.obsm["spatial"][40:70]
    adata.obsm["spatial"] = np.column_stack([adata.obsm["spatial"], np.linspace(0, 9, 400)])
    controls = ["Blank-12", "NegPrb3", "Negative10", "SystemControl1", "NegControlProbe-00042"]
    adata.var_names = [*controls, "NEGR1", *GENES[6:]]
    section = read(saved(adata), unit_um=1)
    assert section.shape == (400, 35)
    for cause in ("30 cells have the same centroid", "third coordinate", "5 control probes"):
        assert cause in " ".join(section.uns["warnings"])
    adata.obsm["spatial"][:, 2] = np.arange(400) % 2
    refusal(saved(adata), "third coordinate with 2 values")


@pytest.mark.parametrize(
    "given", ["", "segmented_outputs", "segmented_outputs/filtered_feature_cell_matrix.h5"]
)
def test_segmented_hd_without_outlines_is_refused(tmp_path, given):
    write_h5(tmp_path / "segmented_outputs/filtered_feature_cell_matrix.h5")
    assert "binned_outputs" in refusal(tmp_path / given, "no cell positions").remedy


@pytest.mark.parametrize(("dangling", "above"), [(True, True), (False, True), (True, False)])
def test_an_hd_image_is_found_in_outs(tmp_path, dangling, above):
    square = slide_of_bins()
    folder = write_run(tmp_path / "binned_outputs/square_016um", positions=square)
    (folder / "spatial/tissue_lowres_image.png").unlink()
    if dangling:
        (folder / "spatial/tissue_lowres_image.png").symlink_to(tmp_path / "gone.png")
    if above:
        write_spatial(tmp_path / "spatial", square)
    section = read(tmp_path)
    assert ("image" in section.uns) == above
    assert ["missing file" in warning for warning in section.uns["warnings"]] == [True] * (not above)


def slide_of_bins():
    row, column = np.divmod(np.arange(36), 6)
    return slide().assign(array_col=column, pxl_col_in_fullres=1000 + 120 * column, array_row=row)
