"""Figures and text of the hubs, their terms, and the networks of transcription factors."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from svgmrf.report.declaration import MAX_PANELS, MAX_TERMS, Drawing, Listing, Part, as_rows, has_rows
from svgmrf.report.figures import style
from svgmrf.report.figures.layout import fit_into
from svgmrf.report.figures.network_panels import (
    NO_PROGRAMME,
    draw_network,
    network_key,
    open_panel,
    programme_key,
)
from svgmrf.report.figures.sheet import Lent, Names, Sheet, grid, key_height, lent, pick, row
from svgmrf.report.figures.style import INK, MUTED, PALE_INK, dot, inches, plain
from svgmrf.report.results import Results, of_region
from svgmrf.results.hubs import CENTRALITIES
from svgmrf.results.networks.graph import all_edges
from svgmrf.results.networks.picture import SPECIFIC, draw_networks
from svgmrf.results.networks.report import has_programmes
from svgmrf.tables.edges import PAIR, gene_degrees

GO_ALPHA = 0.05
_CLOSEST_TERMS = 2  # of a region with no significant one
# Across a panel: where the bars start, their greatest length, and the columns of the centralities.
_BARS, _LONGEST = 0.33, 0.24
_COLUMNS = np.linspace(0.75, 0.95, len(CENTRALITIES))
NAMED_TF_EDGES = 25
HUBS_PER_REGION = 10
SHARED_HUBS = 20
_ON_A_CARD = 4
TERMS_PER_REGION = 5


def ranked_hubs(centralities: pd.DataFrame) -> pd.DataFrame:
    hubs = centralities[centralities["is_hub"]]
    return hubs.sort_values(["degree", "pagerank", "gene"], ascending=[False, False, True])


def is_tested(hubs: pd.DataFrame) -> bool:
    """Whether they are hubs of the model `programmes`."""
    return bool(hubs["adjusted_p"].notna().any())


def leading_hubs(centralities: pd.DataFrame) -> pd.DataFrame:
    """The specific hubs first. The paper's are ranked by the score that allows for abundance."""
    first = "is_specific" if is_tested(centralities) else "hub_score"
    return ranked_hubs(centralities).sort_values(first, ascending=False, kind="stable")


def regions_with_shared_hubs_only(results: Results) -> list[str]:
    """Regions whose whole network has hubs, though their unique edges have none."""
    whole, unique = (
        set(ranked_hubs(table)["region"]) for table in (results.whole_network_hubs, results.hubs)
    )
    return [region for region in results.regions if region in whole - unique]


def ranked_terms(results: Results) -> pd.DataFrame:
    """GO terms that hold at least one hub, best first."""
    return results.go[results.go["overlap"] > 0].sort_values(["adjusted_p", "p", "term"])


def enriched_terms(results: Results) -> pd.DataFrame:
    terms = ranked_terms(results)
    return terms[terms["adjusted_p"] < GO_ALPHA]


def region_hubs(results: Results, ax: Lent = None, *, region: Names = None) -> Figure:
    """Each region's leading hubs, the specific ones first. The paper's are those of its unique edges."""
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
        style.region_rows(axes, regions, results)
        axes.grid()

    height = max(3.0, 1.4 + 0.22 * len(regions))
    return row(ax, height, {"counts": counts, "genes": genes}, panel, widths=[1, 2.2]).figure


def go_terms(results: Results, ax: Lent = None, *, region: Names = None) -> Figure:
    """The terms that are enriched among each region's specific hubs, with their genes."""
    terms, enriched = ranked_terms(results), enriched_terms(results)
    groups = {}
    for name in pick("region", region, list(results.summary["region"]), MAX_PANELS):
        top = of_region(enriched, name).head(TERMS_PER_REGION)
        groups[name] = of_region(terms, name).head(_CLOSEST_TERMS) if top.empty else top
    rows = sum(len(top) + 1.5 for top in groups.values())
    height = 0.7 + 0.19 * rows
    if ax is None:
        figure = style.ReportFigure(figsize=(style.WIDTH, height))
        sheet = Sheet(figure, [figure.add_axes((0.46, 0.55 / height, 0.52, 1 - 0.6 / height))])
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
        ax.text(-0.015, start, style.region_name(region, results) + verdict, beside, weight="bold")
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
            ax.text(-0.015, line, plain(term.term, 70), beside, color=INK if significant else PALE_INK)
            ax.text(
                max(length, -math.log10(GO_ALPHA)),
                line,
                f" {_listed(str(term.genes).split(';'))}",
                size=8,
                color=MUTED,
                va="center_baseline",
            )
        start, longest = start + len(top) + 1.5, max([longest, *evidence])
    ax.axvline(-math.log10(GO_ALPHA), color=MUTED, linewidth=0.8, linestyle=(0, (4, 3)), zorder=0)
    ax.set(
        xlim=(0, 2.1 * longest), ylim=(rows - 0.8, -0.8), xlabel="Evidence: −log₁₀ of the adjusted p-value"
    )


def _listed(genes: list[str]) -> str:
    more = len(genes) - _ON_A_CARD
    return plain(", ".join(genes[:_ON_A_CARD]) + f" and {more} more" * (more > 0), 60)


