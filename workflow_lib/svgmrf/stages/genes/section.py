"""Tests the genes of one section."""

import numpy as np
from anndata import AnnData

from svgmrf.errors import InputError
from svgmrf.stages.genes.autocorrelation import autocorrelation_log_p
from svgmrf.stages.genes.covariates import depth_basis, intercept_basis
from svgmrf.stages.genes.log_p import combine_smallest
from svgmrf.stages.genes.moran import moran_log_p
from svgmrf.stages.genes.sparkx import sparkx_log_p
from svgmrf.tissue.counts import read_rows
from svgmrf.tissue.neighbours import tissue_graph
from svgmrf.tissue.normalise import log_normalise

METHODS = ("combined", "sparkx", "moran")
# With fewer spots behind a score, its large-sample tail is far too light.
MIN_DETECTED_SPOTS = 10
# Bounds the floating-point copies of the counts.
_GENES_PER_CHUNK = 4096


def section_log_p(cohort: AnnData, rows: np.ndarray, *, method: str, adjust_depth: bool) -> np.ndarray:
    """Each gene's log p in the section at the ascending `rows`; NaN where it is too rare to test.

    With `adjust_depth` the test sees log-normalised values given depth; without, raw counts.
    """
    if method not in METHODS:
        raise InputError("genes.method", f"{method!r} is not a method.", f"Use one of {', '.join(METHODS)}.")
    counts = read_rows(cohort, rows)
    totals = cohort.obs["total_counts"].to_numpy(dtype=np.float64)[rows]
    positions = np.asarray(cohort.obsm["microns"], dtype=np.float64)[rows]
    covariates = depth_basis(totals) if adjust_depth else intercept_basis(len(totals))
    graph = tissue_graph(positions, np.zeros(len(rows))) if method == "combined" else None

    log_p = np.full(counts.shape[1], np.nan)
    detected = np.bincount(counts.indices[counts.data > 0], minlength=counts.shape[1])
    testable = np.flatnonzero(detected >= MIN_DETECTED_SPOTS)
    for start in range(0, len(testable), _GENES_PER_CHUNK):
        genes = testable[start : start + _GENES_PER_CHUNK]
        values = log_normalise(counts[:, genes], totals) if adjust_depth else counts[:, genes]
        if method == "moran":
            log_p[genes] = moran_log_p(values, positions, covariates)
            continue
        # Normalised values are noisier in shallow spots. On raw counts the test stays R's own.
        broad = sparkx_log_p(values, positions, covariates, robust=adjust_depth)
        if graph is None:
            log_p[genes] = broad
        else:
            log_p[genes] = combine_smallest(broad, autocorrelation_log_p(values, graph, covariates))
    return log_p
