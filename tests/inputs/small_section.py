"""A section of 24 spots and 6 genes with known content, written in each layout without svgmrf's help."""

import gzip
import json
from dataclasses import dataclass, field

import h5py
import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from PIL import Image
from scipy import io, sparse

from svgmrf.errors import InputError
from svgmrf.inputs.core.locate import SectionSource
from svgmrf.inputs.section import read_section

IDS = [f"ENSG{number:011d}" for number in (5, 3, 1, 6, 2, 4)]
SYMBOLS = ["TP53", "EGFR", "ACTB", "NKX2-1", "NA", "MT-CO1"]
FACTORS = {"tissue_lowres_scalef": 0.01, "tissue_hires_scalef": 0.5, "spot_diameter_fullres": 89.4}


def slide():
    """Six rows of six spots, of which the first four rows lie under the tissue."""
    row, step = np.divmod(np.arange(36), 6)
    column = 2 * step + row % 2
    letters = np.random.default_rng(0).choice(list("ACGT"), (36, 16))
    return pd.DataFrame(
        {
            "barcode": ["".join(barcode) + "-1" for barcode in letters],
            "in_tissue": (row < 4).astype(int),
            "array_row": row,
            "array_col": column,
            "pxl_row_in_fullres": 2000 + 120 * row,
            "pxl_col_in_fullres": 1000 + 69 * column,
        }
    )


def slide_counts():
    return np.random.default_rng(1).poisson(np.where(np.arange(36) < 24, 3, 0.3)[:, None], (36, 6))


@dataclass
class Matrix:
    counts: np.ndarray = field(default_factory=lambda: slide_counts()[:24])
    barcodes: list = field(default_factory=lambda: list(slide().barcode[:24]))
    ids: list = field(default_factory=lambda: list(IDS))
    symbols: list = field(default_factory=lambda: list(SYMBOLS))
    types: list = field(default_factory=lambda: ["Gene Expression"] * 6)
    genomes: list = field(default_factory=lambda: ["GRCh38"] * 6)

    def add(self, gene_id, symbol, kind="Gene Expression", genome="GRCh38"):
        self.counts = np.column_stack([self.counts, np.full(len(self.counts), 1000)])
        self.ids.append(gene_id)
        self.symbols.append(symbol)
        self.types.append(kind)
        self.genomes.append(genome)
        return self


def raw_matrix():
    return Matrix(slide_counts(), list(slide().barcode))


def write_h5(path, matrix=None):
    matrix = matrix or Matrix()
    path.parent.mkdir(parents=True, exist_ok=True)
    stored = sparse.csc_matrix(matrix.counts.T)
    with h5py.File(path, "w") as file:
        for key in ("data", "indices", "indptr", "shape"):
            file[f"matrix/{key}"] = getattr(stored, key)
        file["matrix/barcodes"] = np.array(matrix.barcodes, dtype="S")
        columns = {
            "id": matrix.ids,
            "name": matrix.symbols,
            "feature_type": matrix.types,
            "genome": matrix.genomes,
        }
        for key, values in columns.items():
            file[f"matrix/features/{key}"] = np.array(values, dtype="S")
    return path


def write_mtx(folder, matrix=None, prefix="", zipped=False, features="features"):
    matrix = matrix or Matrix()
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{prefix}{name}" for name in ("matrix.mtx", "barcodes.tsv", f"{features}.tsv")]
    io.mmwrite(paths[0], sparse.coo_matrix(matrix.counts.T))
    paths[1].write_text("\n".join(matrix.barcodes) + "\n")
    columns = [matrix.ids, matrix.symbols] + [matrix.types] * (features == "features")
    paths[2].write_text("".join("\t".join(row) + "\n" for row in zip(*columns, strict=True)))
    for path in paths if zipped else ():
        zip_file(path)


def zip_file(path):
    path.with_name(path.name + ".gz").write_bytes(gzip.compress(path.read_bytes(), mtime=0))
    path.unlink()


def write_spatial(folder, positions=None, prefix="", name="tissue_positions.csv", **options):
    folder.mkdir(parents=True, exist_ok=True)
    positions = slide() if positions is None else positions
    if name.endswith("parquet"):
        positions.to_parquet(folder / f"{prefix}{name}")
    else:
        positions.to_csv(folder / f"{prefix}{name}", **{"index": False} | options)
    (folder / f"{prefix}scalefactors_json.json").write_text(json.dumps(FACTORS))
    Image.new("RGB", (30, 40), (200, 100, 50)).save(folder / f"{prefix}tissue_lowres_image.png")


def write_run(folder, matrix=None, positions=None, stage="filtered", **options):
    write_h5(folder / f"{stage}_feature_bc_matrix.h5", matrix)
    write_spatial(folder / "spatial", positions, **options)
    return folder


def as_anndata():
    """The section as scanpy reads it."""
    spots = slide()[:24].set_index("barcode")
    return AnnData(
        sparse.csr_matrix(Matrix().counts, dtype=np.float32),
        obs=spots[["in_tissue", "array_row", "array_col"]].copy(),
        var=pd.DataFrame({"gene_ids": IDS, "feature_types": "Gene Expression"}, index=SYMBOLS),
        obsm={"spatial": spots[["pxl_col_in_fullres", "pxl_row_in_fullres"]].to_numpy()},
        uns={"spatial": {"a": {"images": {"lowres": np.full((40, 30, 3), 0.2)}, "scalefactors": FACTORS}}},
    )


def read(path, **choices):
    return read_section(SectionSource(path, **choices))


def assert_clean(adata):
    spots = slide()[:24].sort_values("barcode")
    genes = np.argsort(IDS)
    assert list(adata.obs_names) == list(spots.barcode)
    assert list(adata.var_names) == sorted(IDS)
    assert list(adata.var["symbol"]) == [SYMBOLS[gene] for gene in genes]
    assert (adata.X.format, adata.X.dtype) == ("csr", np.int32)
    np.testing.assert_array_equal(adata.X.toarray(), slide_counts()[spots.index][:, genes])
    np.testing.assert_array_equal(adata.obsm["spatial"], spots[["pxl_col_in_fullres", "pxl_row_in_fullres"]])
    lattice = np.column_stack([50 * spots.array_col, 50 * np.sqrt(3) * spots.array_row])
    np.testing.assert_allclose(adata.obsm["microns"], lattice, atol=1e-9)


def refusal(path, cause, **choices):
    with pytest.raises(InputError, match=cause) as caught:
        read(path, **choices)
    return caught.value
