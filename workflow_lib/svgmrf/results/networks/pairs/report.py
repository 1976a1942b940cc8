"""Figure and text of the coupled pairs."""

from collections import Counter
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from svgmrf.report.declaration import Drawing, Listing, Part, as_rows, has_rows
from svgmrf.report.figures.network_panels import (
    one_network,
)
from svgmrf.report.figures.sheet import Lent
from svgmrf.report.results import Results
from svgmrf.tables.declaration import PROGRAMME, number
from svgmrf.tables.edges import PAIR, gene_degrees

_PAIRS_OF_A_GENE = 2
COUPLED_PAIRS = 70
_LEADING_PAIRS = 12


def coupled_pairs(results: Results, ax: Lent = None, *, n_edges: int | None = None) -> Figure:
    """The most significant coupled pairs as a network, but for those that only lead one programme."""
    pairs = ranked_pairs(results)
    pairs = pairs[pairs["programme"] == ""] if (pairs["programme"] == "").any() else pairs
    edges = pairs.head(n_edges or COUPLED_PAIRS).rename(columns={"correlation": "partial_correlation"})
    edges = edges.assign(direct=edges["direct_in"] > 0, programme="", coupled=False, fragile=False)
    return one_network(
        results, ax, "Genes that move together beyond the programmes", edges, gene_degrees(pairs)
    )


def direct_pairs(results: Results) -> pd.DataFrame:
    """Each pair that is a direct edge, with the number of `regions` where it is. The most regions first."""
    direct = results.edges[results.edges["direct"]]
    direct = direct.assign(regions=direct.groupby(PAIR)["region"].transform("size")).drop_duplicates(PAIR)
    return direct.sort_values(["fragile", "regions"], ascending=[True, False], kind="stable")


def ranked_pairs(results: Results) -> pd.DataFrame:
    """With the `programme` that has both genes, if any, and the regions in which each is a direct edge.

    Those of no programme come first, since the others only lead theirs; then the most significant.
    """
    pairs = results.table("coupled_pairs").sort_values("p", kind="stable")
    members = results.table("programme_genes")[["programme", "gene"]]
    within = pairs[PAIR].merge(members.rename(columns={"gene": "gene_a"}))
    within = within.merge(members.rename(columns={"gene": "gene_b"})).drop_duplicates(PAIR)
    pairs = pairs.merge(within, how="left").merge(direct_pairs(results)[[*PAIR, "regions"]], how="left")
    pairs = pairs.assign(
        programme=pairs["programme"].fillna(""), direct_in=pairs.pop("regions").fillna(0).astype(int)
    )
    return pairs.sort_values("programme", key=lambda names: names != "", kind="stable")


def varied_pairs(pairs: pd.DataFrame, n: int) -> pd.DataFrame:
    """The first `n`, passing over genes that have had their turn, so that one family cannot fill a list."""
    seen: Counter[str] = Counter()
    kept = []
    for place, genes in enumerate(zip(pairs["gene_a"], pairs["gene_b"], strict=True)):
        if max(seen[gene] for gene in genes) < _PAIRS_OF_A_GENE:
            seen.update(genes)
            kept.append(place)
        if len(kept) == n:
            break
    return pairs.iloc[kept]


def quoted(results: Results) -> dict[str, Any]:
    pairs = ranked_pairs(results)
    apart = pairs[pairs["programme"] == ""]
    return {
        "coupled": len(pairs),
        "surprising": len(apart),
        "best_pairs": as_rows(varied_pairs(apart, _LEADING_PAIRS)),
        "direct": len(direct_pairs(results)),
    }


def _listing(*, within: bool) -> Listing:
    def rows(results: Results) -> pd.DataFrame:
        pairs = ranked_pairs(results)
        pairs = pairs[(pairs["programme"] != "") == within]
        return pairs if results.table("edges")["direct"].notna().any() else pairs.assign(direct_in=None)

    further = {"direct_in": number("", "Regions where direct", "integer"), **PROGRAMME}
    return Listing(
        "coupled_pairs", "gene_a gene_b programme correlation adjusted_p direct_in", rows, further=further
    )


REPORT = Part(
    figures={
        "coupled_pairs": Drawing(
            coupled_pairs,
            "coupled_pairs",
            has_rows("coupled_pairs"),
            "No pair of genes is coupled.",
            "n_edges=30",
        )
    },
    listings={"pairs": _listing(within=False), "leading_pairs": _listing(within=True)},
    quoted=quoted,
)
