import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import io

from svgmrf.inputs.section import describe
from svgmrf.inputs.user_files.labels import read_labels
from tests.inputs.small_section import read, refusal


@pytest.mark.parametrize(
    ("folder", "spots", "genes", "species"),
    [
        ("v1_h5", 100, 100, "human"),
        ("v1_raw_mtx/section1", 22, 50, "mouse"),
        ("v1_raw_mtx/section2", 22, 50, "mouse"),
        ("hd_mock/binned_outputs/square_008um", 2695, 100, "mouse"),
    ],
)
def test_layouts_that_are_read(shared, folder, spots, genes, species):
    adata = read(shared / "data/layouts" / folder)
    assert (adata.n_obs, adata.n_vars, adata.uns["species"]) == (spots, genes, species)


@pytest.mark.parametrize(
    ("folder", "cause"),
    [
        ("probe_matrix_only", "probes, not genes"),
        ("v1_raw_mtx", "'section1', 'section2'"),
        ("hd_mock", "8, 16 µm"),
        ("hd_mock/binned_outputs/square_016um", "2,053 of the 2,695 barcodes"),
    ],
)
def test_layouts_that_are_refused(shared, folder, cause):
    refusal(shared / "data/layouts" / folder, cause)


def test_cytassist(shared):
    folder = shared / "data/mouse_cytassist"
    facts = describe(read(folder))
    with h5py.File(folder / "filtered_feature_bc_matrix.h5") as file:
        assert facts["total_counts"] == file["matrix/data"][()].sum()
    assert (facts["spots"], facts["genes"], facts["species"]) == (2898, 19465, "mouse")
    assert "148 detected genes" in facts["warnings"][0]


def test_cortex_agrees_with_scipy_and_takes_its_layers(shared):
    folder = shared / "data/dlpfc/151675"
    adata = read(folder)
    triplet = folder / "filtered_feature_bc_matrix"
    barcodes, ids = (
        pd.read_table(triplet / f"{name}.tsv.gz", header=None)[0] for name in ("barcodes", "features")
    )
    assert (adata[barcodes, ids].X != io.mmread(triplet / "matrix.mtx.gz").T).nnz == 0
    regions, _ = read_labels(
        folder / "layers.csv", pd.DataFrame({"section": "s", "barcode": adata.obs_names})
    )
    layers = pd.read_csv(folder / "layers.csv", index_col=0)["layer"][adata.obs_names]
    np.testing.assert_array_equal(regions.fillna(""), layers.fillna(""))
