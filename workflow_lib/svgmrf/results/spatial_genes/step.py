"""`sv.tl.spatial_genes`: tests each section's genes, and keeps the best significant ones."""

import logging
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, stage, tool
from svgmrf.errors import InputError
from svgmrf.results.cell_types.spillover.choice import chosen_rows
from svgmrf.results.gene_lists import GeneList, gene_names, listed_genes
from svgmrf.results.spatial_genes.patterns import (
    adjust_benjamini_yekutieli,
    autocorrelation_log_p,
    combine_fisher,
    combine_smallest,
    depth_basis,
    intercept_basis,
    moran_log_p,
    sparkx_log_p,
)
from svgmrf.tissue.counts import read_rows, section_rows
from svgmrf.tissue.neighbours import tissue_graph
from svgmrf.tissue.normalise import log_normalise

METHODS = ("combined", "sparkx", "moran")
# With fewer spots behind a score, its large-sample tail is far too light.
MIN_DETECTED_SPOTS = 10
# Bounds the floating-point copies of the counts.
_GENES_PER_CHUNK = 4096
_COUNTS_PER_CHUNK = 30_000_000  # above zero. The tests hold some 80 bytes for each
_FEW_GENES = 100
_log = logging.getLogger(__name__)


@tool
def spatial_genes(
    adata: AnnData,
    *,
    n: int = setting("genes.n"),
    method: str = setting("genes.method"),
    adjust_depth: bool = setting("genes.adjust_depth"),
    alpha: float = setting("genes.alpha"),
    list: GeneList = setting("genes.list"),
    tested: Mapping[str, np.ndarray] | None = None,
    layer: str | None = None,
    library_key: str | None = None,
    unit_um: float | None = None,
    key_added: str = "selected",
    copy: bool = False,
) -> AnnData | None:
    """Choose the genes that vary in space, for the programmes and networks.

    After `sv.tl.choose_cells`, genes are ranked among the chosen cells, and need not be significant.

    Parameters
    ----------
    list
        Your own genes, as names or as a file. They are chosen in place of the spatial ones.
    tested
        What `section_genes` gave, by section. Those sections are not tested again.

    Returns
    -------
    Adds `var[key_added]` and the table of `sv.get.spatial_genes`.

    Examples
    --------
    >>> sv.tl.spatial_genes(adata, n=1000)
    >>> adata.var["selected"].sum()
    """
    step = Step(adata, "spatial_genes", key_added)
    step.claim("var", key_added)
    chosen = chosen_rows(step)
    tested = {
        section: tested[section]
        if tested and section in tested
        else section_log_p(step.cohort, rows, method=method, adjust_depth=adjust_depth)
        for section, rows in _tested_rows(step.cohort, chosen).items()
    }
    var = step.cohort.var
    # The states of one cell type often lie side by side with no pattern, and few cells show little of any.
    genes, warnings = combine_sections(var, tested, n=n, alpha=alpha if chosen is None else 1)
    if list is not None:
        source = list if isinstance(list, str | Path) else "list="
        listed, warnings = listed_genes(var, gene_names(step, list), source)
        genes["selected"] = genes["gene"].isin(listed)
    step.add("var", "selected", var["gene"].isin(genes.loc[genes["selected"], "gene"]).to_numpy(), key_added)
    step.add_table("spatial_genes", genes)
    step.finish(warnings, significant_genes=int((genes["adjusted_p"] < alpha).sum()))
    return None


@stage
def section_genes(
    adata: AnnData,
    section: str,
    *,
    method: str = setting("genes.method"),
    adjust_depth: bool = setting("genes.adjust_depth"),
) -> np.ndarray:
    """Test the genes of one section for a spatial pattern: that section's share of `sv.tl.spatial_genes`.

    Parameters
    ----------
    section
        The section's name.

    Returns
    -------
    The natural logarithm of each gene's p, or NaN for a gene that is too rare to test.
    """
    step = Step(adata, "spatial_genes")
    cohort = step.cohort
    if section not in (rows := _tested_rows(cohort, chosen_rows(step))):
        raise InputError("adata", f"it has no section {section!r}.", f"Name one of {[*rows]}.")
    return section_log_p(cohort, rows[section], method=method, adjust_depth=adjust_depth)


