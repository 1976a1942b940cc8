"""Charts of how the regions were found and what they hold."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from svgmrf.report.catalogue import MAX_PANELS
from svgmrf.report.figures import style
from svgmrf.report.figures.maps import DEPTH_MEASURES
from svgmrf.report.figures.style import INK, MUTED, chart, dot, plain
from svgmrf.report.results import Results

_PHATE_SPOTS = 20_000


def phate(results: Results) -> Figure:
    embedding = results.tissue.phate
    assert embedding is not None
    # In shuffled order, no region or section covers the others.
    shown = np.random.default_rng(0).permutation(len(embedding))[:_PHATE_SPOTS]
    colours = results.tissue.spots["region"].map(results.colours).to_numpy()[shown]
    entries, columns, footer = style.region_key(results)
    figure = chart(3.4 + footer)
    for ax, (i, j) in zip(figure.subplots(1, 3), [(0, 1), (0, 2), (1, 2)], strict=True):
        ax.scatter(embedding[shown, i], embedding[shown, j], s=4, c=colours, linewidths=0, rasterized=True)
        ax.set(xlabel=f"PHATE {i + 1}", ylabel=f"PHATE {j + 1}", xticks=[], yticks=[])
    style.legend(figure, entries, columns)
    return figure


def choice_of_k(results: Results) -> Figure:
    choice = results.choice.sort_values("k")
    figure = chart(3.0)
    ax = figure.subplots()
    ax.plot(choice["k"], choice["calinski_harabasz"], color=MUTED, linewidth=1.2)
    marks: list[tuple[Any, dict[str, Any], str]] = [
        (choice["eligible"], {"color": INK, "markersize": 6}, "Candidate"),
        (
            ~choice["eligible"],
            {"color": MUTED, "markerfacecolor": "white"},
            "Ruled out: a region is too small",
        ),
        (choice["chosen"], {"color": INK, "markerfacecolor": "none", "markersize": 15}, "Chosen"),
    ]
    for rows, look, _ in marks:
        ax.plot(choice["k"][rows], choice["calinski_harabasz"][rows], "o", **look)
    ax.set(xlabel="Number of regions, k", ylabel="Calinski-Harabasz index")
    ax.xaxis.set_major_locator(MaxNLocator(nbins=20, integer=True))
    ax.margins(y=0.12)
    ax.grid(axis="y")
    style.legend(figure, [(dot(INK, **look), label) for rows, look, label in marks if rows.any()])
    return figure


def depth_by_region(results: Results) -> Figure:
    regions = style.shown_regions(results)
    by_region = results.tissue.spots.groupby("region")
    figure = chart(0.9 + 0.3 * len(regions))
    axes = figure.subplots(1, 2, sharey=True)
    for ax, (column, label) in zip(axes, DEPTH_MEASURES.items(), strict=True):
        quantiles = by_region[column].quantile(np.array([0.05, 0.25, 0.5, 0.75, 0.95])).unstack()
        low, lower, median, upper, high = quantiles.loc[regions].to_numpy().T
        rows = np.arange(len(regions))
        ax.hlines(rows, low, high, color=MUTED, linewidth=1, zorder=1)
        ax.barh(rows, upper - lower, left=lower, height=0.62, color=[results.colours[r] for r in regions])
        ax.vlines(median, rows - 0.31, rows + 0.31, color=INK, linewidth=1.6)
        ax.set(xlabel=label, xlim=(0, 1.04 * high.max()))
        ax.xaxis.set_major_formatter("{x:,.0f}")
        ax.grid(axis="x")
        style.region_rows(ax, regions)
    return figure


def cell_types_by_region(results: Results) -> Figure:
    assert results.cell_types is not None
    regions = style.shown_regions(results)
    shares = results.cell_types.pivot(index="region", columns="cell_type", values="proportion")
    shares = shares.reindex(regions)[shares.mean().nlargest(MAX_PANELS).index]
    figure = chart(1.5 + 0.32 * len(regions))
    ax = figure.subplots()
    ax.pcolormesh(shares.to_numpy(), cmap="Greys", vmin=0, vmax=1, edgecolors="white", shading="auto")
    for (row, column), share in np.ndenumerate(shares.to_numpy()):
        text, colour = "–" if np.isnan(share) else f"{share:.0%}", "white" if share > 0.55 else INK
        ax.text(
            column + 0.5, row + 0.5, text, ha="center", va="center", size=8, color=colour, in_layout=False
        )
    names = [plain(name) for name in shares]
    ax.set_xticks(np.arange(len(names)) + 0.5, names, rotation=30, ha="right", rotation_mode="anchor")
    ax.set_yticks(np.arange(len(regions)) + 0.5, [style.region_name(region) for region in regions])
    ax.set_ylim(len(regions), 0)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    return figure
