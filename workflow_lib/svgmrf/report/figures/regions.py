"""Charts of how the regions were found and what they hold."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from svgmrf.report.catalogue import MAX_PANELS
from svgmrf.report.figures import style
from svgmrf.report.figures.maps import DEPTH_MEASURES
from svgmrf.report.figures.sheet import Lent, Names, row, single
from svgmrf.report.figures.style import INK, MUTED, dot, plain
from svgmrf.report.paints import spot_colours
from svgmrf.report.results import Results

_PHATE_SPOTS = 8_000
_INDICES = {
    "fit": "Fit, less a price for each region",
    "stability": "Stability in halves of the tissue",
    "calinski_harabasz": "Calinski-Harabasz index",
}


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
        style.region_rows(axes, regions)

    painters = {column: partial(boxes, column=column) for column in DEPTH_MEASURES}
    return row(ax, 0.9 + 0.3 * len(regions), painters, panel, sharey=True).figure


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
    axes.set_yticks(np.arange(len(regions)) + 0.5, [style.region_name(region) for region in regions])
    axes.set_ylim(len(regions), 0)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    return sheet.figure