def hub_ranks(results: Results, ax: Lent, table: pd.DataFrame, regions: list[str]) -> Figure:
    fraction = results.config["hubs"]["top_fraction"]
    by_region = table.groupby("region")[CENTRALITIES]
    places = np.ceil((fraction * by_region.transform("count")).round(9))
    is_top = (by_region.rank(ascending=False, method="max") <= places) & table[["is_hub"]].to_numpy(bool)
    ranked = leading_hubs(table)
    ranked = ranked[ranked["region"].isin(regions)].groupby("region").head(HUBS_PER_REGION)
    if not has_programmes(results):
        ranked = ranked.assign(programme=ranked["gene"].map(results.programme_of))
    # Results of format 1 have no score.
    is_scored = ranked["hub_score"].notna().any() and not has_programmes(results)
    size = 2 ** ranked["hub_score"] if is_scored else ranked["degree"]
    ranked = ranked.assign(
        length=_LONGEST * size / size.max(),
        number=[f"{value:.1f}×" if is_scored else f"{round(value, 2):,}" for value in size],
    )
    key = [
        (Patch(color=MUTED), "Edges, over the usual" if is_scored else "Degree"),
        *[(Patch(color=SPECIFIC), "Specific to the region")] * is_tested(table),
        (dot(INK, markersize=5), "Top by that centrality"),
        *programme_key(results, ranked["gene"][ranked["programme"].isna()], ranked["programme"]),
    ]
    columns = math.ceil(len(regions) / math.ceil(len(regions) / 4))
    aspect = 2.1 / min(style.WIDTH / columns, 3.5)
    sheet = grid(ax, len(regions), columns, footer=key_height(key), aspect=aspect, widest=3.5)
    for axes, region in sheet.each(regions):
        axes.set(
            title=style.region_name(region, results, 22), xlim=(0, 1), ylim=(HUBS_PER_REGION - 0.4, -1.4)
        )
        top = of_region(ranked, region)
        if top.empty:
            style.note(axes, "No hubs")
        else:
            _bars(axes, results, top, results.colours[region])
            _centralities(axes, is_top.loc[top.index].to_numpy(bool))
    sheet.legend(key)
    return sheet.figure


def _bars(ax: Axes, results: Results, top: pd.DataFrame, colour: str) -> None:
    palette = results.programmes["colour"].to_dict()
    colours = [palette.get(own, NO_PROGRAMME if palette else colour) for own in top["programme"]]
    bars = [[(_BARS, row), (_BARS + length, row)] for row, length in enumerate(top["length"])]
    thickness = 0.7 * 72 * style.inches(ax)[1] / (HUBS_PER_REGION + 1)
    ax.add_collection(
        LineCollection(bars, colors=colours, linewidths=thickness, capstyle="butt"), autolim=False
    )
    threshold = results.config["stability"]["threshold"]
    band = {"boxstyle": "round,pad=0.1", "facecolor": SPECIFIC, "edgecolor": "none"}
    for line, hub in enumerate(top.to_dict("records")):
        is_fragile = hub["stability"] < threshold
        look = {"size": 8, "va": "center_baseline", "color": PALE_INK if is_fragile else INK}
        weight = "bold" if hub["is_tf"] else "normal"
        ax.text(
            _BARS - 0.02,
            line,
            plain(hub["gene"], 11),
            look,
            ha="right",
            weight=weight,
            bbox=band if hub["is_specific"] and pd.notna(hub["adjusted_p"]) else None,
        )
        ax.text(_BARS + hub["length"] + 0.015, line, hub["number"], look, size=7.5)


def _centralities(ax: Axes, is_top: np.ndarray) -> None:
    rows, columns = np.indices(is_top.shape).reshape(2, -1)
    ax.scatter(_COLUMNS[columns], rows, s=16, c=np.where(is_top.ravel(), INK, style.FAINT), linewidths=0)
    for x, name in zip(_COLUMNS, CENTRALITIES, strict=True):
        ax.text(x, -0.9, name[0].upper(), size=7, color=MUTED, ha="center", va="center_baseline")


