"""Finds the raw counts of a user's AnnData. Normalised values are never taken for them."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from svgmrf.annotated import records
from svgmrf.errors import InputError
from svgmrf.inputs.core.counts import LOST_SHARE, NotCountsError, as_counts, empty_layer_error
from svgmrf.inputs.platforms import in_memory
from svgmrf.inputs.user_files.text import listing

if TYPE_CHECKING:
    from anndata import AnnData

# Every step checks, and normalised values show in any spot.
ROWS_CHECKED_ON_DISK = 250
_ROWS_AT_ONCE = 20_000
# Fewer empty spots than this are no section.
_FEWEST_LOST = 5


def raw_counts(adata: "AnnData", layer: str | None) -> tuple[Any, str]:
    """The counts, as CSR of integers or still on disk, and where they were found.

    The reader of files drops proteins and control probes. Here they keep their columns, but have no counts.
    """
    counts, place = _found(adata, layer)
    if place != "X" and sparse.issparse(counts):
        _check_layer(adata, counts, place, is_named=layer is not None)
    if records.lookup(adata, "read"):
        return counts, place
    is_gene = in_memory.gene_names(adata.var).var["usable"].to_numpy()
    return (counts if is_gene.all() else _only(counts, is_gene)), place


def _only(counts: Any, columns: np.ndarray) -> sparse.csr_matrix:
    chunks = []
    for top in range(0, counts.shape[0], _ROWS_AT_ONCE):
        chunk = sparse.csr_matrix(counts[top : top + _ROWS_AT_ONCE], copy=True)
        chunk.data[~columns[chunk.indices]] = 0
        chunk.eliminate_zeros()
        chunks.append(chunk)
    return sparse.vstack(chunks, format="csr")


def _check_layer(adata: "AnnData", counts: sparse.csr_matrix, place: str, *, is_named: bool) -> None:
    """Joining gives zeros to the spots of a section that lacked the layer."""
    empty = np.diff(counts.indptr) == 0
    if empty.sum() < _FEWEST_LOST:
        return
    try:
        filled = int(np.count_nonzero(np.diff(_checked(adata, "X", np.flatnonzero(empty)).indptr)))
    except InputError:
        filled = 0
    key = (
        "section"
        if records.lookup(adata, "read")
        else records.remembered(adata, "reading").get("library_key")
    )
    groups = in_memory.split(adata, key).groups
    lost = groups.levels[np.bincount(groups.codes, ~empty) == 0]
    if len(lost) or (filled >= LOST_SHARE * len(empty) and not is_named):
        where = f"section {listing(lost)}" if any(lost) else f"{empty.sum():,} of its spots"
        error = empty_layer_error("adata", place, where, x_serves=filled > 0)
        raise InputError(error.source, error.cause, error.in_notebook)


def _found(adata: "AnnData", layer: str | None) -> tuple[Any, str]:
    places = ["X"] * (adata.X is not None) + [name for name in adata.layers if name]
    places += ["raw"] * (adata.raw is not None and "raw" not in places)
    if layer is not None:
        if layer not in places:
            raise InputError("adata", f"it has no layer {layer!r}.", f"Set `layer=` to one of {places}.")
        return _checked(adata, layer), layer
    found, refusals = {}, []
    for place in places:
        try:
            found[place] = _checked(adata, place)
        except InputError as refusal:
            refusals.append(refusal)
        if found and places[0] == "X" and "X" in found and not _may_be_rounded(adata):
            return found["X"], "X"
    if len(found) > 1 and "counts" in found:
        found = {"counts": found["counts"]}
    if len(found) > 1:
        cause = f"whole numbers are in {list(found)}, and any of them may be the raw counts."
        raise InputError("adata", cause, "Name the right one with `layer=`.")
    if not found:
        raise NotCountsError(
            "adata",
            refusals[0].cause if refusals else "it has no matrix.",
            "Keep the counts before you normalise, as in `adata.layers['counts'] = adata.X.copy()`, "
            "and name them with `layer=`.",
        )
    [(place, counts)] = found.items()
    logging.getLogger(__name__).info("Taking the counts from %s", place)
    return counts, place


def _may_be_rounded(adata: "AnnData") -> bool:
    """Beside a layer of counts, whole numbers in X may be corrected ones, as SCTransform leaves."""
    return "counts" in adata.layers


def _checked(adata: "AnnData", place: str, rows: np.ndarray | None = None) -> Any:
    source = Path(f"adata.{place}" if place not in adata.layers else f"adata.layers[{place!r}]")
    matrix = _matrix(adata, place)
    matrix = matrix if rows is None or matrix is None else matrix[rows]
    if not (sparse.issparse(matrix) or isinstance(matrix, np.ndarray)):
        if not hasattr(matrix, "to_memory") and not hasattr(matrix, "file"):
            cause = f"it is a {type(matrix).__name__}."
            raise InputError(source, cause, "Load it as a NumPy array or a SciPy sparse matrix.")
        as_counts(source, sparse.csr_matrix(matrix[:ROWS_CHECKED_ON_DISK]).data)
        return matrix
    matrix = sparse.csr_matrix(matrix)
    counts = sparse.csr_matrix((as_counts(source, matrix.data), matrix.indices, matrix.indptr), matrix.shape)
    if not counts.has_canonical_format or not counts.data.all():
        # These work in place, on arrays that are still the user's.
        counts = counts.copy()
        counts.sum_duplicates()
        counts.eliminate_zeros()
    return counts


def _matrix(adata: "AnnData", place: str) -> Any:
    if place in adata.layers:
        return adata.layers[place]
    if place == "X":
        return adata.X
    names = adata.raw.var_names
    if names.equals(adata.var_names):
        return adata.raw.X
    if not names.is_unique or not adata.var_names.isin(names).all():
        raise InputError(
            "adata.raw", "its genes do not match `adata.var_names`.", "Use `adata.raw.to_adata()`."
        )
    return adata.raw.X[:, names.get_indexer(adata.var_names)]
