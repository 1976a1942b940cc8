"""Depth normalisation, shared by every stage that compares spots."""

import numpy as np
from scipy import sparse

COUNTS_PER_SPOT = 10_000  # as in Seurat, which the paper used


def log_normalise(counts: sparse.spmatrix, totals: np.ndarray | None = None) -> sparse.csr_matrix:
    """log(1 + counts per 10,000). Give `totals` when `counts` holds only some of the genes."""
    values = sparse.csr_matrix(counts, dtype=np.float32, copy=True)
    if totals is None:
        totals = np.asarray(counts.sum(axis=1)).ravel()
    scale = (COUNTS_PER_SPOT / np.maximum(totals, 1)).astype(np.float32)
    values.data *= np.repeat(scale, np.diff(values.indptr))
    np.log1p(values.data, out=values.data)
    return values
