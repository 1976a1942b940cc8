"""Figures of the cell types."""

import math
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from svgmrf.report.declaration import MAX_PANELS, Drawing, Part, as_rows
from svgmrf.report.figures import style
from svgmrf.report.figures.sheet import Lent, Names, pick, single
from svgmrf.report.figures.style import INK, plain
from svgmrf.report.figures.tissue_panels import (
    map_grid,
    picked_sections,
    show,
)
from svgmrf.report.results import Results


def cell_types(
    results: Results, ax: Lent = None, *, cell_type: Names = None, section: Names = None
) -> Figure:
    """The estimated share of each cell type on the tissue, the commonest type first."""
    assert results.proportions is not None
    commonest = results.proportions.mean().sort_values(ascending=False, kind="stable").index
    types = pick("cell_type", cell_type, list(commonest), MAX_PANELS)
    sheet, canvas = map_grid(ax, len(types), picked_sections(results, section), footer=0.65)
    scale = ScalarMappable(Normalize(0, 1), "viridis")
    for axes, name in sheet.each(types):
        axes.set_title(plain(name, math.floor(10 * style.inches(axes)[0]) + 2))
        show(
            axes,
            canvas,
            canvas.heat(canvas.means(results.proportions[name].to_numpy()), scale),
            names=name == types[0],
        )
    sheet.colour_bar(scale, f"Estimated share of the {results.spot}")
    return sheet.figure


def cell_types_by_region(results: Results, ax: Lent = None) -> Figure:
    """The mean share of each cell type in each region."""
    assert results.cell_types is not None
    regions = results.regions[:MAX_PANELS]
    shares = results.cell_types.pivot(index="region", columns="cell_type", values="proportion")
    shares = shares.reindex(regions)[shares.mean().nlargest(MAX_PANELS).index]
    sheet = single(ax, 1.5 + 0.32 * len(regions))
    (axes,) = sheet.axes
    axes.pcolormesh(shares.to_numpy(), cmap="Greys", vmin=0, vmax=1, edgecolors="white", shading="auto")
    for (line, column), share in np.ndenumerate(shares.to_numpy()):
        text, colour = "–" if np.isnan(share) else f"{share:.0%}", "white" if share > 0.55 else INK
        axes.text(
            column + 0.5, line + 0.5, text, ha="center", va="center", size=8, color=colour, in_layout=False
        )
    names = [plain(name) for name in shares]
    axes.set_xticks(np.arange(len(names)) + 0.5, names, rotation=30, ha="right", rotation_mode="anchor")
    axes.set_yticks(np.arange(len(regions)) + 0.5, [style.region_name(region, results) for region in regions])
    axes.set_ylim(len(regions), 0)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    return sheet.figure


def quoted(results: Results) -> dict[str, Any]:
    leading = results.table("cell_types_by_region").sort_values("proportion", ascending=False, kind="stable")
    return {"cell_types_in": {name: as_rows(own.head(2)) for name, own in leading.groupby("region")}}


REPORT = Part(
    figures={
        "cell_types": Drawing(
            cell_types,
            "cell_types",
            lambda r: r.proportions is not None and r.proportions.notna().any(axis=None),
            "No spot has an estimate of its cell types.",
            'cell_type="T cell"',
        ),
        "cell_types_by_region": Drawing(
            cell_types_by_region,
            "cell_types_by_region",
            lambda r: r.cell_types is not None and len(r.cell_types),
            "No region has an estimate of its cell types.",
        ),
    },
    quoted=quoted,
)
