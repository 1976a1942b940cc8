"""Reads a cohort's counts in parts, so that they may stay on disk.

`cohort.X` is a matrix in memory, or a sparse data set in an open file.
"""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

if TYPE_CHECKING:
    from anndata import AnnData

# Some 20 MB of deep Visium spots, which stay in the cache. Sums are taken chunk by chunk, so their
# last digits follow it.
_SPOTS_PER_CHUNK = 500


def section_rows(cohort: "AnnData") -> dict[str, np.ndarray]:
    """The ascending rows of each section, in the order of the sections' names."""
    groups = cohort.obs.groupby("section", observed=True).indices
    return dict(sorted((str(name), rows) for name, rows in groups.items()))


def read_rows(cohort: "AnnData", rows: np.ndarray) -> sparse.csr_matrix:
    """All genes of some ascending rows. Ask for no more than a section."""
    if len(rows) and rows[-1] - rows[0] + 1 == len(rows):
        return sparse.csr_matrix(cohort.X[int(rows[0]) : int(rows[-1]) + 1])
    return gene_counts(cohort, None, rows)


def row_chunks(
    cohort: "AnnData", rows: np.ndarray | None = None
) -> Iterator[tuple[np.ndarray, sparse.csr_matrix]]:
    """All spots, or some ascending `rows`, a few hundred at a time: their rows and their counts."""
    rows = np.arange(cohort.n_obs) if rows is None else np.asarray(rows)
    for own in np.split(rows, np.flatnonzero(np.diff(rows // _SPOTS_PER_CHUNK)) + 1):
        if len(own):
            span = sparse.csr_matrix(cohort.X[int(own[0]) : int(own[-1]) + 1])
            yield own, span if span.shape[0] == len(own) else span[own - own[0]]


def gene_counts(
    cohort: "AnnData", columns: np.ndarray | None, rows: np.ndarray | None = None
) -> sparse.csr_matrix:
    """Some genes (all, for None) of all spots, or of some ascending `rows`."""
    parts = (counts if columns is None else counts[:, columns] for _, counts in row_chunks(cohort, rows))
    first = next(parts, None)
    if first is None:
        width = cohort.n_vars if columns is None else len(np.arange(cohort.n_vars)[columns])
        return sparse.csr_matrix((0, width), dtype=np.int32)
    second = next(parts, None)
    return first if second is None else _stacked(chain([first, second], parts), first.shape[1], first.dtype)


def counts_by_gene(cohort: "AnnData", columns: np.ndarray, rows: np.ndarray) -> sparse.csc_matrix:
    """Some genes of some distinct `rows`, in their given order, as float32. At most two copies are held."""
    if not len(columns):
        return sparse.csc_matrix((len(rows), 0), dtype=np.float32)
    counts = gene_counts(cohort, columns, np.sort(rows))
    counts.data = counts.data.astype(np.float32)
    counts = counts[np.argsort(np.argsort(rows))]
    return counts.tocsc()


def dense_by_gene(cohort: "AnnData", columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """`counts_by_gene` as an array of genes × spots, with no sparse copy beside it."""
    by_gene, places, done = np.zeros((len(columns), len(rows)), np.float32), np.argsort(rows), 0
    for own, counts in row_chunks(cohort, np.sort(rows)):
        chosen = counts[:, columns].tocsc().tocoo()
        by_gene[chosen.col, places[done + chosen.row]] = chosen.data
        done += len(own)
    return by_gene


def gene_totals(cohort: "AnnData", rows: np.ndarray | None = None) -> np.ndarray:
    """Each gene's counts over all spots, or over some ascending `rows`, as float64."""
    sums = (np.ones(len(own)) @ counts for own, counts in row_chunks(cohort, rows))
    return sum(sums, np.zeros(cohort.n_vars))


def spot_totals(counts: sparse.csr_matrix) -> np.ndarray:
    """Of whole numbers in memory. In parts, since SciPy's sum copies all the counts as wider numbers."""
    totals = np.zeros(counts.shape[0], np.int64)
    for top in range(0, len(totals), _SPOTS_PER_CHUNK):
        starts = counts.indptr[top : top + _SPOTS_PER_CHUNK + 1]
        filled = np.flatnonzero(np.diff(starts))
        totals[top + filled] = np.add.reduceat(
            counts.data[starts[0] : starts[-1]], starts[filled] - starts[0], dtype=np.int64
        )
    return totals


def sort_genes(counts: sparse.csr_matrix) -> None:
    """`sort_indices`, in a third of its time."""
    if counts.has_sorted_indices or counts.dtype != np.int32:
        counts.sort_indices()
        return
    step = max(1, min(_SPOTS_PER_CHUNK, 2**31 // counts.shape[1]))
    for top in range(0, counts.shape[0], step):
        starts = counts.indptr[top : top + step + 1]
        own = slice(starts[0], starts[-1])
        offsets = np.repeat(np.arange(len(starts) - 1) * counts.shape[1], np.diff(starts))
        # NumPy sorts plain numbers fastest, so each count rides in the low half of its place.
        keys = np.sort((offsets + counts.indices[own]) << 32 | counts.data[own].view(np.uint32))
        counts.data[own], counts.indices[own] = keys & 0xFFFFFFFF, (keys >> 32) - offsets
    counts.has_sorted_indices = True


def _stacked(parts: Iterable[sparse.csr_matrix], width: int, dtype: np.dtype) -> sparse.csr_matrix:
    """The arrays grow in place, where `vstack` would hold all parts beside the whole."""
    values, genes, row_sizes = np.empty(0, dtype), np.empty(0, np.int32), [np.zeros(1, np.int64)]
    for part in parts:
        for whole, own in ((values, part.data), (genes, part.indices)):
            whole.resize(len(whole) + part.nnz, refcheck=False)
            whole[len(whole) - part.nnz :] = own[: part.nnz]
        row_sizes.append(np.diff(part.indptr))
    starts = np.concatenate(row_sizes).cumsum()
    return sparse.csr_matrix((values, genes, starts), shape=(len(starts) - 1, width))
