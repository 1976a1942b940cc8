"""Hub genes, by five centralities that stay meaningful in disconnected networks."""

import math
from collections.abc import Collection, Sequence

import igraph
import numpy as np
import pandas as pd

from svgmrf.tables.edges import to_igraph

CENTRALITIES = ["degree", "betweenness", "closeness", "eigenvector", "pagerank"]
# Genes in equivalent places must tie, whatever the rounding in the iterative measures.
_DIGITS = 9


def centralities(edges: pd.DataFrame) -> pd.DataFrame:
    """The five measures of each connected gene, on the unweighted graph."""
    graph = to_igraph(edges)
    size = graph.vcount()
    components = graph.connected_components()
    reach = np.array(components.sizes())[components.membership] - 1
    measures = pd.DataFrame(
        {
            "degree": graph.degree(),
            "betweenness": np.array(graph.betweenness()) / max((size - 1) * (size - 2) / 2, 1),
            # Wasserman and Faust: without the share reached, an isolated pair would rank first.
            "closeness": np.array(graph.closeness()) * reach / (size - 1),
            "eigenvector": _eigenvector(graph, components),
            "pagerank": graph.pagerank(),
        },
        index=pd.Index(graph.vs["name"], name="gene"),
    )
    return measures.round(_DIGITS)


def _eigenvector(graph: igraph.Graph, components: igraph.VertexClustering) -> np.ndarray:
    """Each component's own eigenvector with a peak of 1, times its eigenvalue over the largest."""
    scores = np.zeros(graph.vcount())
    for members in components:
        vector, eigenvalue = graph.subgraph(members).eigenvector_centrality(return_eigenvalue=True)
        scores[members] = eigenvalue * np.array(vector)
    return scores / scores.max()


def _top_measures(measures: pd.DataFrame, top_fraction: float) -> pd.Series:
    """By how many measures a gene is in the top share. A tie across the cut-off is left out whole."""
    places = math.ceil(round(top_fraction * len(measures), _DIGITS))
    return (measures.rank(ascending=False, method="max") <= places).sum(axis=1)


def find_hubs(edges: pd.DataFrame, *, top_fraction: float, min_edges: int) -> pd.DataFrame:
    """One row for each connected gene of each region in `edges`."""
    tables = []
    for region, own in edges.groupby("region", sort=False):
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
    hubs, *refitted = (
        find_hubs(own, top_fraction=top_fraction, min_edges=min_edges) for own in (edges, *refits)
    )
    key = ["region", "gene"]
    places = pd.MultiIndex.from_frame(hubs[key])
    returns = [places.isin(pd.MultiIndex.from_frame(table.loc[table["is_hub"], key])) for table in refitted]
    return hubs.assign(
        is_tf=hubs["gene"].isin(factors), stability=np.mean(returns, axis=0) if returns else np.nan
    )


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
