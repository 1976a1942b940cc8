"""Quality control of one section."""

from pathlib import Path

import anndata as ad
import numpy as np

from svgmrf.errors import InputError
from svgmrf.stages.ingest.cohort import depth

_NOTABLE_LOSS = 0.05
_SPOT_QC = {"min_counts": 100, "min_genes": 20}
# A cell has tens of counts, on a panel that may have only tens of genes.
_CELL_QC = {"min_counts": 10, "min_genes": 5}
_PANEL_GENES_PER_DETECTED = 10


def qc_thresholds(section: ad.AnnData, min_counts: int | None, min_genes: int | None) -> dict[str, int]:
    """Those that are None follow the section's platform."""
    usual = dict(_SPOT_QC)
    if section.uns.get("single_cells"):
        usual = dict(_CELL_QC)
        usual["min_genes"] = min(usual["min_genes"], max(section.n_vars // _PANEL_GENES_PER_DETECTED, 1))
    given = {"min_counts": min_counts, "min_genes": min_genes}
    return {name: usual[name] if value is None else value for name, value in given.items()}


def quality_control(
    section: ad.AnnData,
    source: str | Path,
    *,
    min_counts: int | None,
    min_genes: int | None,
    max_mito_fraction: float,
) -> tuple[ad.AnnData, list[str]]:
    min_counts, min_genes = qc_thresholds(section, min_counts, min_genes).values()
    thing = "cell" if section.uns.get("single_cells") else "spot"
    totals, detected = depth(section.X)
    is_mito = section.var["symbol"].astype(str).str.match(r"MT[-.]", case=False).to_numpy()
    mito = depth(section.X[:, is_mito])[0]
    keep = (totals >= min_counts) & (detected >= min_genes) & (mito <= max_mito_fraction * totals)
    if not keep.any():
        raise InputError(
            source,
            f"none of its {section.n_obs:,} {thing}s passes QC "
            f"(the median {thing} has {np.median(totals):,.0f} counts and {np.median(detected):,.0f} genes).",
            "Check that this is the right file, or relax `qc.min_counts`, `qc.min_genes` "
            "or `qc.max_mito_fraction`.",
        )
    lost = int((~keep).sum())
    notable = lost > _NOTABLE_LOSS * section.n_obs
    warnings = [f"QC removed {lost:,} of its {section.n_obs:,} {thing}s."] if notable else []
    return (section[keep].copy() if lost else section), warnings
