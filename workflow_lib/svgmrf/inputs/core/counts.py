"""A count matrix from HDF5 or an MTX triplet, and the test that its values are counts."""

import io
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from scipy import sparse

from svgmrf.errors import InputError
from svgmrf.inputs.core.locate import probe_matrix_error
from svgmrf.inputs.core.stores import Node, check_complete, check_stored, open_hdf5
from svgmrf.inputs.files import COPY_AGAIN, ChoiceError, open_bytes, reading
from svgmrf.inputs.user_files.tables import column_key, split_rows
from svgmrf.inputs.user_files.text import read_text
from svgmrf.support.limits import MAX_MATRIX_BYTES, MAX_NONZEROS, check_limit, check_shape

_LARGEST_COUNT = np.iinfo(np.int32).max
_CHUNK_VALUES = 4_000_000
_Convert = Callable[[np.ndarray], np.ndarray]
_MTX_HEADER = re.compile(
    rb"(?:\xef\xbb\xbf)?%%MatrixMarket +matrix +coordinate +(?:integer|real|double) +general *\r?\n"
    rb"(?:%[^\n]*\n|\r?\n)*+[ \t]*(\d{1,30})[ \t]+(\d{1,30})[ \t]+(\d{1,30})[ \t]*\r?\n",
    re.IGNORECASE,
)
_HEADINGS = {"barcode", "barcodes", "x", "v1", "id", "gene_id", "gene_ids", "feature_id"}


class NotCountsError(ChoiceError):
    """The matrix is sound, but its values are not counts. With `may_round`, they are fractions."""

    def __init__(self, path: Path, cause: str, remedy: str = "", *, may_round: bool = False) -> None:
        remedy = remedy or "Give the UMI counts, before normalisation."
        super().__init__(path, cause, "round_counts", [True])
        corrected = " Expected or corrected counts, as Proseg's or SpotClean's, can be rounded. "
        self.remedy = remedy + (corrected + self.remedy) * may_round
        self.in_notebook = (
            f"{remedy} `layer=` names another layer." + (corrected + self.in_notebook) * may_round
        )


@dataclass(frozen=True)
class Counts:
    """Barcodes x features. `features` has the text columns id, symbol, type and genome ('' if unknown)."""

    path: Path
    matrix: sparse.csr_matrix
    barcodes: list[str]
    features: pd.DataFrame

    def __post_init__(self) -> None:
        check_name_counts(self.path, self.matrix.shape, len(self.barcodes), len(self.features))


def feature_table(
    ids: list[str], symbols: list[str], types: list[str] | None, genomes: list[str] | None
) -> pd.DataFrame:
    return pd.DataFrame({"id": ids, "symbol": symbols, "type": types or "", "genome": genomes or ""})


def check_name_counts(path: Path, shape: tuple[int, int], barcodes: int, features: int) -> None:
    if shape != (barcodes, features):
        raise InputError(
            path,
            f"the matrix has {shape[0]:,} spots and {shape[1]:,} features, "
            f"but {barcodes:,} barcodes and {features:,} features are listed.",
            f"The matrix and both lists must be whole, and of the same run. {COPY_AGAIN}",
        )


def as_counts(path: Path, values: np.ndarray, *, rounded: bool | None = False) -> np.ndarray:
    """The values as int32, whatever type stores them."""
    found = "raw counts are needed, but the matrix holds"
    if values.dtype.kind not in "iuf":
        raise NotCountsError(path, f"{found} values of type {values.dtype}.")
    lowest, highest = float(values.min(initial=0)), float(values.max(initial=0))
    if not np.isfinite([lowest, highest]).all():
        raise NotCountsError(path, f"{found} missing or infinite values.")
    if lowest < 0:
        raise NotCountsError(path, f"{found} negative values, such as {lowest:g}, as normalised ones may be.")
    if highest > _LARGEST_COUNT:
        raise NotCountsError(path, f"{found} values as large as {highest:g}.")
    if values.dtype.kind == "f" and rounded:
        return np.rint(values).astype(np.int32)
    counts = values.astype(np.int32, copy=False)
    if values.dtype.kind == "f" and (fractional := counts != values).any():
        example = values[fractional.argmax()]
        cause = f"{found} fractions, such as {example:g}: either normalised values, or corrected counts."
        raise NotCountsError(path, cause, may_round=True)
    return counts


