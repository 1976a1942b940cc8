"""What the gene explorer needs: every gene's name, and expression on the tissue within a size budget."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex
from scipy import sparse

from svgmrf.report.page.packing import pack
from svgmrf.report.page.tables import json_values
from svgmrf.report.results import Results, region_label
from svgmrf.report.tissue import Section

LEVELS = 16  # two values to a byte
MAX_VALUES = 24_000_000  # genes x tiles, which bounds memory here and in the browser
MAX_PACKED_BYTES = 7_000_000
_MAX_TILES = 60_000
_MARKERS_PER_REGION = 20


def explorer_data(results: Results) -> tuple[dict[str, Any], str]:
    """The explorer's facts, and its packed expression: one row of half-bytes for each mapped gene."""
    tissue = results.tissue
    names = tissue.genes.to_numpy()
    tests = results.genes.set_index("gene").reindex(names)
    selected = tests["selected"].eq(True).to_numpy()
    markers = results.markers.sort_values("rank").groupby("region").head(_MARKERS_PER_REGION)["gene"]
    mapped = np.flatnonzero(selected | tissue.genes.isin(markers).to_numpy())
    region = tissue.spots["region"].map(results.regions.index).to_numpy(int)

    most = min(MAX_VALUES // max(len(mapped), 1), _MAX_TILES)
    while True:
        tile, sections = _tiles(tissue.sections, region, most)
        means, detected = _pool(results, mapped, tile, region)
        levels, ranges = _quantise(means)
        packed = pack(levels.tobytes())
        if len(packed) <= MAX_PACKED_BYTES or most <= len(sections):
            break
        most = int(0.8 * min(most, len(means)) * MAX_PACKED_BYTES / len(packed))
    data = {
        "regions": [
            {"name": r, "label": region_label(r), "colour": results.colours[r]} for r in results.regions
        ],
        "genes": {
            "names": names.tolist(),
            "ids": ["" if gene_id == name else gene_id for gene_id, name in tissue.genes.items()],
            "selected": selected.astype(int).tolist(),
            "adjustedP": json_values(tests["adjusted_p"], "p"),
        },
        "ownGeneList": bool(results.config["genes"]["list"]),
        "geneAlpha": results.config["genes"]["alpha"],
        "edgesInRun": len(results.edges),
        "callsInRun": 0 if results.calls is None else len(results.calls),
        "mapped": mapped.tolist(),
        "ranges": np.expm1(ranges.astype(float)).round(2).tolist(),
        "detected": (100 * detected.T).round(1).tolist(),
        "sections": sections,
        "pooled": len(means) < len(region),
        "ramp": [to_hex(colour) for colour in colormaps["viridis"](np.linspace(0, 1, LEVELS))],
    }
    return data, packed


def _tiles(sections: list[Section], region: np.ndarray, most: int) -> tuple[np.ndarray, list[dict[str, Any]]]:
    """Each spot's tile, and the tiles of each section. A tile is one spot, if there are at most `most`."""
    width = max(1.0, float(np.sqrt(len(region) / most)))  # in spot spacings
    while True:
        grids = [_grid(section, width) for section in sections]
        if sum(len(xy) for xy, _ in grids) <= max(most, len(sections)):
            break
        width *= 1.1
    tile, drawn, start = np.empty(len(region), int), [], 0
    for section, (xy, member) in zip(sections, grids, strict=True):
        tile[section.rows] = start + member
        votes = sparse.coo_matrix((np.ones(len(member)), (member, region[section.rows]))).toarray()
        x, y = ((xy - xy.min(axis=0)) * 20).round().astype(int).T.tolist()
        drawn.append(
            {
                "name": section.name,
                "start": start,
                "x": x,
                "y": y,
                "size": 20,
                "region": votes.argmax(1).tolist(),
            }
        )
        start += len(xy)
    return tile, drawn


def _grid(section: Section, width: float) -> tuple[np.ndarray, np.ndarray]:
    """Tile positions in tile widths, and each spot's tile."""
    xy = (section.xy - section.xy.min(axis=0)) / (section.pitch * width)
    if width == 1:
        return xy, np.arange(len(xy))
    cells = xy.astype(np.int64)
    member, _ = pd.factorize(cells[:, 0] * (cells[:, 1].max() + 1) + cells[:, 1])
    return cells[np.unique(member, return_index=True)[1]], member


def _pool(
    results: Results, genes: np.ndarray, tile: np.ndarray, region: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Mean expression of each tile, and the share of each region's spots that detect each gene."""
    by_tile, by_region = _averager(tile), _averager(region)
    means = np.zeros((by_tile.shape[0], len(genes)), np.float32)
    detected = np.zeros((by_region.shape[0], len(genes)))
    for rows, values in results.tissue.expression(genes):
        touched = np.unique(tile[rows])
        dense = values.toarray()
        means[touched] += by_tile[:, rows].tocsr()[touched] @ dense
        detected += by_region[:, rows] @ (dense > 0)
    return means, detected


def _averager(group: np.ndarray) -> sparse.csc_matrix:
    weights = (1 / np.bincount(group)[group]).astype(np.float32)
    return sparse.csc_matrix((weights, (group, np.arange(len(group)))))


def _quantise(means: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Levels, two to a byte, and the range that they span for each gene. Only its low end gets level 0."""
    by_gene = np.sort(means.T, axis=1)
    outliers = len(means) // 200
    low, high = by_gene[:, [outliers]], by_gene[:, [-1 - outliers]]
    high = np.where(high > low, high, by_gene[:, -1:])
    scaled = np.rint((means.T - low) * ((LEVELS - 1) / np.maximum(high - low, 1e-9))).clip(1, LEVELS - 1)
    levels = np.pad(scaled.astype(np.uint8) * (low < means.T), ((0, 0), (0, len(means) % 2)))
    return levels[:, ::2] | levels[:, 1::2] << 4, np.hstack([low, high])
