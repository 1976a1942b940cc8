"""Hub genes and the GO terms that they share."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from svgmrf.report.catalogue import MAX_PANELS, SHARED_HUBS, TERMS_PER_REGION
from svgmrf.report.figures import style
from svgmrf.report.figures.hub_ranks import hub_ranks
from svgmrf.report.figures.sheet import Lent, Names, Sheet, lent, pick, row
from svgmrf.report.figures.style import INK, MUTED, PALE_INK, plain
from svgmrf.report.findings import (
    GO_ALPHA,
    enriched_terms,
    of_region,
    ranked_hubs,
    ranked_terms,
    regions_with_shared_hubs_only,
)
from svgmrf.report.results import Results

_CLOSEST_TERMS = 2  # of a region with no significant one


def unique_edge_hubs(results: Results, ax: Lent = None, *, region: Names = None) -> Figure:
    """The hubs of each region's unique edges, by the score that allows for abundance."""
    regions = pick("region", region, list(results.summary["region"]), MAX_PANELS)
    return hub_ranks(results, ax, results.hubs, regions)


def whole_network_hubs(results: Results, ax: Lent = None, *, region: Names = None) -> Figure:
    """The hubs of each region's whole network. By default, of the regions whose unique edges have none."""
    lacking = regions_with_shared_hubs_only(results) if region is None else []
    regions = pick("region", region, lacking or list(results.summary["region"]), MAX_PANELS)
    return hub_ranks(results, ax, results.whole_network_hubs, regions)


def multiplicity(results: Results, ax: Lent = None, *, panel: Names = None) -> Figure:
    """In how many regions a gene is a hub. The panels are `counts` and `genes`."""
    ranked = ranked_hubs(results.hubs)
    regions = style.shown_regions(results)
    times = ranked.groupby("gene", sort=False).size().sort_values(ascending=False, kind="stable")

    def counts(axes: Axes) -> None:
        tally = times.value_counts().sort_index()
        axes.bar_label(axes.bar(tally.index, tally, color=MUTED, width=0.7), fmt="{:,.0f}", padding=2, size=8)
        axes.set(
            xlabel="Regions in which the gene is a hub", ylabel="Genes", title="How many regions share a hub"
        )
        axes.set(xlim=(0.4, max(tally.index.max(), 2) + 0.6), ylim=(0, 1.12 * tally.max()))
        axes.xaxis.set_major_locator(MaxNLocator(nbins=12, integer=True))
        axes.yaxis.set_major_locator(MaxNLocator(nbins=5, integer=True))

    def genes(axes: Axes) -> None:
        shared = times[times > 1].head(SHARED_HUBS).index
        axes.set_title("The most widely shared hubs")
        if shared.empty:
            axes.set_axis_off()
            style.note(axes, "No gene is a hub in more than one region")
            return
        cells = ranked[ranked["gene"].isin(shared) & ranked["region"].isin(regions)]
        colours = list(cells["region"].map(results.colours))
        axes.scatter(shared.get_indexer(cells["gene"]), cells["region"].map(regions.index), c=colours, s=75)
        names = [plain(gene, 14) for gene in shared]
        axes.set_xticks(range(len(names)), names, rotation=45, ha="right", rotation_mode="anchor", size=8)
        axes.set_xlim(-0.6, len(names) - 0.4)
        style.region_rows(axes, regions)
        axes.grid()

    height = max(3.0, 1.4 + 0.22 * len(regions))
    return row(ax, height, {"counts": counts, "genes": genes}, panel, widths=[1, 2.2]).figure


def go_terms(results: Results, ax: Lent = None, *, region: Names = None) -> Figure:
    """The terms that are enriched among the hubs that only one region has."""
    terms, enriched = ranked_terms(results), enriched_terms(results)
    groups = {}
    for name in pick("region", region, list(results.summary["region"]), MAX_PANELS):
        top = of_region(enriched, name).head(TERMS_PER_REGION)
        groups[name] = of_region(terms, name).head(_CLOSEST_TERMS) if top.empty else top
    rows = sum(len(top) + 1.5 for top in groups.values())
    height = 0.7 + 0.19 * rows
    if ax is None:
        figure = style.ReportFigure(figsize=(style.WIDTH, height))
        sheet = Sheet(figure, [figure.add_axes((0.5, 0.55 / height, 0.48, 1 - 0.6 / height))])
    else:
        sheet = lent(ax, 1)
    _term_bars(sheet.axes[0], results, groups, rows)
    return sheet.figure


def _term_bars(ax: Axes, results: Results, groups: dict[str, pd.DataFrame], rows: float) -> None:
    ax.set_yticks([])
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
        for line, length, term in zip(heights, evidence, top.itertuples(), strict=True):
            ax.text(-0.015, line, plain(term.term, 84), beside, color=INK if significant else PALE_INK)
            ax.text(
                length,
                line,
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
