"""A single-cell reference for deconvolution."""

from pathlib import Path

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.errors import InputError
from svgmrf.inputs.sections.features import expression_genes
from svgmrf.inputs.sections.h5ad import read_h5ad_counts, texts
from svgmrf.inputs.sections.hdf5_guard import open_hdf5
from svgmrf.inputs.typed.text import listing
from svgmrf.support.limits import MAX_CELL_TYPES, check_limit


def read_reference(path: str | Path, label: str) -> AnnData:
    """The labelled cells of an .h5ad: CSR counts, var['symbol'], obs['cell_type'] and uns['warnings']."""
    path = Path(path)
    with open_hdf5(path, "an AnnData file") as file:
        counts, obs = read_h5ad_counts(path, file, None)
        if label not in obs.columns:
            raise InputError(
                path,
                f"its obs has no column {label!r}. It has {listing(obs.columns, most=40)}.",
                "Set `deconvolution.label` to the column of cell types.",
            )
        cell_types = np.array(texts(obs[label]), dtype=object)
    labelled = cell_types != ""
    remedy = f"Check that {label!r} is the column of cell types."
    distinct = len(set(cell_types[labelled]))
    check_limit(path, distinct, MAX_CELL_TYPES, "cell types", remedy)
    if distinct < 2:
        raise InputError(path, f"obs[{label!r}] names fewer than two cell types.", remedy)
    genes = expression_genes(counts, None)
    warnings = list(genes.warnings)
    if not labelled.all():
        warnings.append(f"{(~labelled).sum():,} cells of the reference have no type, and were left out.")
    matrix = genes.matrix[labelled]
    matrix.sort_indices()
    # Cells are numbered, since joined libraries repeat their barcodes.
    cells = pd.DataFrame({"cell_type": cell_types[labelled]}, index=np.flatnonzero(labelled).astype(str))
    return AnnData(matrix, obs=cells, var=genes.var, uns={"warnings": warnings, "species": genes.species})
