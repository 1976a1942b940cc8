"""Tests each section apart, combines the sections and keeps the best significant genes."""

import logging

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from svgmrf.errors import InputError
from svgmrf.stages.genes.covariates import depth_basis, intercept_basis
from svgmrf.stages.genes.log_p import adjust_benjamini_yekutieli, combine_fisher
from svgmrf.stages.genes.moran import moran_log_p
from svgmrf.stages.genes.sparkx import sparkx_log_p
from svgmrf.tissue.normalise import log_normalise

# With fewer spots behind a score, its large-sample tail is far too light.
MIN_DETECTED_SPOTS = 10
_FEW_GENES = 100
# Bounds the floating-point copies of the counts.
_GENES_PER_BLOCK = 4096

_log = logging.getLogger(__name__)


def select_genes(
    cohort: AnnData, *, n: int, method: str, adjust_depth: bool, alpha: float
) -> tuple[pd.DataFrame, list[str]]:
    """All genes, best first, with at most `n` significant ones `selected`; and warnings.

    With `adjust_depth` the test sees log-normalised values given depth; without, raw counts.
    A gene that no section could test has p = 1, and does not count in the adjustment.
    """
    if method not in ("sparkx", "moran"):
        raise InputError("genes.method", f"{method!r} is not a method.", "Use sparkx or moran.")
    counts = sparse.csr_matrix(cohort.X)
    totals = cohort.obs["total_counts"].to_numpy(dtype=np.float64)
    positions = np.asarray(cohort.obsm["microns"], dtype=np.float64)
    columns, warnings = [], []
    for section, rows in cohort.obs.groupby("section", observed=True).indices.items():
        _log.info("Testing the genes of section %s (%d spots)", section, len(rows))
        columns.append(_section_log_p(counts[rows], totals[rows], positions[rows], method, adjust_depth))
        if np.isnan(columns[-1]).all():
            warnings.append(
                f"Section {section} has no gene that is detected in {MIN_DETECTED_SPOTS} spots, "
                "so it had no part in the choice of genes."
            )

    by_section = np.column_stack(columns)
    tested = ~np.isnan(by_section).all(axis=1)
    log_p = combine_fisher(by_section)
    adjusted = np.ones(len(log_p))
    adjusted[tested] = np.exp(adjust_benjamini_yekutieli(log_p[tested]))
    table = pd.DataFrame(
        {
            "gene_id": cohort.var_names.to_numpy(),
            "gene": cohort.var["gene"].astype(str).to_numpy(),
            "log10_p": log_p / np.log(10),
            "adjusted_p": adjusted,
            "selected": tested & (adjusted <= alpha),
        }
    ).sort_values(["log10_p", "gene_id"], ignore_index=True)
    significant = int(table["selected"].sum())
    table["selected"] &= table["selected"].cumsum() <= n
    return table, warnings + _scarcity_warnings(significant, int(tested.sum()), n, alpha)


def _section_log_p(
    counts: sparse.csr_matrix, totals: np.ndarray, positions: np.ndarray, method: str, adjust_depth: bool
) -> np.ndarray:
    """Each gene's log p in one section; NaN where it is too rare to test."""
    log_p = np.full(counts.shape[1], np.nan)
    detected = np.bincount(counts.indices[counts.data > 0], minlength=counts.shape[1])
    testable = np.flatnonzero(detected >= MIN_DETECTED_SPOTS)
    covariates = depth_basis(totals) if adjust_depth else intercept_basis(len(totals))
    for start in range(0, len(testable), _GENES_PER_BLOCK):
        genes = testable[start : start + _GENES_PER_BLOCK]
        values = log_normalise(counts[:, genes], totals) if adjust_depth else counts[:, genes]
        if method == "moran":
            log_p[genes] = moran_log_p(values, positions, covariates)
        else:
            # Normalised values are noisier in shallow spots. On raw counts the test stays R's own.
            log_p[genes] = sparkx_log_p(values, positions, covariates, robust=adjust_depth)
    return log_p


def _scarcity_warnings(significant: int, tested: int, n: int, alpha: float) -> list[str]:
    if significant == 0:
        return [
            f"None of the {tested:,} genes tested varies in space at a false discovery rate of {alpha:g}, "
            "so no gene was selected. The data may be too shallow, or the tissue uniform."
        ]
    if significant < min(n, _FEW_GENES):
        return [
            f"Only {significant} of the {tested:,} genes tested vary in space at a false discovery rate of "
            f"{alpha:g}, so the networks cover few genes."
        ]
    return []
