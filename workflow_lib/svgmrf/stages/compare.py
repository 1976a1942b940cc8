"""What the regions' networks share, how they differ in shape, and reasons to doubt those differences."""

import pandas as pd

from svgmrf.tables.edges import PAIR, gene_degrees, strongest_first

# Twice the depth, or three times the spots, visibly changes how many edges the same biology yields.
_DEPTH_RATIO = 2.0
_SIZE_RATIO = 3.0
_ONE_NETWORK_SHARE = 0.85
_FEW_STABLE = 0.25


def base_network(edges: pd.DataFrame, n_regions: int) -> pd.DataFrame:
    """The edges that every region has, with their mean partial correlation."""
    shared = edges[edges["n_regions"] == n_regions]
    return strongest_first(shared.groupby(PAIR, as_index=False)["partial_correlation"].mean())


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


def no_difference_warnings(differences: pd.DataFrame, *, alpha: float) -> list[str]:
    if differences.empty or (differences["adjusted_p"] < alpha).any():
        return []
    return [
        f"No edge differs between any two regions at adjusted p < {alpha:g}. The data is consistent with one "
        "network for all, so unique edges, and the hubs and GO terms drawn from them, may be noise."
    ]


def fragility_warnings(stability: pd.DataFrame, *, threshold: float) -> list[str]:
    stable = int((stability["stability"] >= threshold).sum())
    if stable >= _FEW_STABLE * len(stability):
        return []
    return [
        f"Only {stable:,} of {len(stability):,} edges are stable. The others help to predict expression, but "
        "other spots would give other ones: pick single edges from the stable ones."
    ]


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
