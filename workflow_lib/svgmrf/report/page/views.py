"""All that the page's script needs for the views of a gene, a programme and a region."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import Colormap, to_hex

from svgmrf.report.canvas import GENE_COLOURS, SCORE_COLOURS
from svgmrf.report.genes import find_genes, other_names
from svgmrf.report.page.evidence import EVIDENCE
from svgmrf.report.page.maps import COUNTS, SCORE_STEPS, packed_maps
from svgmrf.report.page.questions import VIEWS
from svgmrf.report.page.tables import Table, listed_tables, pack_json
from svgmrf.report.results import Results, region_label
from svgmrf.tables.declaration import text

_LEAST_BYTES = 2_000_000
_RAMP_STEPS = 33
_MARKERS = 10  # of each region, that count as named


def view_data(results: Results, budget: int) -> tuple[dict[str, str], dict[str, Any]]:
    """Packed blocks of about `budget` bytes at most, and what had to be left out of them."""
    evidence = listed_tables(results, EVIDENCE)
    blocks = {f"table-view-{name}": table.packed() for name, table in evidence.items()}
    blocks["data"] = pack_json(_facts(results, evidence))
    blocks["aliases"] = pack_json(other_names(results).tolist())

    asked = {name: find_genes(results, name) for name in results.config["report"]["genes"]}
    first = sorted({column for columns in asked.values() for column in columns})
    order, n_named = _gene_order(results, evidence, first)
    room = max(budget - sum(map(len, blocks.values())), _LEAST_BYTES)
    maps = packed_maps(results, order, n_named, len(first), room)
    left_out = pd.DataFrame({"gene": results.tissue.genes.iloc[maps.left_out]})
    blocks["table-left_out"] = Table("", left_out, len(left_out), {"gene": text("")}).packed()
    unknown = [name for name, columns in asked.items() if not columns]
    return blocks | maps.blocks, {"left_out": len(left_out), "pooled": maps.pooled, "unknown": unknown}


def _gene_order(results: Results, evidence: dict[str, Table], asked: list[int]) -> tuple[np.ndarray, int]:
    """The genes' columns by their claim to a map, and how many of them the user or a result names."""
    genes = results.tissue.genes
    named = set(results.markers.query("rank <= @_MARKERS")["gene"])
    for name in ("programme_genes", "regulators", "specific_hubs", "states"):
        if name in evidence and "gene" in (rows := evidence[name].rows):
            named |= set(rows.loc[rows["called"].astype(bool), "gene"])
    claims = np.where(genes.isin(named), 1, 3)
    if "gene_tests" in evidence:
        tests = evidence["gene_tests"].rows
        claims[genes.isin(tests.loc[tests["called"].astype(bool), "gene"]) & (claims > 2)] = 2
    claims[asked] = 0
    pattern = genes.map(results.genes.drop_duplicates("gene").set_index("gene")["log10_p"]).astype(float)
    return np.lexsort([pattern.fillna(0), claims]), int((claims < 2).sum())


def _facts(results: Results, evidence: dict[str, Table]) -> dict[str, Any]:
    sizes = results.tissue.spots["region"].value_counts()
    depths = results.depth["total_counts"].groupby(results.tissue.spots["region"]).median()
    about = ["programme", "title", "marks", "colour", "label_genes", "flag_reason", "stability"]
    return {
        "spot": results.spot,
        "spots": len(results.tissue.spots),
        "genes": results.tissue.genes.tolist(),
        "regions": [
            {"id": name, "title": results.region_title(name), "short": region_label(name), "colour": colour}
            | {"spots": int(sizes[name]), "depth": int(depths[name])}
            for name, colour in results.colours.items()
        ],
        "programmes": results.programmes[about]
        .rename(columns={"programme": "id"})
        .fillna(0)
        .to_dict("records"),
        "views": {
            view: [question._asdict() for question in questions if question.table in evidence]
            for view, questions in VIEWS.items()
        },
        "evidence": {name: {"file": table.file, "capped": table.capped} for name, table in evidence.items()},
        "counts": COUNTS.tolist(),
        "scoreSteps": SCORE_STEPS,
        "geneRamp": _ramp(GENE_COLOURS),
        "scoreRamp": _ramp(SCORE_COLOURS),
    }


def _ramp(colours: Colormap) -> list[str]:
    return [to_hex(colour) for colour in colours(np.linspace(0, 1, _RAMP_STEPS))]
