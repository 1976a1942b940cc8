"""How large the networks are, and how their penalties were chosen."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from svgmrf.report.figures import style
from svgmrf.report.figures.sheet import Lent, Names, row, single
from svgmrf.report.figures.style import INK, MUTED, dot
from svgmrf.report.findings import of_region, percent, scored_settings
from svgmrf.report.results import Results

_PENALTIES = {
    "mu": "Sparsity, μ",
    "gamma": "Similarity between regions, γ",
    "c_nu": "Threshold, constant of ν",
}


def edge_counts(results: Results, ax: Lent = None, *, panel: Names = None) -> Figure:
    """The number of edges in each region. The panels are `edges` and `depth`."""
    regions = style.shown_regions(results)
    summary = results.summary.set_index("region").loc[regions]
    colours, top = [results.colours[region] for region in regions], max(summary["edges"].max(), 1)

    def bars(axes: Axes) -> None:
        rows = np.arange(len(regions))
        whole = axes.barh(rows, summary["edges"], height=0.68, color=colours, alpha=0.35)
        axes.barh(rows, summary["unique_edges"], height=0.68, color=colours)
        labels = [
            f"{edges:,} ({percent(unique / edges)} unique)" if edges else "none"
            for edges, unique in zip(summary["edges"], summary["unique_edges"], strict=True)
        ]
        axes.bar_label(whole, labels, padding=4, size=8.5)
        axes.set(xlabel="Edges", xlim=(0, 1.42 * top))
        style.region_rows(axes, regions)
        _whole_numbers(axes.xaxis)

    def against_depth(axes: Axes) -> None:
        axes.scatter(summary["median_counts"], summary["edges"], c=colours, s=70, clip_on=False)
        axes.set(xlabel=f"Median counts per {results.spot}", ylabel="Edges", ylim=(0, 1.1 * top))
        axes.set_xlim(0, 1.1 * summary["median_counts"].max())
        axes.grid()
        _whole_numbers(axes.xaxis)
        _whole_numbers(axes.yaxis)

    height = max(2.8, 1.3 + 0.3 * len(regions))
    sheet = row(ax, height, {"edges": bars, "depth": against_depth}, panel, widths=[2, 1])
    sheet.legend(
        [(Patch(color=MUTED), "Only in this region"), (Patch(color=MUTED, alpha=0.35), "Also in another")]
    )
    return sheet.figure


def _whole_numbers(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(nbins=5, integer=True))
    axis.set_major_formatter("{x:,.0f}")


def degrees(results: Results, ax: Lent = None) -> Figure:
    """How many genes of each region have at least a given number of neighbours."""
    key, _, footer = style.region_key(results)
    sheet = single(ax, 3.2 + footer)
    (axes,) = sheet.axes
    for region in results.regions:
        counts = of_region(results.degrees, region)
        counts = counts[counts["degree"] > 0].sort_values("degree")
        at_least = counts["n_genes"][::-1].cumsum()[::-1]
        axes.plot(
            counts["degree"], at_least, "o-", markersize=3, linewidth=1.4, color=results.colours[region]
        )
    axes.set(xscale="log", yscale="log", xlabel="Neighbours of a gene (degree)")
    axes.set_ylabel("Genes with at least that many")
    axes.set_xlim(0.9, max(axes.get_xlim()[1], 5))
    axes.set_ylim(0.8, max(axes.get_ylim()[1], 5))
    style.plain_log_ticks(axes.xaxis)
    style.plain_log_ticks(axes.yaxis)
    axes.grid()
    sheet.legend(key)
    return sheet.figure


def penalty_search(results: Results, ax: Lent = None, *, panel: Names = None) -> Figure:
    """The score of each setting tried. The panels are `edges`, `mu`, `gamma` and `c_nu`."""
    tried = scored_settings(results)
    tried = tried.assign(excess=tried["score"] - tried["score"].min())
    chosen = tried[tried["chosen"]]
    labels = {"edges": "Edges in all regions", **_PENALTIES}
    ring: dict[str, Any] = {"markerfacecolor": "none", "markersize": 12, "markeredgewidth": 1.6}

    def draw(axes: Axes, column: str) -> None:
        axes.plot(
            tried[column], tried["excess"], "o", color=MUTED, markersize=3, alpha=0.45, markeredgewidth=0
        )
        if column in _PENALTIES:
            best = tried.groupby(column)["excess"].min()
            axes.plot(best.index, best, color=INK, linewidth=1)
        axes.plot(chosen[column], chosen["excess"], "o", color=INK, **ring)
        axes.set_xlabel(labels[column])
        axes.set_xscale("function", functions=(_root, _square))
        axes.set_xlim(_root_ticks(axes.xaxis, tried[column].max()))
        axes.set_yscale("function", functions=(_root, _square))
        axes.set_ylim(_root_ticks(axes.yaxis, tried["excess"].max()))

    sheet = row(ax, 3.2, {column: partial(draw, column=column) for column in labels}, panel, sharey=True)
    sheet.axes[0].set_ylabel("Score above the best")
    sheet.legend([(dot(MUTED, markersize=4), "Setting tried"), (dot(INK, **ring), "Chosen")])
    return sheet.figure


def _root_ticks(axis: Axis, largest: float) -> tuple[float, float]:
    """Mark a square-root axis, which has room for zero and spreads the small values; return its limits."""
    largest = largest if largest > 0 else 1.0
    ticks = [float(f"{share * largest:.1g}") for share in (0, 0.1, 0.6)]
    axis.set_ticks(ticks, [f"{tick:,.10g}" for tick in ticks])
    return -0.004 * largest, 1.14 * largest


def _root(values: np.ndarray) -> np.ndarray:
    return np.sign(values) * np.sqrt(np.abs(values))


def _square(values: np.ndarray) -> np.ndarray:
    return values * np.abs(values)
