"""The tables that the page lets a reader search and sort."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from svgmrf.report.findings import leading_hubs, ranked_terms
from svgmrf.report.page.headings import HEADINGS
from svgmrf.report.programme_findings import coupled_pairs, programme_calls
from svgmrf.report.results import Results
from svgmrf.tables.columns import TABLES

MAX_EDGES = 150_000
MAX_ROWS = 20_000
MAX_TERMS = 3_000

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
        columns = [(key, *HEADINGS[key]) for key in self.rows]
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
    edges = results.table("edges")
    unasked = {mark for mark in ("coupled", "direct") if edges[mark].isna().all()}
    unasked |= {"direct_in"} if "direct" in unasked else set()
    unasked |= set() if results.has_stability else {"stability", "fragile"}
    unasked |= set() if results.whole_network_hubs["hub_score"].notna().any() else {"hub_score", "mean_count"}
    unasked |= set() if len(results.programmes) else {"programme"}

    def table(name: str, columns: str, rows: pd.DataFrame | None = None, cap: int = MAX_ROWS) -> Table:
        rows = results.table(name) if rows is None else rows
        keys = [key for key in columns.split() if key not in unasked]
        return Table(TABLES[name].path, rows[keys].head(cap), len(rows))

    ranks = "betweenness_percentile closeness_percentile eigenvector_percentile pagerank_percentile"
    hubs = f"region gene hub_score mean_count degree {ranks} hub_regions is_tf stability"
    top = results.config["hubs"]["top_fraction"]
    sides = "condition_a condition_b {} adjusted_p patients_a patients_b"
    found = "found_in patients found_patients"
    terms = results.table("programme_terms").sort_values("adjusted_p", kind="stable")
    listed = {
        "edges": table(
            "edges",
            "region gene_a gene_b partial_correlation programme coupled direct stability fragile n_regions",
            results.edges,
            MAX_EDGES,
        ),
        "markers": table(
            "markers",
            "region rank gene log2_fold_change share_inside share_outside",
            results.markers.sort_values("rank", kind="stable"),
        ),
        "genes": table(
            "spatial_genes",
            "gene gene_id log10_p adjusted_p",
            results.genes[results.genes["selected"]].sort_values("log10_p", kind="stable"),
        ),
        "hubs": table("hubs", hubs, leading_hubs(results.hubs, top)),
        "whole_network_hubs": table(
            "whole_network_hubs", hubs, leading_hubs(results.whole_network_hubs, top)
        ),
        "go": table(
            "hub_terms",
            "region term term_id overlap term_size adjusted_p genes",
            _spaced(ranked_terms(results)),
            MAX_TERMS,
        ),
        "members": table("programme_genes", "programme gene loading"),
        "programme_terms": table(
            "programme_terms",
            "programme term term_id members_in term_size adjusted_p genes",
            _spaced(terms).rename(columns={"overlap": "members_in"}),
            MAX_TERMS,
        ),
        "programmes_by_region": table("programmes_by_region", "programme region level strength"),
        "programme_differences": table(
            "differential_programmes",
            "programme region_a region_b strength_a strength_b log2_ratio adjusted_p",
            programme_calls(results),
        ),
        "pairs": table(
            "coupled_pairs", "gene_a gene_b correlation adjusted_p direct_in", coupled_pairs(results)
        ),
        "programme_tests": table("programme_tests", "programme measure " + sides.format("effect")),
        "pair_tests": table("pair_tests", "gene_a gene_b " + sides.format("difference")),
        "region_tests": table("region_tests", "region " + sides.format("effect")),
        "shared_programmes": table("shared_programmes", f"programme {found}"),
        "shared_pairs": table("shared_pairs", f"gene_a gene_b {found}"),
    }
    if results.calls is not None:
        listed["differences"] = table(
            "differential_edges",
            "gene_a gene_b region_a region_b partial_a partial_b difference adjusted_p depth_confounded",
            results.calls,
        )
    return listed


def _spaced(terms: pd.DataFrame) -> pd.DataFrame:
    return terms.assign(genes=terms["genes"].astype(str).str.replace(";", ", "))
