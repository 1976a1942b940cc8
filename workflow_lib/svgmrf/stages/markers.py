"""The genes that set each region apart, so that a reader can name it."""

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from svgmrf.normalise import log_normalise

_MARKERS_PER_REGION = 25
_COLUMNS = ["region", "rank", "gene", "log2_fold_change", "share_inside", "share_outside", "score"]
# Keeps the score finite for a gene that is constant both inside and outside.
_VARIANCE_FLOOR = 1e-9


def region_markers(cohort: AnnData, labels: np.ndarray) -> pd.DataFrame:
    """Each region's most raised genes, by Welch's t on log-normalised values against all other spots.

    The score only ranks: regions are drawn from the same counts, so it has no p-value. A marker must also
    take a larger share of the region's counts, since log values alone rise with sequencing depth.
    """
    counts = sparse.csr_matrix(cohort.X)
    names, regions = np.unique(np.asarray(labels, dtype=str), return_inverse=True)
    if len(names) < 2:
        return pd.DataFrame(columns=_COLUMNS)
    sums = np.array([_gene_sums(counts[regions == region]) for region in range(len(names))])
    sizes = np.bincount(regions)
    tables = []
    for name, inside, size in zip(names, sums, sizes, strict=True):
        table = _contrast(inside, size, sums.sum(axis=0) - inside, len(regions) - size)
        table = table.assign(region=name, gene=cohort.var["gene"].to_numpy(str))
        raised = table[(table["score"] > 0) & (table["log2_fold_change"] > 0)]
        top = raised.sort_values(["score", "gene"], ascending=[False, True]).head(_MARKERS_PER_REGION)
        tables.append(top.assign(rank=np.arange(1, len(top) + 1)))
    return pd.concat(tables, ignore_index=True)[_COLUMNS]


def _gene_sums(counts: sparse.csr_matrix) -> list[np.ndarray]:
    """For each gene, the sums of its counts, detections, log values and their squares."""
    logs = log_normalise(counts).data.astype(np.float64)
    return [
        np.bincount(counts.indices, term, counts.shape[1]) for term in (counts.data, logs > 0, logs, logs**2)
    ]


def _contrast(inside: np.ndarray, n_inside: int, outside: np.ndarray, n_outside: int) -> pd.DataFrame:
    spots = np.array([[n_inside], [n_outside]])
    counts, detections, logs, squares = np.stack([inside, outside], axis=1)
    means = logs / spots
    variances = np.maximum(squares - spots * means**2, 0) / np.maximum(spots - 1, 1)
    rates = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    # One count in the whole tissue keeps the ratio finite for a gene that is absent on one side.
    rates += 1 / max(counts.sum(), 1)
    return pd.DataFrame(
        {
            "log2_fold_change": np.log2(rates[0] / rates[1]),
            "share_inside": detections[0] / n_inside,
            "share_outside": detections[1] / n_outside,
            "score": (means[0] - means[1]) / np.sqrt((variances / spots).sum(axis=0) + _VARIANCE_FLOOR),
        }
    )
