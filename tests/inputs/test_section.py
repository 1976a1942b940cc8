import json

import anndata
import h5py
import numpy as np
import pytest
from PIL import Image

from svgmrf.inputs.section import describe
from tests.inputs.small_section import (
    IDS,
    SYMBOLS,
    Matrix,
    assert_clean,
    read,
    refusal,
    write_mtx,
    write_run,
    write_spatial,
)


@pytest.fixture(params=["h5", "mtx"])
def written(request, tmp_path):
    def write(matrix):
        if request.param == "h5":
            return write_run(tmp_path, matrix)
        write_mtx(tmp_path / "filtered_feature_bc_matrix", matrix, zipped=True)
        write_spatial(tmp_path / "spatial")
        return tmp_path

    return write


def test_description_survives_saving(tmp_path):
    read(write_run(tmp_path)).write_h5ad(tmp_path / "saved.h5ad")
    saved = anndata.read_h5ad(tmp_path / "saved.h5ad")
    assert_clean(saved)
    facts = json.loads(json.dumps(describe(saved)))
    assert "very shallow" in facts.pop("warnings")[0]
    expected = {"spots": 24, "genes": 6, "width_um": 550, "height_um": 259.8, "species": "human"}
    assert facts == expected | {"single_cells": False, "total_counts": Matrix().counts.sum()}


def test_antibodies_and_deprecated_probes_are_dropped(written):
    matrix = Matrix().add("CD3", "CD3", "Antibody Capture", "").add("DEPRECATED_ENSG00000000009", "OLD")
    assert_clean(read(written(matrix)))


def test_only_antibodies(written):
    refusal(written(Matrix(types=["Antibody Capture"] * 6)), "no Gene Expression")


def test_genome_prefixes(written):
    matrix = Matrix(ids=[f"GRCh38_{name}" for name in IDS], symbols=[f"GRCh38_{name}" for name in SYMBOLS])
    assert_clean(read(written(matrix)))
    folder = written(matrix.add("mm10___ENSMUSG00000000001", "mm10___Gnai3", genome="mm10"))
    assert "`genome`" in refusal(folder, "'GRCh38', 'mm10'").remedy
    refusal(folder, "not of 'rat'", genome="rat")
    assert_clean(read(folder, genome="grch38"))
    mouse = read(folder, genome="mm10")
    assert mouse.var["symbol"].to_dict() == {"ENSMUSG00000000001": "Gnai3"}
    assert mouse.uns["species"] == "mouse"


def test_repeated_symbols_stay_apart(written):
    adata = read(written(Matrix().add("ENSG00000000099", "TP53")))
    assert list(adata.var.index[adata.var["symbol"] == "TP53"]) == [IDS[0], "ENSG00000000099"]
    refusal(written(Matrix().add(IDS[0], "TP53")), "gene id twice")


def test_repeated_symbols_without_ids_are_added(written):
    adata = read(written(Matrix(ids=list(SYMBOLS)).add("TP53", "TP53")))
    np.testing.assert_array_equal(
        adata[Matrix().barcodes, "TP53"].X.toarray().ravel(), Matrix().counts[:, 0] + 1000
    )
    assert "TP53" in adata.uns["warnings"][0]


@pytest.mark.parametrize(
    ("ids", "species"),
    [
        (SYMBOLS, "human"),
        ([symbol.capitalize() for symbol in SYMBOLS], "mouse"),
        ([name.replace("ENSG", "ENSRNOG") for name in IDS], "unknown"),
    ],
)
def test_species(written, ids, species):
    assert read(written(Matrix(ids=ids, symbols=ids, genomes=[""] * 6))).uns["species"] == species


@pytest.mark.parametrize(
    ("value", "cause"), [(0.5, "normalised"), (-1, "negative"), (np.inf, "infinite"), (3e9, "as large as")]
)
def test_values_must_be_counts(written, value, cause):
    counts = Matrix().counts.astype(float)
    assert_clean(read(written(Matrix(counts))))
    counts[-1, -1] = value
    refusal(written(Matrix(counts)), cause)


def test_no_counts(written):
    refusal(written(Matrix(np.zeros((24, 6), int))), "no counts")


@pytest.mark.parametrize("kept", [0, 0.6])
def test_any_truncated_or_empty_file_is_named(written, kept):
    folder = written(Matrix())
    for path in [path for path in folder.rglob("*") if path.is_file()]:
        whole = path.read_bytes()
        path.write_bytes(whole[: int(kept * len(whole))])
        assert refusal(folder, "Remedy").source == str(path)
        path.write_bytes(whole)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda lines: lines[:-1], "truncated"),
        (lambda lines: [*lines, lines[-1]], "Too many lines"),
        (lambda lines: [*lines[:-1], lines[-2]], "twice"),
        (lambda lines: [*lines[:-1], "7 1 1"], "out of bounds"),
        (lambda lines: [*lines[:-1], lines[-1] + ".5"], "fractions"),
        (lambda lines: [*lines[:-1], lines[-1] + "\0"], "damaged"),
        (lambda lines: [*lines[:-1], "1 1"], "damaged"),
    ],
)
def test_mtx_entries_must_fit_the_header(tmp_path, change, cause):
    write_mtx(tmp_path)
    write_spatial(tmp_path)
    path = tmp_path / "matrix.mtx"
    path.write_text("\n".join(change(path.read_text().splitlines())))
    refusal(tmp_path, cause)


def test_renamed_probe_matrix(tmp_path):
    with h5py.File(write_run(tmp_path) / "filtered_feature_bc_matrix.h5", "a") as file:
        file["matrix/features/probe_region"] = [b"none"] * 6
    refusal(tmp_path, "probes, not genes")


@pytest.mark.parametrize("name", ["tissue_lowres_image.png", "scalefactors_json.json"])
def test_image_and_scale_factors_are_optional(tmp_path, name):
    assert read(write_run(tmp_path)).uns["image"][0, 0].tolist() == [200, 100, 50]
    (tmp_path / "spatial" / name).unlink()
    adata = read(tmp_path)
    assert_clean(adata)
    assert "image" not in adata.uns


def test_large_image_shrinks_with_its_scale(tmp_path):
    (write_run(tmp_path) / "spatial/tissue_lowres_image.png").unlink()
    Image.new("L", (1200, 2000)).save(tmp_path / "spatial/tissue_hires_image.png")
    uns = read(tmp_path).uns
    assert (uns["image"].shape, uns["image"].dtype, uns["image_scale"]) == ((1000, 600, 3), np.uint8, 0.25)
