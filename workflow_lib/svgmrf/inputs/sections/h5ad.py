"""Counts from an .h5ad. Only the parts that are needed are read, each after a check of its size."""

import warnings
from pathlib import Path
from typing import Any

import h5py
import pandas as pd
from anndata.io import read_elem
from scipy import sparse

from svgmrf.errors import InputError
from svgmrf.inputs.sections.counts import Counts, NotCountsError, as_counts, feature_table
from svgmrf.inputs.sections.hdf5 import check_stored, read_compressed
from svgmrf.inputs.typed.text import listing
from svgmrf.inputs.typed.typed_table import column_key
from svgmrf.support.limits import check_shape

_ID_COLUMNS = ("gene_ids", "gene_id", "ensembl_id", "ensembl_ids", "ensembl", "feature_id")
_SYMBOL_COLUMNS = ("symbol", "gene_symbol", "gene_symbols", "gene_name", "gene_names", "feature_name")
_DENSE_BLOCK_VALUES = 8_000_000
# A dense matrix is mostly zeros, which compress much further than a sparse one's arrays.
_DENSE_ALLOWANCE = 10


def read_part(path: Path, node: h5py.Group | h5py.Dataset) -> Any:
    check_stored(path, node)
    with warnings.catch_warnings():
        # Files of older AnnData versions are read correctly, with a warning that users cannot act on.
        warnings.simplefilter("ignore")
        return read_elem(node)


def read_frame(path: Path, file: h5py.File, key: str) -> pd.DataFrame:
    frame = read_part(path, file[key]) if key in file else None
    if not isinstance(frame, pd.DataFrame):
        raise InputError(path, f"it has no `{key}` table.", "Save it with write_h5ad of a current AnnData.")
    return frame


def texts(values: pd.Series | pd.Index) -> list[str]:
    """Trimmed text, with '' for a missing value."""
    return [
        "" if missing else (value.decode() if isinstance(value, bytes) else str(value)).strip()
        for value, missing in zip(values, pd.isna(values), strict=True)
    ]


def read_h5ad_counts(path: Path, file: h5py.File, layer: str | None) -> tuple[Counts, pd.DataFrame]:
    """The counts and the obs table."""
    place, matrix = _find_counts(path, file, layer)
    obs = read_frame(path, file, "obs")
    var = read_frame(path, file, "raw/var" if place == "raw/X" else "var")
    names = texts(var.index)
    features = feature_table(
        _column(var, _ID_COLUMNS, names) or names,
        _column(var, _SYMBOL_COLUMNS, names) or names,
        _column(var, ("feature_types", "feature_type")),
        _column(var, ("genome",)),
    )
    return Counts(path, matrix, texts(obs.index), features), obs


def _column(var: pd.DataFrame, keys: tuple[str, ...], fallback: list[str] | None = None) -> list[str] | None:
    columns = {column_key(str(column)): column for column in var.columns}
    for key in keys:
        if key in columns:
            values = texts(var[columns[key]])
            return [value or other for value, other in zip(values, fallback or values, strict=True)]
    return None


def _find_counts(path: Path, file: h5py.File, layer: str | None) -> tuple[str, sparse.csr_matrix]:
    places = {name: key for name, key in [("X", "X"), ("raw", "raw/X")] if key in file}
    places |= {name: f"layers/{name}" for name in file.get("layers", ())}
    if layer is not None:
        if layer not in places:
            raise InputError(path, f"it has no layer {layer!r}.", f"Set `layer` to one of {listing(places)}.")
        return places[layer], _read_matrix(path, file[places[layer]])
    found = {}
    refusals = []
    # A layer that is called counts outranks X, where whole numbers may be corrected counts.
    for name in sorted(places, key=lambda name: (name != "counts", name != "X")):
        try:
            found[name] = _read_matrix(path, file[places[name]])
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


def _read_matrix(path: Path, node: h5py.Group | h5py.Dataset) -> sparse.csr_matrix:
    if isinstance(node, h5py.Group):
        spots, genes = map(int, node.attrs["shape"])
        by_spot = {"csr_matrix": True, "csc_matrix": False}[node.attrs["encoding-type"]]
        return read_compressed(path, node, (spots, genes), by_spot=by_spot)
    spots, genes = node.shape
    check_shape(path, spots, genes)
    check_stored(path, node, _DENSE_ALLOWANCE)
    step = _DENSE_BLOCK_VALUES // genes
    blocks = []
    for start in range(0, spots, step):
        block = as_counts(path, node[start : start + step].ravel())
        blocks.append(sparse.csr_matrix(block.reshape(-1, genes)))
        check_shape(path, spots, genes, sum(block.nnz for block in blocks))
    return sparse.vstack(blocks, format="csr")
