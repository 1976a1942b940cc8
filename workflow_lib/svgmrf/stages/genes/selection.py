"""Combines the sections' tests and keeps the best significant genes."""

import logging
from collections.abc import Mapping

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.stages.genes.log_p import adjust_benjamini_yekutieli, combine_fisher
from svgmrf.stages.genes.section import MIN_DETECTED_SPOTS, section_log_p
from svgmrf.tissue.counts import section_rows

_FEW_GENES = 100

_log = logging.getLogger(__name__)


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
