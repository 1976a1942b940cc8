"""Regions, depth and cell types, drawn on the tissue."""

import math

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from svgmrf.report.canvas import section_aspect
from svgmrf.report.catalogue import MAX_PANELS
from svgmrf.report.figures import style
from svgmrf.report.figures.sheet import Lent, Names, grid, key_height, lent, pick
from svgmrf.report.figures.style import MUTED, plain
from svgmrf.report.figures.tissue_panels import (
    canvas_for,
    histology,
    map_grid,
    name_regions,
    picked_sections,
    scale_bar,
    show,
)
from svgmrf.report.paints import alternative_colours, spot_colours
from svgmrf.report.results import Results

DEPTH_MEASURES = {"total_counts": "Counts", "detected_genes": "Detected genes"}


def regions(results: Results, ax: Lent = None, *, section: Names = None) -> Figure:
    """The regions on the tissue, with a panel for each section."""
    sections = picked_sections(results, section)
    # Where there is room, the bare image stands beside the regions, so that histology can be compared.
    views = [
        ([own], bare)
        for own in sections
        for bare in (True, False)
        if not bare or (own.image is not None and len(sections) <= 4 and ax is None)
    ]
    if ax is not None and len(lent(ax, len(views)).axes) == 1:
        views = [(sections, False)]
    key, aspect = style.region_key(results)[0], section_aspect(sections)
    columns = _columns(len(views))
    sheet = grid(ax, len(views), columns, footer=key_height(key), aspect=aspect, widest=min(7 / aspect, 11))
    labels, colours = results.tissue.spots["region"].to_numpy(), spot_colours(results)
    for axes, (shown, bare) in sheet.each(views):
        on_image = len(shown) == 1 and shown[0].image is not None and not results.tissue.single_cells
        canvas = canvas_for(sheet, axes, shown, fill=0.88 if on_image else None)
        if len(shown) == 1:
            axes.set_title(plain(shown[0].name) + (": tissue image" if bare else ""))
            histology(axes, shown[0], pale=not bare)
        show(axes, canvas, None if bare else canvas.colours(colours), names=True)
        if len(shown) == 1:
            scale_bar(axes)
            if not bare and len(views) <= 9:
                name_regions(axes, shown[0], labels[shown[0].rows])
    sheet.legend(key)
    return sheet.figure


def region_alternatives(
    results: Results, ax: Lent = None, *, k: Names = None, section: Names = None
) -> Figure:
    """The next best numbers of regions as small maps, with the setting that picks each."""
    numbers = sorted((name.removeprefix("k_") for name in results.alternatives), key=int)
    numbers = pick("k", k, numbers)
    sheet, canvas = map_grid(ax, len(numbers), picked_sections(results, section), footer=0.05, title=0.48)
    for axes, number in sheet.each(numbers):
        style.heading(axes, f"{number} regions", f"--set regions.k={number}", family="monospace", color=MUTED)
        show(axes, canvas, canvas.colours(alternative_colours(results, results.alternatives[f"k_{number}"])))
    return sheet.figure


def depth(results: Results, ax: Lent = None, *, panel: Names = None, section: Names = None) -> Figure:
    """Counts and detected genes on the tissue. The panels are `total_counts` and `detected_genes`."""
    measures = pick("panel", panel, list(DEPTH_MEASURES))
    sheet, canvas = map_grid(ax, len(measures), picked_sections(results, section), footer=0.65)
    for number, (axes, column) in enumerate(sheet.each(measures)):
        values = results.depth[column].to_numpy()
        colours = "viridis" if column == "total_counts" else "magma"
        scale = ScalarMappable(Normalize(0, max(np.quantile(values, 0.99), 1)), colours)
        axes.set_title(DEPTH_MEASURES[column])
        show(axes, canvas, canvas.heat(canvas.means(values), scale), names=True)
        left = axes.get_position().intervalx.mean() - 0.15
        label = f"{DEPTH_MEASURES[column]} per {results.spot}"
        sheet.colour_bar(scale, label, left, number, extend="max", format="{x:,g}")
    return sheet.figure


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


def _columns(n: int) -> int:
    return n if n <= 3 else 2 if n == 4 else 3 if n <= 9 else 4 if n <= 16 else 5
