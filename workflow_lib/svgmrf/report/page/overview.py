"""The figures that the page's sentences quote."""

import json
import re
from collections.abc import Iterator
from typing import Any

from svgmrf.report.catalogue import PARTS
from svgmrf.report.results import Results


def overview(results: Results) -> dict[str, Any]:
    examples = [results.table("coupled_pairs")["gene_a"], results.table("programme_genes")["gene"]]
    examples += [results.edges["gene_a"], results.markers["gene"]]
    found = {
        "spots": len(results.tissue.spots),
        # The stages call every row of the counts a spot.
        "warnings": [re.sub(r"\bspot(?=s?\b)", results.spot, text) for text in results.run["warnings"]],
        "sections": len(results.tissue.sections),
        "blocks": results.tissue.spots["block"].nunique(),
        "example": next((genes.iloc[0] for genes in examples if len(genes)), ""),
    }
    for part in PARTS.values():
        found |= part.quoted(results)
    return found


def flat_settings(config: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each setting as `--set` would name it."""
    for key, value in config.items():
        if isinstance(value, dict):
            yield from flat_settings(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
