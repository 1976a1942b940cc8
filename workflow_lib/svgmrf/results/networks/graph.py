"""Each region's network with all its kinds of edge: as one table, and as GraphML for Cytoscape."""

from collections.abc import Callable
from pathlib import Path

import networkx as nx
import pandas as pd
from anndata import AnnData

from svgmrf.annotated import records, tables
from svgmrf.support.file_names import file_stems
from svgmrf.tables.edges import PAIR

_COLUMNS = ["region", "kind", *PAIR, "partial_correlation", "standard_error", "specific"]


def all_edges(table: Callable[[str], pd.DataFrame]) -> pd.DataFrame:
    """From the networks' tables, in the columns of `edges`: `partial_correlation` is the weight of any kind.

    A programme's id stands in place of a gene, and a member's programme is `gene_b`.
    """
    members = table("members").rename(columns={"gene": "gene_a", "programme": "gene_b"})
    links = table("network_links").rename(columns={"programme_a": "gene_a", "programme_b": "gene_b"})
    pairs = table("edges")
    # A gene may be called as a programme is.
    taken = {name: f"{name} (gene)" for name in {*members["gene_b"], *links[PAIR].to_numpy().ravel()}}
    members, pairs = members.replace({"gene_a": taken}), pairs.replace(dict.fromkeys(PAIR, taken))
    parts = [
        own.rename(columns={"weight": "partial_correlation"}).assign(kind=kind)[_COLUMNS]
        for kind, own in (("member", members), ("link", links), ("pair", pairs))
    ]
    return pd.concat([own for own in parts if len(own)] or parts[:1], ignore_index=True)


def programmes_in(edges: pd.DataFrame) -> list[str]:
    """Of rows of `all_edges`."""
    return list(
        dict.fromkeys([*edges["gene_b"][edges["kind"] != "pair"], *edges["gene_a"][edges["kind"] == "link"]])
    )


def write_graphs(adata: AnnData, folder: Path) -> None:
    """One file for each region."""
    record = records.require(adata, "networks")
    edges, members = all_edges(record.table), record.table("members")
    marks = record.table("edges")[["region", *PAIR]].assign(kind="pair")
    marks = marks.join(
        tables.table(adata, "edges")[["precision", "unique", "n_regions", "programme", "coupled", "direct"]]
    )
    edges = edges.merge(marks, how="left").assign(weight=edges["partial_correlation"])
    summary = tables.optional_table(adata, "programmes")
    named = {} if summary is None else {row.programme: row.label or row.name for row in summary.itertuples()}
    folder.mkdir(parents=True, exist_ok=True)
    for region, stem in file_stems(record.table("network_summary")["region"]).items():
        graph = region_graph(edges[edges["region"] == region], members[members["region"] == region], named)
        graph.graph["name"] = printable(region)
        nx.write_graphml(graph, folder / f"{stem}.graphml")


def region_graph(edges: pd.DataFrame, members: pd.DataFrame, named: dict[str, str]) -> nx.Graph:
    """Every column of `edges` that has a value becomes an attribute of the edge."""
    graph, programmes = nx.Graph(), programmes_in(edges)
    for row in edges.drop(columns="region").to_dict("records"):
        ends = [printable(row.pop(end)) for end in PAIR]
        if row["kind"] != "pair":
            del row["partial_correlation"]
        graph.add_edge(*ends, **{name: value for name, value in row.items() if not pd.isna(value)})
    strongest = members.drop_duplicates("gene").set_index("gene").to_dict("index")
    specific = set(members["gene"][members["specific"]])
    for node, degree in graph.degree:
        own = {"name": node, "kind": "gene", "degree": degree}
        if node in programmes:
            own |= {
                "name": printable(f"{node} {named.get(node, '')}").strip(),
                "kind": "programme",
                "programme": node,
            }
        elif node in strongest:
            own |= {name: strongest[node][name] for name in ("programme", "is_tf")} | {
                "specific": node in specific
            }
        graph.nodes[node].update(own)
    return graph


def printable(name: str) -> str:
    """XML cannot hold control characters."""
    return "".join(own if own.isprintable() else "\ufffd" for own in name)
