"""A region's network as a networkx graph, and as GraphML for Cytoscape."""

import re
from pathlib import Path

import networkx as nx
import pandas as pd

from svgmrf.tables.edges import PAIR

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def region_graph(edges: pd.DataFrame, region: str) -> nx.Graph:
    """From the rows of `networks/edges.tsv`. Every other column becomes an edge attribute."""
    own = edges[edges["region"] == region]
    graph = nx.from_pandas_edgelist(own, *PAIR, edge_attr=list(own.columns.drop(["region", *PAIR])))
    graph.graph["name"] = region
    nx.set_node_attributes(graph, {gene: gene for gene in graph}, "name")
    nx.set_node_attributes(graph, dict(graph.degree), "degree")
    return graph


def write_graphml(edges: pd.DataFrame, region: str, path: Path) -> None:
    legal = edges[edges["region"] == region].replace(_NOT_IN_XML, "\ufffd", regex=True)
    nx.write_graphml(region_graph(legal, _NOT_IN_XML.sub("\ufffd", region)), path, named_key_ids=True)
