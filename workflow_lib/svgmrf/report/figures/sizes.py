"""How large the networks are, and how their penalties were chosen."""

import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from svgmrf.report.figures import style
from svgmrf.report.figures.style import INK, MUTED, chart, dot
from svgmrf.report.findings import of_region, percent, scored_settings
from svgmrf.report.results import Results

_PENALTIES = {
    "mu": "Sparsity, μ",
    "gamma": "Similarity between regions, γ",
    "c_nu": "Threshold, constant of ν",
}


def edge_counts(results: Results) -> Figure:
    regions = style.shown_regions(results)
    summary = results.summary.set_index("region").loc[regions]
    colours = [results.colours[region] for region in regions]
    figure = chart(max(2.8, 1.3 + 0.3 * len(regions)))
    bars, against_depth = figure.subplots(1, 2, width_ratios=[2, 1])
    rows = np.arange(len(regions))
    whole = bars.barh(rows, summary["edges"], height=0.68, color=colours, alpha=0.35)
    bars.barh(rows, summary["unique_edges"], height=0.68, color=colours)
    labels = [
        f"{edges:,} ({percent(unique / edges)} unique)" if edges else "none"
        for edges, unique in zip(summary["edges"], summary["unique_edges"], strict=True)
    ]
    bars.bar_label(whole, labels, padding=4, size=8.5)
    top = max(summary["edges"].max(), 1)
    bars.set(xlabel="Edges", xlim=(0, 1.42 * top))
    style.region_rows(bars, regions)
    against_depth.scatter(summary["median_counts"], summary["edges"], c=colours, s=70, clip_on=False)
    against_depth.set(xlabel="Median counts per spot", ylabel="Edges", ylim=(0, 1.1 * top))
    against_depth.set_xlim(0, 1.1 * summary["median_counts"].max())
    against_depth.grid()
    for axis in (bars.xaxis, against_depth.xaxis, against_depth.yaxis):
        axis.set_major_locator(MaxNLocator(nbins=5, integer=True))
        axis.set_major_formatter("{x:,.0f}")
    key = [(Patch(color=MUTED), "Only in this region"), (Patch(color=MUTED, alpha=0.35), "Also in another")]
    style.legend(figure, key)
    return figure


def degrees(results: Results) -> Figure:
    entries, columns, footer = style.region_key(results)
    figure = chart(3.2 + footer)
    ax = figure.subplots()
    for region in results.regions:
        counts = of_region(results.degrees, region).query("degree > 0").sort_values("degree")
        at_least = counts["n_genes"][::-1].cumsum()[::-1]
        ax.plot(counts["degree"], at_least, "o-", markersize=3, linewidth=1.4, color=results.colours[region])
    ax.set(xscale="log", yscale="log", xlabel="Neighbours of a gene (degree)")
    ax.set_ylabel("Genes with at least that many")
    ax.set_xlim(0.9, max(ax.get_xlim()[1], 5))
    ax.set_ylim(0.8, max(ax.get_ylim()[1], 5))
    style.plain_log_ticks(ax.xaxis)
    style.plain_log_ticks(ax.yaxis)
    ax.grid()
    style.legend(figure, entries, columns)
    return figure


def penalty_search(results: Results) -> Figure:
    tried = scored_settings(results)
    tried = tried.assign(excess=tried["score"] - tried["score"].min())
    chosen = tried[tried["chosen"]]
    figure = chart(3.2)
    columns = {"edges": "Edges in all regions", **_PENALTIES}
    ring = {"markerfacecolor": "none", "markersize": 12, "markeredgewidth": 1.6}
    axes = figure.subplots(1, len(columns), sharey=True)
    for ax, (column, label) in zip(axes, columns.items(), strict=True):
        ax.plot(tried[column], tried["excess"], "o", color=MUTED, markersize=3, alpha=0.45, markeredgewidth=0)
        if column in _PENALTIES:
            best = tried.groupby(column)["excess"].min()
            ax.plot(best.index, best, color=INK, linewidth=1)
        ax.plot(chosen[column], chosen["excess"], "o", color=INK, **ring)
        ax.set_xlabel(label)
        ax.set_xscale("function", functions=(_root, _square))
        ax.set_xlim(_root_ticks(ax.xaxis, tried[column].max()))
    axes[0].set_yscale("function", functions=(_root, _square))
    axes[0].set_ylim(_root_ticks(axes[0].yaxis, tried["excess"].max()))
    axes[0].set_ylabel("Score above the best")
    style.legend(figure, [(dot(MUTED, markersize=4), "Setting tried"), (dot(INK, **ring), "Chosen")])
    return figure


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
