"""Sparse matrices in HDF5 files, and the .h5 of Space Ranger and Xenium."""

from itertools import pairwise
from pathlib import Path

import h5py
import numpy as np
from scipy import sparse

from svgmrf.errors import InputError
from svgmrf.inputs.sections.counts import Counts, as_counts, check_name_counts, feature_table
from svgmrf.inputs.sections.hdf5_guard import check_stored, open_hdf5
from svgmrf.inputs.sections.not_sections import probe_matrix_error
from svgmrf.support.limits import MAX_NONZEROS, check_limit, check_shape

_CHUNK_VALUES = 4_000_000


def read_compressed(
    path: Path, group: h5py.Group, shape: tuple[int, int], *, by_spot: bool, rows: np.ndarray | None = None
) -> sparse.csr_matrix:
    """Spots x features from the arrays data, indices and indptr: all, or only some ascending `rows`."""
    check_shape(path, *shape)
    is_whole = rows is None or len(rows) == shape[0]
    if is_whole:
        check_limit(path, group["data"].size, MAX_NONZEROS, "non-zero counts", "Use a part of the data.")
    check_stored(path, group)
    pointers = group["indptr"][()]
    outer, inner = shape if by_spot else shape[::-1]
    # SciPy's compiled code trusts these arrays, and narrows their type before its own checks.
    if (
        {group["indices"].dtype.kind, pointers.dtype.kind} - set("iu")
        or pointers.shape != (outer + 1,)
        or pointers[0] != 0
        or not pointers[-1] == group["indices"].size == group["data"].size
        or (pointers[1:] < pointers[:-1]).any()
    ):
        raise ValueError("the index arrays of the matrix are inconsistent")
    pointers = pointers.astype(np.int64)
    if rows is None or is_whole:
        whole = _read_span(path, group, pointers, inner)
        return whole if by_spot else whole.T.tocsr()
    if not len(rows):
        return sparse.csr_matrix((0, shape[1]), dtype=np.int32)
    # One section of a merged file is picked out chunk by chunk, so that the others are never held.
    first, last = (rows[0], rows[-1] + 1) if by_spot else (0, outer)
    cuts = first + 1 + np.flatnonzero(np.diff(pointers[first:last] // _CHUNK_VALUES))
    chunks = []
    for start, stop in pairwise([first, *cuts, last]):
        chunk = _read_span(path, group, pointers[start : stop + 1], inner)
        chunks.append(chunk[rows[(rows >= start) & (rows < stop)] - start] if by_spot else chunk[:, rows])
        check_shape(path, *shape, sum(chunk.nnz for chunk in chunks))
    joined = sparse.vstack(chunks, format="csr")
    return joined if by_spot else joined.T.tocsr()


def _read_span(path: Path, group: h5py.Group, pointers: np.ndarray, width: int) -> sparse.csr_matrix:
    span = slice(pointers[0], pointers[-1])
    indices = group["indices"][span]
    if indices.size and not 0 <= indices.min() <= indices.max() < width:
        raise ValueError("an entry lies outside the shape of the matrix")
    arrays = as_counts(path, group["data"][span]), indices, pointers - pointers[0]
    matrix = sparse.csr_matrix(arrays, shape=(len(pointers) - 1, width))
    matrix.sum_duplicates()
    if matrix.nnz < indices.size:
        raise ValueError("the matrix lists the same gene and spot twice")
    return matrix


def read_10x_h5(path: Path, *, ending: str = "", values: bool = True) -> Counts:
    """The barcodes that have this `ending`. Without `values`, the matrix is left empty."""
    with open_hdf5(path, "an HDF5 count matrix") as file:
        if "matrix/features" not in file:
            raise InputError(
                path,
                "this is not a Space Ranger count matrix: it has no matrix/features group.",
                "Give filtered_feature_bc_matrix.h5. If this is an AnnData file, end its name in .h5ad.",
            )
        group, features = file["matrix"], file["matrix/features"]
        if "probe_region" in features or "filtered_probes" in features:
            raise probe_matrix_error(path)
        check_stored(path, group["shape"])
        genes, spots = map(int, group["shape"][:3])
        check_shape(path, spots, genes)
        check_stored(path, group["barcodes"])
        check_stored(path, features)
        barcodes = _texts(group["barcodes"])
        check_name_counts(path, (spots, genes), len(barcodes), features["id"].size)
        rows = np.flatnonzero([barcode.endswith(ending) for barcode in barcodes])
        matrix = (
            read_compressed(path, group, (spots, genes), by_spot=True, rows=rows)
            if values
            else sparse.csr_matrix((len(rows), genes), dtype=np.int32)
        )
        types, genomes = (
            _texts(features[key]) if key in features else None for key in ("feature_type", "genome")
        )
        table = feature_table(_texts(features["id"]), _texts(features["name"]), types, genomes)
        return Counts(path, matrix, [barcodes[row] for row in rows], table)


def _texts(array: h5py.Dataset) -> list[str]:
    return [text.strip() for text in np.ravel(array.asstr("utf-8")[()])]
