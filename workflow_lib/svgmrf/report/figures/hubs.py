"""Hub genes and the GO terms that they share."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from svgmrf.report.catalogue import HUBS_PER_REGION, MAX_PANELS, SHARED_HUBS, TERMS_PER_REGION
from svgmrf.report.figures import style
from svgmrf.report.figures.style import INK, MUTED, chart, plain
from svgmrf.report.findings import (
    GO_ALPHA,
    enriched_terms,
    of_region,
    ranked_hubs,
    ranked_terms,
    regions_with_shared_hubs_only,
)
from svgmrf.report.results import Results

_PALE = 0.3
_FRAGILE = "#7b8794"
_CLOSEST_TERMS = 2  # of a region with no significant one


def unique_edge_hubs(results: Results) -> Figure:
    return _hub_bars(results, ranked_hubs(results.hubs), style.shown_regions(results))


def whole_network_hubs(results: Results) -> Figure:
    regions = regions_with_shared_hubs_only(results)[:MAX_PANELS]
    return _hub_bars(results, ranked_hubs(results.whole_network_hubs), regions)


def _hub_bars(results: Results, ranked: pd.DataFrame, regions: list[str]) -> Figure:
    rows = math.ceil(len(regions) / 5)
    columns = math.ceil(len(regions) / rows)
    figure, axes = style.panels(
        len(regions), columns, footer=0.4, aspect=2.0 / min(style.WIDTH / columns, 3.5), widest=3.5
    )
    threshold, most = results.config["stability"]["threshold"], ranked["degree"].max()
    for ax, region in zip(axes, regions, strict=True):
        ax.set(
            title=plain(style.region_name(region), 18),
            xlim=(-0.95 * most, 1.3 * most),
            ylim=(HUBS_PER_REGION - 0.4, -0.6),
        )
        top = of_region(ranked, region).head(HUBS_PER_REGION)
        if top.empty:
            style.note(ax, "No hubs")
            continue
        colours = [(results.colours[region], 1 if specific else _PALE) for specific in top["is_specific"]]
        ax.barh(np.arange(len(top)), top["degree"], color=colours, height=0.72)
        for row, hub in enumerate(top.itertuples()):
            look = {
                "size": 8,
                "va": "center_baseline",
                "color": _FRAGILE if hub.stability < threshold else INK,
            }
            ax.text(
                -0.05 * most,
                row,
                plain(hub.gene, 12),
                look,
                ha="right",
                weight="bold" if hub.is_tf else "normal",
            )
            ax.text(hub.degree + 0.04 * most, row, f"{hub.degree:,}", look)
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
    counts.xaxis.set_major_locator(MaxNLocator(nbins=12, integer=True))
    counts.yaxis.set_major_locator(MaxNLocator(nbins=5, integer=True))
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
    terms, enriched = ranked_terms(results), enriched_terms(results)
    groups = {}
    for region in style.shown_regions(results):
        top = of_region(enriched, region).head(TERMS_PER_REGION)
        groups[region] = of_region(terms, region).head(_CLOSEST_TERMS) if top.empty else top
    rows = sum(len(top) + 1.5 for top in groups.values())
    height = 0.7 + 0.19 * rows
    figure = Figure(figsize=(style.WIDTH, height))
    ax = figure.add_axes((0.5, 0.55 / height, 0.48, 1 - 0.6 / height), yticks=[])
    beside = {"transform": ax.get_yaxis_transform(), "ha": "right", "va": "center_baseline", "size": 8.5}
    start, longest = 0.0, -math.log10(GO_ALPHA)
    for region, top in groups.items():
        significant = (top["adjusted_p"] < GO_ALPHA).any()
        verdict = "" if significant else ": nothing to test" if top.empty else ": no significant term"
        ax.text(-0.015, start, style.region_name(region) + verdict, beside, weight="bold")
        evidence = -np.log10(top["adjusted_p"].clip(lower=1e-300))
        heights = start + 1 + np.arange(len(top))
        ax.barh(
            heights,
            evidence,
            height=0.74,
            fill=significant,
            color=results.colours[region],
            edgecolor=results.colours[region],
        )
        for row, length, term in zip(heights, evidence, top.itertuples(), strict=True):
            ax.text(-0.015, row, plain(term.term, 84), beside, color=INK if significant else _FRAGILE)
            ax.text(
                length,
                row,
                f" {term.overlap} of {term.n_hubs} hubs",
                size=8,
                color=MUTED,
                va="center_baseline",
            )
        start, longest = start + len(top) + 1.5, max([longest, *evidence])
    ax.axvline(-math.log10(GO_ALPHA), color=MUTED, linewidth=0.8, linestyle=(0, (4, 3)), zorder=0)
    ax.set(
        xlim=(0, 1.25 * longest), ylim=(rows - 0.8, -0.8), xlabel="Evidence: −log₁₀ of the adjusted p-value"
    )
    return figure
