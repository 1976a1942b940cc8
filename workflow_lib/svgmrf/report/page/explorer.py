"""What the gene explorer needs: every gene's name, and maps of genes and programmes within a size budget."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import Colormap, to_hex
from scipy import sparse

from svgmrf.report.canvas import SCORE_COLOURS, region_numbers, score_range
from svgmrf.report.page.tables import json_values, pack, pack_json
from svgmrf.report.results import Results
from svgmrf.report.tissue import Section

LEVELS = 16  # two values to a byte
MAX_VALUES = 24_000_000  # genes x squares, which bounds memory here and in the browser
MAX_PACKED_BYTES = 7_000_000
_MAX_SQUARES = 60_000
_MARKERS_PER_REGION = 20
_PACKED_BYTES_PER_MEAN = 0.62  # means hardly deflate
_LEAST_BYTES = 1_000_000
_UNITS = 20  # whole numbers to the width of a square


def explorer_data(results: Results, budget: int | None = None) -> tuple[dict[str, Any], str]:
    """The explorer's facts, and its packed expression: one row of half-bytes for each mapped gene.

    Packed, the two take at most `budget` bytes.
    """
    tissue = results.tissue
    tests = results.genes.drop_duplicates("gene").set_index("gene").reindex(tissue.genes.to_numpy())
    analysed = [*results.edges["gene_a"], *results.edges["gene_b"]]
    analysed += [*results.table("coupled_pairs")[["gene_a", "gene_b"]].to_numpy().ravel()]
    selected = tests["selected"].eq(True).to_numpy() | tissue.genes.isin(set(analysed)).to_numpy()
    markers = results.markers.sort_values("rank").groupby("region").head(_MARKERS_PER_REGION)["gene"]
    named = {*markers, *results.programme_of.index, *results.table("regulators")["gene"]}
    mapped = np.flatnonzero(selected | tissue.genes.isin(named).to_numpy())
    facts = _facts(results) | {
        "genes": {
            "names": tissue.genes.tolist(),
            "ids": ["" if gene_id == name else gene_id for gene_id, name in tissue.genes.items()],
            "selected": selected.astype(int).tolist(),
            "adjustedP": json_values(tests["adjusted_p"], "p"),
        },
        "mapped": mapped.tolist(),
    }
    most = min(MAX_VALUES // max(len(mapped), 1), _MAX_SQUARES)
    room = MAX_PACKED_BYTES if budget is None else min(MAX_PACKED_BYTES, max(budget, _LEAST_BYTES))
    if most < len(tissue.spots):
        # A good first guess spares a second pass over the counts.
        most = max(min(most, int(0.9 * room / _PACKED_BYTES_PER_MEAN / (len(mapped) + 30))), 1)
    while True:
        maps, packed = _maps(results, mapped, most)
        n_squares = sum(len(section["x"]) for section in maps["sections"])
        spare = (
            room if budget is None else min(room, max(budget - len(pack_json(facts | maps)), _LEAST_BYTES))
        )
        if len(packed) <= spare or most <= len(tissue.sections):
            return facts | maps, packed
        most = max(int(0.8 * n_squares * spare / len(packed)), 1)


def _facts(results: Results) -> dict[str, Any]:
    return {
        "spot": results.spot,
        "regions": [
            {"name": r, "label": results.region_title(r), "colour": results.colours[r]}
            for r in results.regions
        ],
        "ownGeneList": bool(results.config["genes"]["list"]),
        "geneAlpha": results.config["genes"]["alpha"],
        "has": {
            name: results.has(name) for name in ("spatial_genes", "programmes", "coupled_pairs", "edges")
        },
        "edgesInRun": len(results.edges),
        "callsInRun": 0 if results.calls is None else len(results.calls),
        "ramp": _ramp(colormaps["viridis"]),
        "scoreRamp": _ramp(SCORE_COLOURS),
    }


def _ramp(colours: Colormap) -> list[str]:
    return [to_hex(colour) for colour in colours(np.linspace(0, 1, LEVELS))]


def _maps(results: Results, genes: np.ndarray, most: int) -> tuple[dict[str, Any], str]:
    region = region_numbers(results)
    square, sections = squares(results.tissue.sections, region, most)
    means, detected = _pool(results, genes, square, region)
    levels, ranges = _quantise(means)
    maps = {
        "ranges": np.expm1(ranges.astype(float)).round(2).tolist(),
        "detected": (100 * detected.T).round(1).tolist(),
        "sections": sections,
        "pooled": len(means) < len(region),
        "programmes": _programmes(results, square),
    }
    return maps, pack(levels.tobytes())


def _programmes(results: Results, square: np.ndarray) -> list[dict[str, Any]]:
    """`levels` has a hexadecimal digit for each square."""
    by_square, found = averager(square), []
    for name, programme in results.programmes.iterrows():
        means = by_square @ np.nan_to_num(results.scores[name].to_numpy(np.float32))
        limit = score_range(means)
        levels = np.clip((means / limit + 1) * LEVELS / 2, 0, LEVELS - 1).astype(np.uint8)
        about = {
            "id": name,
            "name": programme["title"],
            "term": programme["term"],
            "stable": programme["stable"],
        }
        found.append(about | {"fold": round(2**limit, 1), "levels": levels.tobytes().hex()[1::2]})
    return found


def _pool(
    results: Results, genes: np.ndarray, square: np.ndarray, region: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Mean expression of each square, and the share of each region's spots that detect each gene."""
    by_square, by_region = averager(square), averager(region)
    means = np.zeros((by_square.shape[0], len(genes)), np.float32)
    detected = np.zeros((by_region.shape[0], len(genes)))
    for rows, values in results.tissue.expression(genes) if len(genes) else []:
        touched = np.unique(square[rows])
        dense = values.toarray()
        means[touched] += by_square[:, rows].tocsr()[touched] @ dense
        detected += by_region[:, rows] @ (dense > 0)
    return means, detected


