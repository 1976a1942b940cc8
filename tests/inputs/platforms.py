"""Sections of 256 Visium spots, or of scattered cells, as AnnData and as Xenium's folder."""

import anndata as ad
import numpy as np
import pandas as pd
from scipy import sparse

from tests.inputs.small_section import Matrix, write_h5

GENES = [f"GENE{number}" for number in range(40)]
VISIUM_SIZE_UM = [1550, 15 * 50 * np.sqrt(3)]


def counted(names, xy, seed, mean, **obs):
    counts = np.random.default_rng(seed).poisson(mean, (len(names), len(GENES)))
    return ad.AnnData(
        sparse.csr_matrix(counts, dtype=np.float32),
        obs=pd.DataFrame(obs, index=names),
        var=pd.DataFrame(index=GENES),
        obsm={"spatial": xy},
    )


def visium(seed=0, lattice=True, shift=0):
    row, step = np.divmod(np.arange(256), 16)
    column = 2 * step + row % 2
    barcodes = ["".join(bases) + "-1" for bases in np.random.default_rng(0).choice(list("ACGT"), (256, 16))]
    obs = {"array_row": row, "array_col": column} if lattice else {}
    return counted(barcodes, np.column_stack([69 * column, 120 * row]) + shift, seed, 5, **obs)


def cells(seed=0, count=400):
    """Over exactly 300 × 200 units, with about 20 counts each."""
    xy = np.random.default_rng(seed).uniform(0, (300, 200), (count, 2))
    xy[:2] = [[0, 0], [300, 200]]
    return counted([f"c{seed}_{number:03}" for number in range(count)], xy, seed, 0.5)


def merged(sections, label="batch"):
    return ad.concat(dict(zip("ABCD", sections, strict=False)), label=label, index_unique="-", merge="same")


def size_um(section):
    return np.ptp(section.obsm["microns"], axis=0)


def xenium_parts():
    """The matrix, with a probe of each kind of control, and the table of cells."""
    source = cells()
    matrix = Matrix(
        source.X.toarray().astype(int),
        list(source.obs_names),
        [f"ENSG{number:011d}" for number in range(40)],
        list(GENES),
        ["Gene Expression"] * 40,
        ["Unknown"] * 40,
    )
    matrix.add("NegControlProbe_1", "NegControlProbe_1", "Negative Control Probe", "Unknown")
    matrix.add("BLANK_0001", "BLANK_0001", "Blank Codeword", "Unknown")
    x, y = source.obsm["spatial"].T + 1000
    table = pd.DataFrame({"cell_id": source.obs_names, "x_centroid": x, "y_centroid": y, "cell_area": x / 10})
    return matrix, table[::-1]


def write_xenium(folder):
    matrix, table = xenium_parts()
    write_h5(folder / "cell_feature_matrix.h5", matrix)
    table.to_parquet(folder / "cells.parquet")
    return folder
