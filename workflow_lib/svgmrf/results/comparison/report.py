"""Figures and text of the networks side by side."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from svgmrf.report.declaration import Drawing, Listing, Part, as_rows, has_rows
from svgmrf.report.figures import style
from svgmrf.report.figures.network_panels import (
    one_network,
)
from svgmrf.report.figures.sheet import (
    _ROOM_FOR_NUMBERS,
    Lent,
    Names,
    region_matrix,
    row,
    single,
)
from svgmrf.report.figures.style import FAINT, INK
from svgmrf.report.results import Results, of_region
from svgmrf.results.networks.picture import PAIRS_SHOWN, draw_networks
from svgmrf.results.networks.report import NO_EDGE
from svgmrf.tables.edges import PAIR, gene_degrees

BASE_EDGES = 80


def base_network(results: Results, ax: Lent = None, *, n_edges: int | None = None) -> Figure:
    """The strongest of the edges that every region has. An edge has the marks that it has in most."""
    if results.base_network["kind"].isin(["member", "link"]).any():
        edges = results.base_network.assign(standard_error=0, specific=False)
        return draw_networks(results, ax, {"Edges that every region has": edges}, n_edges or PAIRS_SHOWN)
    top = results.base_network.head(n_edges or BASE_EDGES)
    by_pair = results.edges.merge(top[PAIR]).groupby(PAIR)
    marks = by_pair[["fragile", "coupled", "direct"]].mean() > 0.5
    marks["programme"] = by_pair["programme"].agg(lambda names: names.value_counts().index[0])
    degrees = gene_degrees(results.base_network)
    return one_network(results, ax, "Edges that every region has", top.join(marks, on=PAIR), degrees)


def degrees(results: Results, ax: Lent = None) -> Figure:
    """How many nodes of each region have at least a given number of neighbours."""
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
    axes.set(xscale="log", yscale="log", xlabel="Neighbours of a node (degree)")
    axes.set_ylabel("Nodes with at least that many")
    axes.set_xlim(0.9, max(axes.get_xlim()[1], 5))
    axes.set_ylim(0.8, max(axes.get_ylim()[1], 5))
    style.plain_log_ticks(axes.xaxis)
    style.plain_log_ticks(axes.yaxis)
    axes.grid()
    sheet.legend(key)
    return sheet.figure


def deltacon(results: Results, ax: Lent = None, *, panel: Names = None) -> Figure:
    """How alike each two networks are. The panels are `similarity` and, where it was measured, `scale`."""
    pairs, scale = results.deltacon, results.deltacon_scale

    def matrix(axes: Axes) -> None:
        axes.set_title("Similarity of each pair of networks")
        region_matrix(axes, results, pairs, "similarity", "{:.2f}", top=pairs["similarity"].max())
        if pairs["differs"].notna().any():
            _frame_differences(axes, results)

    height = 4.0 if len(results.summary) <= _ROOM_FOR_NUMBERS else 5.6
    if scale is None or scale.empty:
        return row(ax, height, {"similarity": matrix}, panel, width=height + 2).figure
    painters = {"similarity": matrix, "scale": lambda axes: _scale(axes, pairs, scale)}
    return row(ax, height, painters, panel, widths=[1.15, 1]).figure


def _frame_differences(ax: Axes, results: Results) -> None:
    place = {region: at for at, region in enumerate(style.shown_regions(results))}
    for regions in differing(results)[["region_a", "region_b"]].to_numpy():
        if all(region in place for region in regions):
            column, line = sorted(place[region] for region in regions)
            ax.add_patch(
                Rectangle((column + 0.04, line - 0.96), 0.92, 0.92, fill=False, edgecolor=INK, linewidth=1.6)
            )
    ax.set_title("Similarity of each pair of networks; a frame marks those that differ")


def differing(results: Results) -> pd.DataFrame:
    pairs = results.deltacon
    return pairs[pairs["differs"].astype("boolean").fillna(False)].sort_values(["adjusted_p", "similarity"])


def quoted(results: Results) -> dict[str, Any]:
    return {
        "base": len(results.base_network),
        "similarity": results.deltacon["similarity"].median(),
        "differing_networks": as_rows(differing(results)),
    }


def _scale(ax: Axes, real: pd.DataFrame, scale: pd.DataFrame) -> None:
    """Each real figure stands beside the yardstick that was fitted on as many spots."""
    by_kind = dict(list(scale.groupby("kind")["similarity"]))
    strips = [
        (0.0, "Different regions,\nall spots", real["similarity"], INK),
        (1.0, "Shuffled labels,\nall spots", by_kind.get("shuffled_labels"), "#2b8cbe"),
        (2.4, "Different regions,\nhalf the spots", by_kind.get("different_region_halves"), INK),
        (3.4, "The same region,\nits two halves", by_kind.get("same_region_halves"), "#2b8cbe"),
    ]
    jitter = np.random.default_rng(0)
    for line, _, values, colour in strips:
        if values is not None:
            heights = line + jitter.uniform(-0.2, 0.2, len(values))
            ax.scatter(values, heights, s=18, color=colour, alpha=0.55, linewidths=0, clip_on=False)
            ax.vlines(values.median(), line - 0.34, line + 0.34, color=colour, linewidth=2)
    ax.axhline(1.7, color=FAINT, linewidth=1)
    ax.set_yticks([strip[0] for strip in strips], [strip[1] for strip in strips])
    ax.tick_params(axis="y", length=0)
    ax.set(ylim=(4, -0.6), xlabel="DeltaCon similarity", title="Against what noise alone gives")
    ax.set_xlim(left=0)
    ax.grid(axis="x")


REPORT = Part(
    figures={
        "deltacon": Drawing(
            deltacon,
            "compare",
            lambda r: len(r.degrees) and len(r.deltacon),
            "It takes two networks to compare them.",
            'panel="similarity"',
        ),
        "base_network": Drawing(
            base_network,
            "compare",
            lambda r: len(r.summary) > 1 and len(r.base_network),
            "There is no edge that several regions all have.",
            "n_edges=30",
        ),
        "degrees": Drawing(degrees, "compare", has_rows("degrees"), NO_EDGE),
    },
    listings={"deltacon": Listing("deltacon", "region_a region_b similarity by_chance adjusted_p differs")},
    quoted=quoted,
)
