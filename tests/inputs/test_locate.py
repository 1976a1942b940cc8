import json
import subprocess
import sys

import numpy as np
import pytest

from svgmrf.inputs.core.locate import SectionSource, locate
from tests.inputs.small_section import (
    Matrix,
    assert_clean,
    raw_matrix,
    read,
    refusal,
    slide,
    write_h5,
    write_mtx,
    write_run,
    write_spatial,
    zip_file,
)


@pytest.mark.parametrize("inside", ["", "outs", "outs/filtered_feature_bc_matrix.h5"])
def test_run_folder_outs_or_matrix_file(tmp_path, inside):
    run = tmp_path / "it's a [run] v1.2 é"
    write_run(run / "outs")
    (run / "outs" / "molecule_info.h5").touch()
    (run / "outs" / "._filtered_feature_bc_matrix.h5").touch()
    assert_clean(read(run / inside))


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("features", ["features", "genes"])
def test_mtx_triplet(tmp_path, zipped, features):
    write_mtx(tmp_path / "filtered_feature_bc_matrix", zipped=zipped, features=features)
    write_spatial(tmp_path / "spatial")
    assert_clean(read(tmp_path))
    assert_clean(read(tmp_path / "filtered_feature_bc_matrix"))
    assert set(locate(SectionSource(tmp_path)).paths()) == set(tmp_path.glob("*/*"))


def test_filtered_matrix_is_preferred(tmp_path):
    write_run(tmp_path, raw_matrix(), stage="raw")
    write_mtx(tmp_path / "filtered_feature_bc_matrix")
    assert locate(SectionSource(tmp_path)).matrix.name == "matrix.mtx"


def test_10x_download_with_a_prefix_on_the_matrix_only(tmp_path):
    write_h5(tmp_path / "V1_Brain_filtered_feature_bc_matrix.h5")
    write_spatial(tmp_path / "spatial")
    assert_clean(read(tmp_path))


@pytest.fixture
def geo(tmp_path):
    for prefix, matrix in (("GSM1_tumour_", Matrix()), ("GSM12_tumour_edge_", Matrix(np.ones((24, 6), int)))):
        write_mtx(tmp_path, matrix, prefix)
        write_spatial(tmp_path, prefix=prefix, name="tissue_positions_list.csv", header=False)
    for path in list(tmp_path.iterdir()):
        zip_file(path)
    return tmp_path


@pytest.mark.parametrize("prefix", ["GSM1_tumour", "GSM1_tumour_", "GSM1", "gsm1"])
def test_geo_prefix_picks_one_sample(geo, prefix):
    adata = read(geo, prefix=prefix)
    assert_clean(adata)
    assert "image" in adata.uns
    assert all(path.name.startswith("GSM1_") for path in locate(SectionSource(geo, prefix)).paths())


def test_geo_matrix_file_picks_its_sample(geo):
    assert read(geo / "GSM12_tumour_edge_matrix.mtx.gz").X.sum() == 24 * 6


@pytest.mark.parametrize("prefix", [None, "tumour", "GSM9"])
def test_geo_candidates_are_listed(geo, prefix):
    refusal(geo, "'GSM12_tumour_edge', 'GSM1_tumour'", prefix=prefix)


def test_geo_sample_never_borrows_positions(geo):
    (geo / "GSM1_tumour_tissue_positions_list.csv.gz").unlink()
    refusal(geo, "no spot positions", prefix="GSM1")
    write_spatial(geo / "spatial")
    refusal(geo, "no spot positions", prefix="GSM1")


@pytest.fixture
def hd(tmp_path):
    row, column = np.divmod(np.arange(36), 6)
    for size in (8, 16):
        barcodes = [f"s_{size:03d}um_{r:05d}_{c:05d}-1" for r, c in zip(row, column, strict=True)]
        positions = slide().assign(
            barcode=barcodes,
            array_col=column,
            pxl_row_in_fullres=30.5 * row,
            pxl_col_in_fullres=30.5 * column,
        )
        folder = tmp_path / "outs" / "binned_outputs" / f"square_{size:03d}um"
        write_run(folder, Matrix(barcodes=barcodes[:24]), positions, name="tissue_positions.parquet")
    return tmp_path


@pytest.mark.parametrize("size", [8, 16])
def test_hd_reads_the_chosen_bins(hd, size):
    for adata in (read(hd, bin_um=size), read(hd / f"outs/binned_outputs/square_{size:03d}um")):
        assert adata.uns["pitch_um"] == size
        np.testing.assert_array_equal(adata.obsm["microns"].max(axis=0), [5 * size, 3 * size])


def test_hd_bin_size_must_be_clear(hd):
    refusal(hd, "bins of 8, 16 µm, and none was chosen")
    refusal(hd, "none of 2 µm", bin_um=2)
    folder = hd / "outs/binned_outputs/square_008um"
    refusal(folder, "not bins of 16", bin_um=16)
    (folder / "spatial/scalefactors_json.json").write_text(json.dumps({"bin_size_um": 16}))
    refusal(folder, "disagree")


def test_what_is_not_a_section(tmp_path):
    refusal(tmp_path / "absent", "no such file")
    refusal(tmp_path, "no count matrix")
    write_run(tmp_path / "one" / "outs")
    refusal(tmp_path, "not a section itself, but holds 'one'")
    (tmp_path / "object.rds").touch()
    refusal(tmp_path / "object.rds", "not an .h5ad")
    write_h5(tmp_path / "raw_probe_bc_matrix.h5")
    refusal(tmp_path, "probes, not genes")


def test_incomplete_triplet(tmp_path):
    write_mtx(tmp_path)
    write_spatial(tmp_path)
    (tmp_path / "barcodes.tsv").unlink()
    refusal(tmp_path, "barcodes.tsv is missing")


def test_modules_of_the_snakefile_load_nothing_heavy():
    code = (
        "import sys, svgmrf.inputs.user_files.sheet; "
        "print(sorted({'numpy', 'pandas', 'h5py'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
