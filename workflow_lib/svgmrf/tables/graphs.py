"""A region's network as a networkx graph, and as GraphML for Cytoscape."""

import re
from collections.abc import Iterable
from pathlib import Path

import networkx as nx
import pandas as pd

from svgmrf.support.file_names import file_stems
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
    legal = edges[edges["region"] == region].copy()
    unasked = [name for name in legal.select_dtypes("boolean") if legal[name].isna().any()]
    legal = legal.drop(columns=unasked)
    for column in legal.select_dtypes("object"):
        legal[column] = legal[column].str.replace(_NOT_IN_XML, "\ufffd", regex=True)
    graph = region_graph(legal, _NOT_IN_XML.sub("\ufffd", region))
    # Keys are named after their attributes, and both the graph and its nodes have a `name`.
    writer = nx.GraphMLWriter(named_key_ids=True)
    writer.add_graph_element(graph)
    for element in writer.xml.iter():
        if element.get("for") == "graph":
            element.set("id", f"graph_{element.get('id')}")
    for element in writer.xml.findall("graph/data"):
        element.set("key", f"graph_{element.get('key')}")
    with path.open("wb") as file:
        writer.dump(file)


def write_graphs(edges: pd.DataFrame, regions: Iterable[str], folder: Path) -> None:
    folder.mkdir()
    for region, stem in file_stems(regions).items():
        write_graphml(edges, region, folder / f"{stem}.graphml")