def _quantise(means: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Levels, two to a byte, and the range that they span for each gene. Only its low end gets level 0."""
    by_gene = np.sort(means.T, axis=1)
    outliers = len(means) // 200
    low, high = by_gene[:, [outliers]], by_gene[:, [-1 - outliers]]
    high = np.where(high > low, high, by_gene[:, -1:])
    scaled = np.rint((means.T - low) * ((LEVELS - 1) / np.maximum(high - low, 1e-9))).clip(1, LEVELS - 1)
    levels = np.pad(scaled.astype(np.uint8) * (low < means.T), ((0, 0), (0, len(means) % 2)))
    return levels[:, ::2] | levels[:, 1::2] << 4, np.hstack([low, high])


def squares(
    sections: list[Section], region: np.ndarray, most: int
) -> tuple[np.ndarray, list[dict[str, Any]]]:
    """Each spot's square, and the squares of each section. With at most `most` spots, each has its own."""
    width = max(1.0, float(np.sqrt(len(region) / most)))  # in spot spacings
    while True:
        grids = [_grid(section, width) for section in sections]
        excess = sum(len(xy) for xy, _ in grids) / max(most, len(sections))
        if excess <= 1:
            break
        width *= max(1.05, np.sqrt(excess))
    square, drawn, start = np.empty(len(region), int), [], 0
    for section, (xy, member) in zip(sections, grids, strict=True):
        square[section.rows] = start + member
        votes = sparse.coo_matrix((np.ones(len(member)), (member, region[section.rows]))).toarray()
        x, y = ((xy - xy.min(axis=0)) * _UNITS).round().astype(int).T.tolist()
        own = {"name": section.name, "start": start, "x": x, "y": y, "size": _UNITS}
        if width == 1 and section.areas is not None:
            own["sizes"] = np.rint(section.diameters / section.pitch * _UNITS).astype(int).tolist()
        drawn.append(own | {"region": votes.argmax(1).tolist()})
        start += len(xy)
    return square, drawn


def _grid(section: Section, width: float) -> tuple[np.ndarray, np.ndarray]:
    """The squares' positions, in their widths, and each spot's square."""
    xy = (section.xy - section.xy.min(axis=0)) / (section.pitch * width)
    if width == 1:
        return xy, np.arange(len(xy))
    cells = xy.astype(np.int64)
    member, _ = pd.factorize(cells[:, 0] * (cells[:, 1].max() + 1) + cells[:, 1])
    return cells[np.unique(member, return_index=True)[1]], member


def averager(group: np.ndarray) -> sparse.csc_matrix:
    weights = (1 / np.bincount(group)[group]).astype(np.float32)
    return sparse.csc_matrix((weights, (group, np.arange(len(group)))))
