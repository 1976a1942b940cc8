"""Any mutation of a valid file gives a sound result or an InputError."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from svgmrf.errors import InputError
from svgmrf.inputs.gene_sets import read_gene_sets
from svgmrf.inputs.section import describe
from svgmrf.inputs.user_files.config_file import read_yaml
from svgmrf.inputs.user_files.gene_lists import read_genes
from svgmrf.inputs.user_files.labels import read_labels
from svgmrf.inputs.user_files.sheet import read_sheet
from tests.inputs.small_section import as_anndata, read, write_mtx, write_run, write_spatial

TOKENS = [
    b"",
    b"\0",
    b"\n",
    b",",
    b"\t",
    b'"',
    b"'",
    b"-",
    b"9" * 25,
    b"1e999",
    b"nan",
    b"\xff",
    b": ",
    b"*a",
    b"~",
]
EDITS = st.lists(
    st.tuples(
        st.integers(0, 9_999),
        st.sampled_from(["overwrite", "overwrite", "insert", "delete", "repeat", "truncate"]),
        st.sampled_from(TOKENS) | st.binary(min_size=1, max_size=4),
    ),
    min_size=1,
    max_size=3,
)
SPOTS = pd.DataFrame({"section": ["a", "a", "b"], "barcode": ["AA-1", "CC-1", "AA-1"]})
TYPED = {
    "sheet": (read_sheet, b"section,path,block,bin_um,dataset\na,.,1,16,\nb,,1,,V1_Heart\n"),
    "labels": (
        lambda path: read_labels(path, SPOTS),
        b"section,barcode,region\na,AA-1,x\na,CC-1,y\nb,AA-1,x\n",
    ),
    "gene list": (read_genes, b"gene,score\nTP53,1\nMYC,2\n"),
    "markers": (read_gene_sets, b",cluster,gene,avg_log2FC,p_val_adj\n1,a,TP53,1,0\n2,b,MYC,2,0.5\n"),
    "sets.gmt": (read_gene_sets, b"A\tfirst\tTP53\tMYC\nB\t\tACTB\n"),
    "yaml": (
        read_yaml,
        b"seed: !!int 1\nregions: &a\n  k: 5\nsections: [a, 'b']\nhubs: {<<: *a, top: 0.1}\n",
    ),
}


def mutated(content, edits):
    for place, kind, token in edits:
        # Hypothesis favours small numbers; the multiplier spreads them over the file.
        at = place * 7_919 % (len(content) + 1)
        head, tail = content[:at], content[at:]
        endings = {
            "overwrite": token + tail[len(token) :],
            "insert": token + tail,
            "delete": tail[len(token) + 1 :],
            "repeat": head[-40:] + tail,
            "truncate": b"",
        }
        content = head + endings[kind]
    return content


@pytest.fixture(scope="module")
def sections(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sections")
    write_run(folder / "h5", name="tissue_positions.parquet")
    write_mtx(folder / "mtx")
    write_spatial(folder / "mtx")
    write_mtx(folder / "gz", zipped=True)
    write_spatial(folder / "gz", name="tissue_positions_list.csv", header=False)
    adata = as_anndata()
    adata.uns.clear()
    adata.write_h5ad(folder / "section.h5ad")
    return folder


@pytest.mark.parametrize(
    "name",
    [
        "h5/filtered_feature_bc_matrix.h5",
        "h5/spatial/tissue_positions.parquet",
        "mtx/matrix.mtx",
        "mtx/barcodes.tsv",
        "mtx/features.tsv",
        "mtx/tissue_positions.csv",
        "mtx/scalefactors_json.json",
        "mtx/tissue_lowres_image.png",
        "gz/matrix.mtx.gz",
        "gz/tissue_positions_list.csv",
        "section.h5ad",
    ],
)
@settings(max_examples=20)
@given(edits=EDITS)
def test_section_files(sections, name, edits):
    valid = (sections / name).read_bytes()
    (sections / name).write_bytes(mutated(valid, edits))
    try:
        with suppress(InputError):
            adata = read(sections / name.partition("/")[0])
            assert adata.obs_names.is_unique and adata.var_names.is_unique
            assert adata.X.data.min() > 0
            assert np.isfinite(adata.obsm["microns"]).all()
            assert describe(adata)["spots"] <= 24
    finally:
        (sections / name).write_bytes(valid)


@pytest.mark.parametrize("kind", TYPED)
@settings(max_examples=60)
@given(edits=EDITS)
def test_typed_files(tmp_path, kind, edits):
    reader, valid = TYPED[kind]
    (tmp_path / kind).write_bytes(mutated(valid, edits))
    try:
        reader(tmp_path / kind)
    except InputError as error:
        assert error.source == str(tmp_path / kind)
