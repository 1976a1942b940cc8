"""The tables that the page lets a reader search and sort."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from svgmrf.report.findings import ranked_hubs, ranked_terms
from svgmrf.report.results import Results

MAX_EDGES = 150_000
MAX_ROWS = 20_000
MAX_TERMS = 3_000

# A column's heading, and its kind, which tells the page how to show, search and sort it.
_COLUMNS = {
    "region": ("Region", "region"),
    "region_a": ("Region A", "region"),
    "region_b": ("Region B", "region"),
    "gene": ("Gene", "gene"),
    "gene_a": ("Gene A", "gene"),
    "gene_b": ("Gene B", "gene"),
    "gene_id": ("Gene id", "text"),
    "partial_correlation": ("Partial correlation", "decimal"),
    "partial_a": ("In A", "decimal"),
    "partial_b": ("In B", "decimal"),
    "difference": ("Difference", "decimal"),
    "stability": ("Stability", "share"),
    "fragile": ("Fragile", "flag"),
    "n_regions": ("Regions with it", "integer"),
    "adjusted_p": ("Adjusted p", "p"),
    "log10_p": ("log₁₀ p", "integer"),
    "depth_confounded": ("Low counts may explain it", "flag"),
    "degree": ("Edges", "integer"),
    "betweenness_percentile": ("Betweenness", "integer"),
    "closeness_percentile": ("Closeness", "integer"),
    "eigenvector_percentile": ("Eigenvector", "integer"),
    "pagerank_percentile": ("PageRank", "integer"),
    "hub_regions": ("Regions as hub", "integer"),
    "is_tf": ("TF", "flag"),
    "term_id": ("Id", "text"),
    "term": ("Term", "prose"),
    "overlap": ("Hubs in it", "integer"),
    "term_size": ("Size", "integer"),
    "genes": ("Genes", "prose"),
    "rank": ("Rank", "integer"),
    "log2_fold_change": ("log₂ fold change", "decimal"),
    "share_inside": ("Detected inside", "share"),
    "share_outside": ("Detected outside", "share"),
}
_DIGITS = {"decimal": 4, "share": 3, "integer": 0}


@dataclass(frozen=True)
class Table:
    file: str
    rows: pd.DataFrame
    total: int

    @property
    def capped(self) -> bool:
        return len(self.rows) < self.total

    def as_data(self) -> list[dict[str, Any]]:
        """Column by column, which deflates far better than row by row."""
        columns = [(key, *_COLUMNS[key]) for key in self.rows]
        return [
            {"key": key, "label": label, "kind": kind, "values": json_values(self.rows[key], kind)}
            for key, label, kind in columns
        ]


def json_values(column: pd.Series, kind: str) -> list[Any]:
    if kind == "flag":
        return column.astype(int).tolist()
    if kind == "p":
        return [float(f"{p:.2g}") if np.isfinite(p) else None for p in column.astype(float)]
    if kind in _DIGITS:
        rounded = column.astype(float).round(_DIGITS[kind])
        return rounded.astype(object).where(np.isfinite(rounded), None).tolist()
    return column.fillna("").astype(str).tolist()


def listed_tables(results: Results) -> dict[str, Table]:
    """Each table has its most telling rows first, so that a cap drops the least."""

    def table(file: str, rows: pd.DataFrame, columns: str, cap: int = MAX_ROWS) -> Table:
        keys = [
            key for key in columns.split() if results.has_stability or key not in ("stability", "fragile")
        ]
        return Table(file, rows[keys].head(cap), len(rows))

    terms = ranked_terms(results)
    ranks = "betweenness_percentile closeness_percentile eigenvector_percentile pagerank_percentile"
    hub_columns = f"region gene degree {ranks} hub_regions is_tf stability"
    listed = {
        "edges": table(
            "networks/edges.tsv",
            results.edges,
            "region gene_a gene_b partial_correlation stability fragile n_regions",
            MAX_EDGES,
        ),
        "markers": table(
            "regions/markers.tsv",
            results.markers.sort_values("rank", kind="stable"),
            "region rank gene log2_fold_change share_inside share_outside",
        ),
        "genes": table(
            "genes/spatial_genes.tsv",
            results.genes[results.genes["selected"]].sort_values("log10_p", kind="stable"),
            "gene gene_id log10_p adjusted_p",
        ),
        "hubs": table("hubs/hubs.tsv", ranked_hubs(results.hubs), hub_columns),
        "whole_network_hubs": table(
            "hubs/whole_network.tsv", ranked_hubs(results.whole_network_hubs), hub_columns
        ),
        "go": table(
            "enrichment/go.tsv",
            terms.assign(genes=terms["genes"].astype(str).str.replace(";", ", ")),
            "region term term_id overlap term_size adjusted_p genes",
            MAX_TERMS,
        ),
    }
    if results.calls is not None:
        listed["differences"] = table(
            "compare/differential_edges.tsv",
            results.calls,
            "gene_a gene_b region_a region_b partial_a partial_b difference adjusted_p depth_confounded",
        )
    return listed