def _tested_rows(cohort: AnnData, chosen: np.ndarray | None) -> dict[str, np.ndarray]:
    sections = section_rows(cohort)
    return (
        sections if chosen is None else {name: np.intersect1d(own, chosen) for name, own in sections.items()}
    )


def section_log_p(cohort: AnnData, rows: np.ndarray, *, method: str, adjust_depth: bool) -> np.ndarray:
    """Each gene's log p in the section at the ascending `rows`; NaN where it is too rare to test.

    With `adjust_depth` the test sees log-normalised values given depth; without, raw counts.
    """
    if method not in METHODS:
        raise InputError("genes.method", f"{method!r} is not a method.", f"Use one of {', '.join(METHODS)}.")
    if len(rows) < MIN_DETECTED_SPOTS:
        return np.full(cohort.n_vars, np.nan)
    counts = read_rows(cohort, rows)
    totals = cohort.obs["total_counts"].to_numpy(dtype=np.float64)[rows]
    positions = np.asarray(cohort.obsm["microns"], dtype=np.float64)[rows]
    covariates = depth_basis(totals) if adjust_depth else intercept_basis(len(totals))
    graph = tissue_graph(positions, np.zeros(len(rows))) if method == "combined" else None

    log_p = np.full(counts.shape[1], np.nan)
    detected = np.bincount(counts.indices[counts.data > 0], minlength=counts.shape[1])
    testable = np.flatnonzero(detected >= MIN_DETECTED_SPOTS)
    step = max(1, min(_GENES_PER_CHUNK, _COUNTS_PER_CHUNK * len(testable) // max(counts.nnz, 1)))
    for start in range(0, len(testable), step):
        genes = testable[start : start + step]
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


def select_genes(
    cohort: AnnData, *, n: int, method: str, adjust_depth: bool, alpha: float
) -> tuple[pd.DataFrame, list[str]]:
    """`section_log_p` for each section in turn, then `combine_sections`."""
    tests = {}
    for section, rows in section_rows(cohort).items():
        _log.info("Testing the genes of section %s (%d spots)", section, len(rows))
        tests[section] = section_log_p(cohort, rows, method=method, adjust_depth=adjust_depth)
    return combine_sections(cohort.var, tests, n=n, alpha=alpha)


def combine_sections(
    var: pd.DataFrame, tests: Mapping[str, np.ndarray], *, n: int, alpha: float
) -> tuple[pd.DataFrame, list[str]]:
    """All genes, best first, with at most `n` significant ones `selected`; and warnings.

    `tests` has each section's log p, in the order of `var`.
    A gene that no section could test has p = 1, and does not count in the adjustment.
    """
    sections = sorted(tests)
    warnings = [
        f"Section {section} has no gene that is detected in {MIN_DETECTED_SPOTS} spots, "
        "so it had no part in the choice of genes."
        for section in sections
        if np.isnan(tests[section]).all()
    ]
    by_section = np.column_stack([tests[section] for section in sections])
    tested = ~np.isnan(by_section).all(axis=1)
    log_p = combine_fisher(by_section)
    adjusted = np.ones(len(log_p))
    adjusted[tested] = np.exp(adjust_benjamini_yekutieli(log_p[tested]))
    table = pd.DataFrame(
        {
            "gene_id": var.index.to_numpy(),
            "gene": var["gene"].astype(str).to_numpy(),
            "log10_p": log_p / np.log(10),
            "adjusted_p": adjusted,
            "selected": tested & (adjusted <= alpha),
        }
    ).sort_values(["log10_p", "gene_id"], ignore_index=True)
    significant = int(table["selected"].sum())
    table["selected"] &= table["selected"].cumsum() <= n
    return table, warnings + _scarcity_warnings(significant, int(tested.sum()), n, alpha)


def _scarcity_warnings(significant: int, tested: int, n: int, alpha: float) -> list[str]:
    if significant == 0:
        return [
            f"None of the {tested:,} genes tested varies in space at a false discovery rate of {alpha:g}, "
            "so no gene was selected. The data may be too shallow, or the tissue uniform."
        ]
    if significant == tested < min(n, _FEW_GENES):
        return [f"Only {tested} genes could be tested, so the networks cover few genes."]
    if significant < min(n, _FEW_GENES):
        return [
            f"Only {significant} of the {tested:,} genes tested vary in space at a false discovery rate of "
            f"{alpha:g}, so the networks cover few genes."
        ]
    return []
