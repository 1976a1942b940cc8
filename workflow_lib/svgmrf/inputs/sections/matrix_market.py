"""The MTX triplet. It is parsed in chunks, so memory follows what the file holds and not what it claims."""

import io
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from svgmrf.errors import InputError
from svgmrf.inputs.files import COPY_AGAIN, read_chunks, reading
from svgmrf.inputs.sections.counts import Counts, as_counts, check_name_counts, feature_table
from svgmrf.inputs.typed.text import read_text
from svgmrf.inputs.typed.typed_table import column_key, split_rows
from svgmrf.support.limits import MAX_MATRIX_BYTES, check_shape

_HEADER = re.compile(
    rb"(?:\xef\xbb\xbf)?%%MatrixMarket +matrix +coordinate +(?:integer|real|double) +general *\r?\n"
    rb"(?:%[^\n]*\n|\r?\n)*+[ \t]*(\d{1,30})[ \t]+(\d{1,30})[ \t]+(\d{1,30})[ \t]*\r?\n",
    re.IGNORECASE,
)
_HEADINGS = {"barcode", "barcodes", "x", "v1", "id", "gene_id", "gene_ids", "feature_id"}
_LONGEST_LINE = 1_000


def read_triplet(path: Path, barcodes_path: Path, features_path: Path, *, values: bool = True) -> Counts:
    """Without `values`, the matrix is left empty."""
    chunks = read_chunks(path, MAX_MATRIX_BYTES)
    first = next(chunks, b"")
    header = _HEADER.match(first)
    if header is None:
        cause = "it does not begin with the header of a general, sparse Matrix Market file."
        raise InputError(path, cause if first else "it is empty.", COPY_AGAIN)
    genes, spots, nonzeros = map(int, header.groups())
    check_shape(path, spots, genes, nonzeros)
    barcodes = [cells[0] for cells in _read_names(barcodes_path)]
    features = _read_features(features_path)
    check_name_counts(path, (spots, genes), len(barcodes), len(features))
    if not values:
        return Counts(path, sparse.csr_matrix((spots, genes), dtype=np.int32), barcodes, features)
    with reading(path, "a Matrix Market file"):
        matrix = _read_entries(path, chain([first[header.end() :]], chunks), (spots, genes), nonzeros)
    return Counts(path, matrix, barcodes, features)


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


def _read_entries(
    path: Path, chunks: Iterator[bytes], shape: tuple[int, int], nonzeros: int
) -> sparse.csr_matrix:
    parts = [np.empty((3, 0), dtype=np.int32)]
    found = 0
    for lines in _whole_lines(chunks):
        entries = pd.read_csv(io.BytesIO(lines), sep=r"\s+", header=None, dtype=np.float64, na_filter=False)
        gene, spot, value = entries.to_numpy().T
        found += len(value)
        if found > nonzeros:
            raise InputError(path, f"it has more than the {nonzeros:,} entries in its header.", COPY_AGAIN)
        for index, size in zip((spot, gene), shape, strict=True):
            if not ((index >= 1) & (index <= size) & (index == np.floor(index))).all():
                raise InputError(path, "an entry lies outside the shape in its header.", COPY_AGAIN)
        parts.append(np.array([spot - 1, gene - 1, as_counts(path, value)], dtype=np.int32))
    if found < nonzeros:
        raise InputError(path, f"it is truncated: it has {found:,} of {nonzeros:,} entries.", COPY_AGAIN)
    rows, columns, counts = np.concatenate(parts, axis=1)
    matrix = sparse.csr_matrix((counts, (rows, columns)), shape=shape)
    if matrix.nnz < nonzeros:
        raise InputError(path, "it lists the same gene and spot twice.", COPY_AGAIN)
    return matrix


def _whole_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    rest = b""
    for chunk in chain(chunks, [b"\n"]):
        lines, _, rest = (rest + chunk).rpartition(b"\n")
        # A failed copy leaves zero bytes, which the parser would take for the end of a number.
        if len(rest) > _LONGEST_LINE or b"\0" in lines:
            raise ValueError("a line is not three numbers")
        if lines.strip():
            yield lines
