"""What the regions' networks share, how they differ in shape, and reasons to doubt those differences."""

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated.networks import stored_networks
from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import tool
from svgmrf.results.comparison.deltacon import deltacon_table
from svgmrf.results.comparison.yardstick import deltacon_tests
from svgmrf.results.networks.graph import all_edges
from svgmrf.results.networks.joint_fit import has_programmes, stored_layers
from svgmrf.tables.edges import PAIR, gene_degrees, strongest_first

# Twice the depth, or three times the spots, visibly changes how many edges the same biology yields.
_DEPTH_RATIO = 2.0
_SIZE_RATIO = 3.0
# With so much shared, the rest is no more than the weakest edges coming and going.
_ONE_NETWORK_SHARE = 0.85


@tool
def compare(adata: AnnData, *, key: str | None = None, copy: bool = False) -> AnnData | None:
    """Measure what the regions' networks share, how alike they are, and which of them differ.

    Returns
    -------
    Adds the tables of `sv.get.deltacon`, `sv.get.base_network` and `sv.get.degrees`.

    Examples
    --------
    >>> sv.tl.compare(adata)
    >>> sv.pl.deltacon(adata)
    """
    step, record = Step.after(adata, "compare", "networks", key)
    networks, _ = stored_networks(step, record)
    edges, summary, warnings = record.table("edges"), record.table("network_summary"), []
    if has_programmes(record):
        edges, similarities = all_edges(record.table), deltacon_tests(stored_layers(step, record))
    else:
        similarities = deltacon_table(networks.precisions, networks.labels)
        similarities = similarities.assign(by_chance=np.nan, adjusted_p=np.nan, differs=None)
        warnings = comparison_warnings(edges, summary)
        edges = edges.assign(kind="pair")
    step.add_table("deltacon", similarities)
    step.add_table("base_network", base_network(edges, len(summary)))
    step.add_table("degrees", degree_distribution(edges))
    step.finish(warnings)
    return None


def base_network(edges: pd.DataFrame, n_regions: int) -> pd.DataFrame:
    """The edges that every region has, with their mean weight."""
    weights = edges.groupby([*PAIR, "kind"])["partial_correlation"]
    return strongest_first(weights.mean()[weights.size() == n_regions].reset_index())


def degree_distribution(edges: pd.DataFrame) -> pd.DataFrame:
    rows = [
        (region, degree, n_genes)
        for region, own in edges.groupby("region", sort=False)
        for degree, n_genes in gene_degrees(own).value_counts().sort_index().items()
    ]
    return pd.DataFrame(rows, columns=["region", "degree", "n_genes"])


def comparison_warnings(edges: pd.DataFrame, summary: pd.DataFrame) -> list[str]:
    if len(summary) < 2 or edges.empty:
        return []
    warnings = [
        *_imbalance(summary, "median_counts", _DEPTH_RATIO, "sequencing depth", "counts a spot"),
        *_imbalance(summary, "spots", _SIZE_RATIO, "size", "spots"),
    ]
    # Not the share that all regions have: among many regions, one shallow one would hide the fusion.
    shared = (edges["n_regions"].mean() - 1) / (len(summary) - 1)
    if shared >= _ONE_NETWORK_SHARE:
        warnings.append(
            f"The data supports one network for all regions: {shared:.0%} of a region's edges are also "
            "in another, on average. Take an edge as specific to a region only if it passes the test."
        )
    return warnings


def _imbalance(summary: pd.DataFrame, column: str, ratio: float, what: str, unit: str) -> list[str]:
    low, high = summary.loc[summary[column].idxmin()], summary.loc[summary[column].idxmax()]
    if high[column] < ratio * low[column]:
        return []
    sides = "; ".join(
        f"region {row['region']} has {row[column]:,.0f} {unit} and an edge count of {row['edges']:,}"
        for row in (high, low)
    )
    return [
        f"Regions differ in {what} enough to affect their edge counts: {sides}. "
        "An edge that only one region has may reflect this and not biology; rely on the tested differences."
    ]
