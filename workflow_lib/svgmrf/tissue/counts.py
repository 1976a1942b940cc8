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

# One Visium section, at some 200 MB. Sums are taken chunk by chunk, so their last digits follow it.
_SPOTS_PER_CHUNK = 5_000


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
    """All spots, or some ascending `rows`, a few thousand at a time: their rows and their counts."""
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
    counts = gene_counts(cohort, columns, np.sort(rows))
    counts.data = counts.data.astype(np.float32)
    counts = counts[np.argsort(np.argsort(rows))]
    return counts.tocsc()


def gene_totals(cohort: "AnnData", rows: np.ndarray | None = None) -> np.ndarray:
    """Each gene's counts over all spots, or over some ascending `rows`, as float64."""
    sums = (np.ones(len(own)) @ counts for own, counts in row_chunks(cohort, rows))
    return sum(sums, np.zeros(cohort.n_vars))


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
