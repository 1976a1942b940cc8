"""Which genes are hubs, in which regions, and how often they return in refits."""

import math
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from svgmrf.stages.hubs.centrality import DIGITS, centralities

CENTRALITIES = ["degree", "betweenness", "closeness", "eigenvector", "pagerank"]


def _top_measures(measures: pd.DataFrame, top_fraction: float) -> pd.Series:
    """By how many measures a gene is in the top share. A tie across the cut-off is left out whole."""
    places = math.ceil(round(top_fraction * len(measures), DIGITS))
    return (measures.rank(ascending=False, method="max") <= places).sum(axis=1)


def find_hubs(edges: pd.DataFrame, *, top_fraction: float, min_edges: int) -> pd.DataFrame:
    """One row for each connected gene of each region in `edges`."""
    tables = []
    for region, own in edges.groupby("region", sort=False, observed=True):
        measures = centralities(own)
        percentiles = (100 * measures.rank(pct=True)).add_suffix("_percentile")
        top = _top_measures(measures, top_fraction) * (len(own) >= min_edges)
        table = measures.join(percentiles).assign(top_measures=top).reset_index().assign(region=region)
        tables.append(
            table.sort_values(["top_measures", "degree", "pagerank"], ascending=False, kind="stable")
        )
    columns = [
        "region",
        "gene",
        *CENTRALITIES,
        *(f"{name}_percentile" for name in CENTRALITIES),
        "top_measures",
    ]
    hubs = pd.concat(tables, ignore_index=True)[columns] if tables else pd.DataFrame(columns=columns)
    hubs["is_hub"] = hubs["top_measures"] > 0
    hubs["hub_regions"] = hubs.groupby("gene")["is_hub"].transform("sum")
    hubs["is_specific"] = hubs["is_hub"] & (hubs["hub_regions"] == 1)
    return hubs


def hub_table(
    edges: pd.DataFrame,
    refits: Sequence[pd.DataFrame],
    factors: Collection[str],
    *,
    top_fraction: float,
    min_edges: int,
) -> pd.DataFrame:
    """`find_hubs`, with `is_tf` and `stability`: the share of `refits` in which the gene is a hub there."""
    hubs = find_hubs(edges, top_fraction=top_fraction, min_edges=min_edges)
    returns = Counter(
        (region, gene)
        for refit in refits
        for region, own in refit.groupby("region", observed=True)
        if len(own) >= min_edges
        for top in [_top_measures(centralities(own), top_fraction)]
        for gene in top.index[top > 0]
    )
    times = np.array([returns[place] for place in zip(hubs["region"], hubs["gene"], strict=True)])
    return hubs.assign(is_tf=hubs["gene"].isin(factors), stability=times / len(refits) if refits else np.nan)


def hubless_regions(
    hubs: pd.DataFrame, summary: pd.DataFrame, *, min_edges: int
) -> tuple[list[str], list[str]]:
    """The regions with no hub among their unique edges, and the warning that says why."""
    without = summary[~summary["region"].isin(hubs.loc[hubs["is_hub"], "region"])]
    if without.empty:
        return [], []
    listed = ", ".join(f"region {row.region} has {row.unique_edges:,}" for row in without.itertuples())
    warning = (
        f"Some regions have too few unique edges for hubs, and so no GO terms: {listed}. Hubs take "
        f"{min_edges} edges, and a gene that stands out. The hubs of whole networks are given apart."
    )
    return without["region"].tolist(), [warning]
