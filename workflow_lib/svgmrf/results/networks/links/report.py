"""Figures and text of the links."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from svgmrf.report.declaration import Drawing, Listing, Part, as_rows
from svgmrf.report.figures import style
from svgmrf.report.figures.sheet import Lent, Names, grid, pick
from svgmrf.report.figures.style import INK, PALE_INK, dot, inches
from svgmrf.report.results import Results
from svgmrf.results.networks.links import PAIR
from svgmrf.results.networks.links.networks import (
    WHOLE,
    Node,
    Panel,
    all_significant,
    panels,
    ring,
    significant,
)

# As in links.css.
_TOGETHER, _APART, _DIFFERS = "#b4232f", "#2b6aa8", "#ffd166"
_LEADING, _LABEL_LETTERS = 6, 20


def links(results: Results, ax: Lent = None, *, region: Names = None) -> Figure:
    """The network of programmes in the whole tissue and in each region, all on one layout."""
    nodes = ring(results)
    known = {panel.region or WHOLE: panel for panel in panels(results, nodes)}
    shown = [known[name] for name in pick("region", region, list(known))]
    columns = min(len(shown), 2 if len(shown) == 4 else 3)
    sheet = grid(ax, len(shown), columns, footer=0.4, aspect=0.56, widest=5.5)
    for axes, panel in sheet.each(shown):
        _network(axes, results, nodes, panel)
    key: list[tuple[Any, str]] = [
        (Line2D([], [], color=_TOGETHER, linewidth=2), "Together"),
        (Line2D([], [], color=_APART, linewidth=2, linestyle=(0, (2, 1))), "Apart"),
    ]
    if any(panel.region for panel in shown):
        key += [
            (Line2D([], [], color=_TOGETHER, linewidth=2, alpha=0.25), "Not significant here"),
            (Line2D([], [], color=_DIFFERS, linewidth=6), "Differs"),
            (dot(PALE_INK, markerfacecolor="white", markersize=5), "Untested here"),
        ]
    sheet.legend(key)
    return sheet.figure


def _network(axes: Axes, results: Results, nodes: dict[str, Node], panel: Panel) -> None:
    width, height = inches(axes)
    scale = width / 3.6
    axes.set(xlim=(-2.75, 2.75), ylim=(1.05, -1.05))
    axes.set_title(style.clipped(panel.title, 36), loc="center")
    along = np.linspace(0, 1, 16)[:, None]
    for line in panel.lines:
        ends = np.array([line.first[2:], line.bend, line.second[2:]])
        curve = [(1 - along) ** 2 * ends[0] + 2 * along * (1 - along) * ends[1] + along**2 * ends[2]]
        if line.differs:
            axes.add_collection(LineCollection(curve, colors=_DIFFERS, linewidths=5.5 * scale, zorder=1))
        look: dict[str, Any] = {
            "colors": _TOGETHER if line.partial > 0 else _APART,
            "linestyles": "solid" if line.partial > 0 else (0, (2, 1)),
            "alpha": 1 if line.significant else 0.25,
        }
        axes.add_collection(LineCollection(curve, linewidths=(0.5 + 2.6 * line.weight) * scale, **look))
    tested = [name not in panel.untested for name in nodes]
    colours = results.programmes["colour"][list(nodes)]
    x, y = np.array([node[2:] for node in nodes.values()]).T
    faces, rims = colours.where(tested, "white"), colours.where(tested, PALE_INK)
    axes.scatter(x, y, s=30 * scale**2, c=list(faces), edgecolors=list(rims), linewidths=0.8, zorder=3)
    size = min(6.1 * scale, 9, 60 * height / math.ceil(len(nodes) / 2))
    for node, is_tested in zip(nodes.values(), tested, strict=True):
        axes.text(
            node.x + math.copysign(0.1, node.x),
            node.y,
            style.clipped(node.title, _LABEL_LETTERS),
            size=size,
            color=INK if is_tested else PALE_INK,
            ha="left" if node.x > 0 else "right",
            va="center",
        )


def link_differences(results: Results) -> pd.DataFrame:
    """The clearest comparison of each pair that differs, with the region of the stronger link first."""
    table = significant(results, "differential_links").drop_duplicates(PAIR)
    first = table["partial_a"].abs() >= table["partial_b"].abs()
    sides = {
        f"{side}{ending}": table[f"{column}_a"].where(own, table[f"{column}_b"])
        for side, own in (("stronger", first), ("weaker", ~first))
        for ending, column in (("", "region"), ("_partial", "partial"))
    }
    return table.assign(**sides)


def quoted(results: Results) -> dict[str, Any]:
    nodes, whole, differing = ring(results), significant(results, "links"), link_differences(results)
    coverage = results.table("link_coverage")
    untested = (coverage["untested"] != "").groupby(coverage["region"], sort=False).all()
    return {
        "links": len(whole),
        "tested_links": len(results.table("links")),
        "best_links": as_rows(whole[whole["partial"] > 0].head(_LEADING)),
        "differing_links": len(differing),
        "best_link_differences": as_rows(differing.head(_LEADING)),
        "link_nodes": list(nodes.values()),
        "linked_programmes": len(np.unique(all_significant(results).to_numpy())),
        "link_panels": panels(results, nodes) if nodes else [],
        "link_fits": {fit["fit"]: fit for fit in as_rows(results.table("link_fits"))},
        "regions_without_links": list(untested.index[untested]),
    }


def data(results: Results) -> dict[str, Any]:
    """For each pair that can be chosen: its tests as (region, partial, adjusted p), and its signals."""
    chosen: dict[str, dict[str, list[Any]]] = {
        f"{first} {second}": {"tests": [], "differences": [], "signals": []}
        for first, second in all_significant(results).to_numpy()
    }
    several = results.table("link_coverage")["region"].nunique() > 1
    by_region = results.table("region_links")[: None if several else 0]
    for table in (results.table("links").assign(region=None), by_region):
        for first, second, region, partial, p in table[[*PAIR, "region", "partial", "adjusted_p"]].to_numpy():
            if own := chosen.get(f"{first} {second}"):
                own["tests"].append([region, round(partial, 3), float(f"{p:.2g}")])
    for first, second, *regions in significant(results, "differential_links").iloc[:, :4].to_numpy():
        chosen[f"{first} {second}"]["differences"].append(regions)
    for signal in results.table("signals")[["sender", "receiver", "ligand", "receptor"]].to_numpy().tolist():
        if own := chosen.get("{} {}".format(*signal)) or chosen.get("{1} {0}".format(*signal)):
            own["signals"].append(signal)
    return {
        "pairs": chosen,
        "alpha": results.config["links"]["alpha"],
        "sought": results.run["facts"].get("signal_source"),
    }


REPORT = Part(
    figures={
        "links": Drawing(
            links,
            "links",
            lambda results: len(all_significant(results)),
            "No two programmes are significantly linked.",
            "region=['Whole tissue', '2']",
        ),
    },
    listings={
        "links": Listing("links", "programme_a programme_b partial adjusted_p"),
        "region_links": Listing(
            "region_links", "region programme_a programme_b partial adjusted_p", cap=3000
        ),
        "differential_links": Listing(
            "differential_links",
            "programme_a programme_b region_a partial_a region_b partial_b adjusted_p",
            lambda results: significant(results, "differential_links"),
        ),
        "link_coverage": Listing(
            "link_coverage",
            "region programme reliability untested",
            lambda results: results.table("link_coverage").query("untested != ''"),
        ),
    },
    quoted=quoted,
    data=data,
)