def read_compressed(
    path: Path, group: Node, shape: tuple[int, int], convert: _Convert, *, by_spot: bool, rows: np.ndarray
) -> sparse.csr_matrix:
    """Spots x features from the arrays data, indices and indptr: some ascending `rows`."""
    check_shape(path, *shape)
    is_whole = len(rows) == shape[0]
    if is_whole:
        check_limit(path, group["data"].size, MAX_NONZEROS, "non-zero counts", "Use a part of the data.")
    check_stored(path, group)
    check_complete(group["data"])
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
    if is_whole:
        whole = _read_span(group, pointers, inner, convert)
        return whole if by_spot else whole.T.tocsr()
    if not len(rows):
        return sparse.csr_matrix((0, shape[1]), dtype=np.int32)
    # One section of a merged file is picked out chunk by chunk, so that the others are never held.
    first, last = (rows[0], rows[-1] + 1) if by_spot else (0, outer)
    cuts = first + 1 + np.flatnonzero(np.diff(pointers[first:last] // _CHUNK_VALUES))
    chunks = []
    for start, stop in pairwise([first, *cuts, last]):
        chunk = _read_span(group, pointers[start : stop + 1], inner, convert)
        chunks.append(chunk[rows[(rows >= start) & (rows < stop)] - start] if by_spot else chunk[:, rows])
        check_shape(path, *shape, sum(chunk.nnz for chunk in chunks))
    joined = sparse.vstack(chunks, format="csr")
    return joined if by_spot else joined.T.tocsr()


def _read_span(group: Node, pointers: np.ndarray, width: int, convert: _Convert) -> sparse.csr_matrix:
    span = slice(int(pointers[0]), int(pointers[-1]))
    indices = group["indices"][span]
    if indices.size and not 0 <= indices.min() <= indices.max() < width:
        raise ValueError("an entry lies outside the shape of the matrix")
    arrays = convert(group["data"][span]), indices, pointers - pointers[0]
    matrix = sparse.csr_matrix(arrays, shape=(len(pointers) - 1, width))
    matrix.sum_duplicates()
    if matrix.nnz < indices.size:
        raise ValueError("the matrix lists the same gene and spot twice")
    return matrix


def read_10x_h5(path: Path, *, ending: str = "", values: bool = True, rounded: bool | None = False) -> Counts:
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
            read_compressed(
                path,
                group,
                (spots, genes),
                partial(as_counts, path, rounded=rounded),
                by_spot=True,
                rows=rows,
            )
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


def read_triplet(
    path: Path, barcodes_path: Path, features_path: Path, *, values: bool = True, rounded: bool | None = False
) -> Counts:
    """Without `values`, the matrix is left empty."""
    from scipy.io import mmread

    with open_bytes(path, MAX_MATRIX_BYTES) as stream:
        if (header := _MTX_HEADER.match(stream.peek())) is None:
            cause = "it does not begin with the header of a general, sparse Matrix Market file."
            raise InputError(path, cause if stream.peek() else "it is empty.", COPY_AGAIN)
        genes, spots, nonzeros = map(int, header.groups())
        check_shape(path, spots, genes, nonzeros)
        barcodes = [cells[0] for cells in _read_names(barcodes_path)]
        features = _read_features(features_path)
        check_name_counts(path, (spots, genes), len(barcodes), len(features))
        if not values:
            return Counts(path, sparse.csr_matrix((spots, genes), dtype=np.int32), barcodes, features)
        stream.read(header.end())
        with reading(path, "a Matrix Market file"):
            entries = mmread(_Entries(stream, f"{genes} {spots} {nonzeros}"))
    entries.data = as_counts(path, entries.data, rounded=rounded)
    matrix = sparse.csr_matrix(entries.T)
    if matrix.nnz < nonzeros:
        raise InputError(path, "it lists the same gene and spot twice.", COPY_AGAIN)
    return Counts(path, matrix, barcodes, features)


class _Entries:
    """A Matrix Market file as SciPy reads it safely.

    Under a header that says `integer` it takes 0.5 for 0, and it crashes on a zero byte or an unended line.
    """

    def __init__(self, stream: io.BufferedReader, shape: str) -> None:
        self.stream = stream
        self.start, self.end = f"%%MatrixMarket matrix coordinate real general\n{shape}\n".encode(), b"\n"

    def read(self, size: int = -1) -> bytes:
        chunk, self.start = self.start or self.stream.read(size).replace(b"\0", b"\n?"), b""
        if not chunk:
            chunk, self.end = self.end, b""
        return chunk


def _read_names(path: Path) -> list[list[str]]:
    rows = [row.cells for row in split_rows(path, read_text(path).split("\n"), "\t")]
    if not rows:
        raise InputError(path, "it is empty.", COPY_AGAIN)
    return rows[1:] if column_key(rows[0][0]) in _HEADINGS else rows


def _read_features(path: Path) -> pd.DataFrame:
    rows = _read_names(path)
    types = [cells[2] for cells in rows if len(cells) > 2]
    if 0 < len(types) < len(rows):
        raise InputError(path, "some of its rows lack the feature type, so it may be truncated.", COPY_AGAIN)
    return feature_table([cells[0] for cells in rows], [cells[:2][-1] for cells in rows], types, None)


def stacked(path: Path, chunks: Iterable[sparse.csr_matrix], width: int) -> sparse.csr_matrix:
    """Chunks of rows as one matrix. It grows in place, so the chunks are never all held beside it."""
    data, indices, sizes = bytearray(), bytearray(), [np.zeros(1, np.int64)]
    for chunk in chunks:
        data += np.ascontiguousarray(chunk.data, np.int32).data
        indices += np.ascontiguousarray(chunk.indices, np.int32).data
        sizes.append(np.diff(chunk.indptr))
        check_limit(path, len(data) // 4, MAX_NONZEROS, "non-zero counts", "Use a part of the data.")
    pointers = np.cumsum(np.concatenate(sizes))
    pointers = pointers.astype(np.int32) if pointers[-1] < 2**31 else pointers
    arrays = np.frombuffer(data, np.int32), np.frombuffer(indices, np.int32), pointers
    return sparse.csr_matrix(arrays, (len(pointers) - 1, width))
