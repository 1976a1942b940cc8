"""The rows and numbers that figures and text share, so that the two always agree."""

import numpy as np
import pandas as pd

from svgmrf.report.results import Results
from svgmrf.tables.edges import PAIR

GO_ALPHA = 0.05
CENTRALITIES = ["degree", "betweenness", "closeness", "eigenvector", "pagerank"]


def top_differences(results: Results, n: int) -> pd.DataFrame:
    """The largest differences that pass the test, one for each pair of genes."""
    if results.calls is None:
        return pd.DataFrame()
    return results.calls.drop_duplicates(PAIR).head(n)


def scored_settings(results: Results) -> pd.DataFrame:
    """The settings that differ from the chosen one in their penalties alone, and got a score."""
    tried = results.selection
    return tried[np.isfinite(tried["score"]) & (tried["sign_screen"] == results.sign_screen)]


def ranked_hubs(centralities: pd.DataFrame) -> pd.DataFrame:
    hubs = centralities[centralities["is_hub"]]
    return hubs.sort_values(["degree", "pagerank", "gene"], ascending=[False, False, True])


def leading_hubs(centralities: pd.DataFrame, top_fraction: float) -> pd.DataFrame:
    """The paper's hubs and the genes of the highest `hub_score`, by that score, in regions that have hubs."""
    has_hubs = centralities["region"].isin(centralities["region"][centralities["is_hub"]])
    scores_high = centralities["hub_percentile"] > 100 * (1 - top_fraction)
    hubs = centralities[has_hubs & (centralities["is_hub"] | scores_high)]
    return hubs.sort_values(
        ["hub_score", "degree", "pagerank", "gene"], ascending=[False, False, False, True]
    )


def regions_with_shared_hubs_only(results: Results) -> list[str]:
    """Regions whose whole network has hubs, though their unique edges have none."""
    whole, unique = (
        set(ranked_hubs(table)["region"]) for table in (results.whole_network_hubs, results.hubs)
    )
    return [region for region in results.regions if region in whole - unique]


def ranked_terms(results: Results) -> pd.DataFrame:
    """GO terms that hold at least one hub, best first."""
    return results.go[results.go["overlap"] > 0].sort_values(["adjusted_p", "p", "term"])


def enriched_terms(results: Results) -> pd.DataFrame:
    terms = ranked_terms(results)
    return terms[terms["adjusted_p"] < GO_ALPHA]


def of_region(table: pd.DataFrame, region: str) -> pd.DataFrame:
    return table[table["region"] == region]


def percent(share: float) -> str:
    """Never rounds some to none, or most to all."""
    if 0.99 < share < 1:
        return "over 99%"
    if 0 < share < 0.001:
        return "under 0.1%"
    return f"{share:.1%}" if 0 < share < 0.1 else f"{share:.0%}"
