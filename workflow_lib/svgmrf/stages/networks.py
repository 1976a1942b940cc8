"""What the fitted networks amount to in each region, and what a reader should know about the fit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from svgmrf.estimator.model import ElemQ
from svgmrf.tables.edges import gene_degrees
from svgmrf.tissue.spots import display_order

# Deep tumour sections reach about 2.5%.
_WEAK_EXPLAINED = 0.005


def network_summary(model: ElemQ, edges: pd.DataFrame, spots: pd.DataFrame) -> pd.DataFrame:
    summary = spots.groupby("region").agg(
        spots=("barcode", "size"),
        median_counts=("total_counts", "median"),
        median_genes=("detected_genes", "median"),
    )
    fit = pd.DataFrame(
        {
            "nu": model.nu_,
            "floored_eigenvalues": model.floored_,
            "positive_definite": model.positive_definite_,
        },
        index=model.groups_,
    )
    summary = summary.join(fit).loc[display_order(summary.index)]
    networks = [edges[edges["region"] == region] for region in summary.index]
    summary["edges"] = [len(own) for own in networks]
    summary["connected_genes"] = [len(gene_degrees(own)) for own in networks]
    summary["unique_edges"] = [int(own["unique"].sum()) for own in networks]
    summary["unique_share"] = summary["unique_edges"] / summary["edges"].replace(0, np.nan)
    return summary.reset_index()


def fit_warnings(summary: pd.DataFrame, explained: float | None) -> list[str]:
    """`explained` is the share of held-out variance that the networks predict, where it was measured."""
    warnings = []
    empty = summary.loc[summary["edges"] == 0, "region"].tolist()
    if len(empty) == len(summary):
        return ["The data supports no edge in any region. There are no networks, hubs or GO terms to read."]
    if empty:
        warnings.append(f"The data supports no edge in {_regions(empty)}.")
    if indefinite := summary.loc[~summary["positive_definite"], "region"].tolist():
        warnings.append(
            f"The estimate is not positive definite in {_regions(indefinite)}. "
            "Read its partial correlations as a ranking of edges, and not as exact values."
        )
    if explained is not None and explained < _WEAK_EXPLAINED:
        warnings.append(
            f"The networks explain only {max(explained, 0):.2%} of the variation in held-out spots. "
            "The data holds little network signal: only the strongest edges are supported, "
            "and a missing edge means nothing."
        )
    return warnings


def _regions(names: Sequence[str]) -> str:
    return f"region{'s' * (len(names) > 1)} {', '.join(names)}"
