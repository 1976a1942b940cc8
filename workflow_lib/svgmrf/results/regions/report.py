"""Figures and text of the regions."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from svgmrf.report.canvas import alternative_colours, section_aspect, spot_colours
from svgmrf.report.declaration import MAX_PANELS, Drawing, Listing, Part
from svgmrf.report.figures import style
from svgmrf.report.figures.sheet import Lent, Names, grid, key_height, lent, pick, row
from svgmrf.report.figures.style import INK, MUTED, dot, plain
from svgmrf.report.figures.tissue_panels import (
    canvas_for,
    histology,
    map_columns,
    map_grid,
    name_regions,
    picked_sections,
    scale_bar,
    show,
)
from svgmrf.report.results import Results, of_region
from svgmrf.results.regions import REGULATORS_A_PROGRAMME

DEPTH_MEASURES = {"total_counts": "Counts", "detected_genes": "Detected genes"}
_PHATE_SPOTS = 8_000
_PROGRAMMES_A_CARD = 3
_INDICES = {
    "fit": "Fit, less a price for each region",
    "stability": "Stability in halves of the tissue",
    "calinski_harabasz": "Calinski-Harabasz index",
}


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
    columns = map_columns(len(views))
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


def phate(results: Results, ax: Lent = None, *, panel: Names = None) -> Figure:
    """The spots in the PHATE embedding, by region. The panels are the views `1-2`, `1-3` and `2-3`."""
    embedding = results.tissue.phate
    assert embedding is not None
    # In shuffled order, no region or section covers the others.
    shown = np.random.default_rng(0).permutation(len(embedding))[:_PHATE_SPOTS]
    colours = spot_colours(results)[shown]

    def view(axes: Axes, i: int, j: int) -> None:
        axes.scatter(embedding[shown, i], embedding[shown, j], s=4, c=colours, linewidths=0, rasterized=True)
        axes.set(xlabel=f"PHATE {i + 1}", ylabel=f"PHATE {j + 1}", xticks=[], yticks=[])

    key, _, footer = style.region_key(results)
    views = {f"{i + 1}-{j + 1}": partial(view, i=i, j=j) for i, j in [(0, 1), (0, 2), (1, 2)]}
    sheet = row(ax, 3.4 + footer, views, panel)
    sheet.legend(key)
    return sheet.figure


def choice_of_k(results: Results, ax: Lent = None, *, panel: Names = None) -> Figure:
    """How each number of regions scored.

    The panels are `fit` and `stability`, where they were measured, and `calinski_harabasz`.
    """
    choice = results.choice.sort_values("k")
    marks: list[tuple[Any, dict[str, Any], str]] = [
        (choice["eligible"], {"color": INK, "markersize": 6}, "Candidate"),
        (
            ~choice["eligible"],
            {"color": MUTED, "markerfacecolor": "white"},
            "Ruled out: a region is too small",
        ),
        (choice["chosen"], {"color": INK, "markerfacecolor": "none", "markersize": 15}, "Chosen"),
    ]

    def curve(axes: Axes, column: str) -> None:
        axes.plot(choice["k"], choice[column], color=MUTED, linewidth=1.2)
        for rows, look, _ in marks:
            axes.plot(choice["k"][rows], choice[column][rows], "o", **look)
        axes.set(xlabel="Number of regions, k", title=_INDICES[column])
        axes.xaxis.set_major_locator(MaxNLocator(nbins=12, integer=True))
        axes.margins(y=0.12)
        axes.grid(axis="y")

    measured = [column for column in _INDICES if column in choice and choice[column].notna().any()]
    sheet = row(ax, 3.0, {column: partial(curve, column=column) for column in measured}, panel)
    sheet.legend([(dot(INK, **look), label) for rows, look, label in marks if rows.any()])
    return sheet.figure


def depth_by_region(results: Results, ax: Lent = None, *, panel: Names = None) -> Figure:
    """The depth of each region's spots. The panels are `total_counts` and `detected_genes`."""
    regions = results.regions[:MAX_PANELS]
    by_region = results.depth.groupby(results.tissue.spots["region"])

    def boxes(axes: Axes, column: str) -> None:
        quantiles = by_region[column].quantile(np.array([0.05, 0.25, 0.5, 0.75, 0.95])).unstack()
        low, lower, median, upper, high = quantiles.loc[regions].to_numpy().T
        rows = np.arange(len(regions))
        axes.hlines(rows, low, high, color=MUTED, linewidth=1, zorder=1)
        axes.barh(rows, upper - lower, left=lower, height=0.62, color=[results.colours[r] for r in regions])
        axes.vlines(median, rows - 0.31, rows + 0.31, color=INK, linewidth=1.6)
        axes.set(xlabel=f"{DEPTH_MEASURES[column]} per {results.spot}", xlim=(0, 1.04 * high.max()))
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.grid(axis="x")
        style.region_rows(axes, regions, results)

    painters = {column: partial(boxes, column=column) for column in DEPTH_MEASURES}
    return row(ax, 0.9 + 0.3 * len(regions), painters, panel, sharey=True).figure


def quoted(results: Results) -> dict[str, Any]:
    record = results.source.record("regions")
    return {
        "own_labels": bool(results.config["regions"]["labels"]) or not record,
        "region_scale": {"smoothing": results.config["regions"]["smoothing"]}
        | (record.facts if record else {}),
        "regions": [_card(results, name) for name in results.regions],
    }


def _card(results: Results, name: str) -> dict[str, Any]:
    depth = results.depth[results.tissue.spots["region"] == name]
    raised = "".join(of_region(results.table("region_names"), name)["programmes"].fillna("")).split(";")
    factors = results.table("regulators")
    return {
        "region": name,
        "raised": {
            own: factors.loc[factors["programme"] == own, "gene"].tolist()[:REGULATORS_A_PROGRAMME]
            for own in raised[:_PROGRAMMES_A_CARD]
            if own in results.programmes.index
        },
        "spots": len(depth),
        "median_counts": depth["total_counts"].median(),
        "median_genes": depth["detected_genes"].median(),
        "markers": list(of_region(results.markers, name).sort_values("rank")["gene"].head(6)),
    }


REPORT = Part(
    figures={
        "regions": Drawing(regions, "regions", example='key="leiden"'),
        "region_alternatives": Drawing(
            region_alternatives,
            "regions",
            lambda r: r.alternatives.shape[1],
            "No other number of regions was tried.",
        ),
        "phate": Drawing(
            phate,
            "regions",
            lambda r: r.tissue.phate is not None,
            "No PHATE embedding was made.",
            'panel="1-2"',
        ),
        "choice_of_k": Drawing(
            choice_of_k,
            "regions",
            lambda r: r.choice["calinski_harabasz"].notna().sum() > 1,
            "The number was not searched for.",
        ),
        "depth": Drawing(depth, None, example='panel="total_counts"'),
        "depth_by_region": Drawing(depth_by_region, "regions"),
    },
    listings={
        "markers": Listing(
            "markers",
            "region rank gene log2_fold_change share_inside share_outside",
            lambda r: r.markers.sort_values("rank", kind="stable"),
        ),
        "region_names": Listing("region_names", "region description programmes regulators markers"),
    },
    quoted=quoted,
)
