"""Figures and text of the networks and of their search."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from svgmrf.report.declaration import MAX_PANELS, Drawing, Listing, Part, as_rows, has_rows
from svgmrf.report.figures import style
from svgmrf.report.figures.network_panels import draw_network, network_key, open_panel, packed_nodes
from svgmrf.report.figures.sheet import Lent, Names, grid, key_height, pick, row, whole_numbers
from svgmrf.report.figures.style import INK, MUTED, dot
from svgmrf.report.results import Results, of_region, percent
from svgmrf.results.networks.graph import all_edges
from svgmrf.results.networks.picture import MOST_PROGRAMMES as MOST_PROGRAMMES
from svgmrf.results.networks.picture import PAIRS_SHOWN, draw_networks
from svgmrf.tables.declaration import flag, number
from svgmrf.tables.edges import PAIR, gene_degrees, strongest_first

MAX_EDGES = 150_000  # on the page
NO_EDGE = "No region has an edge."
_PENALTIES = {
    "mu": "Sparsity, μ",
    "gamma": "Similarity between regions, γ",
    "c_nu": "Threshold, constant of ν",
}


def has_programmes(results: Results) -> bool:
    return bool(results.run["facts"].get("network_model") == "programmes")


def networks(
    results: Results, ax: Lent = None, *, region: Names = None, n_edges: int | None = None
) -> Figure:
    """Each region's programmes, their leading genes and factors, their links, and `n_edges` pairs of genes.

    Networks of genes alone are drawn as by `sv.pl.strongest_edges`.
    """
    if not len(results.table("members")):
        return strongest_edges(results, ax, region=region, n_edges=n_edges)
    edges, regions = (
        all_edges(results.table),
        pick("region", region, list(results.summary["region"]), MAX_PANELS),
    )
    panels = {results.region_title(name): of_region(edges, name) for name in regions}
    return draw_networks(results, ax, panels, n_edges or PAIRS_SHOWN)


def strongest_edges(
    results: Results, ax: Lent = None, *, region: Names = None, n_edges: int | None = None
) -> Figure:
    """The strongest edges between genes of each region, with coupled and direct ones marked."""
    n = n_edges or results.config["report"]["top_edges"]
    regions = pick("region", region, list(results.summary["region"]), MAX_PANELS)
    whole = {name: of_region(results.edges, name) for name in regions}
    degrees = {name: gene_degrees(edges) for name, edges in whole.items()}
    largest = max(degree.max() if len(degree) else 1 for degree in degrees.values())
    kinds, programmes = network_key(results, (edges.head(n) for edges in whole.values()))
    sizes = [
        (dot(MUTED, markersize=4 + 13 * np.sqrt(degree / largest)), f"{degree} neighbour{'s' * (degree > 1)}")
        for degree in sorted({1, int(largest)})
    ]
    key = kinds + sizes + programmes
    columns = min(len(regions), 2 if len(regions) == 4 or n > 25 else 3)
    sheet = grid(ax, len(regions), columns, footer=key_height(key) + 0.1)
    for axes, name in sheet.each(regions):
        edges = whole[name].head(n)
        open_panel(axes, style.region_name(name, results))
        if edges.empty:
            style.note(axes, "No edges")
        else:
            nodes = packed_nodes(axes, edges).assign(radius=2.5 + 6 * np.sqrt(degrees[name] / largest))
            draw_network(axes, results, edges, nodes, results.colours[name], 7.5)
    sheet.legend(key)
    return sheet.figure


def edge_counts(results: Results, ax: Lent = None, *, panel: Names = None) -> Figure:
    """The number of edges between genes in each region. The panels are `edges` and `depth`."""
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
        style.region_rows(axes, regions, results)
        whole_numbers(axes.xaxis)

    def against_depth(axes: Axes) -> None:
        axes.scatter(summary["median_counts"], summary["edges"], c=colours, s=70, clip_on=False)
        axes.set(xlabel=f"Median counts per {results.spot}", ylabel="Edges", ylim=(0, 1.1 * top))
        axes.set_xlim(0, 1.1 * summary["median_counts"].max())
        axes.grid()
        whole_numbers(axes.xaxis)
        whole_numbers(axes.yaxis)

    height = max(2.8, 1.3 + 0.3 * len(regions))
    sheet = row(ax, height, {"edges": bars, "depth": against_depth}, panel, widths=[2, 1])
    sheet.legend(
        [(Patch(color=MUTED), "Only in this region"), (Patch(color=MUTED, alpha=0.35), "Also in another")]
    )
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


def scored_settings(results: Results) -> pd.DataFrame:
    """The settings that differ from the chosen one in their penalties alone, and got a score."""
    tried = results.selection.query("kind == ''")
    return tried[np.isfinite(tried["score"]) & (tried["sign_screen"] == results.sign_screen)]


def quoted(results: Results) -> dict[str, Any]:
    edges = results.edges
    stable = edges[~edges["fragile"]]
    return {
        "of_programmes": has_programmes(results),
        "ties": len(results.table("members")),
        "network_links": len(results.table("network_links")),
        "network_programmes": results.table("members")["programme"].nunique(),
        "fusions": as_rows(results.selection.query("chosen and kind != '' and edges > 0")),
        "connected_genes": len(gene_degrees(edges)),
        "edges": len(edges),
        "pairs": len(edges.drop_duplicates(PAIR)),
        "stable": len(stable),
        "stable_in": stable["region"].value_counts().to_dict(),
    }


def _listed(results: Results) -> pd.DataFrame:
    """What was not tested is blank again."""
    edges, marks = results.edges, strongest_first(results.table("edges")).reset_index(drop=True)
    edges = edges.assign(coupled=marks["coupled"], direct=marks["direct"])
    return edges if results.has_stability else edges.assign(fragile=None)


REPORT = Part(
    figures={
        "networks": Drawing(
            networks, "networks", has_rows("members"), NO_EDGE, 'region="2"', has_rows("edges")
        ),
        "strongest_edges": Drawing(
            strongest_edges,
            "networks",
            # The picture of the networks has room for a few.
            lambda r: (
                len(r.edges)
                > len(r.summary) * r.config["report"]["top_edges"] * bool(len(r.table("members")))
            ),
            NO_EDGE,
            'region="2", n_edges=40',
            has_rows("edges"),
        ),
        "edge_counts": Drawing(
            edge_counts,
            "networks",
            lambda r: len(r.edges) and not has_programmes(r),
            NO_EDGE,
            "",
            has_rows("edges"),
        ),
        "penalty_search": Drawing(
            penalty_search,
            "selection",
            lambda r: len(scored_settings(r)) > 1,
            "No penalty of the paper's model was searched for.",
            'panel="mu"',
        ),
    },
    listings={
        "ties": Listing("members", "region programme gene weight standard_error is_tf specific"),
        "network_links": Listing(
            "network_links", "region programme_a programme_b weight standard_error specific"
        ),
        "edges": Listing(
            "edges",
            "region gene_a gene_b partial_correlation standard_error specific programme "
            "coupled direct stability fragile n_regions",
            _listed,
            MAX_EDGES,
            {"stability": number("", shown="share"), "fragile": flag("")},
        ),
    },
    quoted=quoted,
)
