"""Counts from an .h5ad. Only the parts that are needed are read, each after a check of its size."""

import warnings
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
from anndata.io import read_elem
from scipy import sparse

from svgmrf.errors import InputError
from svgmrf.inputs.sections.counts import Counts, NotCountsError, as_counts
from svgmrf.inputs.sections.h5ad_columns import Coded, Columns, plain, read_columns
from svgmrf.inputs.sections.hdf5 import read_compressed
from svgmrf.inputs.sections.hdf5_guard import check_stored
from svgmrf.inputs.sections.var_names import texts, var_features
from svgmrf.inputs.typed.text import listing
from svgmrf.support.limits import check_shape

_DENSE_CHUNK_VALUES = 8_000_000
# A dense matrix is mostly zeros, which compress much further than a sparse one's arrays.
_DENSE_ALLOWANCE = 10
# Enough to tell counts from normalised values.
_SAMPLED_ROWS = 200


def read_part(path: Path, node: h5py.Group | h5py.Dataset) -> Any:
    check_stored(path, node)
    with warnings.catch_warnings():
        # Files of older AnnData versions are read correctly, with a warning that users cannot act on.
        warnings.simplefilter("ignore")
        return read_elem(node)


def read_frame(path: Path, file: h5py.File, key: str) -> pd.DataFrame:
    return as_frame(read_columns(path, file, key))


def as_frame(table: Columns, rows: np.ndarray | slice = slice(None)) -> pd.DataFrame:
    columns = {
        name: plain(column._replace(codes=column.codes[rows]) if isinstance(column, Coded) else column[rows])
        for name, column in table.columns.items()
    }
    return pd.DataFrame(columns, index=table.names[rows])


def read_h5ad_counts(path: Path, file: h5py.File, layer: str | None) -> tuple[Counts, pd.DataFrame]:
    """The counts and the obs table."""
    obs = read_frame(path, file, "obs")
    return counts_of_rows(path, file, layer, texts(obs.index), np.arange(len(obs))), obs


def counts_of_rows(
    path: Path,
    file: h5py.File,
    layer: str | None,
    barcodes: list[str],
    rows: np.ndarray,
    *,
    values: bool = True,
) -> Counts:
    """Some ascending `rows` of a file with these `barcodes`. Without `values`, the matrix is left empty."""
    place, matrix = _find_counts(path, file, layer, len(barcodes), rows if values else rows[:_SAMPLED_ROWS])
    if not values:
        matrix = sparse.csr_matrix((len(rows), matrix.shape[1]), dtype=np.int32)
    own, other = ("raw/var", "var") if place == "raw/X" else ("var", "raw/var")
    features = var_features(
        path, read_frame(path, file, own), lambda: read_frame(path, file, other) if other in file else None
    )
    return Counts(path, matrix, [barcodes[row] for row in rows], features)


def _find_counts(
    path: Path, file: h5py.File, layer: str | None, n_spots: int, rows: np.ndarray
) -> tuple[str, sparse.csr_matrix]:
    places = {name: key for name, key in [("X", "X"), ("raw", "raw/X")] if key in file}
    places |= {name: f"layers/{name}" for name in file.get("layers", ())}
    if layer is not None:
        if layer not in places:
            raise InputError(path, f"it has no layer {layer!r}.", f"Set `layer` to one of {listing(places)}.")
        return places[layer], _read_matrix(path, file[places[layer]], n_spots, rows)
    found = {}
    refusals = []
    # A layer that is called counts outranks X, where whole numbers may be corrected counts.
    for name in sorted(places, key=lambda name: (name != "counts", name != "X")):
        try:
            found[name] = _read_matrix(path, file[places[name]], n_spots, rows)
        except NotCountsError as error:
            refusals.append(f"In {name}, {error.cause}")
        else:
            if name in ("counts", "X"):
                break
    if not found:
        raise InputError(
            path,
            " ".join(["no part of it holds counts.", *refusals]),
            "Save the UMI counts, before normalisation, in X or in layers['counts'].",
        )
    (name, matrix), *others = found.items()
    if any(other.shape != matrix.shape or (other != matrix).nnz for _, other in others):
        raise InputError(
            path,
            f"X does not hold counts, and each of {listing(found)} could.",
            "Name one in the sample sheet's `layer` column, or save it as layers['counts'].",
        )
    return places[name], matrix


def _read_matrix(
    path: Path, node: h5py.Group | h5py.Dataset, n_spots: int, rows: np.ndarray
) -> sparse.csr_matrix:
    is_sparse = isinstance(node, h5py.Group)
    spots, genes = map(
        int, node.attrs.get("shape", node.attrs.get("h5sparse_shape")) if is_sparse else node.shape
    )
    check_shape(path, spots, genes)
    if not is_sparse:
        check_stored(path, node, _DENSE_ALLOWANCE)
    if spots != n_spots:
        raise ValueError(f"{node.name} has {spots:,} rows, and obs has {n_spots:,}")
    if is_sparse:
        layout = np.ravel(node.attrs.get("encoding-type", node.attrs.get("h5sparse_format"))).astype(str)[0]
        return read_compressed(
            path, node, (spots, genes), by_spot={"csr": True, "csc": False}[layout[:3]], rows=rows
        )
    chunks = []
    for own in np.split(rows, np.flatnonzero(np.diff(rows // (_DENSE_CHUNK_VALUES // genes))) + 1):
        values = as_counts(path, node[own[0] : own[-1] + 1][own - own[0]].ravel())
        chunks.append(sparse.csr_matrix(values.reshape(-1, genes)))
        check_shape(path, spots, genes, sum(chunk.nnz for chunk in chunks))
    return sparse.vstack(chunks, format="csr")
