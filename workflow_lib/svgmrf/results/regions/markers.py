"""The genes that set each region apart, so that a reader can name it."""

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import tool
from svgmrf.tissue.counts import row_chunks

_MARKERS_PER_REGION = 25  # enough to name a region by, and few enough to read
_COLUMNS = ["region", "rank", "gene", "log2_fold_change", "share_inside", "share_outside", "score"]
# Keeps the score finite for a gene that is constant both inside and outside.
_VARIANCE_FLOOR = 1e-24


@tool
def markers(
    adata: AnnData,
    *,
    groupby: str = "region",
    layer: str | None = None,
    library_key: str | None = None,
    key_added: str = "markers",
    copy: bool = False,
) -> AnnData | None:
    """Find the genes that mark each region.

    Returns
    -------
    Adds the table of `sv.get.markers`.

    Examples
    --------
    >>> sv.tl.markers(adata)
    >>> sv.get.markers(adata)
    """
    step = Step(adata, "markers", key_added)
    spots = step.spots(groupby)
    step.record.state["groupby"] = groupby
    step.add_table("markers", region_markers(step.cohort, spots.regions, spots.rows))
    step.finish()
    return None


def region_markers(cohort: AnnData, labels: np.ndarray, rows: np.ndarray | None = None) -> pd.DataFrame:
    """Each region's most raised genes: their share of its counts against their share in all other spots.

    The score is the difference over its standard error. Unlike mean log values, shares do not rise with
    sequencing depth. The score only ranks: the regions come from the same counts, so it has no p-value.
    Give the ascending `rows` of `labels` where some spots have no region.
    """
    names, regions = np.unique(np.asarray(labels, dtype=str), return_inverse=True)
    if len(names) < 2:
        return pd.DataFrame(columns=_COLUMNS)
    sums, done = np.zeros((len(names), 5, cohort.n_vars)), 0
    for own, counts in row_chunks(cohort, rows):
        here = regions[done : done + len(own)]
        for region in np.unique(here):
            sums[region] += _gene_sums(counts[here == region])
        done += len(own)
    sizes = np.bincount(regions)
    tables = []
    for name, inside, size in zip(names, sums, sizes, strict=True):
        table = _contrast(inside, size, sums.sum(axis=0) - inside, len(regions) - size)
        table = table.assign(region=name, gene=cohort.var["gene"].to_numpy(str))
        raised = table[table["score"] > 0]
        top = raised.sort_values(["score", "gene"], ascending=[False, True]).head(_MARKERS_PER_REGION)
        tables.append(top.assign(rank=np.arange(1, len(top) + 1)))
    return pd.concat(tables, ignore_index=True)[_COLUMNS]


def _gene_sums(counts: sparse.csr_matrix) -> list[np.ndarray]:
    """For each gene, the sums over spots of: detection, count, count², count × total, and total²."""
    genes, n_genes, values = counts.indices, counts.shape[1], counts.data.astype(np.float64)
    totals = np.asarray(counts.sum(axis=1), dtype=np.float64).ravel()
    sums = [np.bincount(genes, term, n_genes) for term in (values > 0, values, values**2)]
    return [*sums, totals @ counts, np.full(n_genes, np.sum(totals**2))]


def _contrast(inside: np.ndarray, n_inside: int, outside: np.ndarray, n_outside: int) -> pd.DataFrame:
    detections, counts, squares, products, total_squares = np.stack([inside, outside], axis=1)
    totals = np.maximum(counts.sum(axis=1, keepdims=True), 1)
    shares = counts / totals
    # The variance of a ratio of sums: the squared residuals of count = share × total.
    variances = np.maximum(squares - 2 * shares * products + shares**2 * total_squares, 0) / totals**2
    # One count in the whole tissue keeps the ratio finite for a gene that is absent on one side.
    padded = shares + 1 / totals.sum()
    return pd.DataFrame(
        {
            "log2_fold_change": np.log2(padded[0] / padded[1]),
            "share_inside": detections[0] / n_inside,
            "share_outside": detections[1] / n_outside,
            "score": (shares[0] - shares[1]) / np.sqrt(variances.sum(axis=0) + _VARIANCE_FLOOR),
        }
    )
