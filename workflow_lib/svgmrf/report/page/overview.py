"""The figures that the page's sentences quote."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd

from svgmrf.report.findings import enriched_terms, of_region, ranked_hubs, top_differences
from svgmrf.report.results import Results
from svgmrf.tables.edges import PAIR, gene_degrees


def overview(results: Results) -> dict[str, Any]:
    edges, calls = results.edges, results.calls
    trusted = None if calls is None else calls[~calls["depth_confounded"]]
    hubs, terms = ranked_hubs(results.hubs), enriched_terms(results)
    stable = edges[~edges["fragile"]]
    stable = stable.assign(regions=stable.groupby(PAIR)["region"].transform("size"))
    scale = results.deltacon_scale
    return {
        "spots": len(results.tissue.spots),
        "sections": len(results.tissue.sections),
        "blocks": results.tissue.spots["block"].nunique(),
        "genes": int(results.genes["selected"].sum()),
        "connected_genes": len(gene_degrees(edges)),
        "edges": len(edges),
        "pairs": len(edges.drop_duplicates(PAIR)),
        "stable": len(stable),
        "best_edges": list(stable.drop_duplicates(PAIR).head(9).itertuples()),
        "base": len(results.base_network),
        "differing_pairs": None if trusted is None else len(trusted.drop_duplicates(PAIR)),
        "confounded": 0 if calls is None else int(calls["depth_confounded"].sum()),
        "comparisons": 0 if results.differential is None else int(results.differential["p"].notna().sum()),
        "differences": [row for row in top_differences(results, 3).itertuples() if not row.depth_confounded],
        "hubs": hubs["gene"].nunique(),
        "terms": len(terms),
        "similarity": results.deltacon["similarity"].median(),
        "scale": {} if scale is None else scale.groupby("kind")["similarity"].median().to_dict(),
        "regions": [_region(results, row, hubs, terms) for row in results.summary.to_dict("records")],
        "example": next(iter([*edges["gene_a"].head(1), *results.markers["gene"].head(1)]), ""),
    }


def _region(
    results: Results, summary: dict[Any, Any], hubs: pd.DataFrame, terms: pd.DataFrame
) -> dict[str, Any]:
    name = summary["region"]
    cell_types = []
    if results.cell_types is not None:
        cell_types = list(of_region(results.cell_types, name).nlargest(2, "proportion").itertuples())
    return {
        **summary,
        "stable": int((~of_region(results.edges, name)["fragile"]).sum()),
        "markers": list(of_region(results.markers, name).sort_values("rank")["gene"].head(6)),
        "hubs": list(of_region(hubs, name)["gene"].head(4)),
        "terms": list(of_region(terms, name)["term"].head(1)),
        "cell_types": cell_types,
    }


def flat_settings(config: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each setting as `--set` would name it."""
    for key, value in config.items():
        if isinstance(value, dict):
            yield from flat_settings(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
