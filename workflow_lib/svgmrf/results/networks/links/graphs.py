"""The networks of programmes as GraphML, for Cytoscape."""

from pathlib import Path

import networkx as nx
import pandas as pd
from anndata import AnnData

from svgmrf.annotated import records, tables
from svgmrf.results.networks.links import PAIR
from svgmrf.support.file_names import file_stems


def link_graph(summary: pd.DataFrame, links: pd.DataFrame, alpha: float) -> nx.Graph:
    """The programmes that `links` tests, joined where it is significant, with its numbers on the edges."""
    graph, tested = nx.Graph(), set(links[PAIR].to_numpy().ravel())
    for row in summary[summary["programme"].isin(tested)].to_dict("records"):
        title = f"{row['programme']} {row.get('label') or row['name']}"
        graph.add_node(row["programme"], name="".join(filter(str.isprintable, title)))
    for row in links[links["adjusted_p"] < alpha].drop(columns="region", errors="ignore").to_dict("records"):
        graph.add_edge(row.pop(PAIR[0]), row.pop(PAIR[1]), **row)
    return graph


def write_link_graphs(adata: AnnData, folder: Path) -> None:
    """One file for the whole tissue, and one for each region that is tested."""
    record = records.require(adata, "links")
    summary, alpha = tables.table(adata, "programmes"), record.state["alpha"]
    folder.mkdir(parents=True, exist_ok=True)
    regions = dict(iter(record.table("region_links").groupby("region")))
    by_stem = {f"region_{stem}": regions[region] for region, stem in file_stems(regions).items()}
    for stem, table in ({"whole_tissue": record.table("links")} | by_stem).items():
        nx.write_graphml(link_graph(summary, table, alpha), folder / f"{stem}.graphml", named_key_ids=True)
