"""Hub genes and the GO terms that they share."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from svgmrf.report.catalogue import HUBS_PER_REGION, SHARED_HUBS, TERMS_PER_REGION
from svgmrf.report.figures import style
from svgmrf.report.figures.style import FAINT, INK, MUTED, chart, plain
from svgmrf.report.findings import GO_ALPHA, of_region, ranked_hubs, ranked_terms
from svgmrf.report.results import Results

_PALE = 0.3


def unique_edge_hubs(results: Results) -> Figure:
    return _hub_bars(results, ranked_hubs(results.hubs))


def whole_network_hubs(results: Results) -> Figure:
    return _hub_bars(results, ranked_hubs(results.whole_network_hubs))


def _hub_bars(results: Results, ranked: pd.DataFrame) -> Figure:
    regions = style.shown_regions(results)
    rows = math.ceil(len(regions) / 5)
    columns = math.ceil(len(regions) / rows)
    figure = chart(0.5 + 2.5 * rows, width=min(style.WIDTH, 3 + 2.5 * columns))
    for i, region in enumerate(regions):
        ax = figure.add_subplot(rows, columns, i + 1, title=plain(style.region_name(region), 16))
        top = of_region(ranked, region).head(HUBS_PER_REGION)
        if top.empty:
            ax.set_axis_off()
            style.note(ax, "No hubs")
            continue
        colours = [(results.colours[region], 1 if specific else _PALE) for specific in top["is_specific"]]
        bars = ax.barh(np.arange(len(top)), top["degree"], color=colours, height=0.72)
        ax.bar_label(bars, fmt="%d", padding=2, size=8)
        ax.set_yticks(np.arange(len(top)), [plain(gene, 14) for gene in top["gene"]], size=8)
        for label, is_tf in zip(ax.get_yticklabels(), top["is_tf"], strict=True):
            label.set_fontweight("bold" if is_tf else "normal")
        ax.set(ylim=(HUBS_PER_REGION - 0.4, -0.6), xlim=(0, 1.2 * ranked["degree"].max()), xticks=[])
        ax.tick_params(length=0)
        ax.spines["bottom"].set_visible(False)
    key = [
        (Patch(color=MUTED), "Hub in this region only"),
        (Patch(color=MUTED, alpha=_PALE), "Also elsewhere"),
    ]
    style.legend(figure, key)
    return figure


def multiplicity(results: Results) -> Figure:
    ranked = ranked_hubs(results.hubs)
    regions = style.shown_regions(results)
    times = ranked.groupby("gene", sort=False).size().sort_values(ascending=False, kind="stable")
    shared = times[times > 1].head(SHARED_HUBS).index
    figure = chart(max(3.0, 1.4 + 0.22 * len(regions)))
    counts, grid = figure.subplots(1, 2, width_ratios=[1, 2.2])
    tally = times.value_counts().sort_index()
    counts.bar_label(counts.bar(tally.index, tally, color=MUTED, width=0.7), fmt="{:,.0f}", padding=2, size=8)
    counts.set(
        xlabel="Regions in which the gene is a hub", ylabel="Genes", title="How many regions share a hub"
    )
    counts.set(xlim=(0.4, max(tally.index.max(), 2) + 0.6), ylim=(0, 1.12 * tally.max()))
    for axis in (counts.xaxis, counts.yaxis):
        axis.set_major_locator(MaxNLocator(nbins=6, integer=True))
    grid.set_title("The most widely shared hubs")
    if shared.empty:
        grid.set_axis_off()
        style.note(grid, "No gene is a hub in more than one region")
        return figure
    cells = ranked[ranked["gene"].isin(shared) & ranked["region"].isin(regions)]
    colours = list(cells["region"].map(results.colours))
    grid.scatter(shared.get_indexer(cells["gene"]), cells["region"].map(regions.index), c=colours, s=75)
    names = [plain(gene, 14) for gene in shared]
    grid.set_xticks(range(len(names)), names, rotation=45, ha="right", rotation_mode="anchor", size=8)
    grid.set_xlim(-0.6, len(names) - 0.4)
    style.region_rows(grid, regions)
    grid.grid()
    return figure


def go_terms(results: Results) -> Figure:
    terms = ranked_terms(results)
    groups = {r: of_region(terms, r).head(TERMS_PER_REGION) for r in style.shown_regions(results)}
    groups = {region: top for region, top in groups.items() if not top.empty}
    rows = sum(len(top) + 1.4 for top in groups.values())
    figure = chart(1.2 + 0.19 * rows)
    ax = figure.subplots()
    start, ticks, names, longest = 0.0, [], [], -math.log10(GO_ALPHA)
    for region, top in groups.items():
        heights = start + 1 + np.arange(len(top))
        evidence = -np.log10(top["adjusted_p"].clip(lower=1e-300))
        colours = [results.colours[region] if p < GO_ALPHA else FAINT for p in top["adjusted_p"]]
        bars = ax.barh(heights, evidence, color=colours, height=0.76)
        shares = [f"{k} of {n} hubs" for k, n in zip(top["overlap"], top["n_hubs"], strict=True)]
        ax.bar_label(bars, shares, padding=4, size=8, color=MUTED)
        verdict = "" if top["adjusted_p"].min() < GO_ALPHA else ": no significant term"
        ticks += [start, *heights]
        names += [(style.region_name(region) + verdict, True), *((plain(t, 70), False) for t in top["term"])]
        start, longest = heights[-1] + 1.4, max(longest, evidence.max())
    ax.set_yticks(ticks, [name for name, _ in names], size=8.5)
    for label, (_, heading) in zip(ax.get_yticklabels(), names, strict=True):
        label.set_fontweight("bold" if heading else "normal")
    ax.axvline(-math.log10(GO_ALPHA), color=INK, linewidth=0.8, linestyle=(0, (4, 3)), zorder=0)
    ax.set(
        xlim=(0, 1.22 * longest), ylim=(rows - 0.6, -0.8), xlabel="Evidence: −log₁₀ of the adjusted p-value"
    )
    ax.tick_params(axis="y", length=0)
    return figure
