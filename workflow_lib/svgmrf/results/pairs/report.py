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
from svgmrf.tables.declaration import number
from svgmrf.tables.edges import PAIR, gene_degrees

_PAIRS_OF_A_GENE = 2
COUPLED_PAIRS = 70
_LEADING_PAIRS, _LEADING_DIRECT = 8, 4


def coupled_pairs(results: Results, ax: Lent = None, *, n_edges: int | None = None) -> Figure:
    """The surest coupled pairs, as a network whose genes are coloured by programme."""
    pairs = ranked_pairs(results)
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
    """Surest first, with the number of regions in which each is also a direct edge."""
    pairs = results.table("coupled_pairs").sort_values("p", kind="stable")
    pairs = pairs.merge(direct_pairs(results)[[*PAIR, "regions"]], on=PAIR, how="left")
    return pairs.assign(direct_in=pairs.pop("regions").fillna(0).astype(int))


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
    pairs, direct = ranked_pairs(results), direct_pairs(results)
    best = varied_pairs(pairs, _LEADING_PAIRS)
    listed = pd.MultiIndex.from_frame(direct[PAIR]).isin(pd.MultiIndex.from_frame(best[PAIR]))
    return {
        "coupled": len(pairs),
        "best_pairs": as_rows(best),
        "direct": len(direct),
        "best_direct": as_rows(
            varied_pairs(direct[~listed], _LEADING_DIRECT if len(pairs) else _LEADING_PAIRS)
        ),
    }


def _listed(results: Results) -> pd.DataFrame:
    pairs = ranked_pairs(results)
    return pairs if results.table("edges")["direct"].notna().any() else pairs.assign(direct_in=None)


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
    listings={
        "pairs": Listing(
            "coupled_pairs",
            "gene_a gene_b correlation adjusted_p direct_in",
            _listed,
            further={"direct_in": number("", "Regions where direct", "integer")},
        )
    },
    quoted=quoted,
)