def tf_networks(results: Results, ax: Lent = None, *, region: Names = None) -> Figure:
    """The strongest edges of each region that involve a transcription factor."""
    table = results.table("tf_edges")
    regions = pick(
        "region", region, [name for name in results.regions if name in set(table["region"])], MAX_PANELS
    )
    if (table["kind"] == "member").any():
        table = all_edges(results.table).merge(table[["region", *PAIR, "kind"]])
        return draw_networks(
            results, ax, {results.region_title(name): of_region(table, name) for name in regions}
        )
    kinds, programmes = network_key(results, (of_region(results.tf_edges, name) for name in regions))
    roles = [
        (dot(MUTED), "Transcription factor"),
        (dot(MUTED, markerfacecolor="white", markersize=5), "Other"),
    ]
    key = kinds + roles + programmes
    columns = min(len(regions), 2 if len(regions) <= 12 else 3)
    sheet = grid(ax, len(regions), columns, footer=key_height(key), aspect=0.85)
    for axes, name in sheet.each(regions):
        edges = of_region(results.tf_edges, name)
        open_panel(axes, style.region_name(name, results))
        names = ["gene", "x", "y", "marked"]
        ends = [edges[[f"gene_{s}", f"x_{s}", f"y_{s}", f"{s}_is_tf"]].set_axis(names, axis=1) for s in "ab"]
        nodes = pd.concat(ends).drop_duplicates("gene").set_index("gene")
        size = np.array(inches(axes)) * 72
        room = min(1.0, np.sqrt(len(nodes)) / 5)  # a handful of genes need not span the panel
        margin = size * (1 - room) / 2 + (24, 16)
        nodes[["x", "y"]] = fit_into(nodes[["x", "y"]].to_numpy(float), size, margin, np.inf)
        nodes["radius"] = np.where(
            nodes["marked"], 2.6 + np.sqrt(gene_degrees(edges)[nodes.index]) * 0.7, 2.0
        )
        best = edges.assign(weakness=-edges["partial_correlation"].abs()).sort_values(["fragile", "weakness"])
        best = best.head(NAMED_TF_EDGES)
        nodes["named"] = nodes["marked"] | nodes.index.isin([*best["gene_a"], *best["gene_b"]])
        draw_network(axes, results, edges, nodes, results.colours[name], 6.5, line=0.6)
    sheet.legend(key)
    return sheet.figure


def _card(hubs: pd.DataFrame, term: list[str], threshold: float) -> list[dict[str, Any]]:
    """A region's hubs by programme: its specific ones if it has any, and first those behind its `term`."""
    hubs = hubs[hubs["is_specific"]] if hubs["is_specific"].any() else hubs
    hubs = hubs.sort_values("gene", key=lambda genes: ~genes.isin(term), kind="stable")
    hubs = hubs.assign(fragile=hubs["stability"] < threshold)
    return [
        {"programme": name, "specific": own["is_specific"].any(), "hubs": as_rows(own.head(_ON_A_CARD))}
        for name, own in hubs.groupby("programme", sort=False)
    ][:2]


def quoted(results: Results) -> dict[str, Any]:
    hubs, terms = leading_hubs(results.hubs), enriched_terms(results)
    best = {
        own["region"]: {"term": own["term"], "genes": own["genes"].split(";")}
        for own in as_rows(terms.drop_duplicates("region"))
    }
    threshold = results.config["stability"]["threshold"]
    cards = {
        region: _card(own, best.get(region, {}).get("genes", []), threshold)
        for region, own in hubs.groupby("region")
    }
    for region, term in best.items():
        shown = [hub["gene"] for group in cards.get(region, []) for hub in group["hubs"]]
        term["genes"] = sorted(term["genes"], key=lambda gene: gene not in shown)[: 2 * _ON_A_CARD]
    return {
        "hubs": hubs["gene"].nunique(),
        "specific_hubs": int(hubs["is_specific"].sum()),
        "hub_scores": bool(results.whole_network_hubs["hub_score"].notna().any())
        and not has_programmes(results),
        "terms": len(terms),
        "hubs_in": cards,
        "term_in": best,
    }


def _can_share(results: Results) -> bool:
    return len(results.summary) > 1 and len(ranked_hubs(results.hubs)) > 0


def _listing(table: str) -> Listing:
    def rows(results: Results) -> pd.DataFrame:
        hubs = leading_hubs(results.table(table))
        return hubs.assign(hub_score=np.nan) if has_programmes(results) else hubs

    ranks = " ".join(f"{name}_percentile" for name in CENTRALITIES[1:])
    tests = "programme is_specific adjusted_p"
    return Listing(
        table, f"region gene {tests} hub_score mean_count degree {ranks} hub_regions is_tf stability", rows
    )


REPORT = Part(
    figures={
        "tf_networks": Drawing(
            tf_networks,
            "tf_networks",
            has_rows("tf_edges"),
            "No edge involves a transcription factor.",
            'region="2"',
        ),
        "hubs": Drawing(
            region_hubs,
            "hubs",
            lambda r: len(ranked_hubs(r.hubs)),
            "No region has a hub.",
            'region="2"',
        ),
        "whole_network_hubs": Drawing(
            whole_network_hubs,
            "hubs",
            regions_with_shared_hubs_only,
            "No network has a hub.",
            'region="2"',
            lambda r: len(ranked_hubs(r.whole_network_hubs)),
        ),
        "hub_multiplicity": Drawing(
            multiplicity,
            "hubs",
            lambda r: _can_share(r) and not has_programmes(r),
            "No two regions have hubs to share.",
            has_more=_can_share,
        ),
        "go": Drawing(
            go_terms,
            "enrich",
            lambda r: len(ranked_terms(r)),
            "No hub falls in a tested gene set.",
            'region="2"',
        ),
    },
    listings={
        "hubs": _listing("hubs"),
        "whole_network_hubs": _listing("whole_network_hubs"),
        "go": Listing(
            "hub_terms", "region term term_id overlap term_size adjusted_p genes", ranked_terms, MAX_TERMS
        ),
    },
    quoted=quoted,
)
