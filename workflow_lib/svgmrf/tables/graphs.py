"""A region's network as a networkx graph, and as GraphML for Cytoscape."""

import re
from collections.abc import Iterable
from pathlib import Path
from xml.sax.saxutils import escape

import networkx as nx
import pandas as pd

from svgmrf.support.file_names import file_stems
from svgmrf.tables.edges import PAIR

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_IN_ATTRIBUTES = {'"': "&quot;", "\r": "&#13;", "\n": "&#10;", "\t": "&#09;"}
_TYPES = {"b": "boolean", "i": "long", "u": "long", "f": "double"}
_KEY = '  <key id="{}" for="{}" attr.name="{}" attr.type="{}" />'
_OPENING = (
    "<?xml version='1.0' encoding='utf-8'?>\n"
    '<graphml xmlns="http://graphml.graphdrawing.org/xmlns" '
    'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" '
    'xsi:schemaLocation="http://graphml.graphdrawing.org/xmlns '
    'http://graphml.graphdrawing.org/xmlns/1.0/graphml.xsd">'
)


def region_graph(edges: pd.DataFrame, region: str) -> nx.Graph:
    """From the rows of `networks/edges.tsv`. Every other column becomes an edge attribute."""
    own = edges[edges["region"] == region]
    graph = nx.from_pandas_edgelist(own, *PAIR, edge_attr=list(own.columns.drop(["region", *PAIR])))
    graph.graph["name"] = region
    nx.set_node_attributes(graph, {gene: gene for gene in graph}, "name")
    nx.set_node_attributes(graph, dict(graph.degree), "degree")
    return graph


def write_graphml(edges: pd.DataFrame, region: str, path: Path) -> None:
    """The text that networkx would write for `region_graph`, in a tenth of its time."""
    own = edges[edges["region"] == region]
    unasked = [name for name in own.select_dtypes("boolean") if own[name].isna().any()]
    values = own.drop(columns=["region", *PAIR, *unasked])
    graph = nx.Graph()
    graph.add_weighted_edges_from(zip(*(own[end] for end in PAIR), range(len(own)), strict=True))
    keys = [("node", "name", "string"), ("node", "degree", "long")]
    keys += [("edge", name, _TYPES.get(column.dtype.kind, "string")) for name, column in values.items()]
    lines = [_OPENING]
    lines += (_KEY.format(name, owner, name, kind) for owner, name, kind in reversed(keys * bool(len(own))))
    # Keys are named after their attributes, and both the graph and its nodes have a `name`.
    lines += [_KEY.format("graph_name", "graph", "name", "string"), '  <graph edgedefault="undirected">']
    ids = {gene: _escaped(gene, _IN_ATTRIBUTES) for gene in graph}
    for gene, degree in graph.degree:
        lines += [f'    <node id="{ids[gene]}">', _data("name", gene), _data("degree", degree), "    </node>"]
    cells = [[_data(name, value) for value in column.tolist()] for name, column in values.items()]
    for first, second, row in graph.edges(data="weight"):
        lines.append(f'    <edge source="{ids[first]}" target="{ids[second]}">')
        lines += [*(column[row] for column in cells), "    </edge>"]
    lines += [_data("graph_name", region).removeprefix("  "), "  </graph>", "</graphml>", ""]
    path.write_bytes("\n".join(lines).encode("utf-8", "xmlcharrefreplace"))


def _data(key: str, value: object) -> str:
    text = _escaped(value, {}) if isinstance(value, str) and value else value
    return f'      <data key="{key}" />' if value == "" else f'      <data key="{key}">{text}</data>'


def _escaped(text: str, entities: dict[str, str]) -> str:
    return escape(_NOT_IN_XML.sub("\ufffd", text), entities)


def write_graphs(edges: pd.DataFrame, regions: Iterable[str], folder: Path) -> None:
    folder.mkdir()
    for region, stem in file_stems(regions).items():
        write_graphml(edges, region, folder / f"{stem}.graphml")
