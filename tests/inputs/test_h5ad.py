import numpy as np
import pytest

from svgmrf.errors import InputError
from svgmrf.inputs.platforms.h5ad import read_reference
from tests.inputs.small_section import IDS, SYMBOLS, Matrix, as_anndata, assert_clean, read, refusal


@pytest.mark.parametrize("storage", ["tocsr", "tocsc", "toarray"])
def test_counts_in_x(saved, storage):
    adata = as_anndata()
    adata.X = getattr(adata.X, storage)()
    section = read(saved(adata))
    assert_clean(section)
    assert section.uns["image"][0, 0].tolist() == [51, 51, 51]
    assert section.uns["image_scale"] == 0.01


@pytest.mark.parametrize("layer", ["counts", "umi"])
def test_counts_in_a_layer(saved, layer):
    adata = as_anndata()
    adata.layers[layer], adata.X = adata.X, adata.X.log1p()
    assert_clean(read(saved(adata)))


def test_counts_in_raw_bring_their_own_genes(saved):
    adata = as_anndata()
    adata.raw = adata.copy()
    adata.X = adata.X.log1p()
    assert_clean(read(saved(adata[:, :2].copy())))


def test_counts_must_be_clear(saved):
    adata = as_anndata()
    counts, adata.X = adata.X, adata.X.log1p()
    refusal(saved(adata), "no part of it holds counts")
    adata.layers = {"spliced": counts, "unspliced": 2 * counts}
    refusal(saved(adata), "'spliced', 'unspliced'")
    refusal(saved(adata), "no layer 'umi'", layer="umi")
    assert_clean(read(saved(adata), layer="spliced"))


def test_ids_as_the_index_and_lattice_as_text(saved):
    adata = as_anndata()
    adata.var = adata.var.drop(columns="gene_ids").set_axis(IDS).assign(feature_name=SYMBOLS)
    adata.obs = adata.obs.astype(str)
    assert_clean(read(saved(adata)))


def test_without_a_lattice_the_pixel_scale_does_not_matter(saved):
    adata = as_anndata()
    adata.obs = adata.obs[[]]
    first = read(saved(adata))
    adata.obsm["spatial"] = adata.obsm["spatial"] * 0.013
    np.testing.assert_allclose(read(saved(adata)).obsm["microns"], first.obsm["microns"], atol=1e-9)
    np.testing.assert_allclose(first.obsm["microns"].max(axis=0), [550, 260], rtol=0.01)


def test_spots_outside_the_tissue_are_dropped(saved):
    adata = as_anndata()
    adata.obs["in_tissue"] = np.arange(24) < 20
    assert set(read(saved(adata)).obs_names) == set(adata.obs_names[:20])


def test_several_sections_or_no_positions(saved):
    adata = as_anndata()
    adata.obs["library_id"] = ["a", "b"] * 12
    refusal(saved(adata), "several sections")
    adata = as_anndata()
    del adata.obsm["spatial"], adata.obs["array_row"]
    refusal(saved(adata), "no positions")


def test_reference(saved):
    adata = as_anndata()
    adata.obs["type"] = ["007", "NA", None] * 8
    adata.layers["counts"], adata.X = adata.X, adata.X.log1p()
    path = saved(adata)
    reference = read_reference(path, "type")
    assert list(reference.obs["cell_type"]) == ["007", "NA"] * 8
    assert list(reference[:, IDS].var["symbol"]) == SYMBOLS
    np.testing.assert_array_equal(reference[:, IDS].X.toarray(), Matrix().counts[np.arange(24) % 3 < 2])
    assert reference.uns["warnings"][0].startswith("8 cells")
    with pytest.raises(InputError, match=r"no column 'Type'.*'type'"):
        read_reference(path, "Type")
    with pytest.raises(InputError, match="fewer than two"):
        read_reference(path, "in_tissue")
