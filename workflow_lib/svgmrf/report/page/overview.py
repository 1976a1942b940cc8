"""The figures that the page's sentences quote."""

import json
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from svgmrf.report.findings import enriched_terms, leading_hubs, of_region, top_differences
from svgmrf.report.programme_findings import RAISED
from svgmrf.report.results import Results
from svgmrf.tables.edges import PAIR, gene_degrees


def overview(results: Results) -> dict[str, Any]:
    edges, calls = results.edges, results.calls
    trusted = None if calls is None else calls[~calls["depth_confounded"]]
    hubs, terms = leading_hubs(results.hubs, results.config["hubs"]["top_fraction"]), enriched_terms(results)
    stable = edges[~edges["fragile"]]
    stable = stable.assign(regions=stable.groupby(PAIR)["region"].transform("size"))
    scale = results.deltacon_scale
    examples = [results.table("coupled_pairs")["gene_a"], edges["gene_a"], results.markers["gene"]]
    examples.insert(1, results.table("programme_genes")["gene"])
    return {
        "spots": len(results.tissue.spots),
        # The stages call every row of the counts a spot.
        "warnings": [re.sub(r"\bspot(?=s?\b)", results.spot, text) for text in results.run["warnings"]],
        "sections": len(results.tissue.sections),
        "blocks": results.tissue.spots["block"].nunique(),
        "own_labels": bool(results.config["regions"]["labels"]) or not results.source.record("regions"),
        "genes": int(results.genes["selected"].sum()),
        "connected_genes": len(gene_degrees(edges)),
        "edges": len(edges),
        "pairs": len(edges.drop_duplicates(PAIR)),
        "stable": len(stable),
        "best_edges": list(stable.drop_duplicates(PAIR).head(8).itertuples()),
        "base": len(results.base_network),
        "differing_pairs": None if trusted is None else len(trusted.drop_duplicates(PAIR)),
        "confounded": 0 if calls is None else int(calls["depth_confounded"].sum()),
        "comparisons": 0 if results.differential is None else int(results.differential["p"].notna().sum()),
        "differences": [row for row in top_differences(results, 3).itertuples() if not row.depth_confounded],
        "hubs": hubs["gene"].nunique(),
        "hub_scores": bool(results.whole_network_hubs["hub_score"].notna().any()),
        "terms": len(terms),
        "similarity": results.deltacon["similarity"].median(),
        "scale": {} if scale is None else scale.groupby("kind")["similarity"].median().to_dict(),
        "regions": [_region(results, name, hubs, terms) for name in results.regions],
        "example": next((genes.iloc[0] for genes in examples if len(genes)), ""),
    }


def _region(results: Results, name: str, hubs: pd.DataFrame, terms: pd.DataFrame) -> dict[str, Any]:
    depth = results.depth[results.tissue.spots["region"] == name]
    levels = of_region(results.table("programmes_by_region"), name)
    stable = results.programmes.index[results.programmes["stable"]]
    raised = levels[levels["programme"].isin(stable) & (levels["level"] > RAISED)].nlargest(3, "level")
    cell_types = []
    if results.cell_types is not None:
        cell_types = list(of_region(results.cell_types, name).nlargest(2, "proportion").itertuples())
    return {
        "region": name,
        "spots": len(depth),
        "median_counts": depth["total_counts"].median(),
        "median_genes": depth["detected_genes"].median(),
        "network": next(iter(of_region(results.summary, name).to_dict("records")), None),
        "programmes": list(raised["programme"]),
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
